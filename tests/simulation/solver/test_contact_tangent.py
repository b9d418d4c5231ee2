"""A closed contact is a support to vibration, derivatives and stability, and an open one is nothing."""

import numpy as np
import pytest
from helpers import at, box

import sarw_fem as sf

RUBBER = sf.NeoHooke(0.5)


@pytest.mark.parallel
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kinematics", "kind"),
    [
        ("axisymmetric", "quadrilateral"),
        ("plane_strain", "triangle"),
        pytest.param("3d", "tetrahedron", marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize("friction", [0.0, 5.0])
def test_a_thin_pad_under_a_plate(kinematics, kind, friction):
    def results(touching):
        part = box((6, 2, 3) if kinematics == "3d" else (10, 2), kind, (12, 2, 6))
        problem = sf.Problem(part, RUBBER, kinematics)
        base = problem.displace(at(1, 0), x=0, y=0, z=0)
        if touching:
            problem.contact(at(1, 2), sf.Plane((0, 2), (0, -1)), y=-0.02, friction=friction)
        else:
            problem.displace(at(1, 2), y=-0.02, **({"x": 0, "z": 0} if friction else {}))
        history = problem.solve(1, derivatives=["mu"])
        forces = [each.force(base)[-1, 1] for each in (history, history.derivative("mu"))]
        axes = "xy" if friction and kinematics != "axisymmetric" else "y"
        return [*forces, *(problem.dynamic_stiffness(base, axis, [1]).stiffness[0].real for axis in axes)]

    touching, held = results(True), results(False)
    print(kinematics, friction, np.divide(touching, held) - 1)
    assert touching == pytest.approx(held, rel=0.005) and touching[1] == pytest.approx(touching[0] / 0.5, rel=1e-4)


def column():
    """At the load factor 1 it carries Euler's load."""
    problem = sf.Problem(box((2, 20), "quadrilateral", (1, 20)), sf.NeoHooke(1), "plane_strain")
    problem.traction(at(1, 20), (0, -(np.pi**2) * (4 / 12) / 40**2))
    problem.displace(lambda x: at(0, 0.5)(x) & at(1, 0)(x), x=0)
    return problem


@pytest.mark.parametrize("friction", [0.0, 0.3])
def test_an_obstacle_that_never_touches_changes_nothing(friction):
    problem = column()
    problem.displace(at(1, 0), y=0)
    problem.contact(at(0, 1), sf.Plane((30, 0), (-1, 0)), friction=friction)
    with pytest.warns(sf.StabilityWarning, match="unstable"):
        assert problem.solve([1.5]).critical_load_factor == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("friction", [0.0, 0.3])
def test_a_column_that_stands_on_a_floor_buckles_as_a_clamped_one(friction):
    problem = column()
    problem.contact(at(1, 0), sf.Plane((0, 0), (0, 1)), friction=friction)
    with pytest.warns(sf.StabilityWarning, match="unstable"):
        history = problem.solve([0.9, 1.1])
    assert history.critical_load_factor == pytest.approx(1, rel=0.02) and history.stable.tolist()[1:] == [True, False]
