"""Convergence, independence of units, cutbacks and the choice of linear solver."""

import gc
import runpy
import weakref

import numpy as np
import pytest
import ufl
from dolfinx import fem, la
from helpers import ROOT, at, box, clamped, on_rollers
from laws import BOTH_LAWS, LAWS

import sarw_fem as sf

SARW = LAWS["sarw"][0]


@pytest.mark.parametrize("name", BOTH_LAWS)
def test_newton_converges_quadratically_from_rest(name):
    problem, _ = clamped(box((3, 3, 3)), LAWS[name][0], 0.25)
    (norms,) = problem.solve(1).residuals
    assert 3 <= len(norms) <= 6 and norms[-1] < 1e-10
    # An order of convergence below two would make these ratios grow without bound as the residual falls.
    ratios = [after / before**2 for before, after in zip(norms, norms[1:]) if after > 1e-10]
    assert len(ratios) >= 2 and max(ratios) < 10 and norms[len(ratios)] < 1e-5


def test_the_exposed_forms_are_in_equilibrium_at_the_solution():
    problem, grip = clamped(box(), SARW, 0.5)
    force = problem.solve(1).force(grip)[-1, 0]
    (u, _), residual, tangent = problem.forms()
    nodal, volume = (fem.assemble_vector(fem.form(form)) for form in residual)
    nodal.scatter_reverse(la.InsertMode.add)
    x, nodal = u.function_space.tabulate_dof_coordinates()[:, 0], nodal.array.reshape(-1, 3)
    assert nodal[np.isclose(x, 1), 0].sum() == pytest.approx(force, rel=1e-10)
    assert abs(nodal[abs(x - 0.5) < 0.49]).max() < 1e-9 * force and abs(volume.array).max() < 1e-10
    assert [argument.ufl_function_space() for argument in tangent[0][1].arguments()] == [
        f.function_space for f in (problem.u, problem.p)
    ]
    assert problem.snes.getConvergedReason() > 0


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_the_force_does_not_depend_on_the_units(solver):
    def force(length, stress):
        rubber = sf.DesCloizeaux(0.03 * stress, -2.7 * stress, 0.7)
        problem, grip = clamped(box(size=(length,) * 3), rubber, 0.6, length, bulk_modulus=1e3 * stress, solver=solver)
        return problem.solve(2).force(grip)[-1, 0] / (stress * length**2)

    units = [(1e-3, 1e6), (1e-6, 1e9), (1e3, 1e-3), (1e-6, 1e-3), (1e3, 1e9)]
    assert [force(*unit) for unit in units] == pytest.approx([force(1, 1)] * len(units), rel=1e-8)


@pytest.mark.parallel
def test_a_nan_causes_a_cutback():
    # The first predictor passes λ = 9, where this law is undefined, and the solution does not.
    limited = sf.Spectral(lambda lam: -ufl.ln(9 - lam))
    problem = on_rollers(box(), limited)
    problem.traction(at(0, 1), (sf.homogeneous.uniaxial(limited, 2.9), 0, 0))
    corner = problem.probe((1, 1, 1))
    history = problem.solve(1)
    assert len(history) == 2 and len(history.residuals) > 1
    assert history.displacement(corner)[-1, 0] == pytest.approx(1.9, rel=1e-8)


@pytest.mark.parallel
def test_a_hopeless_load_leaves_the_last_state_and_the_history():
    problem = on_rollers(box(), SARW)
    grip = problem.displace(at(0, 1), x=-1.25)
    with pytest.raises(sf.ConvergenceError, match="beyond load factor 0.[4-7]") as caught:
        problem.solve(5)
    error = caught.value
    assert error.history.force(grip)[2, 0] == pytest.approx(sf.homogeneous.uniaxial(SARW, 0.5), rel=1e-8)
    assert error.history.load_factors[-1] <= error.load_factor < 0.8
    x, u = problem.u.function_space.tabulate_dof_coordinates(), problem.u.x.array.reshape(-1, 3)
    np.testing.assert_allclose(u[np.isclose(x[:, 0], 1), 0], -1.25 * error.load_factor)
    np.testing.assert_allclose(problem.fields()["J"].x.array, 1, atol=1e-4)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("cells", "kind", "options"),
    [
        ((4, 4, 4), "tetrahedron", {}),
        ((3, 3, 3), "hexahedron", {"pressure": "discontinuous"}),
        ((8, 8), "triangle", {"kinematics": "plane_strain"}),
    ],
)
def test_the_iterative_solver_gives_the_direct_answer(cells, kind, options, capfd):
    def force(solver):
        problem, grip = clamped(box(cells, kind), SARW, 0.3, solver=solver, **options)
        history = problem.solve(1)
        return history.force(grip)[-1, 0], history.linear_iterations

    (direct, few), (iterative, many) = force("direct"), force("iterative")
    assert iterative == pytest.approx(direct, rel=1e-8) and many > few
    assert "changing to the direct solver" not in capfd.readouterr().err


