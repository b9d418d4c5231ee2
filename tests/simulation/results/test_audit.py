"""Each check on a recorded state is silent on a sound one, and tells of a fault that is put in on purpose."""

import numpy as np
import pytest
from helpers import at, box, clamped

import sarw_fem as sf
from sarw_fem.materials.foundations.law import Derivatives
from sarw_fem.simulation.constraints.slides import Slides
from sarw_fem.simulation.constraints.supports import Grip, Support

pytestmark = pytest.mark.parallel


def cantilever(**options):
    problem = sf.Problem(box((4, 2), "quadrilateral", (2, 1)), sf.NeoHooke(1), "plane_strain", **options)
    problem.displace(at(0, 0), x=0, y=0)
    return problem


def test_a_state_that_has_not_converged():
    problem = cantilever(petsc_options={"snes_atol": 0.3})
    problem.traction(at(0, 2), (0.3, 0.1))
    with pytest.warns(sf.ResultWarning, match="out of balance"):
        problem.solve(1, stability=False)


def test_a_support_that_falls_short(monkeypatch):
    prescribe = Support.prescribe
    monkeypatch.setattr(Support, "prescribe", lambda self, x: prescribe(self, x) or np.multiply(x.u, 0.99, out=x.u))
    monkeypatch.setattr("sarw_fem.simulation.constraints.constraint_set._SAME_DISPLACEMENT", 1.0)
    problem = cantilever()
    problem.displace(at(0, 2), x=0.2, name="grip")
    with pytest.warns(sf.ResultWarning, match="'grip' misses its displacement by 0.002"):
        problem.solve(1)


def test_a_grip_that_carries_another_force(monkeypatch):
    total = Grip._sum
    monkeypatch.setattr(Grip, "_sum", lambda self, nodal: 1.01 * total(self, nodal))
    problem = cantilever()
    problem.force(at(0, 2), x=0.5, name="grip")
    with pytest.warns(sf.ResultWarning, match="'grip' misses its force"):
        problem.solve(1)


def test_a_face_that_leaves_its_surface(monkeypatch):
    gaps_at = Slides._gaps_at
    monkeypatch.setattr(Slides, "_gaps_at", lambda self, u: gaps_at(self, u - 0.001))
    problem = cantilever()
    problem.slide(lambda x: at(1, 0)(x) & (x[0] > 0.4), name="floor")
    with pytest.warns(sf.ResultWarning, match="'floor' misses its displacement"):
        problem.solve(1)


def test_a_stress_that_is_not_the_derivative_of_the_energy():
    class Faulty(sf.NeoHooke):
        def w(self, I1, I2, mu):
            return Derivatives(0.6 * mu * (I1 - 3), mu / 2)

    with pytest.warns(sf.ResultWarning, match="work done on the part differs by -"):
        clamped(box((2, 2), "triangle"), Faulty(1.0), 0.3, kinematics="plane_strain")[0].solve(10)
