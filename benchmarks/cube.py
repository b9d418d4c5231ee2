"""The clamped cube at ten load points: Problem against a plain FEniCSx script with MixedForm."""

from measure import finish, report, side_by_side  # isort: skip

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem
from helpers import at, box, clamped

import sarw_fem as sf

RUBBER = sf.OgdenSARW(0.39, 0.27)


def ours(cells=8):
    problem, grip = clamped(box((cells,) * 3), RUBBER, 1.0)
    return problem.solve(10).force(grip)[-1, 0]


def plain(cells=8):
    cube = box((cells,) * 3)
    V, Q = fem.functionspace(cube, ("P", 2, (3,))), fem.functionspace(cube, ("P", 1))
    u, p = fem.Function(V), fem.Function(Q)
    residual = sf.MixedForm(RUBBER, u, p).residual(ufl.TestFunction(V), ufl.TestFunction(Q))
    travel, (fixed, grip) = fem.Constant(cube, np.zeros(3)), (fem.locate_dofs_geometrical(V, at(0, x)) for x in (0, 1))
    options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    options |= {"snes_linesearch_type": "none", "snes_error_if_not_converged": True}
    bcs = [fem.dirichletbc(np.zeros(3), fixed, V), fem.dirichletbc(travel, grip, V)]
    problem = NonlinearProblem(
        residual, [u, p], bcs=bcs, kind="mpi", petsc_options_prefix="plain_", petsc_options=options
    )
    for step in range(1, 11):
        travel.value[0] = step / 10
        problem.solve()
    return fem.assemble_vector(fem.form(residual[0])).array[3 * grip].sum()


ours(2), plain(2)  # Compile.
(fast, force), (slow, same) = side_by_side({"ours": ours, "plain": plain}, 3).values()
assert abs(force / same - 1) < 1e-7, (force, same)
report(
    "Clamped cube, speed over a plain script",
    slow / fast,
    f"{fast:.1f} against {slow:.1f} s, force {force:.4f}",
    at_least=3,
)
finish()
