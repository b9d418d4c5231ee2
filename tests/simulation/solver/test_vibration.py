"""Dynamic stiffness and natural frequencies, against closed forms and our own time stepping."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, at, box, on_rollers
from memory_cases import BOTH, BRANCHES, SOFT, VISCOUS, exact

import sarw_fem as sf

FREQUENCIES = np.array([0, 0.03, 0.4, 20])


def shear_modulus(frequency):
    return 1 + sum(mu / (1 - 1j / (2 * np.pi * np.maximum(frequency, 1e-300) * tau)) for mu, tau in BRANCHES)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("kinematics", "drive"), [("3d", "displace"), ("plane_stress", "force"), ("axisymmetric", "displace")]
)
def test_a_stretched_bar(kinematics, drive):
    solid, k = kinematics == "3d", 1.5
    problem = on_rollers(
        box((2, 1, 1)[: 2 + solid], "hexahedron" if solid else "triangle"), VISCOUS, kinematics=kinematics
    )
    grip = getattr(problem, drive)(at(1, 1), y=k - 1 if drive == "displace" else k - k**-2)
    found = problem.dynamic_stiffness(grip, "y", FREQUENCIES)
    expected = (1 + 2 / k**3 + 3 * (shear_modulus(FREQUENCIES) - 1) / k**2) * (
        np.pi if kinematics == "axisymmetric" else 1
    )
    assert found.stiffness == pytest.approx(expected, rel=1e-6)
    assert found.loss_angle == pytest.approx(np.degrees(np.angle(expected)), abs=1e-4)


def test_softened_rubber_vibrates_on_its_unloading_branch():
    problem = on_rollers(box((1, 1), "quadrilateral"), SOFT, kinematics="plane_stress")
    grip = problem.displace(at(0, 1), x=1)
    peak, after = exact(SOFT, [0, 1], [2, 2 - 1e-6], -0.5)
    assert problem.dynamic_stiffness(grip, "x", [1]).stiffness == pytest.approx([(peak - after) / 1e-6], rel=1e-4)


def layer(material):
    """Nothing moves along y, so it is in simple shear."""
    problem = sf.Problem(box((1, 12), "quadrilateral"), material, "plane_strain", bulk_modulus=1e3)
    problem.displace(lambda x: x[0] > -1, y=0)
    problem.displace(at(1, 0), x=0)
    return problem


@pytest.mark.parallel
def test_a_shear_wave_through_a_layer():
    problem, frequency = layer(VISCOUS), np.array([0.1, 0.5, 1.0])
    grip = problem.displace(at(1, 1), x=0)
    number = 2 * np.pi * frequency * np.sqrt(1.3 / shear_modulus(frequency))
    found = problem.dynamic_stiffness(grip, "x", frequency, density=1.3).stiffness
    assert found == pytest.approx(shear_modulus(frequency) * number / np.tan(number), rel=1e-3)


@pytest.mark.parametrize("connector", [False, True])
def test_a_preloaded_mount_against_time_stepping(connector):
    def mount(travel):
        problem = sf.Problem(box((3, 2), "quadrilateral"), sf.Viscoelastic(sf.NeoHooke(1), [(2, 0.2)]), "axisymmetric")
        problem.displace(at(1, 0), x=0, y=0)
        return problem, (problem.rigid if connector else problem.displace)(at(1, 1), x=0, y=travel)

    problem, grip = mount(-0.15)
    found = problem.dynamic_stiffness(grip, "y", [1]).stiffness[0]
    problem, grip = mount(lambda x, t: -0.15 * min(t, 1) + 1e-3 * np.sin(2 * np.pi * max(t - 5, 0)))
    time = np.arange(5, 8, 1 / 48)
    force = problem.solve([1, *time], duration=1).force(grip)[-48:, 1]
    print("time stepping", 2e3j * np.mean(force * np.exp(-2j * np.pi * time[-48:])) / found - 1)
    assert found == pytest.approx(2e3j * np.mean(force * np.exp(-2j * np.pi * time[-48:])), rel=3e-3)


@pytest.mark.parallel
def test_the_natural_frequencies_of_a_bar():
    problem = on_rollers(box((20, 1), "quadrilateral", (100, 0.5)), BOTH, kinematics="plane_stress")
    modes = problem.modes(3, density=2.0)
    assert modes.frequencies == pytest.approx(np.array([1, 3, 5]) * np.sqrt(3 / 2) / 400, rel=1e-3)
    x = modes.shapes[0].function_space.tabulate_dof_coordinates()[:, 0]
    assert abs(modes.shapes[0].x.array[::3]) == pytest.approx(np.sin(np.pi * x / 200), abs=1e-3)


def test_a_square_cantilever_has_each_frequency_twice():
    problem = sf.Problem(
        box((12, 1, 1), size=(30, 1, 1)), sf.NeoHooke(1), bulk_modulus=2 / 3
    )  # E = 2, and no contraction
    problem.displace(at(0, 0), x=0, y=0, z=0)
    euler = 1.8751**2 / (2 * np.pi * 900) * np.sqrt(2 / 12)
    assert problem.modes(2, 1.0).frequencies == pytest.approx([euler] * 2, rel=0.005)


def test_bad_requests():
    problem = layer(VISCOUS)
    grip = problem.displace(at(1, 1), x=0)
    for arguments, message in (((grip, "y", [1]), "holds or drives"), ((grip, "x", [-1]), "frequency must")):
        with pytest.raises(sf.SarwError, match=message):
            problem.dynamic_stiffness(*arguments)
    with pytest.raises(sf.SarwError, match="density must be positive"):
        problem.modes(2, -1)


@pytest.mark.parametrize("kinematics", ["plane_stress", "axisymmetric", "3d"])
def test_compressible_rubber_has_its_complex_youngs_modulus(kinematics):
    solid, bulk = kinematics == "3d", 10.0
    part = box((2, 1, 1)[: 2 + solid], "hexahedron" if solid else "triangle")
    problem = on_rollers(part, VISCOUS, kinematics=kinematics, bulk_modulus=bulk)
    grip, shear = problem.displace(at(1, 1), y=0), shear_modulus(FREQUENCIES)
    expected = 9 * bulk * shear / (3 * bulk + shear) * (np.pi if kinematics == "axisymmetric" else 1)
    assert problem.dynamic_stiffness(grip, "y", FREQUENCIES).stiffness == pytest.approx(expected, rel=1e-7)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_repeated_modes_are_all_found_and_orthogonal_in_the_mass(solver):
    """A cube that is held all round has its lowest frequency three times."""
    problem = sf.Problem(box((2, 2, 2)), sf.NeoHooke(1), bulk_modulus=2.0, solver=solver)
    problem.displace(lambda x: abs(x - 0.5).max(axis=0) > 0.499, x=0, y=0, z=0)
    modes = problem.modes(4, 1.0)
    a, b = (fem.Function(modes.shapes[0].function_space) for _ in "ab")
    product, mass = fem.form(ufl.dot(a, b) * ufl.dx), np.zeros((4, 4))
    for i, j in np.ndindex(4, 4):
        a.x.array[:], b.x.array[:] = modes.shapes[i].x.array, modes.shapes[j].x.array
        mass[i, j] = COMM.allreduce(fem.assemble_scalar(product))
    assert mass / np.sqrt(np.outer(mass.diagonal(), mass.diagonal())) == pytest.approx(np.eye(4), abs=1e-8)
    assert modes.frequencies[:3] == pytest.approx([modes.frequencies[0]] * 3, rel=1e-7)
    assert modes.frequencies[3] > 1.01 * modes.frequencies[0]
