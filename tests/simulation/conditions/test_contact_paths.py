"""Contact along a path: friction's memory and its work, snaps, and loads for which there is no equilibrium."""

import numpy as np
import pytest
from contact_cases import RUBBER, everywhere, meshed, through
from helpers import COMM, at, box, stepper_of

import sarw_fem as sf
from sarw_fem.simulation.terms.load_path import LoadPath


def gasket(friction=0.3):
    part = box((8, 2), "quadrilateral", (8, 2))
    part.geometry.x[:, 0] += 10
    problem = sf.Problem(part, RUBBER, "axisymmetric")
    problem.contact(everywhere, sf.Plane((0, 0), (0, 1)), friction=friction, name="floor")
    problem.contact(everywhere, sf.Plane((0, 2), (0, -1)), y=-0.5, friction=friction)
    return problem


def test_a_gasket_s_force_does_not_depend_on_the_steps():
    forces = [gasket().solve(steps).force("floor")[-1, 1] for steps in (1, 4, 50)]
    print("gasket", forces)
    assert forces == pytest.approx([forces[-1]] * 3, rel=0.01)


def test_a_step_of_no_length_has_converged_already():
    with stepper_of(gasket()) as stepper:
        stepper.begin_stage(LoadPath(COMM, stepper.system.inputs, [0, 1], True), False)
        stepper.start([])
        for _ in stepper.advance(1.0):
            assert len(stepper.increments.attempt(stepper.t, load_point=1.0).norms) == 1
            stepper.system.restore()


def test_friction_follows_whole_turns():
    """A shaft that slips all round carries the torque f p 2π r²."""
    part = meshed(
        "Disk(1) = {0, 0, 0, 10}; Disk(2) = {0, 0, 0, 5}; BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"
        "Mesh.MeshSizeMax = 2.5;"
    )
    problem = sf.Problem(part, RUBBER, "plane_strain", 20.0)
    problem.displace(sf.FaceAt((10, 0)), x=0, y=0)
    shaft = problem.contact(sf.FaceAt((5, 0)), sf.Cylinder((0, 0), 5.05), rz=4 * np.pi, friction=0.2)
    history = problem.solve(2)
    torques = history.moment(shaft)[1:, 2]
    assert torques == pytest.approx(0.2 * history.peak_pressure(shaft)[1:] * 2 * np.pi * 5.05**2, rel=0.04)
    assert np.diff(history.dissipated_energy)[-1] == pytest.approx(2 * np.pi * torques[-1], rel=0.015)


def test_friction_along_a_slip_that_curves_does_not_depend_on_the_steps():
    def force(steps):
        problem = sf.Problem(box((2, 2, 1), "hexahedron", (6, 6, 2.5)), RUBBER)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        motion = {"x": through(0, 1), "rz": through(0, 0.3), "z": through(-0.15)}
        plate = problem.contact(at(2, 2.5), sf.Plane((3, 3, 2.5), (0, 0, -1)), friction=0.4, **motion)
        return problem.solve(np.linspace(1, 2, steps + 1)).force(plate)[-1]

    few, many = force(1), force(40)
    print("curved slip", (few - many) / np.linalg.norm(many))
    assert few == pytest.approx(many, abs=0.012 * np.linalg.norm(many))


@pytest.mark.long
def test_long_steps_do_not_slide_past_a_sudden_slip():
    def force(steps):
        problem = sf.Problem(box((6, 3, 2), "tetrahedron", (8, 4, 2)), sf.DesCloizeaux(0.03, -2.7, 0.7), "3d", 455.3)
        problem.displace(at(2, 0), x=0, y=0, z=0)
        problem.displace(at(1, 0), y=0)
        ball = problem.contact(at(2, 2), sf.Sphere((3, 0, 6), 4), x=through(0, 1.5), z=through(-0.267), friction=0.99)
        with pytest.warns(sf.StabilityWarning, match="slips suddenly"):
            return problem.solve(np.linspace(1, 2, steps + 1)).force(ball)[-1]

    few, many = force(1), force(20)
    assert few == pytest.approx(many, abs=0.015 * np.linalg.norm(many))


@pytest.mark.parallel
def test_the_work_of_a_dragged_block_is_its_force_times_its_travel():
    problem = sf.Problem(box((6, 3), "quadrilateral", (10, 5)), RUBBER, "plane_strain")
    problem.contact(at(1, 0), sf.Plane((0, 0), (0, 1)), friction=0.2)
    grip = problem.displace(at(1, 5), x=through(0, 10), y=through(-0.2))
    history = problem.solve([0.5, 1, *np.linspace(1.01, 1.1, 10), 2])
    work = np.trapezoid(history.force(grip), history.displacement(grip), axis=0).sum()
    assert history.work[-1] == pytest.approx(work, rel=0.005)
    assert history.stored_energy[-1] + history.dissipated_energy[-1] == pytest.approx(work, rel=0.005)


