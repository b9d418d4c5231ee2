"""The ends of open profiles, and profiles of many points."""

import numpy as np
import pytest
from contact_cases import RUBBER
from helpers import at, box

import sarw_fem as sf

RAMP = [(-5, -3), (5, -3), (8, -2)]


def carried(profile, travel=12):
    problem = sf.Problem(box((4, 4), "quadrilateral", (4, 6)), RUBBER, "plane_strain")
    problem.displace(at(1, 6), x=travel, y=0)
    floor = problem.contact(lambda x: x[1] < 5, profile)
    return abs(problem.solve(2).force(floor)).max()


def test_an_endless_profile_warns_where_nothing_was_drawn():
    with pytest.warns(sf.ResultWarning, match="beyond its end"):
        assert carried(sf.Profile(RAMP)) > 0.1


@pytest.mark.filterwarnings("error")
def test_one_that_stops():
    assert carried(sf.Profile(RAMP, endless=False)) == 0
    ramp = [(-5, -0.5), (5, -0.5), (20, 1)]
    assert carried(sf.Profile(ramp, endless=False), 9) == pytest.approx(carried(sf.Profile(ramp), 9), rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_ends_that_would_cross_leave_the_far_side_free():
    assert carried(sf.Profile([(-5.8, 2), (-4, -3), (-8, -3), (-6.2, 2)]), 1) == 0


@pytest.mark.parametrize("radius", [-5, 5])
def test_many_points_on_an_arc(radius):
    angles = np.linspace(0, 2.4, 2000) * np.sign(radius)
    points = np.column_stack([5 * np.cos(angles), 5 * np.sin(angles)])
    many, arc = (each.fitted(2, 1.0) for each in (sf.Profile(points), sf.Profile(points[[0, -1]], arcs={0: radius})))
    random = np.random.default_rng(0)
    x = np.pad(points[random.integers(100, 1900, 300)] * random.uniform(0.7, 1.3, (300, 1)), ((0, 0), (0, 1)))
    (found,), (expected,) = many.gaps(x), arc.gaps(x)
    np.testing.assert_allclose(found.gap, expected.gap, atol=1e-5)
    np.testing.assert_allclose(found.normal, expected.normal, atol=1e-3)


def test_gaps_from_a_hollow_polygon_and_in_its_corners():
    triangle = sf.Profile([(0, 0), (4, 0), (0, 3), (0, 0)]).fitted(2, 0.5)
    x = np.pad(np.random.default_rng(0).dirichlet([0.5] * 3, 300) @ [(0, 0), (4, 0), (0, 3)], ((0, 0), (0, 1)))
    walls = np.sort([x[:, 0], x[:, 1], (12 - 3 * x[:, 0] - 4 * x[:, 1]) / 5], axis=0)
    found = np.sort([face.gap for face in triangle.gaps(x)], axis=0)
    in_a_corner = walls[1] < 0.2
    np.testing.assert_allclose(found[0], walls[0], atol=1e-12)
    np.testing.assert_allclose(found[1, in_a_corner], walls[1, in_a_corner], atol=1e-12)
    assert in_a_corner.sum() > 10


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, -1)])
@pytest.mark.parametrize("revolved", [False, True])
def test_in_2d_it_lies_in_the_plane_whatever_its_axis(axis, revolved):
    floor = sf.Profile([(0, 0), (2, 0)], revolved=revolved, axis=axis).fitted(2, 0.1)
    (face,) = floor.gaps(np.array([(0.3, 0.5, 0), (1.2, 2, 0)]))
    np.testing.assert_allclose(face.gap, [0.5, 2], atol=1e-12)
    np.testing.assert_allclose(face.normal, [(0, 1, 0)] * 2, atol=1e-12)
