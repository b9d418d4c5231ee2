"""Redraw the paper's Figures 1, 2 and 10 and the model curves of 7–9 and 11–13, and test its three-chain form.

The paper's measured points are not drawn. The ranges of the axes are ours.
"""

import argparse
from pathlib import Path

import numpy as np
from common import COMM, say
from matplotlib.figure import Figure

import sarw_fem as sf
from sarw_fem import chains, homogeneous

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("results/paper_figures"), help="the folder")
folder = parser.parse_args().output

figure = Figure(figsize=(16, 11), layout="constrained")
panels = iter(figure.subplots(3, 4).flat)


def panel(title, x_label="stretch k", y_label="nominal stress, MPa"):
    axes = next(panels)
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    return axes


# With k_B T M = 1 and a = 1/2, the energy per volume is the energy per chain of eq. (52).
k, gamma = np.linspace(0.4, 3, 105), np.linspace(0, 3, 101)
for title, label, x, state in (
    ("Figure 1: uniaxial", "stretch k", k, (k, k**-0.5)),
    ("Figure 2: simple shear", "shear", gamma, (np.exp(np.arcsinh(gamma / 2)), 1)),
):
    axes = panel(title, label, "W / kT")
    axes.plot(x, homogeneous.energy(sf.OgdenSARW(0.5, 0.5), *state), label="eq. (52)")
    corrected = homogeneous.energy(sf.OgdenSARW(0.5, 0.5, correction=True), *state)
    axes.plot(x[::4], corrected[::4], "o", fillstyle="none", label="with the correction (50)")

for number, k in ((7, np.linspace(0.5, 2, 100)), (8, np.linspace(0.4, 2, 100))):
    panel(f"Figure {number}").plot(k, homogeneous.uniaxial(sf.paper_material(f"fig{number}"), k), label="uniaxial")
axes = panel("Figure 9")
for mode, k in ((homogeneous.uniaxial, np.linspace(1, 2.5, 100)), (homogeneous.equibiaxial, np.linspace(1, 1.4, 100))):
    axes.plot(k, mode(sf.paper_material("fig9"), k), label=mode.__name__)

# H = ∫₀¹ (1 + (z−1) t²)⁻¹ dt − 1 and F = −H′, eqs. (66) and (73).
z, (t, weights) = np.linspace(0.1, 5, 200)[:, None], np.polynomial.legendre.leggauss(100)
axes = panel("Figure 10", "z", "")
axes.plot(z, 1 / (1 + (z - 1) * t**2) @ weights / 2 - 1, linewidth=1, label="H")
axes.plot(z, t**2 / (1 + (z - 1) * t**2) ** 2 @ weights / 2, linewidth=2.5, label="F")

axes, k = panel("Figure 11"), np.linspace(0.4, 3, 100)
for i in (1, 2):
    axes.plot(k, homogeneous.uniaxial(sf.paper_material(f"fig11-nr{i}"), k), label=f"NR-{i}")
k = np.linspace(1, 3.5, 100)
panel("Figure 12").plot(k, homogeneous.equibiaxial(sf.paper_material("fig12"), k), label="equibiaxial")
axes = panel("Figure 13", "stretch k2", "nominal stress 2, MPa")
for k1 in (1.1, 1.3, 1.5, 1.7, 1.9):
    k2 = np.linspace(k1**-0.5, 1.9, 100)
    axes.plot(k2, homogeneous.biaxial(sf.paper_material("fig13"), k1, k2)[1], label=f"k1 = {k1}")

k = np.array([0.5, 0.7, 0.9, 1.01, 1.25, 1.5, 2, 3, 4])
uniaxial = np.column_stack([k, k**-0.5, k**-0.5])
say("Three-chain energy (47) over the full average (38), in uniaxial tension with a = 1")
say(f"{'stretch':30}" + "".join(f"{x:7.2f}" for x in k))
axes = panel("Three chains against all directions", y_label="W of (47) / W of (38)")
for name, density in {
    "Gaussian": chains.gaussian,
    "stretched exponential": chains.stretched_exponential,
    "des Cloizeaux, alpha = -1.45": chains.des_cloizeaux(-1.45),
}.items():
    ratio = chains.three_chain_energy(density, uniaxial) / chains.energy(density, uniaxial)
    say(f"{name:30}" + "".join(f"{x:7.3f}" for x in ratio))
    axes.plot(k, ratio, ".-", label=name)
axes.set_ylim(0.5, 1.25)

alpha = np.linspace(-1.499, 0.5, 50)
axes = panel("Modulus per chain, eqs. (83) and (84)", "alpha", "E / E of a Gaussian chain")
for corrected, label in ((False, "as in the paper"), (True, "corrected constant")):
    axes.plot(alpha, [chains.modulus_ratio(x, corrected_constant=corrected) for x in alpha], label=label)

next(panels).remove()
for axes in figure.axes:
    axes.legend()
if COMM.rank == 0:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "figures.png", dpi=100)
say(f"The figures are in {folder}")
