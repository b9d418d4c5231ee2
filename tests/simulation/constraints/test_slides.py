"""A sliding face is an exact constraint, whatever else acts on its nodes."""

import numpy as np
import pytest
from contact_cases import RUBBER, meshed
from dolfinx import fem
from helpers import at, box
from scipy.spatial.transform import Rotation

import sarw_fem as sf

pytestmark = pytest.mark.filterwarnings("error")
RING = """Mesh.MeshSizeMax = 0.35; Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"""


def radius(value):
    return lambda x: np.isclose(np.hypot(x[0], x[1]), value)


@pytest.mark.parallel
def test_a_thin_layer_in_statics_vibration_and_derivatives():
    def results(sliding):
        problem = sf.Problem(box((20, 2), "quadrilateral", (100, 1)), RUBBER, "plane_strain")
        travel = fem.Constant(problem.mesh, -0.001)
        base = problem.slide(at(1, 0)) if sliding else problem.displace(at(1, 0), y=0)
        problem.displace(at(0, 0), x=0)
        plate = problem.displace(at(1, 1), x=0, y=travel)
        history = problem.solve(1, derivatives=["mu", travel])
        forces = [each.force(base)[-1, 1] for each in (history, history.derivative("mu"), history.derivative(travel))]
        return [*forces, *problem.dynamic_stiffness(plate, "y", [1]).stiffness, *problem.modes(2, 1.0).frequencies]

    slid = results(True)
    assert slid == pytest.approx(results(False), rel=1e-6) and slid[0] == pytest.approx(1000, rel=0.01)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_confined_rubber_in_an_inclined_box(solver, capfd):
    part, turn, J = box((3, 3, 3), "tetrahedron"), Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix(), 0.99
    part.geometry.x[:] = part.geometry.x @ turn.T
    problem = sf.Problem(part, RUBBER, bulk_modulus=1e4, solver=solver)
    for axis, value in [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0)]:
        problem.slide(lambda x, axis=axis, value=value: np.isclose(turn[:, axis] @ x, value))
    piston = problem.displace(lambda x: np.isclose(turn[:, 2] @ x, 1), *((J - 1) * turn[:, 2]))
    stress = 1e4 * (J - 1) + 2 / 3 * J ** (-5 / 3) * (J**2 - 1)
    assert problem.solve(1).force(piston)[-1] @ turn[:, 2] == pytest.approx(stress, rel=1e-8)
    assert "changing to" not in capfd.readouterr().err


@pytest.mark.parallel
def test_walls_alone_guide_a_connector_and_carry_its_side_force():
    problem = sf.Problem(box((2, 2), "triangle"), RUBBER, "plane_strain")
    wall = problem.slide(at(0, 0))
    problem.slide(at(1, 0))
    plate = problem.rigid(at(1, 1), fx=0.3, fy=-0.2, rz=0)
    history = problem.solve(1)
    assert history.displacement(plate)[-1, 0] == pytest.approx(0, abs=1e-12) and history.stable.all()
    assert history.force(wall)[-1] == pytest.approx([-0.3, 0, 0], abs=1e-9)


def test_a_support_that_moves_a_node_off_the_face_is_named():
    problem = sf.Problem(box((2, 2), "triangle"), RUBBER, "plane_strain")
    problem.slide(at(0, 0), name="wall")
    problem.displace(at(1, 0), x=0.1, y=0)
    with pytest.raises(sf.ConvergenceError, match="'wall' could not be kept.*another condition"):
        problem.solve(1)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_the_curvature_of_a_bore_enters_the_tangent(solver):
    """A ring is pressed into its bore from inside, and its rim slides round. Newton's method stays quadratic."""
    problem = sf.Problem(meshed(RING), RUBBER, "plane_strain", bulk_modulus=20.0, solver=solver)
    problem.slide(radius(2))
    size = fem.Constant(problem.mesh, 0.15)
    problem.displace(radius(1), x=lambda x: size.value * (x[0] + 1 - x[1]), y=lambda x: size.value * x[1])
    rim = problem.probe((0, 2))
    history = problem.solve(1, derivatives=[size])
    moved = history.displacement(rim)[-1] + (0, 2, 0)
    assert np.linalg.norm(moved) == pytest.approx(2, abs=1e-4) and abs(moved[0]) > 0.02
    assert len(history.residuals[-1]) <= 7
    ends = []
    for size.value in (0.15 - 1e-4, 0.15 + 1e-4):
        ends.append(problem.solve(1).displacement(rim)[-1])
    assert history.derivative(size).displacement(rim)[-1] == pytest.approx((ends[1] - ends[0]) / 2e-4, abs=1e-5)


def test_a_pressed_ring_turns_in_its_bore_with_no_stiffness():
    """The bore's pressure would resist the turn, were its normal not known to turn too."""
    problem = sf.Problem(meshed(RING), RUBBER, "plane_strain", bulk_modulus=20.0)
    problem.slide(radius(2))
    angle = fem.Constant(problem.mesh, 0.0)

    def motion(x, t):
        return (x[0] + 1j * x[1]) * ((1 + 0.1 * t) * np.exp(1j * angle.value) - 1)

    bore = problem.displace(radius(1), x=lambda x, t: motion(x, t).real, y=lambda x, t: motion(x, t).imag)
    slopes = problem.solve(1, derivatives=[angle]).derivative(angle)
    assert abs(slopes.moment(bore)[-1, 2]) < 1e-6


def test_with_contact_on_a_plane_of_symmetry():
    half = meshed(
        "Disk(1) = {10, 0, 0, 1.5}; Rectangle(2) = {8, 0, 0, 4, 2}; Mesh.MeshSizeMax = 0.4;"
        "BooleanIntersection{Surface{1}; Delete;}{Surface{2}; Delete;}"
    )

    def force(sliding):
        problem = sf.Problem(half, RUBBER, "axisymmetric")
        problem.slide(at(1, 0)) if sliding else problem.displace(at(1, 0), y=0)
        plate = problem.contact(sf.FaceAt((10, 1.5)), sf.Plane((0, 1.5), (0, -1)), y=-0.3)
        return problem.solve(4).force(plate)[-1, 1]

    assert force(True) == pytest.approx(force(False), rel=1e-6)
