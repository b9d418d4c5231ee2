"""Parameters, constructors and the homogeneous stresses."""

import math
import sys
import warnings
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
import reference
import ufl
from dolfinx import fem
from helpers import box, run
from laws import LAWS, LOCKS_AT

import sarw_fem as sf
from sarw_fem import homogeneous

pytestmark = pytest.mark.filterwarnings("ignore::sarw_fem.SeriesWarning")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sarw", (7.08152067444, -8.84184537396, 4.31622359783)),
        ("sarw-corrected", (7.07527852565, -8.82427163983, 4.30790129938)),
        ("cloizeaux", (0.731702965014, -1.24273930682, 0.592943768696)),
        ("series-2", (7.65511033321, -4.62186064213, 2.3161012856)),
    ],
)
def test_values_from_80_digit_arithmetic(name, expected):
    rubber = LAWS[name][0]
    found = *homogeneous.uniaxial(rubber, [2, 0.6]), homogeneous.equibiaxial(rubber, 1.3)
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_every_mode_is_the_derivative_of_the_energy(name):
    rubber, f = LAWS[name]
    k = np.array([[0.03, 0.4, 0.94], [1.0001, 2.5, 12]]).clip(*((0.35, 6) if name in LOCKS_AT else (0, 12)))
    exact = np.vectorize(lambda k1, k2: reference.nominal_stress(f, k1, k2))
    np.testing.assert_allclose(homogeneous.uniaxial(rubber, k), exact(k, k**-0.5), rtol=1e-10)
    np.testing.assert_allclose(homogeneous.equibiaxial(rubber, k), exact(k, k), rtol=1e-10)
    np.testing.assert_allclose(homogeneous.pure_shear(rubber, k), exact(k, 1.0), rtol=1e-10)
    np.testing.assert_allclose(homogeneous.biaxial(rubber, k, 1.7), [exact(k, 1.7), exact(1.7, k)], rtol=1e-10)
    for gamma in (-2.0, 0.0, 0.3):
        w, P, _ = reference.response(f, np.array([[1, gamma, 0], [0, 1, 0], [0, 0, 1]]))
        assert homogeneous.simple_shear(rubber, gamma) == pytest.approx(P[0, 1], rel=1e-10)
        assert homogeneous.energy(rubber, np.exp(np.arcsinh(gamma / 2)), 1) == pytest.approx(w, rel=1e-10)


def test_closed_forms_of_g_and_h_are_their_integrals():
    for z in map(mp.mpf, (0.01, 0.7, 30)):
        assert mp.almosteq(reference.G(z), mp.quad(lambda t, z=z: (1 + (z - 1) * t**2) ** -0.5, [0, 0.9, 1]), 1e-20)
        assert mp.almosteq(reference.H(z), mp.quad(lambda t, z=z: 1 / (1 + (z - 1) * t**2), [0, 0.9, 1]) - 1, 1e-20)


def test_series_form_is_the_traces_of_equation_68():
    F = np.array([[1.2, 0.3, 0], [0, 0.9, 0.1], [0.1, 0, 1]])
    C = F.T @ F / np.linalg.det(F) ** (2 / 3)
    green, almansi = (C - np.eye(3)) / 2, (np.eye(3) - np.linalg.inv(C)) / 2

    def term(k):
        cauchy, other = (np.trace(np.linalg.matrix_power(E, k)) for E in (green, almansi))
        return 2**k / (2 * k + 1) * (0.7 * (-1) ** k * cauchy + 0.3 * other)

    k1, k2, _ = np.sqrt(np.linalg.eigvalsh(C))
    series = homogeneous.energy(sf.DesCloizeaux(0.03, -2.7, 0.7, series_terms=5), k1, k2)
    rest = homogeneous.energy(sf.OgdenSARW(0.7 * 0.03, 0.3 * 0.03), k1, k2)
    assert series == pytest.approx(rest + 2.7 * sum(map(term, range(1, 6))), rel=1e-12)