@pytest.mark.parallel
def test_a_force_beyond_friction_s_limit():
    problem = sf.Problem(box((5, 2), "quadrilateral", (20, 4)), RUBBER, "plane_strain")
    problem.contact(at(1, 0), sf.Plane((0, 0), (0, 1)), friction=0.3)
    problem.traction(at(1, 4), (0, -0.05), path=[(0, 0), (0.2, 1), (1, 1)])
    problem.traction(at(1, 4), (0.03, 0), path=[(0, 0), (0.2, 0), (1, 1)])
    with pytest.raises(sf.ConvergenceError, match="did not hold the part") as caught:
        problem.solve(1)
    assert caught.value.load_factor == pytest.approx(0.6, rel=0.002) and abs(problem.u.x.array).max(initial=0) < 1


def test_derivatives_follow_friction_through_a_landing():
    """A slanted plate meets one point after another, and where each sticks depends on when it lands."""

    def solved(c01, **options):
        problem = sf.Problem(box((6, 2), "quadrilateral", (4, 2)), sf.MooneyRivlin(0.4, c01), "plane_strain")
        problem.displace(at(1, 0), x=0, y=0)
        problem.contact(at(1, 2), sf.Plane((0, 2), (0.1, -1)), fy=-3.0, friction=0.4, name="plate")
        return problem.solve(40, **options)

    found = solved(0.1, derivatives=["c01"]).derivative("c01").force("plate")[-1, 0]
    forces = [solved(0.1 + change).force("plate")[-1, 0] for change in (1e-6, -1e-6)]
    assert found == pytest.approx((forces[0] - forces[1]) / 2e-6, rel=0.02)


@pytest.mark.long
def test_a_lip_flips_into_its_mirror_image():
    part = box((2, 10), "quadrilateral", (1, 6))
    problem = sf.Problem(part, RUBBER, "plane_strain")
    problem.displace(at(1, 6), x=0, y=0)
    rod = problem.contact(
        lambda x: x[1] < 3, sf.Plane((0, 0), (0, 1)), x=through(8, 10, -14), y=through(1), friction=0.8
    )
    with pytest.warns(sf.StabilityWarning, match="snaps through"):
        history = problem.solve([1, 2, 3])
    out, back = history.force(rod)[2:, :2]
    assert back == pytest.approx(out * [-1, 1], rel=1e-3) and back[0] == pytest.approx(-0.8 * back[1], rel=1e-6)
    assert history.released_energy[-1] > 0.01 * history.stored_energy[-1]


@pytest.mark.parallel
def test_a_bar_snaps_and_releases_the_area_under_its_peak():
    softening = sf.Yeoh(0.5, -0.12, 0.012)
    problem = sf.Problem(box((1, 1), "quadrilateral"), softening, "plane_stress")
    problem.displace(at(0, 0), x=0)
    problem.displace(at(1, 0), y=0)
    k = np.linspace(1, 3.5, 25001)
    stress = sf.homogeneous.uniaxial(softening, k)
    peak = np.argmax(np.diff(stress) < 0)
    landing = peak + 1 + np.argmax(stress[peak + 1 :] > stress[peak])
    grip = problem.force(at(0, 1), x=1.2 * stress[peak])
    with pytest.warns(sf.StabilityWarning, match="snaps through"):
        history = problem.solve(1)
    assert history.critical_load_factor == pytest.approx(1 / 1.2, rel=1e-3) and history.stable[-1]
    assert sf.homogeneous.uniaxial(softening, 1 + history.displacement(grip)[-1, 0]) == pytest.approx(
        1.2 * stress[peak]
    )
    released = np.trapezoid(stress[peak] - stress[peak:landing], k[peak:landing])
    assert history.released_energy[-1] == pytest.approx(released, rel=0.01)


@pytest.mark.parametrize("stretch", [1.2, 1.3])
def test_a_sleeve_that_starts_wholly_inside_its_shaft(stretch):
    def corner(touching):
        part = box((2, 4), "quadrilateral", (2, 6))
        part.geometry.x[:, 0] += 10
        problem = sf.Problem(part, RUBBER, "axisymmetric")
        problem.displace(at(1, 0), y=0)
        if touching:
            problem.contact(everywhere, sf.Cylinder((0, 0), 10 * stretch, axis=(0, 1)))
        else:
            problem.displace(at(0, 10), x=10 * (stretch - 1))
        probe = problem.probe((12, 6))
        return problem.solve(1).displacement(probe)[-1]

    assert corner(True) == pytest.approx(corner(False), rel=0.01)


def test_friction_s_derivatives_follow_the_path():
    def solve(c01, **options):
        problem = sf.Problem(box((6, 2), "quadrilateral", (4, 1)), sf.MooneyRivlin(0.5, c01), "axisymmetric")
        problem.displace(at(1, 0), y=0)
        problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=-0.1, friction=0.15, name="plate")
        return problem.solve([*np.linspace(0.02, 1, 50), *np.linspace(0.98, 0.7, 15)], **options)

    forces = [solve(c01).force("plate")[-1, 1] for c01 in (0.199, 0.201)]
    slope = solve(0.2, derivatives=["c01"]).derivative("c01").force("plate")[-1, 1]
    assert slope == pytest.approx(np.diff(forces)[0] / 0.002, rel=0.005)
