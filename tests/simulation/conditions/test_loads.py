"""Each kind of load against a closed form."""

import numpy as np
import pytest
import reference
from dolfinx import fem
from helpers import at, box, on_rollers, write
from laws import LAWS

import sarw_fem as sf

pytestmark = pytest.mark.parallel
SARW, F_SARW = LAWS["sarw"]


def uniaxial(k):
    return reference.nominal_stress(F_SARW, k, k**-0.5)


@pytest.mark.parametrize(
    "load",
    [
        lambda problem: problem.traction(at(0, 1), (uniaxial(2), 0, 0)),
        lambda problem: problem.traction(at(0, 1), lambda x, t: (t**2 * uniaxial(2) + 0 * x[0], 0, 0)),
        lambda problem: problem.traction(at(0, 1), fem.Constant(problem.mesh, (uniaxial(2), 0.0, 0.0))),
        lambda problem: problem.pressure(at(0, 1), -2 * uniaxial(2)),  # The area halves.
        lambda problem: problem.force(at(0, 1), x=uniaxial(2)),
    ],
    ids=["dead", "function", "constant", "follower", "grip"],
)
def test_a_load_that_doubles_the_length(load):
    problem = on_rollers(box(distort=True), SARW)
    handle, corner = load(problem), problem.probe((1, 1, 1))
    history = problem.solve(1)
    assert history.displacement(corner)[-1, 0] == pytest.approx(1, rel=1e-8)
    assert history.force(handle)[-1] == pytest.approx([uniaxial(2), 0, 0], abs=1e-7)
    arm = 2**-0.5 / 2
    assert history.moment(handle)[-1] == pytest.approx(np.array([0, arm, -arm]) * uniaxial(2), abs=1e-7)
    assert history.moment(handle, about=(0, arm, arm))[-1] == pytest.approx([0, 0, 0], abs=1e-7)


def test_a_follower_pressure_in_plane_stress_acts_on_the_thinned_edge():
    problem = on_rollers(box((2, 2), "triangle"), SARW, kinematics="plane_stress", thickness=0.2)
    problem.pressure(at(0, 1), -2 * uniaxial(2))
    corner = problem.probe((1, 1))
    assert problem.solve(1).displacement(corner)[-1, 0] == pytest.approx(1, rel=1e-8)


def test_a_clamped_grip_driven_by_force_travels_as_far_as_one_driven_by_displacement():
    def block(drive):
        problem = sf.Problem(box(), SARW)
        problem.displace(at(0, 0), x=0, y=0, z=0)
        problem.displace(at(0, 1), z=0)
        return drive(problem), problem.solve(2)

    grip, moved = block(lambda problem: problem.displace(at(0, 1), x=0.5, y=0.3))
    fx, fy, _ = moved.force(grip)[-1]
    grip, pulled = block(lambda problem: problem.force(at(0, 1), x=fx, y=fy))
    assert pulled.displacement(grip)[-1] == pytest.approx([0.5, 0.3, 0], abs=1e-8)


def test_weight_in_a_rigid_cup_gives_hydrostatic_pressure():
    problem = on_rollers(box(), SARW)
    problem.displace(at(0, 1), x=0)
    problem.displace(at(1, 1), y=0)
    floor, weight, probe = problem.displace(at(2, 0), z=0), problem.body_force((0, 0, -3)), problem.probe((0, 1, 0.25))
    history = problem.solve(2)
    assert history.pressure(probe) == pytest.approx([0, 1.125, 2.25], abs=1e-8)
    assert history.force(floor)[-1] == pytest.approx([0, 0, 3])
    assert history.force(weight)[-1] == pytest.approx([0, 0, -3])


def test_load_hold_one_axis_and_unload():
    problem = on_rollers(box(), SARW)
    first = problem.displace(at(0, 1), x=0.9, path=[(0, 0), (0.3, 1), (0.75, 1), (1, 0)])
    problem.displace(at(1, 1), y=lambda x, t: np.interp(t, [0.25, 0.5, 0.75], [0, 0.5, 0]))
    states = [(1, 1), (1.75, 1), (1.9, 1.5), (1.9, 1), (1, 1)]
    expected = [reference.nominal_stress(F_SARW, *state) for state in states]
    assert problem.solve(4).force(first)[:, 0] == pytest.approx(expected, rel=1e-8, abs=1e-10)


def test_a_full_turn_is_followed_although_it_ends_where_it_began():
    def moment(steps):
        problem = sf.Problem(box((1, 1, 8), size=(1, 1, 8)), SARW)
        problem.displace(at(2, 0), x=0, y=0, z=0)

        def turn(x, t):
            return (x[0] - 0.5 + 1j * (x[1] - 0.5)) * (np.exp(2j * np.pi * t) - 1)

        end = problem.displace(at(2, 8), x=lambda x, t: turn(x, t).real, y=lambda x, t: turn(x, t).imag, z=0)
        return problem.solve(steps).moment(end)[-1, 2]

    assert moment(1) == pytest.approx(moment(12), rel=1e-7) and moment(1) > 0.1


def test_load_factors_in_any_order():
    problem = on_rollers(box(), SARW)
    grip = problem.displace(at(0, 1), x=1)
    history = problem.solve([0.5, 1, 1, -0.3, 0])
    assert history.load_factors.tolist() == [0, 0.5, 1, 1, -0.3, 0]
    assert history.force(grip)[:, 0] == pytest.approx([uniaxial(1 + t) for t in history.load_factors], abs=1e-8)


def test_a_predicate_holds_every_node_that_satisfies_it(folder):
    script = """SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 2;
    Disk(1) = {0, 0, 0, 20}; Disk(2) = {0, 0, 0, 10}; BooleanFragments{Surface{1, 2}; Delete;}{}"""
    bushing = sf.read_mesh(write(folder / "bushing.geo", script))

    def turn(x, t):
        return (x[0] + 1j * x[1]) * (np.exp(1j * np.pi / 3 * t) - 1)

    problem = sf.Problem(bushing, sf.MooneyRivlin(0.5), "plane_strain")
    problem.displace(lambda x: np.hypot(*x[:2]) > 19.999, x=0, y=0)
    motion = {"x": lambda x, t: turn(x, t).real, "y": lambda x, t: turn(x, t).imag}
    sleeve = problem.displace(lambda x: np.hypot(*x[:2]) < 10.001, **motion)
    torque = 4 * np.pi * (np.pi / 3) / (1 / 10**2 - 1 / 20**2)
    assert problem.solve(2).moment(sleeve)[-1, 2] == pytest.approx(torque, rel=0.005)


def test_a_predicate_may_pick_a_face_and_a_point():
    problem = sf.Problem(box(), SARW)
    problem.displace(lambda x: at(0, 0)(x) | np.isclose(x, 1).all(axis=0), x=0, y=0, z=0)
    problem.body_force((0, 0, -1))
    pin, free = problem.probe((1, 1, 1)), problem.probe((1, 0, 1))
    history = problem.solve(1)
    assert abs(history.displacement(pin)).max() < 1e-12 and history.displacement(free)[-1, 2] < -0.05


def test_held_incompressible_cells_must_keep_their_volume():
    problem = sf.Problem(box(), SARW)
    problem.displace(lambda x: x[0] < 0.6, x=lambda x: 0.1 * x[0], y=0, z=0)
    with pytest.raises(sf.SetupError, match="change its volume"):
        problem.solve(1)
