"""Softening and viscoelasticity, against closed forms, SciPy's ODE solver and FElupe. Run with -rP for the figures."""

import json
import math

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, ROOT, at, box, clamped, on_rollers, run
from memory_cases import BOTH, BRANCHES, SOFT, VISCOUS, exact, pulled

import sarw_fem as sf

CYCLES = [(0, 0), (0.25, 0.5), (0.5, 0.1), (0.75, 1), (1, 0)]


@pytest.mark.parametrize("material", [SOFT, VISCOUS, BOTH, sf.Mullins(VISCOUS, 2.5, 0.3, 0.1)])
@pytest.mark.parametrize(("mode", "lateral"), [("uniaxial", -0.5), ("equibiaxial", 1), ("pure_shear", 0)])
def test_homogeneous_histories(material, mode, lateral):
    time, k = [0, 0.1, 1, 1, 3, 40, 41], [1.2, 2, 2, 0.8, 3, 3, 1]
    found = getattr(sf.homogeneous, mode)(material, k, time=time)
    assert found == pytest.approx(exact(material, time, k, lateral), rel=1e-5, abs=1e-6)


def test_simple_shear_and_biaxial_histories():
    time = np.linspace(0, 2, 5)
    # Its branches start relaxed at the first point, so that is the unloaded one.
    ramp = 1e-4 * (time + sum(mu * tau * (1 - np.exp(-time / tau)) for mu, tau in BRANCHES))
    assert sf.homogeneous.simple_shear(VISCOUS, 1e-4 * time, time=time) == pytest.approx(ramp, rel=1e-5)
    assert sf.homogeneous.biaxial(BOTH, 1 + time, 1, time=time)[0] == pytest.approx(
        exact(BOTH, time, 1 + time, 0), abs=1e-5
    )


def test_storage_and_loss_moduli_are_those_of_a_sine():
    time = np.linspace(0, 100, 8001)
    stress = sf.homogeneous.simple_shear(VISCOUS, 1e-3 * np.sin(np.pi * time / 2), time=time)[-321:-1]
    modulus = 2j * np.mean(stress * np.exp(-0.5j * np.pi * time[-321:-1])) / 1e-3
    assert sf.homogeneous.dynamic_moduli(VISCOUS, 0.25) == pytest.approx((modulus.real, modulus.imag), rel=1e-4)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("material", "kinematics", "kind"),
    [
        (SOFT, "3d", "tetrahedron"),
        (VISCOUS, "3d", "hexahedron"),
        (BOTH, "plane_stress", "quadrilateral"),
        (BOTH, "plane_strain", "triangle"),
        (BOTH, "axisymmetric", "triangle"),
    ],
)
def test_cycles_in_four_steps(material, kinematics, kind):
    dim = 3 if kinematics == "3d" else 2
    problem = on_rollers(box((2, 1, 1)[:dim], kind, distort=True), material, kinematics=kinematics)
    grip = problem.displace(at(1, 1), y=1, path=CYCLES)
    problem.probe((0.3, 0.4, 0.5)[:dim], name="probe")
    history, k = problem.solve(4, duration=10), 1 + np.array(CYCLES)[:, 1]
    expected = exact(material, history.time, k, 0 if kinematics == "plane_strain" else -0.5)
    found = history.force(grip)[:, 1] / (np.pi if kinematics == "axisymmetric" else 1)
    balance = (history.stored_energy + history.dissipated_energy)[1:] / history.work[1:] - 1
    print(kinematics, len(history.residuals), "steps", (found - expected) / abs(expected).max(), "balance", balance)
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-9) and abs(balance).max() < 0.005
    assert history.stress("probe")[:, 1, 1] == pytest.approx(k * expected, rel=1e-3, abs=1e-9)
    assert (np.diff(history.dissipated_energy) > -1e-12).all() and history.time.tolist() == [0, 2.5, 5, 7.5, 10]
    fields, w = problem.fields(), 1.125 if kinematics == "plane_strain" else 1.0
    eta = 1 - math.erf(w / (0.3 + 0.1 * w)) / 2.5 if material is not VISCOUS else 1
    assert fields["softening"].x.array == pytest.approx(eta, rel=1e-6)
    volume = np.pi if kinematics == "axisymmetric" else 1
    assert fields["dissipation"].x.array == pytest.approx(history.dissipated_energy[-1] / volume, rel=1e-6)


