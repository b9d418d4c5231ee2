"""All the way: read a tension test, fit a law, check its stability, and pull a dumbbell of it in finite elements."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import COMM, compare, say
from matplotlib.figure import Figure

import sarw_fem as sf

SAMPLE = Path(__file__).parent / "data" / "synthetic_uniaxial.csv"
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?", type=Path, default=SAMPLE, help="your test; default: a synthetic sample")
parser.add_argument("--model", default="des-cloizeaux", choices=["des-cloizeaux", "ogden-sarw", "mooney-rivlin"])
parser.add_argument("--output", type=Path, default=Path("results/lab_to_part"), help="the folder")
args = parser.parse_args()

# Tension alone cannot fix the terms in 1/λ, so they are left out.
FIXED = {"des-cloizeaux": {"a": 1}, "ogden-sarw": {"mu2": 0}, "mooney-rivlin": {}}
with warnings.catch_warnings(action="default" if COMM.rank == 0 else "ignore"):
    test = sf.read_curve(args.file, "uniaxial", first_loading=True, min_stretch=1)
fit = sf.fit(args.model, test, fixed=FIXED[args.model])
say(args.file, *(f"\n  {note}" for note in test.notes), f"\n\n{fit}\n")
stable = fit.stability["uniaxial"]
target = min(test.stretch.max(), stable.high)
if target < test.stretch.max():
    say(f"The simulation stops at a stretch of {target:.3g}, where the checked range of stability ends.")

die = sf.specimens.ASTM_D412_C
area = die.narrow_width * die.thickness / 4  # One eighth of the specimen is meshed.
problem = sf.Problem(sf.specimens.dumbbell(die, size=1.0, symmetry=True), fit.material)
for axis in "xyz":
    problem.displace(f"symmetry_{axis}", **{axis: 0})
problem.displace("grip", y=0, z=0)
grip = problem.force("grip", x=lambda x, t: area * sf.homogeneous.uniaxial(fit.material, 1 + t * (target - 1)))
mark = problem.probe((die.gauge_length / 2, 0, 0), name="gauge mark")
history = problem.solve(12, output=args.output, progress=True)
stretch, stress = 1 + history.displacement(mark)[:, 0] / (die.gauge_length / 2), history.force(grip)[:, 0] / area

if COMM.rank == 0:
    fit.save(args.output / "material.json")
    fit.plot(args.output / "fit.png")
    figure = Figure(layout="constrained")
    axes = figure.subplots(
        subplot_kw={"xlabel": "stretch", "ylabel": f"nominal stress, {fit.unit or 'as in the file'}"}
    )
    k = np.linspace(1, target, 200)
    axes.plot(test.stretch, test.stress, ".", color="0.4", label="synthetic test" if args.file == SAMPLE else "test")
    axes.plot(k, sf.homogeneous.uniaxial(fit.material, k), label=f"{fit.model}, {stable}")
    axes.plot(stretch, stress, "o", fillstyle="none", markersize=9, label="dumbbell in finite elements")
    axes.legend()
    figure.savefig(args.output / "lab_to_part.png", dpi=140)
curves = {"dumbbell": (stretch, stress, lambda k: sf.homogeneous.uniaxial(fit.material, k))}
compare(args.output, "gauge stretch", "nominal stress", curves, tolerance=0.005)
