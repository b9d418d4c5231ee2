"""Finite elements on states that they must reproduce exactly."""

import numpy as np
import pytest
import reference
import ufl
from dolfinx import fem
from helpers import at, box, on_rollers
from laws import BOTH_LAWS, LAWS
from scipy.optimize import brentq

import sarw_fem as sf

SARW, F_SARW = LAWS["sarw"]


def exact(value):
    return pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("kind", ["hexahedron", "tetrahedron"])
@pytest.mark.parametrize("name", BOTH_LAWS)
@pytest.mark.parametrize(("k1", "k2"), [(0.4, None), (1.0001, None), (7, None), (3, 3), (2.5, 1.3)])
def test_one_step_on_a_distorted_mesh(kind, name, k1, k2):
    rubber, f = LAWS[name]
    problem = on_rollers(box(kind=kind, distort=True), rubber)
    first = problem.displace(at(0, 1), x=k1 - 1)
    second = k2 and problem.displace(at(1, 1), y=k2 - 1)
    corner = problem.probe((1, 1, 1))
    history = problem.solve(steps=1)
    k2 = k2 or k1**-0.5
    assert history.load_factors.tolist() == [0, 1]
    assert history.force(first)[-1, 0] == exact(reference.nominal_stress(f, k1, k2))
    assert not second or history.force(second)[-1, 1] == exact(reference.nominal_stress(f, k2, k1))
    assert history.displacement(corner)[-1] + 1 == exact([k1, k2, 1 / (k1 * k2)])


@pytest.mark.parametrize("name", ["sarw-corrected", "cloizeaux-corrected", "series-12", "mooney", "ogden", "hencky"])
def test_every_other_law(name):
    problem = on_rollers(box(), LAWS[name][0])
    grip = problem.displace(at(0, 1), x=0.3)
    assert problem.solve(1).force(grip)[-1, 0] == exact(reference.nominal_stress(LAWS[name][1], 1.3, 1.3**-0.5))


@pytest.mark.parallel
def test_the_series_form_warns_of_the_stretch():
    problem = on_rollers(box(), LAWS["series-2"][0])
    problem.displace(at(0, 1), x=0.6)
    with pytest.warns(sf.SeriesWarning, match="stretch of 1.6 "):
        problem.solve(2)


def stretched(kinematics, kind, k, **options):
    """Uniaxial stress along y, but for the constraint of plane strain, and a probe."""
    part = box((2, 2, 2) if kinematics == "3d" else (3, 3), kind, distort=True)
    problem = on_rollers(part, SARW, kinematics=kinematics, **options)
    grip, probe = problem.displace(at(1, 1), y=k - 1), problem.probe((0, 0.4, 0))
    return problem, problem.solve(1), grip, probe


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("kinematics", "kind", "options", "area"),
    [
        ("plane_stress", "triangle", {"thickness": 0.3}, 0.3),
        ("plane_stress", "quadrilateral", {}, 1),
        ("plane_strain", "triangle", {"thickness": 2}, 2),
        ("plane_strain", "quadrilateral", {"pressure": "discontinuous"}, 1),
        ("axisymmetric", "triangle", {}, np.pi),
        ("axisymmetric", "quadrilateral", {"pressure": "discontinuous"}, np.pi),
        ("3d", "hexahedron", {"pressure": "discontinuous"}, 1),
    ],
)
def test_each_formulation(kinematics, kind, options, area):
    problem, history, grip, probe = stretched(kinematics, kind, 2.2, **options)
    depth = 1 if kinematics == "plane_strain" else 2.2**-0.5
    stress = np.diag([0, 2.2 * reference.nominal_stress(F_SARW, 2.2, depth), 0])
    stress[2, 2] = reference.nominal_stress(F_SARW, 1, 2.2) if kinematics == "plane_strain" else 0
    assert history.force(grip)[-1] == pytest.approx([0, area * stress[1, 1] / 2.2, 0], rel=1e-8)
    np.testing.assert_allclose(history.stress(probe)[-1], stress, atol=1e-7 * stress.max())
    fields = problem.fields()
    expected = {
        "pressure": -np.trace(stress) / 3,
        "von_mises": np.sqrt(1.5 * np.sum((stress - np.trace(stress) / 3 * np.eye(3)) ** 2)),
        "principal_stretches": [2.2, depth, 1 / (2.2 * depth)],
        "energy": reference.diagonal_response(F_SARW, [2.2, depth, 1 / (2.2 * depth)])[0],
        "J": 1,
    } | ({"thickness": area * depth} if kinematics == "plane_stress" else {})
    for name, value in expected.items():
        values = fields[name].x.array.reshape(-1, np.size(value))
        np.testing.assert_allclose(values, np.broadcast_to(value, values.shape), rtol=1e-7, err_msg=name)
    mean = fem.assemble_scalar(fem.form(problem.p * ufl.dx))
    assert problem.mesh.comm.allreduce(mean) == pytest.approx(expected["pressure"], rel=1e-7)