@pytest.mark.parametrize("steps", [1, np.geomspace(1e-6, 1, 7)])
def test_relaxation_over_six_decades(steps):
    material = sf.Viscoelastic(sf.NeoHooke(1), [(1, 10.0**n) for n in range(-2, 4)])
    problem = on_rollers(box((1, 1), "quadrilateral"), material, kinematics="plane_stress")
    grip = problem.displace(at(0, 1), x=1, path=[(0, 0), (1e-6, 1), (1, 1)])
    history = problem.solve(steps, duration=1e3)
    time = np.union1d(history.time, [1e-3])
    expected = exact(material, time, 1 + (time > 0), -0.5)[np.isin(time, history.time)]
    print(len(history.residuals), "steps", history.force(grip)[1:, 0] / expected[1:] - 1)
    assert history.force(grip)[:, 0] == pytest.approx(expected, rel=1e-3) and len(history.residuals) < 150
    assert history.stored_energy + history.dissipated_energy == pytest.approx(history.work, rel=0.005)


def test_creep_under_a_force_that_is_there_from_the_start():
    problem = on_rollers(
        box((1, 1), "quadrilateral"), sf.Viscoelastic(sf.NeoHooke(1), [(3, 1)]), kinematics="plane_stress"
    )
    grip = problem.force(at(0, 1), x=lambda x, t: 3e-5)
    history = problem.solve(4, duration=12)
    assert history.displacement(grip)[:, 0] == pytest.approx(1e-5 * (1 - 0.75 * np.exp(-history.time / 4)), rel=1e-3)


@pytest.mark.parametrize("material", [SOFT, sf.Viscoelastic(sf.NeoHooke(1), BRANCHES[:1])])
def test_a_clamped_part_against_felupe(material):
    fe = pytest.importorskip("felupe")
    import other_solvers

    if material is SOFT:
        law, steps = fe.OgdenRoxburgh(fe.NeoHooke(mu=1), r=2.5, m=0.3, beta=0.1), 6
    else:
        steps, (mu, tau) = 30, BRANCHES[0]
        branch = fe.Hyperelastic(fe.finite_strain_viscoelastic, mu=mu, eta=mu * tau, dtime=0.3 / steps, nstatevars=6)
        law = branch & fe.NeoHooke(mu=1)
    mesh = other_solvers.with_27_nodes(fe.Cube(b=(1, 0.3, 0.3), n=(5, 2, 2)))
    # Its branches start relaxed at the first point, so that is the unloaded one.
    ramp = np.interp(np.arange(steps + 1) / steps, [0, 2 / 3, 1], [0, 0.6, 0.35])
    theirs = other_solvers.felupe_force(mesh, other_solvers.ROLLERS, 1, ramp, law=law)
    problem = on_rollers(box((4, 1, 1), size=(1, 0.3, 0.3)), material)
    grip = problem.displace(at(0, 1), x=1, y=0, z=0, path=[(0, 0), (2 / 3, 0.6), (1, 0.35)])
    history = problem.solve(3, duration=0.3)
    print("FElupe", history.force(grip)[-1, 0] / theirs - 1)
    assert history.force(grip)[-1, 0] == pytest.approx(theirs, rel=0.01)


@pytest.mark.parallel
def test_newton_stays_quadratic_and_the_energy_balances():
    problem, _ = clamped(box((2, 2, 2), "tetrahedron"), BOTH, 0.4, bulk_modulus=50)
    history = problem.solve([1, 0.5], duration=1)
    assert max(map(len, history.residuals)) <= 6
    assert history.stored_energy + history.dissipated_energy == pytest.approx(history.work, rel=0.005)


def test_with_contact():
    problem = on_rollers(box((2, 2), "triangle"), BOTH, kinematics="plane_strain")
    plate = problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=-0.4)
    history = problem.solve([1, 0.8], duration=2)
    assert history.force(plate)[:, 1] == pytest.approx(exact(BOTH, history.time, [1, 0.6, 0.68], 0), rel=2e-3)


