"""With a memory, no load is stepped over."""

import numpy as np
import pytest
from helpers import at, box, on_rollers
from memory_cases import SOFT
from scipy.integrate import quad
from scipy.special import erf

import sarw_fem as sf

# What SOFT dissipates in a unit of volume that is stretched to 2, where its energy is 1 and its stress 1.75.
DISSIPATED = quad(lambda w: erf(w / 0.4) / 2.5, 0, 1)[0]
DRIVES = {
    "displace": lambda problem, f: problem.displace(at(0, 1), x=f),
    "force": lambda problem, f: problem.force(at(0, 1), x=lambda x, t: 1.75 * f(x, t)),
    "traction": lambda problem, f: problem.traction(at(0, 1), lambda x, t: (1.75 * f(x, t), 0)),
    "pressure": lambda problem, f: problem.pressure(at(0, 1), lambda x, t: -3.5 * f(x, t)),
}


def sheet():
    return on_rollers(box((1, 1), "quadrilateral"), SOFT, kinematics="plane_stress")


@pytest.mark.parallel
@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize(("middle", "width"), [(0.8, 0.1), (0.61234, 0.001)])
def test_a_pulse_of_a_thousandth_of_the_path(drive, middle, width):
    problem = sheet()
    DRIVES[drive](problem, lambda x, t: max(1 - 2 * abs(t - middle) / width, 0))
    assert problem.solve(1).dissipated_energy[-1] == pytest.approx(DISSIPATED, rel=0.003)


@pytest.mark.parametrize("load", ["fy", "mz"])
def test_a_cycle_on_a_connector(load):
    def dissipated(steps):
        problem = sf.Problem(box((2, 2), "quadrilateral"), SOFT, "plane_strain")
        problem.displace(at(1, 0), x=0, y=0)
        problem.rigid(at(1, 1), x=0, **{load: lambda x, t: 0.2 * np.sin(np.pi * t) ** 2})
        return problem.solve(steps).dissipated_energy[-1]

    assert dissipated(1) == pytest.approx(dissipated(2), rel=1e-3) and dissipated(1) > 0


@pytest.mark.filterwarnings("error")
def test_a_load_that_jumps():
    problem = sheet()
    grip = problem.displace(at(0, 1), x=lambda x, t: 0.3 * (t > 0.4))
    assert problem.solve(1).force(grip)[-1, 0] == pytest.approx(1.3 - 1.3**-2)