def test_iteration_counts_stay_flat_under_refinement():
    def count(n):
        history = clamped(box((n, n, n), "tetrahedron"), SARW, 0.1, solver="iterative")[0].solve(1)
        return history.linear_iterations

    assert count(12) < 1.3 * count(6)


@pytest.mark.parallel
def test_a_failing_iterative_solver_falls_back_with_a_message(capfd):
    crippled = {"fieldsplit_u_pc_type": "jacobi", "ksp_max_it": 5}
    problem = on_rollers(box((3, 3, 3)), SARW, solver="iterative", petsc_options=crippled)
    grip = problem.displace(at(0, 1), x=1)
    assert problem.solve(1).force(grip)[-1, 0] == pytest.approx(7.08152067444, rel=1e-8)
    assert ("changing to the direct solver" in capfd.readouterr().err) == (problem.mesh.comm.rank == 0)


@pytest.mark.parallel
def test_a_finished_problem_is_freed():
    problem, grip = clamped(box(), SARW, 0.1)
    problem.solve(1)
    solution = weakref.ref(problem.u)
    del problem, grip
    gc.collect()
    assert solution() is None


def test_petsc_options_reach_the_solver(capfd):
    options = {"ksp_type": "preonly", "pc_type": "lu", "snes_monitor": None, "snes_atoll": 1}
    problem = on_rollers(box(), SARW, petsc_options=options)
    grip = problem.displace(at(0, 1), x=1)
    with pytest.warns(UserWarning, match=r"\['snes_atoll'\]"):
        assert problem.solve(2).force(grip)[-1, 0] == pytest.approx(7.08152067444, rel=1e-8)
    assert "SNES Function norm" in capfd.readouterr().out


@pytest.mark.parallel
def test_no_fallback_that_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr("sarw_fem.simulation.solver.stepping.stepper.available_bytes", lambda comm: 1e6)
    problem, _ = clamped(box((3, 3, 3)), SARW, 1, solver="iterative", petsc_options={"ksp_max_it": 1})
    with pytest.raises(sf.ConvergenceError, match="would need about .* GB") as caught:
        problem.solve(1)
    assert len(caught.value.history) == 1 and abs(problem.u.x.array).max() <= 1.1 * caught.value.load_factor


@pytest.mark.parametrize("name", ["between_plates", "with_inserts"])
def test_the_iterative_solver_on_hard_parts(name, capfd):
    build = runpy.run_path(ROOT / "benchmarks" / "hard_parts.py")[name]
    problem, steps = build(4)
    iterative = problem.solve(steps).table()
    problem._settings = problem._settings._replace(kind="direct")
    direct = problem.solve(steps).table()
    forces = [[table[key][-1] for key in table if key.startswith("force_z")] for table in (iterative, direct)]
    assert forces[0] == pytest.approx(forces[1], rel=1e-3) and "changing to" not in capfd.readouterr().err


@pytest.mark.parallel
def test_what_saves_memory_on_a_large_model_changes_nothing(monkeypatch):
    problem, grip = clamped(box((3, 3, 3), "tetrahedron"), SARW, -0.3, solver="iterative")
    plain = problem.solve(1)
    monkeypatch.setattr("sarw_fem.simulation.body.kernels.stiffness._CHUNK", 1)
    monkeypatch.setattr("sarw_fem.simulation.solver.linear.linearisation.LARGE_MODEL", 0)
    monkeypatch.setattr("sarw_fem.simulation.solver.linear.linearisation.SHORT_RESTART", 2)
    frugal = problem.solve(1)
    assert frugal.force(grip) == pytest.approx(plain.force(grip), abs=1e-8) and frugal.work == pytest.approx(plain.work)