@pytest.mark.parametrize(("a", "k", "named"), [(1, 1.5, "1.5"), (0.7, 0.7, "0.7"), (1, 0.6, None), (0.7, 1.4, None)])
def test_series_warns_outside_its_region_only(a, k, named):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        homogeneous.uniaxial(sf.DesCloizeaux(0.03, -2.7, a, series_terms=300), [1.0, k])
    assert [f"stretch of {named} " in str(w.message) and w.filename == __file__ for w in caught] == [True] * bool(named)


def test_small_strain_moduli():
    assert sf.OgdenSARW(0.39, 0.27).youngs_modulus == pytest.approx(305 / 32 * 0.66)
    assert sf.DesCloizeaux(0.03, -2.7, 0.7).youngs_modulus == pytest.approx(305 / 32 * 0.03 + 0.4 * 2.7)
    assert sf.MooneyRivlin(0.3, 0.1).shear_modulus == pytest.approx(0.8)
    assert LAWS["ogden"][0].shear_modulus == pytest.approx((0.63 * 1.3 + 0.0012 * 5 + 0.02) / 2)


@pytest.mark.parametrize("name", ["sarw", "cloizeaux-corrected", "ogden"])
def test_energy_of_plain_numbers(name):
    rubber, f = LAWS[name]
    F = np.array([[1.4, 0.3, 0], [0.1, 0.8, -0.2], [0, 0.5, 1.1]])
    assert float(rubber.energy(ufl.as_matrix(F.tolist()))) == pytest.approx(reference.response(f, F)[0], rel=1e-12)
    assert abs(float(rubber.energy(ufl.Identity(3)))) < 1e-14


def test_the_modulus_of_a_graded_material_is_a_field():
    cube = box()
    rubber = sf.DesCloizeaux(0.06 * ufl.SpatialCoordinate(cube)[0], -2.7, 0.7)
    mean = fem.assemble_scalar(fem.form(rubber.youngs_modulus * ufl.dx(degree=1)))
    assert mean == pytest.approx(305 / 32 * 0.03 + 0.4 * 2.7)
    with pytest.raises(sf.ParameterError, match="no single value"):
        homogeneous.uniaxial(rubber, 2)


def test_paper_parameters_are_halved():
    assert sf.paper_material("fig7") == sf.OgdenSARW.from_paper(mu1=0.39, mu2=0.27) == sf.OgdenSARW(0.195, 0.135)
    assert sf.paper_material("fig12") == sf.DesCloizeaux(0.0115, -3.48, 1.0)
    with pytest.raises(sf.ParameterError, match="fig11-nr1"):
        sf.paper_material("fig11")


def test_construction_from_chains():
    nkT = 1e26 * 300 * 1.380649e-23
    assert sf.OgdenSARW.from_chains(1e26, 300, 0.8).parameters == pytest.approx({"mu1": 0.8 * nkT, "mu2": 0.2 * nkT})
    assert sf.OgdenSARW.from_chains(1e26, 300, corrected_constant=True).mu1 == pytest.approx(0.6 * nkT)
    assert sf.MooneyRivlin.from_chains(1e26, 300, 0.3).shear_modulus == pytest.approx(nkT)
    for corrected, K in ((False, 0.2), (True, 0.12)):
        rubber = sf.DesCloizeaux.from_chains(1e26, 300, 0.9, alpha=-1.2, corrected_constant=corrected)
        assert rubber.parameters == pytest.approx({"mu1": K * nkT, "mu2": -2.4 * nkT, "a": 0.9})
        assert rubber.alpha(corrected_constant=corrected) == pytest.approx(-1.2)


