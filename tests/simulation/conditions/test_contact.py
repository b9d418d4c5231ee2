"""Rigid obstacles against closed forms and another solver's tables. Run with -rP for the figures."""

import json
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import reference
from contact_cases import RUBBER, button, disc, half_space, squeezed
from helpers import COMM, ROOT, at, box, on_rollers, run
from laws import LAWS

import sarw_fem as sf


def deepest(problem):
    return -COMM.allreduce(problem.fields()["contact_gap"].x.array.min(), min)


def pad(cells=(8, 3), size=(4, 1), kind="quadrilateral"):
    """Bonded to the ground."""
    problem = sf.Problem(box(cells, kind, size), RUBBER, "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    return problem


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("kinematics", "kind", "area"),
    [
        ("plane_strain", "triangle", 1),
        ("plane_stress", "quadrilateral", 1),
        ("axisymmetric", "triangle", np.pi),
        ("3d", "tetrahedron", 1),
        ("3d", "hexahedron", 1),
    ],
)
def test_a_frictionless_plate_closes_a_gap_presses_and_lifts_off(kinematics, kind, area):
    rubber, f = LAWS["cloizeaux"]
    problem = on_rollers(
        box((2,) * (3 if kinematics == "3d" else 2), kind, distort=True), rubber, kinematics=kinematics
    )
    plate = problem.contact(at(1, 1), sf.Plane(point=(0, 1.1), normal=(0, -1)), y=-0.4)
    history = problem.solve([0.2, 1, 0.1])
    stress = reference.nominal_stress(f, 0.7, 1 if kinematics == "plane_strain" else 0.7**-0.5)
    print(kinematics, kind, "plate", history.force(plate)[2, 1] / (area * stress) - 1)
    assert history.force(plate)[:, 1] == pytest.approx([0, 0, area * stress, 0], rel=1e-3, abs=1e-9)
    assert history.contact_area(plate) == pytest.approx([0, 0, area / 0.7, 0], rel=1e-3)
    assert history.peak_pressure(plate)[2] == pytest.approx(-0.7 * stress, rel=2e-3)
    assert history.stable.all()


def test_hertz_sphere():
    problem, radius, depth = half_space(24, 0.1, "axisymmetric"), 100, 0.01
    ball = problem.contact(at(1, 0), sf.Sphere((0, radius), radius), y=-depth)
    history, force = problem.solve(1), 16 / 3 * radius**0.5 * depth**1.5
    found = -history.force(ball)[-1, 1] / force, history.peak_pressure(ball)[-1] / (1.5 * force / np.pi)
    print("Hertz sphere", found)
    assert found[0] == pytest.approx(1, abs=0.02) and found[1] == pytest.approx(1, abs=0.03) and deepest(problem) < 1e-4
    field = problem.fields()["contact_pressure"]
    x, y, _ = field.function_space.tabulate_dof_coordinates().T
    along = field.x.array[abs(y) < 1e-9][np.argsort(x[abs(y) < 1e-9])]
    assert (np.diff(along) <= 1e-3 * along[0]).all()


def test_hertz_cylinder_and_the_stuck_width_of_cattaneo_and_mindlin():
    problem, radius, load = half_space(20, 0.125, "plane_strain", both_sides=True), 100, np.pi / 100
    forces = {"fy": lambda x, t: -load * min(t, 1), "fx": lambda x, t: 0.64 * 0.3 * load * max(t - 1, 0)}
    roller = problem.contact(at(1, 0), sf.Cylinder((0, radius), radius), friction=0.3, **forces)
    history = problem.solve([1, 2])
    state = problem.fields()["contact_state"]
    stuck = state.function_space.tabulate_dof_coordinates()[state.x.array == 1, 0]
    found = (
        history.peak_pressure(roller)[1] / (2 * load / np.pi),
        history.contact_area(roller)[1] / 2,
        np.ptp(stuck) / 2,
    )
    print("Hertz cylinder: pressure, half-width; stuck half-width", found)
    assert history.force(roller)[2] == pytest.approx([0.192 * load, -load, 0], rel=1e-4)
    assert found[0] == pytest.approx(1, abs=0.01) and found[1:] == pytest.approx((1, 0.6), abs=0.125 / 2)


def test_sliding_there_and_back_gives_the_coefficient():
    problem = pad()
    motion = {"y": lambda x, t: -0.03 * min(t, 1), "x": lambda x, t: np.interp(t, [1, 2, 3], [0, 0.6, -0.6])}
    plate = problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), friction=0.3, **motion)
    force = problem.solve([1, 1.02, 2, 3]).force(plate)[2:]
    print("sliding", force[:, 0] / force[:, 1])
    assert force[1:, 0] / force[1:, 1] == pytest.approx([-0.3, 0.3], rel=0.005) and force[0, 0] < -0.25 * force[0, 1]


