"""How well each law fits the public data sets, beside a three-term Ogden law. Usage: published_data.py FOLDER."""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import sarw_fem as sf

LATERAL = {"uniaxial": -0.5, "equibiaxial": 1, "pure-shear": 0}
MODELS = ("ogden-sarw", "des-cloizeaux", "mooney-rivlin")
folder = Path(sys.argv[1])


def ogden_rms(curves):
    """The best of 40 starts for the exponents, with the moduli solved for."""
    rows = []
    for c in curves:
        if c.mode == "biaxial":
            rows += [np.column_stack([c.stretch[:, i], c.stretch[:, 1 - i], c.stress[:, i]]) for i in (0, 1)]
        else:
            rows.append(np.column_stack([c.stretch, c.stretch ** LATERAL[c.mode], c.stress]))
    rows = np.concatenate(rows)
    k1, k2, stress = rows[~np.isnan(rows[:, 2])].T[:, :, None]

    def errors(n):
        A = (k1**n - (k1 * k2) ** -n) / k1
        A /= np.linalg.norm(A, axis=0)
        return (A @ np.linalg.lstsq(A, stress)[0] - stress).ravel()

    fits = [least_squares(errors, n, bounds=(-20, 20)) for n in np.random.default_rng(0).uniform(-6, 8, (40, 3))]
    return np.sqrt(np.mean(min(fits, key=lambda fit: fit.cost).fun ** 2))


def read(source, *modes):
    return [sf.read_curve(folder / f"{source}_{mode.replace('-', '_')}.csv", mode) for mode in modes]


sets = {
    "Treloar, three modes": read("treloar1944", *LATERAL),
    "Kawabata, three modes": read("kawabata1981", *LATERAL),
    "Kawabata, all biaxial points": read("kawabata1981", "biaxial"),
    "James, uniaxial and biaxial": read("james1975", "uniaxial", "biaxial"),
    "Silicone RTV615, tension": [sf.read_curve(folder / "lab" / "soro_RTV615.csv")],
    "Silicone Ecoflex 00-30, tension": [sf.read_curve(folder / "lab" / "soro_Ecoflex_00-30_old_layout.csv")],
}
print("| Data | Largest stress |", " | ".join(MODELS), "| Ogden, 3 terms |")
for name, curves in sets.items():
    figures = [*(sf.fit(model, curves).rms for model in MODELS), ogden_rms(curves)]
    print(f"| {name} | {max(np.nanmax(c.stress) for c in curves):.1f} |", *(f"{rms:.3g} |" for rms in figures))
