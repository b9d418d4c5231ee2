"""Alart and Curnier's equation at single points, against Coulomb's law and against differences."""

import numpy as np
import pytest

from sarw_fem.simulation.conditions.contact.coulomb import OPEN, SLIPS, STICKS, Coulomb, Interface


def equation(gap, travel, traction, normal=((0, 0, 1),), augmentation=5.0, compliance=0.0, hold=False):
    arrays = {"gap": gap, "travel": travel, "traction": traction, "normal": normal}
    ones = np.ones(len(gap))
    interface = Interface(friction=0.5, augmentation=augmentation * ones, compliance=compliance * ones, rounding=0.0)
    return Coulomb(interface, **{k: np.array(v, dtype=float) for k, v in arrays.items()}, can_close=ones > 0, hold=hold)


@pytest.mark.parametrize("augmentation", [0.01, 5, 1000])
@pytest.mark.parametrize(
    ("gap", "travel", "traction", "state"),
    [(0.1, (1, 2, 0), (0, 0, 0), OPEN), (0, (0, 0, 0), (0.3, 0.4, 2), STICKS), (0, (3, 4, 0), (-0.6, -0.8, 2), SLIPS)],
)
def test_a_state_that_obeys_coulomb_s_law_is_a_root(gap, travel, traction, state, augmentation):
    found = equation([gap], [travel], [traction], augmentation=augmentation)
    assert abs(found.residual).max() < 1e-12 and found.state.tolist() == [state]


@pytest.mark.parametrize(
    ("gap", "travel", "traction"),
    [
        pytest.param(-0.1, (0, 0, 0), (0, 0, 1), id="overlap"),
        pytest.param(0.1, (0, 0, 0), (0, 0, 1), id="pressure across a gap"),
        pytest.param(0, (0, 0, 0), (0, 0, -1), id="tension"),
        pytest.param(0, (0, 0, 0), (1.2, 0, 2), id="shear beyond the limit"),
        pytest.param(0, (1, 0, 0), (-0.5, 0, 2), id="slip below the limit"),
        pytest.param(0, (1, 0, 0), (1, 0, 2), id="shear along the slip"),
    ],
)
def test_a_state_that_breaks_it_is_none(gap, travel, traction):
    assert abs(equation([gap], [travel], [traction]).residual).max() > 0.1


def test_a_held_point_carries_tension_and_any_shear():
    assert abs(equation([0], [(0, 0, 0)], [(3, 0, -1)], hold=True).residual).max() < 1e-12


@pytest.mark.parametrize("name", ["gap", "travel", "traction", "normal"])
def test_the_derivatives_are_those_of_differences(name):
    random = np.random.default_rng(0)
    normal, travel, shear, change = random.normal(size=(4, 60, 3))
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    state = {"gap": random.normal(size=60), "travel": 0.2 * travel, "traction": shear + 3 * normal, "normal": normal}
    change = {"gap": change[:, 0], "normal": np.cross(change, normal)}.get(name, change)
    more, less = (equation(**state | {name: state[name] + h * change}, compliance=0.01) for h in (1e-7, -1e-7))
    found = equation(**state, compliance=0.01)
    slope = getattr(found, f"by_{name}").reshape(60, 3, -1) @ change.reshape(60, -1, 1)
    assert set(found.state) == {OPEN, STICKS, SLIPS}
    assert slope[..., 0] == pytest.approx((more.residual - less.residual) / 2e-7, abs=1e-6)
