"""The lengths of steps, with no model."""

import numpy as np
import pytest

from sarw_fem.simulation.solver.stepping.step_size import StepSize, accurate_length
from sarw_fem.simulation.terms.interfaces import StepError


def steps(size, t, stop):
    points = [t]
    while points[-1] != stop:
        points.append(size.next_load_factor(points[-1], stop))
    return np.diff(points)


@pytest.mark.parametrize("stop", [1.1, -0.9])
def test_steps_are_even_and_land_exactly(stop):
    size = StepSize(easy_iterations=4)
    assert len(steps(size, 0.1, stop)) == 1
    size.cut_back(0.6)
    assert abs(steps(size, 0.1, stop)) == pytest.approx([0.25] * 4)


def test_only_an_easy_step_is_followed_by_a_longer_one():
    lengths = []
    for iterations in (1, 4, 5):
        size = StepSize(easy_iterations=4)
        size.cut_back(0.2)
        size.grow(0.1, iterations, accurate=np.inf)
        lengths.append(size.length)
    assert lengths[0] > lengths[1] > lengths[2] == 0.1 and lengths[1] < 0.2


def test_an_error_of_second_order_sets_the_length_down_to_its_floor():
    assert accurate_length(0.4, [StepError(4, 0), StepError(0.1, 0), StepError(0, 0)], segment=1) == pytest.approx(0.2)
    assert accurate_length(0.4, [StepError(1e6, shortest=0.05)], segment=2) == pytest.approx(0.1)
    assert accurate_length(0.4, [], segment=1) == np.inf
    size = StepSize(easy_iterations=4)
    size.refine(0.4, 0.2)
    size.grow(size.length, 1, accurate=0.2)
    assert 0.1 < size.length < 0.2
