"""Energy, stress and tangent in compiled UFL against mpmath, above all at repeated eigenvalues."""

import functools

from mpi4py import MPI

import mpmath as mp
import numpy as np
import pytest
import reference
import ufl
from dolfinx import fem, mesh
from helpers import few_of
from hypothesis import given, settings
from hypothesis import strategies as st
from laws import LAWS, LOCKS_AT
from scipy.spatial.transform import Rotation

import sarw_fem as sf
from sarw_fem.materials.foundations.chain_functions import SERIES_RADIUS
from sarw_fem.materials.foundations.expansion import MIN_H, MIN_S

CELL = mesh.create_unit_interval(MPI.COMM_SELF, 1)
GAPS = [10.0**-n for n in range(13)]


def compiled(*builders):
    """A NumPy function of F that returns the value of each builder's UFL expression."""
    constant = fem.Constant(CELL, np.eye(3))
    F = ufl.variable(constant)
    options = {"cffi_extra_compile_args": ["-O0", "-g0"]}  # Optimising would take far longer than these few calls.
    expressions = [fem.Expression(b(F), np.array([[0.5]]), comm=MPI.COMM_SELF, jit_options=options) for b in builders]

    def at(value):
        constant.value = value
        return [e.eval(CELL, np.array([0], dtype=np.int32))[0, 0] for e in expressions]

    return at


@functools.cache
def response(name):
    rubber = LAWS[name][0]
    return compiled(rubber.energy, rubber.stress, lambda F: ufl.diff(ufl.diff(rubber.energy(F), F), F))


def from_state(s, h):
    return np.exp([-s, (s + h) / 2, (s - h) / 2])


def stretch_sets():
    yield from [(1, 1, 1), (1.3, 1.3, 1.3), (12, 1, 0.03), (12, 12, 0.03), (12, 0.03, 0.03), (1 + 1e-8, 1, 1 - 1e-8)]
    for k in (0.03, 0.4, 1 + 1e-8, 1.001, 2, 12):
        yield from [(k, k**-0.5, k**-0.5), (k, k, k**-2), (k, 1, 1 / k)]
    for gap in GAPS:
        yield from [(1, 1, 1 + gap), (1, 1 + gap, 1 + 2.3 * gap), (3, 0.6, 0.6 * (1 + gap)), (2, 2 + gap, 0.25)]
    for side in (1 - 1e-6, 1 + 1e-6):
        yield from [from_state(0.3, MIN_H * side), from_state(MIN_S * side, 0), from_state(-MIN_S * side, MIN_S / 2)]
        yield from_state(4 * (MIN_S - MIN_H) * side, 0)
        yield from_state(0.5, 0.5 * side)  # The isolated eigenvalue changes ends.
    for edge in (1 - SERIES_RADIUS, 1 + SERIES_RADIUS, 1 / (1 - SERIES_RADIUS), 1 / (1 + SERIES_RADIUS), 1):
        # A pair astride the switch in H and G, and a single eigenvalue on either side of it.
        yield from_state(np.log(edge), 0)
        yield from [(k, 1.7, 1 / (1.7 * k)) for k in np.sqrt(edge) * np.array([1 - 1e-9, 1 + 1e-9])]


def relative_error(name, F, expected):
    largest = max(np.abs(x).max() for x in expected)
    return np.max([np.abs(got - want).max() for got, want in zip(response(name)(F), expected)]) / largest


