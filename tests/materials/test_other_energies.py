"""The energy from C, that of a swollen network, and single precision, each against mpmath."""

from mpi4py import MPI

import mpmath as mp
import numpy as np
import pytest
import reference
import ufl
from dolfinx import fem, mesh
from laws import LAWS
from plain_scripts import QUICKLY
from scipy.spatial.transform import Rotation

import sarw_fem as sf

GAPS = [0, 1e-12, 1e-8, 1e-5, 1e-3]
STRETCHES = [
    *((k, k * (1 + gap), k * (1 + 2.3 * gap)) for k in (0.7, 1, 2.1) for gap in GAPS),
    *((3, 1.2, 1.2 * (1 + gap)) for gap in GAPS),
    *((1.6, 1.6 * (1 + gap), 0.5) for gap in GAPS),
    (1.9, 1.1, 0.6),
]


def along_a_line(build, orders, dtype=np.float64):
    """A NumPy function of a tensor and a direction, which gives an energy and its derivatives in that direction."""
    cell = mesh.create_unit_interval(MPI.COMM_SELF, 1, dtype=dtype)
    start, direction = (fem.Constant(cell, np.eye(3, dtype=dtype)) for _ in range(2))
    t = ufl.variable(fem.Constant(cell, dtype(0)))
    terms = [build(start + t * direction)]
    for _ in range(orders):
        terms.append(ufl.diff(terms[-1], t))
    point = np.array([[0.5]], dtype=dtype)
    expression = fem.Expression(ufl.as_vector(terms), point, comm=MPI.COMM_SELF, dtype=dtype, jit_options=QUICKLY)

    def at(*values):
        start.value, direction.value = values
        return expression.eval(cell, np.zeros(1, dtype=np.int32)).ravel()

    return at


def by_differences(f, start, direction, to_C, isochoric):
    """The energy and its first three derivatives, in 90 digits."""

    def w(t):
        eigenvalues = mp.eigsy(to_C(mp.matrix(start.tolist()) + t * mp.matrix(direction.tolist())), eigvals_only=True)
        dilation = mp.cbrt(mp.fprod(eigenvalues)) if isochoric else 1
        return reference.energy_of(f, (z / dilation for z in eigenvalues))

    h = mp.mpf(10) ** -18
    a, b, c, d, e = (w(i * h) for i in range(-2, 3))
    return np.array([c, (d - b) / (2 * h), (d - 2 * c + b) / h**2, (e - 2 * d + 2 * b - a) / (2 * h**3)], dtype=float)


def worst_errors(found_at, f, modulus, from_C=False, isochoric=True):
    random, errors = np.random.default_rng(0), []
    for stretches in STRETCHES:
        start = np.diag(stretches) @ Rotation.random(random_state=random).as_matrix()
        direction = random.normal(size=(3, 3)) @ start
        if from_C:
            start, direction = start.T @ start, start.T @ direction
            start, direction = (start + start.T) / 2, direction + direction.T
        expected = by_differences(f, start, direction, (lambda C: C) if from_C else (lambda F: F.T * F), isochoric)
        found = found_at(start, direction)
        errors.append(abs(found - expected[: len(found)]) / np.maximum(abs(expected), modulus)[: len(found)])
    print("worst errors", np.max(errors, axis=0))
    return np.max(errors, axis=0)


@pytest.mark.parametrize(
    "name", ["sarw", "cloizeaux-corrected", "network", "three-terms", "tube", "hencky", "mooney", "gent", "sum"]
)
def test_a_swollen_network(name):
    rubber, f = LAWS[name]
    found_at = along_a_line(lambda F: rubber.energy(F, isochoric=False), 3)
    assert (worst_errors(found_at, f, rubber.shear_modulus, isochoric=False) < [1e-8, 1e-8, 1e-8, 1e-4]).all()


@pytest.mark.parametrize(("name", "isochoric"), [("sarw", True), ("cloizeaux", False), ("invariant", True)])
def test_the_energy_from_c(name, isochoric):
    rubber, f = LAWS[name]
    found_at = along_a_line(lambda C: rubber.energy(C=C, isochoric=isochoric), 3)
    assert (worst_errors(found_at, f, rubber.shear_modulus, True, isochoric) < [1e-8, 1e-8, 1e-8, 1e-4]).all()


def test_the_derivatives_in_c_are_the_second_piola_stress_and_symmetric():
    cell = mesh.create_unit_interval(MPI.COMM_SELF, 1)
    F = np.array([[1.4, 0.3, 0], [0.1, 0.8, -0.2], [0, 0.5, 1.1]])
    C = ufl.variable(fem.Constant(cell, F.T @ F))
    rubber, f = LAWS["sarw"]
    S = 2 * ufl.diff(rubber.energy(C=C), C)
    stress, tangent = (
        fem.Expression(each, np.array([[0.5]]), comm=MPI.COMM_SELF, jit_options=QUICKLY).eval(cell, np.int32([0]))[0, 0]
        for each in (S, ufl.diff(S, C))
    )
    np.testing.assert_allclose(stress, np.linalg.solve(F, reference.response(f, F)[1]), atol=1e-11)
    np.testing.assert_allclose(tangent, tangent.swapaxes(2, 3), atol=1e-11)


def test_a_swollen_law_in_the_invariants_takes_those_of_c():
    F = ufl.as_matrix([[2, 0, 0], [0, 3, 0], [0, 0, 1]])
    assert float(sf.Invariant(lambda I1, I2: I2).energy(F, isochoric=False)) == pytest.approx(36 + 4 + 9 - 3)


def test_a_warm_swollen_network_is_stretched_by_its_elastic_part():
    warm = sf.Thermal(sf.NeoHooke(2), reference=300, expansion=1e-3, entropic=True)
    F = ufl.as_matrix([[2.2, 0, 0], [0, 1.1, 0], [0, 0, 1.1]])
    energies = warm.energy(F, 400, isochoric=False), warm.energy(C=F.T * F, temperature=400, isochoric=False)
    assert list(map(float, energies)) == pytest.approx([4 / 3 * 3] * 2)


@pytest.mark.parametrize("name", ["sarw", "cloizeaux-corrected", "three-terms"])
def test_single_precision(name):
    rubber, f = LAWS[name]
    assert (worst_errors(along_a_line(rubber.energy, 2, np.float32), f, rubber.shear_modulus) < 1e-3).all()


def test_the_eigenvalues_at_rest_in_single_precision():
    found = along_a_line(lambda F: sf.eigenvalues(F)[0], 0, np.float32)(np.eye(3), np.eye(3))
    assert found == pytest.approx([1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "one of F and C"),
        ({"F": ufl.Identity(3), "C": ufl.Identity(3)}, "one of F and C"),
        ({"F": ufl.Identity(2)}, "MixedForm"),
        ({"C": ufl.Identity(2)}, "C is 2×2"),
        ({"F": ufl.Identity(3), "isochoric": "no"}, "True or False"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(sf.ParameterError, match=message):
        sf.NeoHooke(1).energy(**arguments)


def test_a_ufl_that_would_hang_is_refused(monkeypatch):
    monkeypatch.setattr(ufl, "__version__", "2024.2.0")
    F = fem.Constant(mesh.create_unit_interval(MPI.COMM_SELF, 1), np.eye(3))
    with pytest.raises(sf.InstallationError, match="DOLFINx 0.10"):
        sf.OgdenSARW(1).energy(F)
    assert sf.MooneyRivlin(1).energy(F).ufl_shape == ()
