"""Gradients by dolfinx-adjoint. Its import starts a global tape, so each script has a process of its own."""

import importlib.util
import json

import pytest
from helpers import compile_quickly_in, run

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("dolfinx_adjoint"), reason="dolfinx-adjoint is missing")

UNKNOWNS = """
from mpi4py import MPI
import basix.ufl, dolfinx_adjoint, numpy as np, pyadjoint, ufl
from dolfinx import fem, mesh
import sarw_fem as sf

part = mesh.create_unit_square(MPI.COMM_WORLD, 3, 2)
elements = basix.ufl.element("P", "triangle", 2, shape=(2,)), basix.ufl.element("P", "triangle", 1)
W = fem.functionspace(part, basix.ufl.mixed_element(list(elements)))
w, mu = dolfinx_adjoint.Function(W), dolfinx_adjoint.Function(fem.functionspace(part, ("DG", 0)))
(u, p), (v, q) = ufl.split(w), ufl.TestFunctions(W)
mu.interpolate(lambda x: 0.3 + 0.2 * x[0])
"""

GRADIENT = """
body = sf.MixedForm(sf.OgdenSARW(mu, 0.1), u, p, "plane_strain", 20.0)
residual = sum(body.residual(v, q)) - (0.3 * v[0] + 0.1 * v[1]) * body.dx
wall = fem.locate_dofs_topological((W.sub(0), W.sub(0).collapse()[0]), 1, mesh.locate_entities_boundary(
    part, 1, lambda x: np.isclose(x[0], 0)))
bcs = [fem.dirichletbc(fem.Function(W.sub(0).collapse()[0]), wall, W.sub(0))]
direct = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
problem = dolfinx_adjoint.NonlinearProblem(
    residual, w, bcs=bcs, J=ufl.derivative(residual, w), petsc_options=body.petsc_options(),
    adjoint_petsc_options=direct,
)
problem.solve()
objective = (ufl.inner(u, u) + body.energy) * body.dx
gradient = pyadjoint.ReducedFunctional(dolfinx_adjoint.assemble_scalar(objective), pyadjoint.Control(mu)).derivative()

pyadjoint.pause_annotation()
start, direction, values = mu.x.array.copy(), np.random.default_rng(0).normal(size=mu.x.array.size), []
for step in (1e-5, -1e-5):
    mu.x.array[:] = start + step * direction
    problem.solve(annotate=False)
    values.append(fem.assemble_scalar(fem.form(objective)))
print([float(gradient.x.array @ direction), (values[0] - values[1]) / 2e-5])
"""


@pytest.mark.long
def test_the_gradient_through_an_elastic_form_is_that_of_differences(tmp_path):
    compile_quickly_in(tmp_path)
    adjoint, differences = json.loads(run("-c", UNKNOWNS + GRADIENT, cwd=tmp_path).stdout)
    assert adjoint == pytest.approx(differences, rel=1e-6) and abs(adjoint) > 1e-4


def test_a_law_with_a_memory_is_refused_while_the_tape_runs():
    form = 'sf.MixedForm(sf.Mullins(sf.NeoHooke(mu), 2, 0.3), u, p, "plane_strain")'
    script = f"with pyadjoint.stop_annotating():\n    {form}.accept()\nprint('accepted')\n{form}"
    done = run("-c", UNKNOWNS + script, status=1)
    assert "accepted" in done.stdout and "cannot differentiate a law with a memory" in done.stderr
