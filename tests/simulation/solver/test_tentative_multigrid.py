"""A 3D part of moderate size starts with multigrid. Nothing but the time may tell that from a factorisation."""

from mpi4py import MPI

import numpy as np
import pytest
from contact_cases import RUBBER, through
from helpers import at, box, clamped, stepper_of
from pair_cases import assembly, block

import sarw_fem as sf
from sarw_fem.simulation.solver.linear import linearisation, sizes
from sarw_fem.simulation.solver.linear.factorisation import Factorisation


@pytest.fixture(autouse=True)
def factorisations(monkeypatch):
    """These small models count as moderate ones. The list grows with each factorisation of the whole tangent."""
    monkeypatch.setattr(sizes, "_TENTATIVE_ABOVE", 0)
    monkeypatch.setattr(sizes, "_NONSMOOTH_LAYERS", 0)
    monkeypatch.setattr(sizes, "_BULKY_LAYERS", 0)
    monkeypatch.setattr(linearisation, "direct_solve_cost", lambda system: 1000)
    made, rebuild = [], Factorisation.rebuild
    monkeypatch.setattr(Factorisation, "rebuild", lambda self: (made.append(1), rebuild(self)))
    return made


def dragged_ball(comm=MPI.COMM_WORLD, **options):
    problem = sf.Problem(box((4, 2, 2), "hexahedron", (4, 2, 2), comm=comm), RUBBER, **options)
    problem.displace(at(2, 0), x=0, y=0, z=0)
    problem.displace(at(1, 0), y=0)
    ball = problem.contact(at(2, 2), sf.Sphere((1.7, 0, 5), 3), z=through(-0.2), x=through(0, 0.2), friction=0.3)
    history = problem.solve([1, 2], progress=False)
    assert history.stable.all()
    return history.force(ball)


@pytest.mark.parallel
def test_it_checks_stability_with_no_factorisation_and_is_the_same_on_any_ranks(factorisations):
    forces = dragged_ball()
    assert not factorisations
    assert forces == pytest.approx(dragged_ball(MPI.COMM_SELF), abs=1e-5 * abs(forces).max())
    assert forces == pytest.approx(dragged_ball(solver="direct"), abs=0.002 * abs(forces).max())


@pytest.mark.parallel
@pytest.mark.parametrize("cause", ["slow", "failing"])
def test_it_gives_way_to_the_direct_solver_without_a_word(cause, factorisations, monkeypatch, capfd):
    if cause == "slow":
        monkeypatch.setattr(linearisation, "direct_solve_cost", lambda system: 0.5)
    else:
        monkeypatch.setattr(linearisation.MatrixFreeMultigrid, "max_iterations", 2)
    forces = dragged_ball()
    assert factorisations and not capfd.readouterr().err
    assert forces == pytest.approx(dragged_ball(solver="direct"), abs=0.002 * abs(forces).max())


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["auto", "iterative"])
def test_a_part_with_no_contact_is_found_stable_with_no_factorisation(solver, factorisations):
    def solved(solver):
        problem, grip = clamped(box((3, 3, 3), "tetrahedron"), RUBBER, 0.5, solver=solver)
        history = problem.solve(2)
        assert history.stable.tolist() == [True] * 3
        return history.force(grip)

    forces = solved(solver)
    assert not factorisations
    assert forces == pytest.approx(solved("direct"), abs=1e-8)


@pytest.mark.parametrize("solver", ["auto", "iterative"])
def test_a_clamped_column_buckles_at_the_same_load(solver):
    def critical(solver):
        problem = sf.Problem(box((2, 2, 8), "hexahedron", (1, 1, 8)), RUBBER, solver=solver)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        problem.displace(at(2, 8), x=0, y=0, z=-0.6)
        with pytest.warns(sf.StabilityWarning):
            return problem.solve(1).critical_load_factor

    assert critical(solver) == pytest.approx(critical("direct"), rel=0.002)


@pytest.mark.parametrize(
    ("cells", "expected"), [((6, 6, 6), "TENTATIVE"), ((3, 3, 3), "DIRECT"), ((20, 10, 2), "DIRECT")]
)
def test_only_a_bulky_part_of_some_size_starts_with_it(cells, expected, monkeypatch):
    monkeypatch.undo()
    with stepper_of(clamped(box(cells), RUBBER, 0.1)[0]) as stepper:
        assert stepper.linearisation.solver.name == expected


def test_natural_modes_get_a_factorisation(factorisations):
    def frequencies(solver):
        return clamped(box((2, 2, 2)), RUBBER, 0.2, solver=solver)[0].modes(2, 1.0).frequencies

    found = frequencies("auto")
    assert factorisations and found == pytest.approx(frequencies("direct"), rel=1e-8)


def test_options_of_petsc_go_to_the_direct_solver(factorisations):
    dragged_ball(petsc_options={"mat_mumps_icntl_14": 100})
    assert factorisations


@pytest.mark.parallel
def test_a_square_column_under_a_plate_buckles_at_the_same_load():
    """Two modes become unstable at once, which leaves the sign of the determinant as it was."""

    def critical(solver):
        problem = sf.Problem(box((1, 1, 6), "hexahedron", (1, 1, 8)), RUBBER, solver=solver)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        problem.contact(at(2, 8), sf.Plane((0, 0, 8), (0, 0, -1)), z=-0.2)
        with pytest.warns(sf.StabilityWarning):
            return problem.solve(1, progress=False).critical_load_factor

    assert critical("auto") == pytest.approx(critical("direct"), rel=0.002)


@pytest.mark.parallel
def test_a_pair_whose_surfaces_meet_anew(factorisations):
    """The linear level then gains entries."""

    def forces(solver):
        parts = {
            "layer": block((5, 2, 1), "tetrahedron", (5, 2, 1)),
            "block": block((2, 2, 1), "tetrahedron", (1.5, 2, 1), (0.5, 0, 1.02)),
        }
        part = assembly(parts, {"under": ("layer", at(2, 1)), "over": ("block", at(2, 1.02))})
        problem = sf.Problem(part, RUBBER, solver=solver)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        problem.displace(lambda x: at(1, 0)(x) | at(1, 2)(x), y=0)
        grip = problem.displace(at(2, 2.02), x=through(0, 2), y=0, z=through(-0.07))
        problem.contact("over", "under")
        return problem.solve([1, 1.5, 2], progress=False).force(grip)[1:, 2]

    found = forces("auto")
    assert not factorisations and np.all(found < 0)
    assert found == pytest.approx(forces("direct"), rel=1e-5)