@pytest.mark.parametrize("name", few_of(LAWS, "sarw", "cloizeaux", "series-2", "hencky", "invariant"))
def test_energy_stress_and_tangent_match_mpmath(name):
    rotations = iter(Rotation.random(400, random_state=1).as_matrix())
    errors = {}
    for stretches in stretch_sets():
        F = np.diag(np.array(stretches, dtype=float))
        if np.sum(F**2) / np.linalg.det(F) ** (2 / 3) > LOCKS_AT.get(name, np.inf):
            assert all(np.isnan(values).any() for values in response(name)(F))
            continue
        expected, U, V = reference.diagonal_response(LAWS[name][1], stretches), next(rotations), next(rotations)
        errors[*stretches, "aligned"] = relative_error(name, F, expected)
        errors[*stretches, "rotated"] = relative_error(name, U @ F @ V, reference.rotated(expected, U, V))
    print(name, "worst relative error", max(errors.values()), max(errors, key=errors.get))
    tolerance = 1e-6 if isinstance(LAWS[name][0], sf.Spectral) else 1e-8
    assert {case: error for case, error in errors.items() if not error < tolerance} == {}


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-3.5, 2.48), min_size=3, max_size=3), st.integers(0, 1000))
def test_any_stretch_in_any_frame(log_stretches, seed):
    left, right = Rotation.random(2, random_state=seed).as_matrix()
    name, F = "cloizeaux-corrected", left @ np.diag(np.exp(log_stretches)) @ right
    assert relative_error(name, F, reference.response(LAWS[name][1], F)) < 1e-8


@pytest.mark.parametrize("name", ["sarw", "cloizeaux", "ogden"])
def test_objectivity(name):
    F = np.array([[1.4, 0.3, 0], [0.1, 0.8, -0.2], [0, 0.5, 1.1]])
    Q = Rotation.random(random_state=2).as_matrix()
    (w, P, _), (w_turned, P_turned, _) = response(name)(F), response(name)(Q @ F)
    assert w_turned == pytest.approx(w, rel=1e-12)
    np.testing.assert_allclose(P_turned, Q @ P, atol=1e-12 * abs(P).max())


@pytest.mark.parametrize("name", few_of(["sarw-corrected", "cloizeaux", "hencky"], "cloizeaux", "hencky"))
def test_rest_is_free_of_energy_and_a_tiny_strain_is_linear(name):
    w, P, _ = response(name)(np.eye(3))
    assert abs(w) < 1e-14 and abs(P).max() < 1e-14
    sheared = np.eye(3)
    sheared[0, 1] = 1e-8
    assert response(name)(sheared)[1][0, 1] == pytest.approx(1e-8 * LAWS[name][0].shear_modulus, rel=1e-7, abs=0)


def test_second_piola_and_cauchy_stress():
    rubber, f = LAWS["sarw"]
    F = np.array([[1.4, 0.3, 0], [0.1, 0.8, -0.2], [0, 0.5, 1.1]])
    P = reference.response(f, F)[1]
    S, sigma = compiled(rubber.second_piola_stress, rubber.cauchy_stress)(F)
    np.testing.assert_allclose(S, np.linalg.solve(F, P), atol=1e-11)
    np.testing.assert_allclose(sigma, P @ F.T / np.linalg.det(F), atol=1e-11)


def test_eigenvalues_for_output():
    eigenvalues = compiled(sf.eigenvalues)
    Q = Rotation.random(random_state=3).as_matrix()
    for stretches in stretch_sets():
        expected = np.sort(np.square(stretches))[::-1]
        for F in (np.diag(stretches), np.diag(stretches) @ Q):
            np.testing.assert_allclose(eigenvalues(F)[0], expected, rtol=0, atol=1e-14 * expected[0])


@pytest.mark.parametrize("name", ["mu1", "mu2", "a"])
def test_derivative_with_respect_to_a_constant(name):
    values = {"mu1": 0.03, "mu2": -2.7, "a": 1.0}
    parameters = {key: ufl.variable(fem.Constant(CELL, value)) for key, value in values.items()}
    rubber = sf.DesCloizeaux(**parameters)
    F = np.diag([1.5, 0.8, 0.8])
    (derivative,) = compiled(lambda F: ufl.diff(rubber.stress(F), parameters[name]))(F)
    # The law is linear in each parameter, so a finite difference is exact.
    here, there = (
        reference.response(reference.des_cloizeaux(**values | {name: values[name] + shift}), F)[1] for shift in (0, 1)
    )
    np.testing.assert_allclose(derivative, there - here, atol=1e-9)