def test_friction_does_not_depend_on_the_steps():
    def force(steps):
        problem = pad((16, 3))
        motion = {"y": lambda x, t: -0.1 * min(4 * t, 1), "x": lambda x, t: 0.15 * np.sin(2 * np.pi * t)}
        problem.contact(at(1, 1), sf.Cylinder((2, 3), 2), friction=0.5, name="roller", **motion)
        return problem.solve(steps).force("roller")[-1]

    few, many = force(1), force(30)
    assert few == pytest.approx(many, abs=0.001 * abs(many).max()) and abs(many[0]) > 0.01 * abs(many[1])


@pytest.mark.parametrize(
    ("kinematics", "centre", "length", "table"),
    [
        ("plane_strain", 0, 1, [0.0532, 0.1512, 0.3210, 0.6334]),
        ("axisymmetric", 5, 10 * np.pi, [0.0439, 0.1153, 0.2233, 0.392]),
    ],
)
def test_a_round_section_that_two_plates_alone_hold(kinematics, centre, length, table):
    problem = squeezed(disc(0.07, centre), kinematics, 0.4)
    history = problem.solve(4)
    found = history.force("floor")[1:, 1] / (3 * length)
    print(kinematics, "table", found / table - 1)
    assert found == pytest.approx(table, rel=0.02) and deepest(problem) < 0.07e-3
    assert history.force("plate")[:, 1] == pytest.approx(-history.force("floor")[:, 1], rel=1e-4)


@pytest.mark.filterwarnings("ignore::sarw_fem.ResultWarning")
def test_a_bonded_button_rolls_onto_its_plates():
    forces = []
    for size in (1.2, 0.8, 0.5):
        problem = button(size)
        history = problem.solve(1)
        forces.append(history.force("top")[-1, 1] + history.force("side")[-1, 1])
        assert history.contact_area("side")[-1] > 200 and deepest(problem) < 1e-3 * size
    print("button", forces)
    assert forces == pytest.approx([forces[-1]] * 3, rel=0.02)


def test_an_interference_fit_in_a_bore():
    problem = sf.Problem(box((3, 2), "quadrilateral"), RUBBER, "axisymmetric")
    problem.displace(at(1, 0), y=0)
    bore = problem.contact(at(0, 1), sf.Cylinder((0, 0), 0.8, axis=(0, 1), inside=True), friction=0.2)
    assert problem.solve(1).peak_pressure(bore) == pytest.approx([0.8**-4 - 0.8**2] * 2, rel=2e-3)


@pytest.mark.parallel
def test_a_part_falls_onto_a_floor_and_cannot_hang_from_it():
    problem = sf.Problem(box((2, 2), "triangle"), RUBBER, "plane_strain")
    problem.body_force((0, -0.2))
    floor = problem.contact(at(1, 0), sf.Plane((0, -2), (0, 1)))
    assert problem.solve(1).force(floor)[-1] == pytest.approx([0, 0.2, 0], abs=1e-5)
    with pytest.raises(sf.ConvergenceError, match="did not hold the part"):
        problem.solve([-1])


def test_a_long_step_does_not_tunnel():
    problem = sf.Problem(box((30, 1), "quadrilateral", (6, 0.3)), RUBBER, "plane_strain")
    problem.displace(lambda x: at(0, 0)(x) | at(0, 6)(x), x=0, y=0)
    problem.contact(at(1, 0.3), sf.Cylinder((3, 1), 0.4), y=-2.5)
    problem.probe((3, 0.3), name="middle")
    assert problem.solve(1).displacement("middle")[-1, 1] == pytest.approx(-2.2, abs=0.01)


def test_an_obstacle_turns_about_an_axis():
    def moment(plane, **motion):
        problem = pad()
        plate = problem.contact(at(1, 1), plane, **motion)
        return problem.solve(1).moment(plate, about=(1, 1))[-1, 2]

    tilted = sf.Plane((1, 1), (np.sin(-0.05), -np.cos(0.05)))
    assert moment(sf.Plane((0, 1), (0, -1)), rz=-0.05, about=(1, 1)) == pytest.approx(moment(tilted), rel=2e-3)


def test_a_block_in_the_corner_of_a_profile():
    problem = sf.Problem(box((2, 2), "quadrilateral"), RUBBER, "plane_strain")
    corner = problem.contact(sf.FaceAt((0, 0.5), 180), sf.Profile([(0, 3), (0, 0), (3, 0)]))
    problem.traction(at(0, 1), (-0.3, 0))
    problem.traction(at(1, 1), (0, -0.5))
    assert problem.solve(1).force(corner)[-1] == pytest.approx([0.3, 0.5, 0], rel=1e-4) and deepest(problem) < 5e-4


