"""Sliding faces and rigid connectors."""

import numpy as np
import pytest
from contact_cases import RUBBER, meshed
from helpers import at, box
from scipy.spatial.transform import Rotation

import sarw_fem as sf

BUSHING = """Mesh.MeshSizeMax = 2; Disk(1) = {0, 0, 0, 20}; Disk(2) = {0, 0, 0, 10};
BooleanFragments{Surface{1, 2}; Delete;}{}"""


def radius(x):
    return np.hypot(x[0], x[1])


@pytest.mark.parallel
def test_inclined_faces_slide():
    part, turn = box(), Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix()
    part.geometry.x[:] = part.geometry.x @ turn.T
    problem = sf.Problem(part, RUBBER)
    walls = [problem.slide(lambda x, axis=axis: np.isclose(turn[:, axis] @ x, 0)) for axis in range(3)]
    problem.traction(lambda x: np.isclose(turn[:, 0] @ x, 1), 1.75 * turn[:, 0])
    corner = problem.probe(turn.sum(axis=1))
    history = problem.solve(1)
    assert history.displacement(corner)[-1] == pytest.approx(turn @ [1, 2**-0.5 - 1, 2**-0.5 - 1], abs=1e-8)
    assert history.force(walls[0])[-1] == pytest.approx(-1.75 * turn[:, 0], abs=1e-7) and history.stable.all()


def test_a_disc_turns_freely_in_its_bore():
    problem = sf.Problem(meshed(BUSHING), RUBBER, "plane_strain")
    problem.slide(lambda x: radius(x) > 19.999)
    with pytest.raises(sf.SetupError, match="rotation about z"):
        problem.solve()
    sleeve, rim = problem.rigid(lambda x: radius(x) < 10.001, x=0, y=0, rz=2), problem.probe((20, 0))
    history = problem.solve(1)
    assert history.displacement(rim)[-1] == pytest.approx([20 * np.cos(2) - 20, 20 * np.sin(2), 0], abs=1e-3)
    assert abs(history.moment(sleeve)[-1, 2]) < 1e-3


def test_a_cylinder_slides_along_its_bore():
    problem = sf.Problem(sf.specimens.button(2, 1, size=0.7), RUBBER, bulk_modulus=10)
    problem.slide("side")
    problem.displace("bottom", z=0)
    problem.displace(lambda x: np.isclose(x.T, (1, 0, -0.5)).all(axis=1), y=0)
    top = problem.displace("top", z=-0.2)
    stress = 0.8 ** (-2 / 3) * 2 / 3 * (0.8 - 1 / 0.8) - 10 * 0.2
    assert problem.solve(1).force(top)[-1, 2] == pytest.approx(np.pi * stress, rel=2e-3)


def test_a_face_that_cannot_slide():
    with pytest.raises(sf.SetupError, match="each face"):
        sf.Problem(box((3, 3), "triangle"), RUBBER, "plane_strain").slide(lambda x: at(0, 0)(x) | at(1, 0)(x))


@pytest.mark.parallel
def test_a_bushings_sleeve_under_a_torque():
    problem, torque = sf.Problem(meshed(BUSHING), RUBBER, "plane_strain"), 4 * np.pi * 1.2 / (1 / 10**2 - 1 / 20**2)
    problem.displace(lambda x: radius(x) > 19.999, x=0, y=0)
    sleeve = problem.rigid(lambda x: radius(x) < 10.001, mz=torque, about=(0, 0))
    history = problem.solve(2)
    print("bushing", history.rotation(sleeve)[-1, 2] / 1.2 - 1)
    assert history.rotation(sleeve)[:, 2] == pytest.approx([0, 0.6, 1.2], rel=0.005)
    assert history.moment(sleeve)[-1, 2] == pytest.approx(torque) and abs(history.force(sleeve)).max() < 1e-6


@pytest.mark.parallel
def test_a_connector_moved_or_loaded_in_3d():
    def bar(drive):
        problem = sf.Problem(box((1, 1, 3), size=(1, 1, 3)), RUBBER)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        return drive(problem), problem.solve(1)

    vector, shift, centre = np.array([0.5, -0.3, 0.9]), np.array([-0.4, -0.6, 0.2]), np.array([0.5, 0.5, 3])

    def motion(axis):
        return lambda x, t: (Rotation.from_rotvec(t * vector).apply(x.T - centre) + centre + t * shift - x.T)[:, axis]

    end, held = bar(lambda problem: problem.displace(at(2, 3), *map(motion, range(3))))
    force, moment = held.force(end)[-1], held.moment(end, about=centre + shift)[-1]
    end, moved = bar(lambda problem: problem.rigid(at(2, 3), *shift, **dict(zip(("rx", "ry", "rz"), vector))))
    assert moved.force(end)[-1] == pytest.approx(force, rel=1e-7)
    loads = dict(zip(("fx", "fy", "fz", "mx", "my", "mz"), [*force, *moment]))
    end, loaded = bar(lambda problem: problem.rigid(at(2, 3), **loads))
    assert [*loaded.displacement(end)[-1], *loaded.rotation(end)[-1]] == pytest.approx([*shift, *vector], abs=1e-7)


def test_a_connector_makes_a_whole_turn_in_one_step():
    def moment(steps):
        problem = sf.Problem(box((1, 1, 8), size=(1, 1, 8)), RUBBER)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        end = problem.rigid(at(2, 8), x=0, y=0, z=0, rx=0, ry=0, rz=2 * np.pi)
        return problem.solve(steps, stability=False).moment(end)[-1, 2]

    assert moment(1) == pytest.approx(moment(12), rel=1e-7) and moment(1) > 0.1


def test_a_connector_on_a_plane_of_symmetry_and_in_conflict():
    def problem(**given):
        half = sf.Problem(box((2, 2), "triangle"), RUBBER, "plane_strain")
        half.displace(at(0, 0), x=0)
        half.displace(at(1, 0), x=0, y=0)
        half.rigid(at(1, 1), fy=0.5, name="plate", **given)
        return half

    assert problem(x=0, rz=0).solve(1).force("plate")[-1, 1] == pytest.approx(0.5)
    with pytest.raises(sf.SetupError, match="Conflicting.*'plate'.*symmetry"):
        problem(x=0).solve(1)