def test_a_users_own_forms_with_two_materials_and_a_graded_parameter():
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1)
    u = fem.Function(fem.functionspace(cube, ("P", 1, (3,))))
    u.interpolate(lambda x: np.diag([0.5, -0.2, -0.2]) @ x)
    mu1, one = (fem.Function(fem.functionspace(cube, ("P", 1))) for _ in range(2))
    mu1.interpolate(lambda x: 0.2 + 0.4 * x[0])
    one.x.array[:] = 1
    dx = ufl.dx(degree=2)

    # Each term builds its own F, as separate parts of a script would.
    rubbers = [sf.OgdenSARW(mu1, 0.27), sf.OgdenSARW(mu1, 0.27), LAWS["ogden"][0]]
    energy = sum(rubber.energy(ufl.Identity(3) + ufl.grad(u)) for rubber in rubbers) * dx
    F = np.diag([1.5, 0.8, 0.8])
    expected = 2 * reference.response(reference.sarw(0.4, 0.27), F)[0] + reference.response(LAWS["ogden"][1], F)[0]
    assert fem.assemble_scalar(fem.form(energy)) == pytest.approx(expected, rel=1e-12)
    sensitivity = fem.assemble_scalar(fem.form(ufl.derivative(energy, mu1, one)))
    assert sensitivity == pytest.approx(2 * reference.response(reference.sarw(1, 0), F)[0], rel=1e-12)


def third_derivative(f, F, direction):
    """Of the energy along a straight line in F, by 90-digit differences."""

    def w(t):
        moved = mp.matrix(F.tolist()) + t * mp.matrix(direction.tolist())
        eigenvalues = mp.eigsy(moved.T * moved, eigvals_only=True)
        return reference.energy_of(f, (z / mp.cbrt(mp.fprod(eigenvalues)) for z in eigenvalues))

    h = mp.mpf(10) ** -18
    return float((w(2 * h) - 2 * w(h) + 2 * w(-h) - w(-2 * h)) / (2 * h**3))


@pytest.mark.parametrize("name", few_of(["sarw", "cloizeaux-corrected", "hencky", "network", "invariant"], "sarw"))
def test_third_derivatives_match_mpmath(name):
    rubber, f = LAWS[name]
    constants = [fem.Constant(CELL, np.eye(3)) for _ in range(2)]
    t = ufl.variable(fem.Constant(CELL, 0.0))
    third = ufl.diff(ufl.diff(ufl.diff(rubber.energy(constants[0] + t * constants[1]), t), t), t)
    expression = fem.Expression(third, np.array([[0.5]]), comm=MPI.COMM_SELF)
    random, errors = np.random.default_rng(0), {}
    for stretches in stretch_sets():
        F = np.diag(stretches) @ Rotation.random(random_state=random).as_matrix()
        constants[0].value, constants[1].value = F, random.normal(size=(3, 3)) @ F
        expected = third_derivative(f, F, constants[1].value)
        found = expression.eval(CELL, np.array([0], dtype=np.int32)).item()
        errors[*stretches] = abs(found - expected) / max(abs(expected), rubber.shear_modulus)
    print(name, "worst third derivative", max(errors.values()), max(errors, key=errors.get))
    assert {case: error for case, error in errors.items() if not error < 1e-4} == {}


def test_printing_is_short():
    u = fem.Function(fem.functionspace(mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1), ("P", 1, (3,))))
    rubber, F = LAWS["cloizeaux"][0], ufl.Identity(3) + ufl.grad(u)
    tangent = ufl.derivative(ufl.derivative(rubber.energy(F) * ufl.dx(degree=2), u), u)
    for item in (rubber.energy(F), rubber.stress(F), rubber.second_piola_stress(F), rubber.cauchy_stress(F), tangent):
        assert "rubber_energy" in str(item) and len(repr(item)) < 20_000