@pytest.mark.parametrize(
    ("kinematics", "kind"), [("3d", "hexahedron"), ("plane_stress", "triangle"), ("axisymmetric", "triangle")]
)
@pytest.mark.parametrize("kappa", [5.0, 2e6])
def test_a_finite_bulk_modulus(kinematics, kind, kappa):
    def stress(side):
        F = np.array([2, side, side])
        return np.diag(reference.diagonal_response(F_SARW, F)[1]) + kappa * (F.prod() - 1) * F.prod() / F

    side = brentq(lambda side: stress(side)[1], 0.6, 1.2, xtol=1e-15)
    # The lateral stress is zero, so subtracting it removes the ill-conditioned volumetric term.
    force = (stress(side)[0] - stress(side)[1] * side / 2) * (np.pi if kinematics == "axisymmetric" else 1)
    _, history, grip, probe = stretched(kinematics, kind, 2, bulk_modulus=kappa)
    assert history.force(grip)[-1, 1] == exact(force)
    assert history.stretches(probe)[-1] == pytest.approx([2, side, side], rel=1e-7)


@pytest.mark.parallel
def test_layers_of_different_materials():
    names = ["sarw", "cloizeaux", "ogden"]
    layers = {lambda x, i=i: np.floor(3 * x[1]) == i: LAWS[name][0] for i, name in enumerate(names)}
    problem = on_rollers(box((2, 3, 1)), layers)
    grip, probe = problem.displace(at(0, 1), x=1), problem.probe((0.5, 0.5, 0.5))
    history = problem.solve(1)
    stresses = [reference.nominal_stress(LAWS[name][1], 2, 2**-0.5) for name in names]
    assert history.force(grip)[-1, 0] == exact(np.mean(stresses))
    assert history.pressure(probe)[-1] == pytest.approx(-2 * stresses[1] / 3, rel=1e-7)


@pytest.mark.parallel
def test_graded_and_changed_parameters_compile_nothing_new(monkeypatch):
    part = box()
    mu1, mu2 = fem.Function(fem.functionspace(part, ("P", 1))), fem.Constant(part, 0.1)
    mu1.interpolate(lambda x: 0.2 + 0.4 * x[1])
    problem = on_rollers(part, sf.OgdenSARW(mu1, mu2))
    grip = problem.displace(at(0, 1), x=1)
    problem.solve(1)
    monkeypatch.setattr("cffi.FFI.compile", lambda *_, **__: pytest.fail("compiled again"))
    mu2.value = 0.27
    mu1.x.array[:] -= 0.01
    assert problem.solve(1).force(grip)[-1, 0] == exact(7.08152067444)
    other = on_rollers(part, sf.OgdenSARW(0.123, 0.456))
    other.displace(at(0, 1), x=0.1)
    other.solve(1)
    mu1.interpolate(lambda x: 0.2 - x[1])
    with pytest.raises(sf.ParameterError, match="mu1"):
        problem.solve(1)


@pytest.mark.parallel
def test_displacement_on_the_whole_boundary_gives_zero_mean_pressure():
    problem = sf.Problem(box(distort=True), SARW)
    problem.displace(sf.FaceAt((0, 0.5, 0.5), angle=180), x=lambda x: 1.5 * x[1], y=0, z=0)
    probe = problem.probe((0.3, 0.6, 0.5))
    F = np.array([[1, 1.5, 0], [0, 1, 0], [0, 0, 1]])
    np.testing.assert_allclose(problem.solve(2).stress(probe)[-1], reference.response(F_SARW, F)[1] @ F.T, atol=1e-7)


@pytest.mark.parallel
def test_an_enclosed_part_cannot_change_its_volume():
    problem = on_rollers(box(), SARW)
    for axis in range(3):
        problem.displace(at(axis, 1), **{"xyz"[axis]: 0.1 if axis == 0 else 0})
    with pytest.raises(sf.SetupError, match=r"volume by \+10 %.*bulk_modulus"):
        problem.solve(1)
