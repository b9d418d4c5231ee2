"""The series form (68) against the closed form (70) in uniaxial tension: it converges only below a stretch of √2."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import COMM, say
from matplotlib.figure import Figure

import sarw_fem as sf

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("results/series"), help="the folder")
folder = parser.parse_args().output

closed = sf.DesCloizeaux.from_paper(mu1=0.0296, mu2=-2.72)
k, shown = np.linspace(1.01, 2, 200), np.array([1.1, 1.2, 1.3, 1.4, 1.5, 2.0])
exact = sf.homogeneous.uniaxial(closed, k)

figure = Figure(figsize=(10, 4), layout="constrained")
stress_axes, error_axes = figure.subplots(1, 2)
stress_axes.plot(k, exact, "k", linewidth=2.5, label="closed form")
say("Relative error of the stress at stretch\nterms" + "".join(f"{x:11.1f}" for x in shown))
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for terms in (1, 2, 5, 10, 20):
        series = sf.DesCloizeaux(closed.mu1, closed.mu2, series_terms=terms)
        stress = sf.homogeneous.uniaxial(series, k)
        stress_axes.plot(k, stress, label=f"n = {terms}")
        error_axes.semilogy(k, abs(stress / exact - 1) + 1e-16)
        errors = sf.homogeneous.uniaxial(series, shown) / sf.homogeneous.uniaxial(closed, shown) - 1
        say(f"{terms:5}" + "".join(f"{error:11.1e}" for error in errors))
say(f"\nsarw-fem warns of it: {caught[0].message}")

for axes in (stress_axes, error_axes):
    axes.axvspan(np.sqrt(2), 2, color="0.92", zorder=0, label="diverges")
stress_axes.set(xlabel="stretch", ylabel="nominal stress, MPa", ylim=(-0.2, 1.2))
stress_axes.legend()
error_axes.set(xlabel="stretch", ylabel="relative error")
if COMM.rank == 0:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "series.png", dpi=140)
say(f"The plot is in {folder}")