@pytest.mark.parametrize(
    ("profile", "shape"),
    [
        (sf.Profile([(1, 0), (-1, 0), (1, 0)], arcs={0: -1, 1: -1}), sf.Cylinder((0, 0, 0), 1)),
        (sf.Profile([(1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1)], fillets=1), sf.Cylinder((0, 0, 0), 1)),
        (sf.Profile([(0, 1), (0, -1)], arcs={0: -1}, revolved=True), sf.Sphere((0, 0, 0), 1)),
        (sf.Profile([(1, 0), (1, 1)], revolved=True, axis=(1, 0, 0)), sf.Cylinder((0, 0), 1, (1, 0), inside=True)),
    ],
)
def test_profiles_that_are_simple_shapes(profile, shape):
    x = np.random.default_rng(0).normal(size=(200, 3))
    for found, expected in zip(*profile.gaps(x), *shape.gaps(x)):
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_other_units():
    def force(scale, modulus):
        part = box((4, 3), "triangle", (2 * scale, scale))
        problem = sf.Problem(part, sf.NeoHooke(modulus), "plane_strain", thickness=scale)
        problem.displace(at(1, 0, scale), x=0, y=0)
        ball = sf.Sphere((0.9 * scale, 2 * scale), scale)
        problem.contact(at(1, 1, scale), ball, x=0.1 * scale, y=-0.2 * scale, friction=0.4, name="ball")
        return problem.solve(2).force("ball")[-1] / (modulus * scale**2)

    assert force(1e-3, 1e6) == pytest.approx(force(1, 1), rel=1e-6)


@pytest.mark.long
def test_other_ranks_and_a_checkpoint(tmp_path):
    def forces(*arguments, ranks=1):
        return np.array(json.loads(run(ROOT / "tests" / "contact_cases.py", *arguments, ranks=ranks).stdout))

    whole = forces("1,2,3")
    for ranks in (2, 3):
        assert forces("1,2,3", ranks=ranks) == pytest.approx(whole, rel=1e-6, abs=1e-9)
    forces("1,2", tmp_path, ranks=2)
    # On the way back the friction is not yet reversed, which only the stored state can tell.
    assert forces("1,2,3", tmp_path) == pytest.approx(whole, rel=2e-3) and whole[-1, 0] > 0


@pytest.mark.parallel
@pytest.mark.parametrize("cells", [(2, 2), (2, 2, 2)])
def test_obstacles_in_paraview_and_pictures(folder, cells):
    solid = len(cells) == 3
    problem = on_rollers(
        box(cells, "hexahedron" if solid else "triangle"), RUBBER, kinematics="3d" if solid else "plane_strain"
    )
    problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=-0.1)
    problem.solve(1, output=folder)
    problem.picture(folder / "part.png", "contact_pressure")
    last = list(ElementTree.parse(folder / "obstacles.pvd").iter("DataSet"))[-1]
    np.testing.assert_allclose(meshio.read(folder / last.get("file")).points[:, 1], 0.9)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda p: p.contact(at(1, 1), sf.Plane((0, 1), (0, 1))), "normal points the wrong way"),
        (lambda p: p.contact(at(1, 1), sf.Sphere((2, 2), 1, inside=True)), "wrong way"),
        (lambda p: p.contact(at(1, 1), sf.Profile([(0, 1), (4, 1)])), "left of a profile"),
        (lambda p: p.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), friction=-0.1), "friction must"),
        (lambda p: p.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=1, fy=1), "y or fy"),
        (lambda p: p.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), rx=1), "has no rx"),
        (lambda p: p.contact(at(1, 1), sf.Plane((0, 1), (0, -1, 1))), "xy plane"),
        (lambda p: p.contact(at(1, 1), (0, 1)), "must be a Plane"),
        (lambda p: sf.Plane((0, 1), (0, 0)), "normal must have a direction"),
        (lambda p: sf.Plane(1, (0, 1)), "point must be"),
        (lambda p: sf.Sphere((0, 1), -1), "radius must"),
        (lambda p: sf.Profile([(0, 0), (1, 0), (1, 1)], fillets=2), "does not fit"),
        (lambda p: sf.Profile([(0, 0), (1, 0)], arcs={0: 0.1}), "radius of 0.1"),
    ],
)
def test_bad_contact(act, message):
    with pytest.raises(sf.SetupError, match=message):
        act(pad())
