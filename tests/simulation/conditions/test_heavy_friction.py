"""The smoothing that keeps a surface under heavy friction from wrinkling."""

import numpy as np
import pytest
from contact_cases import RUBBER, disc, everywhere, squeezed, through
from helpers import COMM, MPI, at, box, stepper_of, tangent_and_differences
from scipy.spatial.transform import Rotation

import sarw_fem as sf
from sarw_fem.simulation import tolerances
from sarw_fem.simulation.solver.linear.matrices import coupling_matrix

pytestmark = pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")


def dented(kind="quadrilateral", friction=0.9, **options):
    """A rough ball presses a pad, and then drags it."""
    dim = 2 + (kind in ("hexahedron", "tetrahedron"))
    part = box((4, 2, 1)[:dim] if dim == 3 else (8, 2), kind, (6, 2, 1)[:dim])
    problem = sf.Problem(part, RUBBER, "3d" if dim == 3 else "plane_strain", **options)
    problem.displace(at(1, 0), x=0, y=0, z=0)
    ball = sf.Sphere((2.5, 5, 0)[:dim], 3)
    return problem, problem.contact(at(1, 2), ball, friction=friction, x=through(0, 0.8), y=through(-0.45))


@pytest.mark.filterwarnings("error::sarw_fem.ResultWarning", "error::sarw_fem.StabilityWarning")
def test_a_rough_roller_keeps_its_bow_wave():
    """In full sliding the drag is Coulomb's share of the load, and more for the slope of the wave."""
    problem = sf.Problem(box((24, 6), "quadrilateral", (12, 3)), sf.MooneyRivlin(0.4, 0.1), "plane_strain", 1500.0)
    problem.displace(at(1, 0), x=0, y=0)
    roller = problem.contact(at(1, 3), sf.Cylinder((3.5, 5.5), 2.5), friction=0.7, x=through(0, 4), y=through(-0.55))
    history = problem.solve([1, 2])
    drag, load, _ = history.force(roller)[-1]
    assert 0.7 < -drag / load < 1.05 and len(history.residuals) < 90


@pytest.mark.parallel
@pytest.mark.parametrize("kind", ["triangle", "hexahedron"])
def test_its_tangent_is_exact_and_is_the_assembled_one(kind):
    problem, _ = dented(kind)
    with stepper_of(problem, [1, 2]) as stepper:
        system = stepper.system
        smoothing = system.conditions[-1]._smoothing
        direction = np.random.default_rng(COMM.rank).normal(size=system.layout.size) * system.free
        with system.frozen(accepted=True):
            tangent, differences = tangent_and_differences(system, system.x, direction, 1e-6)
        assert smoothing.acts and tangent == pytest.approx(differences, abs=1e-6 * abs(tangent).max(initial=0))
        matrix = coupling_matrix(system)
        motion, product = matrix.createVecs()
        motion.array[:] = direction[system.layout.u]
        matrix.mult(motion, product)
        forces = smoothing.forces(system.layout.split(direction).u) * ~system.constraints.held
        assert COMM.allreduce(abs(forces).max(initial=0), MPI.MAX) > 1e-3
        assert product.array == pytest.approx(-forces.ravel(), abs=1e-12)


@pytest.mark.parallel
def test_a_curved_surface_turns_and_stretches_uniformly_with_no_force():
    problem = squeezed(disc(0.3), "plane_strain", 0.1, friction=0.5)
    with stepper_of(problem) as stepper:
        smoothing = stepper.system.conditions[0]._smoothing
        smoothing.set_strengths(np.ones(len(smoothing.strengths)))
        x = problem._body.nodes[: problem._body.owned_nodes, :2]
        F = Rotation.from_rotvec((0, 0, 2)).as_matrix()[:2, :2] * (1.5, 0.7)
        assert abs(smoothing.energy(x @ F.T - x)) < 1e-12 < 1e-3 < smoothing.energy(0.01 * np.sin(30 * x))


@pytest.mark.long
def test_the_steps_follow_its_strength():
    """Steps that took no notice of it left the force 1.5 % off."""

    def force(steps):
        problem = sf.Problem(box((3, 3, 2), "tetrahedron", (6, 6, 2.5)), sf.NeoHooke(1.0))
        problem.displace(at(2, 0), x=0, y=0, z=0)
        motion = {"x": through(0, 1), "rz": through(0, 0.3), "z": through(-0.27)}
        plate = problem.contact(everywhere, sf.Plane((3, 3, 2.5), (0, 0, -1)), friction=0.94, **motion)
        return problem.solve(steps).force(plate)[-1]

    many = force(np.linspace(0, 2, 81)[1:])
    assert force([1, 2]) == pytest.approx(many, abs=0.01 * abs(many).max())


@pytest.mark.parallel
def test_a_coarse_dent_warns_of_its_wrinkles():
    with pytest.warns(sf.StabilityWarning, match="has wrinkled"):
        dented("triangle")[0].solve(1)


def test_light_friction_has_none():
    problem, _ = dented(friction=0.2)
    with stepper_of(problem, [1, 2]) as stepper:
        assert not stepper.system.couples_nodes


@pytest.mark.slow
def test_it_does_not_stiffen_a_coarse_mesh(monkeypatch):
    def force():
        problem = sf.Problem(box((4, 2), "triangle", (5, 2)), RUBBER, "plane_strain")
        problem.displace(at(0, 0), x=0)
        problem.contact(everywhere, sf.Plane((0, 0), (0, 1)), friction=0.8)
        plate = problem.contact(everywhere, sf.Plane((0, 2), (0, -1)), y=-0.45, friction=0.8)
        return problem.solve(1).force(plate)[-1, 1]

    smoothed = force()
    monkeypatch.setattr(tolerances, "SMOOTHING_RANGE", (1e9, 2e9))
    assert 1e-6 < abs(smoothed / force() - 1) < 0.04


@pytest.mark.parallel
@pytest.mark.slow
def test_both_solvers_agree():
    forces = []
    for solver in ("direct", "iterative"):
        problem, ball = dented("hexahedron", solver=solver)
        forces.append(problem.solve([1, 1.5]).force(ball)[-1])
    assert forces[1] == pytest.approx(forces[0], abs=0.01 * abs(forces[0]).max())


@pytest.mark.parallel
def test_a_resumed_solve_and_a_later_stage_keep_it(folder):
    problem, ball = dented()
    whole = problem.solve([1, 1.8, 2])
    dented()[0].solve([1, 1.8], checkpoint=folder)
    resumed = problem.solve([1, 1.8, 2], checkpoint=folder)
    assert resumed.force(ball) == pytest.approx(whole.force(ball), abs=5e-3 * abs(whole.force(ball)).max())
    assert resumed.work == pytest.approx(resumed.stored_energy + resumed.dissipated_energy, rel=0.02)
    problem.remove(ball)
    assert abs(problem.advance(1).stored_energy[-1]) < 1e-10
