"""A temperature in a Problem: against closed forms and an ODE solver, and together with every other feature."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import at, box, on_rollers
from pair_cases import assembly, block
from thermal_cases import ALPHA, ROOM, VISCOUS, WLF, tension, warm, wlf

import sarw_fem as sf

pytestmark = pytest.mark.filterwarnings("error")

HOT = 393.15
FREE = 1 + ALPHA * (HOT - ROOM)
SARW = sf.OgdenSARW(0.39, 0.27)
CELLS = {"3d": "hexahedron", "axisymmetric": "triangle", "plane_stress": "quadrilateral", "plane_strain": "triangle"}


def cube(material, kinematics="3d", **options):
    cells = (2, 2, 1) if kinematics == "3d" else (2, 2)
    problem = on_rollers(box(cells, CELLS[kinematics], distort=True), material, kinematics=kinematics, **options)
    problem.probe((1, 1, 1)[: len(cells)], name="corner")
    return problem


def bar(material, kinematics, stretch, **options):
    """Along y. Also returns its section."""
    problem = cube(material, kinematics, **options)
    problem.displace(at(1, 1), y=lambda x, t: stretch(t) - 1, name="grip")
    return problem, np.pi if kinematics == "axisymmetric" else 1


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("kinematics", "options"),
    [
        *((name, {}) for name in CELLS),
        ("3d", {"bulk_modulus": 3, "volumetric": "simo-taylor", "solver": "iterative"}),
        ("plane_stress", {"bulk_modulus": 3}),
    ],
)
def test_free_expansion(kinematics, options):
    problem = cube(warm(SARW), kinematics, **options)
    problem.temperature(HOT)
    history = problem.solve(2)
    growth = (1 + ALPHA * (HOT - ROOM) * np.array([0, 0.5, 1])) ** (1.5 if kinematics == "plane_strain" else 1)
    assert history.displacement("corner")[:, 1] == pytest.approx(growth - 1, abs=1e-10)
    assert history.temperature("corner") == pytest.approx([ROOM, (ROOM + HOT) / 2, HOT])
    assert abs(history.stress("corner")[:, :2, :2]).max() < 1e-8 and abs(history.work).max() < 1e-8
    assert problem.fields()["temperature"].x.array == pytest.approx(HOT)


@pytest.mark.parametrize("kinematics", ["3d", "axisymmetric", "plane_stress"])
@pytest.mark.parametrize(("law", "stress"), [(SARW, 7.08152067444), (sf.DesCloizeaux(0.03, -2.7, 0.7), 0.731702965014)])
def test_warm_tension(law, stress, kinematics):
    problem, area = bar(warm(law), kinematics, lambda t: 1 + t * (2 * FREE - 1))
    problem.temperature(HOT)
    history = problem.solve(1)
    assert history.force("grip")[-1, 1] == pytest.approx(area * HOT / ROOM * stress / FREE, rel=1e-8)
    assert history.stress("corner")[-1, 1, 1] == pytest.approx(HOT / ROOM * stress * 2 / FREE**3, rel=1e-8)
    shares = np.linspace(0, 1, 400)
    stretches = 1 + shares * (2 * FREE - 1)
    forces = area * sf.homogeneous.uniaxial(warm(law), stretches, temperature=ROOM + shares * (HOT - ROOM))
    assert history.work[-1] == pytest.approx(np.trapezoid(forces, stretches), rel=0.005)
    assert history.work + history.thermal_work == pytest.approx(history.stored_energy)


def test_the_thermoelastic_inversion():
    for stretch, sign in ((1.0690, -1), (1.0693, 1)):
        problem, _ = bar(warm(sf.NeoHooke(1)), "axisymmetric", lambda t, k=stretch: 1 + (k - 1) * min(t, 1))
        problem.temperature(ROOM + 0.01, path=[(1, 0), (2, 1)])
        history = problem.solve([1, 2])
        assert np.sign(np.diff(history.force("grip")[1:, 1])) == sign
        assert history.work[2] == pytest.approx(history.work[1], rel=1e-10)


def test_a_relaxation_at_two_temperatures():
    forces = []
    for kelvin in (ROOM, 323.15):
        problem, _ = bar(sf.Thermal(VISCOUS, ROOM, shift=WLF), "axisymmetric", lambda t: 1 + min(1000 * t, 1))
        problem.temperature(lambda x, t, kelvin=kelvin: kelvin)
        forces.append(problem.solve([0.001, 0.01, 0.1, 1], duration=500 * wlf(kelvin)).force("grip")[1:, 1])
    assert forces[1] == pytest.approx(forces[0], rel=1e-6) and forces[0][0] > 1.5 * forces[0][-1]


@pytest.mark.parallel
@pytest.mark.parametrize("kinematics", ["3d", "plane_stress"])
@pytest.mark.parametrize(
    ("stretch", "temperature"),
    [
        (lambda t: 1.5, lambda t: 243.15 + 110 * t),
        (lambda t: 1 + t, lambda t: ROOM + 40 * np.sin(5 * t)),
    ],
    ids=["held under a ramp", "pulled under a wave"],
)
def test_against_an_ode_solver(stretch, temperature, kinematics):
    problem, _ = bar(warm(VISCOUS, shift=WLF), kinematics, stretch)
    problem.temperature(lambda x, t: temperature(t))
    history = problem.solve(4, duration=40)
    expected = tension(lambda t: stretch(t / 40), lambda t: temperature(t / 40), history.time)
    assert history.force("grip")[:, 1] == pytest.approx(expected, abs=3e-4 * expected.max())
    energy = history.stored_energy + history.dissipated_energy
    assert history.work + history.thermal_work == pytest.approx(energy, abs=0.005 * energy.max())
    assert (np.diff(history.dissipated_energy) >= 0).all()


@pytest.mark.parallel
@pytest.mark.parametrize("bulk_modulus", [None, 10.0])
def test_a_heated_sleeve_that_is_bonded_to_a_core(bulk_modulus):
    """In plane strain, u = A r + B/r. A core that is not Thermal keeps its size."""
    part = box((12, 1), "quadrilateral", (3, 0.2))
    laws = {(lambda x: x[0] < 1): sf.NeoHooke(1e5), (lambda x: x[0] > 1): warm(sf.NeoHooke(1), entropic=False)}
    problem = sf.Problem(part, laws, "axisymmetric", dict(zip(laws, (1e6, bulk_modulus))))
    problem.displace(lambda x: at(1, 0)(x) | at(1, 0.2)(x), y=0)
    problem.temperature(ROOM + 0.1)
    problem.probe((3, 0), name="skin")
    strain = 0.1 * ALPHA
    A = 1.5 * strain / (1 + (1 / 3 + 1 / 9) / (bulk_modulus or np.inf))
    assert problem.solve(1).displacement("skin")[-1, 0] == pytest.approx(A * (3 - 1 / 3), rel=2e-4)


def linear_function(part):
    field = fem.Function(fem.functionspace(part, ("P", 1)))
    field.interpolate(lambda x: ROOM + 0.01 * x[0])
    return field


@pytest.mark.parallel
@pytest.mark.parametrize(
    "stated",
    [
        linear_function,
        lambda part: ROOM + fem.Constant(part, 0.01) * ufl.SpatialCoordinate(part)[0],
        lambda part: lambda x: ROOM + 0.01 * x[0],
        lambda part: lambda x, t: ROOM + 0.01 * t * x[0],
    ],
)
def test_a_linear_field_bends_a_free_sheet_with_no_stress(stated):
    part = box((2, 2), "triangle")
    problem = sf.Problem(part, warm(sf.NeoHooke(1)), "plane_stress")
    problem.displace(at(1, 0), y=0)
    problem.displace(lambda x: np.hypot(*x[:2]) < 1e-9, x=0)
    problem.temperature(stated(part), name="field")
    problem.probe((1, 1), name="corner")
    history = problem.solve([0.5])
    assert history.displacement("corner")[-1, :2] / (0.005 * ALPHA) == pytest.approx([0, 1], abs=1e-4)
    assert history.temperature("field")[-1] == pytest.approx(ROOM + 0.0025, abs=1e-10)


def test_an_enclosed_part_needs_a_bulk_modulus():
    def pressure(bulk_modulus):
        problem = cube(warm(SARW), bulk_modulus=bulk_modulus)
        for axis in range(3):
            problem.displace(at(axis, 1), **{"xyz"[axis]: 0})
        problem.temperature(HOT)
        return problem.solve(1).pressure("corner")[-1]

    assert pressure(2000) == pytest.approx(2000 * (1 - FREE**-3) / FREE**3)
    with pytest.raises(sf.SetupError, match="too little room.*bulk_modulus"):
        pressure(None)


def test_so_does_one_that_fills_its_groove():
    problem = cube(warm(sf.NeoHooke(1)), "plane_strain")
    for axis in range(2):
        problem.contact(at(axis, 1), sf.Plane((1.01, 1.01), -np.eye(2)[axis]))
    problem.temperature(HOT)
    with pytest.raises(sf.SarwError, match="bulk_modulus"):
        problem.solve(1)


@pytest.mark.parametrize("rigid", [True, False])
def test_it_grows_into_contact(rigid):
    parts = {"rubber": block((2, 2), "triangle", (1, 1)), "lid": block((3, 1), "triangle", (1.2, 1), (0, 1.005))}
    laws = {"rubber": warm(sf.NeoHooke(1)), "lid": sf.NeoHooke(1e5)}
    if rigid:
        del parts["lid"], laws["lid"]
    problem = sf.Problem(assembly(parts, {}), laws, "axisymmetric")
    problem.displace(lambda x: at(1, 0)(x) | at(1, 2.005)(x), y=0)
    lid = problem.contact(at(1, 1), sf.Plane((0, 1.005), (0, -1)) if rigid else at(1, 1.005))
    problem.temperature(HOT)
    forces = problem.solve([0.2, 1]).force(lid)[1:, 1] / np.pi
    assert forces == pytest.approx([0, sf.homogeneous.uniaxial(laws["rubber"], 1.005, temperature=HOT)], rel=0.005)


def test_a_pressure_on_a_warm_sheet_meets_its_true_thickness():
    problem = cube(warm(sf.NeoHooke(1)), "plane_stress")
    problem.pressure(at(1, 1), 0.3)
    problem.temperature(HOT)
    assert problem.solve(1).stress("corner")[-1, 1, 1] == pytest.approx(-0.3)


@pytest.mark.parallel
def test_vibration():
    rubber = warm(VISCOUS, shift=WLF)
    problem = cube(rubber, "axisymmetric")
    grip = problem.force(at(1, 1), y=0)
    problem.temperature(303.15)
    found = problem.dynamic_stiffness(grip, "y", [0.01, 0.5]).stiffness
    storage, loss = sf.homogeneous.dynamic_moduli(rubber, [0.01, 0.5], temperature=303.15)
    assert found == pytest.approx(3 * np.pi * (1 + 10 * ALPHA) * (storage + 1j * loss), rel=1e-6)
    cold = cube(VISCOUS, "axisymmetric").modes(2, 1.0).frequencies
    problem = cube(rubber, "axisymmetric")
    problem.temperature(HOT)
    assert problem.modes(2, 1.0).frequencies == pytest.approx(cold * np.sqrt(HOT / ROOM) / FREE, rel=0.002)


def test_derivatives():
    problem, _ = bar(warm(sf.NeoHooke(1)), "plane_stress", lambda t: 1 + t)
    problem.temperature(kelvin := fem.Constant(problem.mesh, HOT))
    history = problem.solve(1, derivatives=["mu", "expansion", kelvin])

    def force(mu=1.0, expansion=ALPHA, kelvin=HOT):
        free = 1 + expansion * (kelvin - ROOM)
        return mu * kelvin / ROOM * (2 / free**2 - free / 4)

    slopes = [
        force(**{name: value + 1e-20j}).imag * 1e20
        for name, value in (("mu", 1), ("expansion", ALPHA), ("kelvin", HOT))
    ]
    found = [history.derivative(each).force("grip")[-1, 1] for each in ("mu", "expansion", kelvin)]
    assert found == pytest.approx(slopes, rel=1e-6)


def test_a_held_strut_buckles_when_it_is_heated():
    problem = sf.Problem(box((30, 2), "quadrilateral", (30, 1)), warm(sf.NeoHooke(1)), "plane_stress")
    problem.displace(lambda x: at(0, 0)(x) | at(0, 30)(x), x=0, y=0)
    problem.temperature(ROOM + 30)
    with pytest.warns(sf.StabilityWarning):
        critical = problem.solve(1).critical_load_factor
    assert 30 * critical * ALPHA == pytest.approx(np.pi**2 / 3 / 30**2, rel=0.02)


@pytest.mark.parallel
def test_a_checkpoint_knows_its_temperature(folder):
    def solve(points, checkpoint=folder, kelvin=313.15, expansion=ALPHA):
        rubber = warm(sf.Mullins(VISCOUS, r=2, m=0.3), shift=WLF, expansion=expansion)
        problem, _ = bar(rubber, "plane_strain", lambda t: 1 + 0.3 * t)
        problem.temperature(lambda x: kelvin + 10 * x[0])
        history = problem.solve(points, duration=3, checkpoint=checkpoint)
        return [history.force("grip")[-1, 1], history.work[-1], history.thermal_work[-1], history.dissipated_energy[-1]]

    solve([1])
    for change, message in (({"kelvin": 314}, "loads"), ({"expansion": 1e-4}, "materials")):
        with pytest.raises(sf.CheckpointError, match=message):
            solve([1, 0.5], **change)
    assert solve([1, 0.5]) == pytest.approx(solve([1, 0.5], None), rel=1e-3)


def test_a_specimen_is_fitted_at_its_temperature():
    problem, _ = bar(warm(sf.NeoHooke(3)), "plane_stress", lambda t: 1 + t)
    problem.temperature(lambda x, t: HOT)
    forces = sf.homogeneous.uniaxial(warm(sf.NeoHooke(0.7)), [1.5, 2], temperature=HOT)
    specimen = sf.Specimen(problem, lambda history: history.force("grip")[:, 1], [0.5, 1], forces)
    assert sf.fit_specimens("neo-hooke", [specimen]).material.mu == pytest.approx(0.7)


@pytest.mark.parallel
def test_bad_temperatures():
    def solve(value, material=None):
        problem = cube(material or warm(VISCOUS, shift=WLF), "plane_strain")
        problem.temperature(value)
        problem.solve(1, duration=1)

    other_mesh = linear_function(box((1, 1), "triangle"))
    for value, material, message in (
        (HOT, SARW, "No material"),
        (80, None, "kelvin"),
        (lambda x: HOT - 250 * (x[0] > 0.9), None, "191.55 K"),
        (-30, warm(SARW), "kelvin"),
        ("hot", None, "must be a number"),
        (other_mesh, None, "another mesh"),
    ):
        with pytest.raises(sf.SarwError, match=message):
            solve(value, material)
    with pytest.warns(sf.ResultWarning, match="Celsius"):
        solve(80, warm(SARW))
