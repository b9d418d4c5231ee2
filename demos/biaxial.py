"""Stretch a square sheet equally, and along the unequal paths of the paper's Figure 13, against the analytic stress."""

from mpi4py import MPI

import numpy as np
from common import compare, options, say
from dolfinx import mesh

import sarw_fem as sf

args = options(__doc__, stretch=(1.9, "the largest; the paths scale with it", 1.09))
SIDE, THICKNESS, FINAL = 10.0, 1.0, args.stretch
sheet = mesh.create_box(MPI.COMM_WORLD, [(0, 0, 0), (SIDE, SIDE, THICKNESS)], (4, 4, 1), mesh.CellType.hexahedron)


def stretch(name, k1, first_path=None, second_path=None):
    """The second stretch and the second nominal stress at each load point."""
    say(name)
    problem = sf.Problem(sheet, args.rubber)
    for axis, component in enumerate("xyz"):
        problem.displace(lambda x, axis=axis: np.isclose(x[axis], 0), **{component: 0}, name=f"symmetry_{component}")
    problem.displace(lambda x: np.isclose(x[0], SIDE), x=(k1 - 1) * SIDE, path=first_path, name="first")
    edge = problem.displace(lambda x: np.isclose(x[1], SIDE), y=(FINAL - 1) * SIDE, path=second_path, name="second")
    history = problem.solve(10, output=args.output / name.replace(" ", ""), progress=True)
    return 1 + history.displacement(edge)[1:, 1] / SIDE, history.force(edge)[1:, 1] / (SIDE * THICKNESS)


curves = {"equal": (*stretch("equal", FINAL), lambda k: sf.homogeneous.equibiaxial(args.rubber, k))}
for k1 in (round(1 + ninths / 9 * (FINAL - 1), 4) for ninths in (1, 3, 5, 7, 9)):
    # Stretch along x in the first tenth of the path, then hold it while stretching along y.
    k2, stress = stretch(f"k1 = {k1}", k1, [(0, 0), (0.1, 1)], [(0.1, 0), (1, 1)])
    curves[f"k1 = {k1}"] = k2, stress, lambda k, k1=k1: sf.homogeneous.biaxial(args.rubber, k1, k)[1]
compare(args.output, "stretch k2", "nominal stress 2, MPa", curves, tolerance=1e-6)