@pytest.mark.long
def test_a_checkpoint_on_other_ranks(tmp_path):
    whole = pulled([0.5, 1, 0.4])
    run(ROOT / "tests" / "memory_cases.py", "[0.5, 1]", tmp_path, ranks=2)
    for changes, message in (
        ({"duration": 3}, "duration"),
        ({"material": sf.Viscoelastic(SOFT, [(0.5, 0.5), (0.3, 6)])}, "materials"),
    ):
        with pytest.raises(sf.CheckpointError, match=message):
            pulled([0.5, 1, 0.4], tmp_path, **changes)
    assert pulled([0.5, 1, 0.4], tmp_path) == pytest.approx(whole, rel=1e-7)
    assert json.loads(run(ROOT / "tests" / "memory_cases.py", "[0.5, 1, 0.4]", ranks=2).stdout) == pytest.approx(
        whole, rel=1e-7
    )


def test_the_plugin_s_tangent_is_exact():
    u = fem.Function(fem.functionspace(box((1, 1, 1), "tetrahedron"), ("P", 1, (3,))))
    state = sf.MaterialState(BOTH, ufl.Identity(3) + ufl.grad(u), degree=1)
    residual = ufl.inner(state.stress, ufl.grad(ufl.TestFunction(u.function_space))) * state.dx
    forces, start, direction = fem.form(residual), *0.1 * np.random.default_rng(0).normal(size=(2, u.x.array.size))
    state.dt.value, u.x.array[:] = 0.3, start
    state.accept()

    def at_state(values):
        u.x.array[:] = values
        return fem.assemble_vector(forces).array

    differences = (at_state(0.5 * start + 1e-6 * direction) - at_state(0.5 * start - 1e-6 * direction)) / 2e-6
    u.x.array[:] = 0.5 * start
    tangent = fem.assemble_matrix(fem.form(ufl.derivative(residual, u))).to_dense()
    assert tangent @ direction == pytest.approx(differences, abs=1e-8) and np.allclose(tangent, tangent.T)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: BOTH.energy(ufl.Identity(3)), "MaterialState"),
        (lambda: sf.Mullins(VISCOUS, 1, 0.3), "r must be above 1"),
        (lambda: sf.Mullins(VISCOUS, 2, 0, 0), "m must be positive"),
        (lambda: sf.Mullins(BOTH, 2, 1), "softens already"),
        (lambda: sf.Viscoelastic(SOFT, (0.5, 2)), "branches must be a list"),
        (lambda: sf.Viscoelastic(SOFT, [(0.5, 0)]), "relaxation time must be positive"),
        (lambda: SOFT + sf.NeoHooke(1), "wrap the sum"),
        (lambda: sf.homogeneous.uniaxial(VISCOUS, [1, 2]), "needs time="),
        (lambda: sf.homogeneous.uniaxial(VISCOUS, [1, 2], time=[1, 0]), "step of time"),
        (lambda: clamped(box((1, 1, 1), comm=COMM), VISCOUS, 1)[0].solve(), "duration="),
    ],
)
def test_bad_input(act, message):
    with pytest.raises(sf.SarwError, match=message):
        act()


@pytest.mark.parametrize(("duration", "twin"), [(1e-9, 1.02), (1e9, 0.02)])
def test_a_stiff_branch_gives_its_elastic_twins_when_fast_and_when_slow(duration, twin):
    """A branch's share of the volume penalty leaves out its energy, which makes a difference of 0.15 %."""

    def forces(rubber):
        problem = sf.Problem(sf.specimens.button(dim=2, size=2), rubber, "axisymmetric")
        problem.displace("bottom", x=0, y=0)
        plate = problem.displace("top", x=0, y=-2.0)
        return problem.solve(2, duration=duration).force(plate)[1:, 1]

    assert forces(sf.Viscoelastic(sf.NeoHooke(0.02), [(1, 1)])) == pytest.approx(forces(sf.NeoHooke(twin)), rel=2e-3)