def test_constants_are_read_when_used():
    scale = fem.Constant(box(), 0.39)
    rubber, own = sf.OgdenSARW(scale, 0.0), sf.Spectral(lambda lam: scale * (lam - 1))
    scale.value = 0.5
    assert homogeneous.uniaxial(rubber, 2) == homogeneous.uniaxial(sf.OgdenSARW(0.5), 2)
    assert homogeneous.uniaxial(own, 2) == pytest.approx(2 - 2**-2)
    scale.value = -1
    with pytest.raises(sf.ParameterError, match="mu1"):
        homogeneous.uniaxial(rubber, 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sf.OgdenSARW(-0.1, 0.3), "mu1 must"),
        (lambda: sf.OgdenSARW(0.3, -0.1), "mu2 must"),
        (lambda: sf.OgdenSARW(0, 0), r"mu1 \+ mu2"),
        (lambda: sf.OgdenSARW(math.nan, 0), "mu1 must be finite"),
        (lambda: sf.OgdenSARW("0.3", 0), "mu1 must be a number"),
        (lambda: sf.OgdenSARW(0.3, correction="no"), "correction"),
        (lambda: sf.DesCloizeaux(0.03, 1.0), "mu2 must be below"),
        (lambda: sf.DesCloizeaux(0.03, -math.inf), "mu2 must be finite"),
        (lambda: sf.DesCloizeaux(0.03, -1, 1.2), "a must"),
        (lambda: sf.DesCloizeaux(0.03, -1, series_terms=0), "series_terms"),
        (lambda: sf.DesCloizeaux(0.03, -1, series_terms=2.5), "series_terms"),
        (lambda: sf.DesCloizeaux.from_chains(1e26, 300, alpha=-1.5), "alpha"),
        (lambda: sf.OgdenSARW.from_chains(1e26, -3), "temperature"),
        (lambda: sf.MooneyRivlin(0.1, -0.2), r"c10 \+ c01"),
        (lambda: sf.Spectral(lambda lam: lam - math.log(lam)), "ufl.ln"),
        (lambda: sf.Spectral(lambda lam: np.log(lam)), "ufl.ln"),
        (lambda: sf.Spectral(lambda lam: 3.0), "its argument"),
        (lambda: sf.Spectral(lambda lam: -lam), "shear modulus"),
        (lambda: homogeneous.uniaxial(sf.Spectral(lambda lam: -ufl.ln(9 - lam)), 4), "not finite at .* 4"),
        (lambda: homogeneous.uniaxial(sf.OgdenSARW(1), [1, -0.2]), "stretch k must be positive"),
        (lambda: sf.OgdenSARW(1).energy(ufl.Identity(2)), "plane_strain.*plane_stress.*axisymmetric"),
        (lambda: sf.OgdenSARW(1).stress(np.eye(3)), "UFL tensor"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(sf.ParameterError, match=message):
        make()


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        ("sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None, basix=None)", "Simulation needs DOLFINx"),
        ("from mpi4py import MPI; import dolfinx; dolfinx.__version__ = '0.9.0'", "0.9.0 is too old"),
        ("from mpi4py import MPI; from petsc4py import PETSc; import dolfinx; PETSc.ScalarType = complex", "real"),
    ],
)
def test_materials_work_where_dolfinx_does_not(prepare, message):
    script = f"import sys; {prepare}; import sarw_fem as sf; print(sf.homogeneous.uniaxial(sf.MooneyRivlin(2), 2))"
    done = run("-c", f"{script}; sf.Problem", status=1)
    assert float(done.stdout) == pytest.approx(7)
    assert message in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("in_conda", [True, False])
@pytest.mark.parametrize("has_dolfinx", [True, False])
def test_the_wheel_is_advised_only_where_it_would_break_nothing(in_conda, has_dolfinx, tmp_path, monkeypatch):
    from sarw_fem.simulation import installation

    if in_conda:
        (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setitem(sys.modules, "dolfinx", SimpleNamespace(__version__="0.9.0") if has_dolfinx else None)
    with pytest.raises(sf.InstallationError, match="environment.yml") as refusal:
        installation.require_dolfinx()
    assert ("pip install" in str(refusal.value)) == (not in_conda and not has_dolfinx)
    assert ("pip install" in installation.gmsh_remedy()) == (not in_conda)
