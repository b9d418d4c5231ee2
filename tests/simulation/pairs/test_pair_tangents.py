"""Pairs, ties and gases in the one linearisation: Newton's tangent, vibration, derivatives and stability."""

import numpy as np
import pytest
from helpers import COMM, at, few_of, stepper_of, tangent_and_differences
from pair_cases import assembly, block

import sarw_fem as sf

RUBBER = sf.NeoHooke(1)


def pads(kind, size=(1, 1, 1), gap=0.0, cells=(3, 2), kinematics=None, **options):
    dim = 2 if kind in ("triangle", "quadrilateral") else 3
    height = size[1]
    parts = {
        "lower": block((cells[0], cells[1], 2)[:dim], kind, size, (1, 0)),
        "upper": block((cells[0] + 1, cells[1], 1)[:dim], kind, size, (1, height + gap)),
    }
    faces = {"under": ("lower", at(1, height)), "over": ("upper", at(1, height + gap))}
    faces |= {"base": ("lower", at(1, 0)), "top": ("upper", at(1, 2 * height + gap))}
    problem = sf.Problem(
        assembly(parts, faces), RUBBER, kinematics or ("3d" if dim == 3 else "plane_strain"), **options
    )
    problem.displace("base", x=0, y=0, z=0)
    return problem


@pytest.mark.parallel
@pytest.mark.parametrize("kind", ["quadrilateral", "tetrahedron"])
@pytest.mark.parametrize("what", ["contact", "tie", "gas"])
def test_the_tangent_is_the_residual_s_derivative(kind, what):
    problem = pads(kind, gap=0.03)
    problem.displace("top", x=0.1, y=-0.15, z=0.05 * (kind == "tetrahedron"))
    if what == "gas":
        problem.gas("under", 0.2, ambient=0.1, exponent=1.4, volume=0.5)
    getattr(problem, "contact" if what == "contact" else "tie")(
        "over", "under", **{"friction": 0.05} if what == "contact" else {}
    )
    with stepper_of(problem, [0.0, 1.0]) as stepper:
        system = stepper.system
        random = np.random.default_rng(COMM.rank)
        x = system.x + 1e-4 * random.standard_normal(len(system.x)) * system.free
        direction = random.standard_normal(len(x)) * system.free
        np.testing.assert_allclose(*tangent_and_differences(system, x, direction, 1e-8), rtol=0, atol=2e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", few_of(["triangle", "hexahedron"], "triangle"))
def test_a_stuck_pair_is_as_stiff_as_a_tie(kind):
    def results(touching):
        problem = pads(kind, size=(6, 1, 3), cells=(6, 1), bulk_modulus=100)
        problem.displace("top", x=0, y=-0.02, z=0)
        problem.contact("over", "under", friction=5) if touching else problem.tie("over", "under")
        history = problem.solve(1, derivatives=["mu"])
        forces = [each.force("base")[-1, 1] for each in (history, history.derivative("mu"))]
        shaken = [problem.dynamic_stiffness("base", axis, [1]).stiffness[0].real for axis in "xy"]
        return [*forces, *shaken, *problem.modes(2, 1.0).frequencies]

    touching, tied = results(True), results(False)
    print(np.divide(touching, tied) - 1)
    assert touching == pytest.approx(tied, rel=0.005)


def test_derivatives_follow_friction():
    def drag(modulus, **options):
        problem = pads("quadrilateral", size=(3, 1))
        problem.set_material(sf.MooneyRivlin(modulus, 0.2))
        problem.displace("top", x=lambda x, t: np.interp(t, [1, 2], [0, 0.1]), y=lambda x, t: -0.1 * min(t, 1))
        problem.contact("over", "under", friction=0.2)
        return problem.solve(np.linspace(0, 2, 41), **options)

    slopes = drag(0.3, derivatives=["c10"]).derivative("c10").force("top")[-1]
    assert slopes == pytest.approx((drag(0.33).force("top")[-1] - drag(0.27).force("top")[-1]) / 0.06, rel=0.01)


@pytest.mark.parametrize("joint", ["tie", "contact"])
def test_a_column_of_two_pieces_buckles_at_euler_s_load(joint):
    problem = pads("quadrilateral", size=(1, 10), cells=(2, 10))
    problem.traction("top", (0, -(np.pi**2) * (4 / 12) / 40**2))
    problem.tie("over", "under") if joint == "tie" else problem.contact("over", "under", friction=0.5)
    with pytest.warns(sf.StabilityWarning, match="unstable"):
        history = problem.solve([0.9, 1.1])
    assert history.critical_load_factor == pytest.approx(1, rel=0.02) and history.stable.tolist()[1:] == [True, False]
