"""Edges that are sharper than the cells do not catch on the contact points."""

import numpy as np
import pytest
from contact_cases import RUBBER
from helpers import COMM, at, box, stepper_of, tangent_and_differences

import sarw_fem as sf

RIB = [(9, 5), (3, 1.8), (2.5, 5)]
ANGLES = np.linspace(0, -np.pi, 200)
ROUND_RIB = [(3.3, 5), *np.column_stack([3 + 0.3 * np.cos(ANGLES), 2.1 + 0.3 * np.sin(ANGLES)]), (2.7, 5)]


def dragged(obstacle, friction, cells=(10, 2), kind="quadrilateral"):
    """Along a bonded layer. Returns the forces over a travel of two cells."""
    problem = sf.Problem(box(cells, kind, (10, 2, 1)), RUBBER, "plane_strain" if len(cells) == 2 else "3d")
    problem.displace(at(1, 0), x=0, y=0, z=0)
    if len(cells) == 3:
        problem.displace(lambda x: at(2, 0)(x) | at(2, 1)(x), z=0)
    tool = problem.contact(at(1, 2), obstacle, x=3, friction=friction)
    return problem.solve(np.linspace(1 / 3, 1, 11)).force(tool)[1:]


@pytest.mark.filterwarnings("error::sarw_fem.StabilityWarning", "ignore::sarw_fem.ResultWarning")
@pytest.mark.parametrize("friction", [0.0, 0.2])
@pytest.mark.parametrize("obstacle", [sf.Profile(RIB), sf.Profile(ROUND_RIB), sf.Cylinder((3, 2.1), 0.3)])
def test_an_elastic_layer_resists_only_by_friction(obstacle, friction):
    along, normal, _ = dragged(obstacle, friction).T
    assert along.mean() / -normal.mean() == pytest.approx(friction, abs=0.03)


@pytest.mark.parallel
@pytest.mark.filterwarnings("error::sarw_fem.StabilityWarning", "ignore::sarw_fem.ResultWarning")
def test_an_extruded_edge_exerts_no_force_along_itself():
    along, normal, lengthwise = dragged(sf.Profile(RIB), 0.0, (10, 2, 1), "tetrahedron").T
    assert abs(along.mean()) < 0.03 * -normal.mean() and abs(lengthwise).max() < 1e-8


@pytest.mark.parallel
@pytest.mark.filterwarnings("ignore::sarw_fem.ResultWarning")
@pytest.mark.parametrize("kind", ["triangle", "hexahedron"])
def test_the_tangent_is_the_derivative_of_the_residual(kind):
    dim = 2 if kind == "triangle" else 3
    problem = sf.Problem(box((6, 2, 2)[:dim], kind, (6, 2, 2)), RUBBER, "plane_strain" if dim == 2 else "3d")
    problem.displace(at(1, 0), x=0, y=0, z=0)
    ring = sf.Profile(np.add(RIB, (0, 0.2)), revolved=True, axis=(0, 1, 0))
    problem.contact(at(1, 2), ring, x=0.2, y=-0.3, rz=0.02, friction=0.2)
    with stepper_of(problem, [0.0, 1.0]) as stepper:
        system = stepper.system
        random = np.random.default_rng(COMM.rank)
        x = system.x + 1e-3 * random.standard_normal(len(system.x)) * system.free
        dx = random.standard_normal(len(x)) * system.free
        np.testing.assert_allclose(*tangent_and_differences(system, x, dx, 1e-7), atol=1e-6, rtol=1e-5)
