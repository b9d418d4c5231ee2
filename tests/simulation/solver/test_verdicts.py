"""Verdicts on stability against a dense eigenvalue solve, with branches, and without SLEPc."""

import sys
from types import SimpleNamespace

import dolfinx.fem.petsc
import numpy as np
import pytest
import scipy.linalg
from dolfinx import fem
from helpers import at, box, clamped
from laws import LAWS
from petsc4py import PETSc
from scipy.optimize import brentq

import sarw_fem as sf

pytestmark = pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")


class Strut:
    """Of random shape and mesh, on a floor that lets it widen. A dead load presses on its free end."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.dim = 2 + seed % 2
        kind = random.choice(["triangle", "quadrilateral"] if self.dim == 2 else ["tetrahedron", "hexahedron"])
        self.length = np.exp(random.uniform(np.log(2), np.log(200)))
        depth = random.uniform(1.1, 2)
        counts = (random.integers(1, 5), random.integers(3, 16)) if self.dim == 2 else (1 + seed % 3 // 2, 5, 1)
        part = box(counts, str(kind), (1, self.length, depth), distort=bool(random.integers(2)))
        self.modulus = 10 ** random.uniform(-3, 6)
        bulk = random.choice([None, 50 * self.modulus])
        rubber = sf.NeoHooke(self.modulus)
        self.problem = sf.Problem(part, rubber, "3d" if self.dim == 3 else "plane_strain", bulk)
        self.problem.displace(at(1, 0), y=0)
        self.problem.displace(lambda x: self.pins(x)[0], x=0)
        if self.dim == 3:
            self.problem.displace(lambda x: self.pins(x)[1], z=0)
        euler = np.pi**2 * (6 - self.dim) * self.modulus / 12 / (2 * self.length) ** 2
        self.problem.traction(at(1, self.length), (0, -euler, 0))
        self._forms = fem.form(self.problem.forms()[2])

    def pins(self, x):
        return at(1, 0)(x) & at(0, 0)(x), at(1, 0)(x) & at(2, 0)(x)

    def is_stable(self):
        """Whether the plain UFL tangent is positive on the motions that the pressures allow."""
        (uu, up), (_, pp) = ([dense(form) for form in row] for row in self._forms)
        x = self.problem.u.function_space.tabulate_dof_coordinates().T
        along_x, along_z = self.pins(x)
        free = ~np.column_stack([along_x, at(1, 0)(x), along_z][: self.dim]).ravel()
        uu, up = uu[free][:, free], up[free]
        if pp.any():
            return np.linalg.eigvalsh(uu - up @ np.linalg.solve(pp, up.T))[0] > 0
        motions = scipy.linalg.null_space(up.T)
        return np.linalg.eigvalsh(motions.T @ uu @ motions)[0] > 0


def dense(form):
    matrix = dolfinx.fem.petsc.assemble_matrix(form)
    matrix.assemble()
    return matrix.convert("dense").getDenseArray().copy()


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(min(metafunc.config.getoption("models") // 4, 50)))


def test_struts_above_and_below_their_critical_loads(seed):
    """A mesh of long cells is stiffer than Euler's column, so the load is raised until it is critical."""
    strut = Strut(seed)
    loads = (1.5 * 2.0**i for i in range(8))
    critical = next(filter(None, (strut.problem.solve([load]).critical_load_factor for load in loads)))
    for share, expected in ((0.98, True), (1.02, False)):
        history = strut.problem.solve([share * critical])
        assert history.stable[-1] == strut.is_stable() == expected


@pytest.mark.parametrize("length", [pytest.param(60.0, marks=pytest.mark.long), 100.0])
@pytest.mark.slow
def test_a_slender_column_of_many_unknowns(length):
    problem = sf.Problem(box((5, 5, 12), size=(1, 1, length)), sf.NeoHooke(1.0))
    problem.displace(at(2, 0), x=0, y=0, z=0)
    problem.traction(at(2, length), (0, 0, -1.5 * np.pi**2 / 4 / (2 * length) ** 2))
    history = problem.solve(1)
    assert history.stable.tolist() == [True, False]
    assert history.critical_load_factor == pytest.approx(1 / 1.5, rel=0.06)


def column(material, **options):
    """At the load factor 1 it carries Euler's load for a shear modulus of 1."""
    problem = sf.Problem(box((2, 20), "quadrilateral", (1, 20)), material, "plane_strain", **options)
    problem.displace(at(1, 0), y=0)
    problem.displace(lambda x: at(0, 0.5)(x) & at(1, 0)(x), x=0)
    problem.traction(at(1, 20), (0, -(np.pi**2) * (4 / 12) / 40**2))
    return problem


@pytest.mark.parametrize("duration", [1e-6, 1e6])
def test_with_branches_the_instantaneous_modulus_counts(duration):
    history = column(sf.Viscoelastic(sf.NeoHooke(1), [(2, 1)])).solve([2.5, 3.5], duration=duration)
    assert history.stable.tolist() == [True, True, False]
    assert history.critical_load_factor == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_petsc_without_mumps_is_named(solver, monkeypatch):
    monkeypatch.setattr(PETSc, "Sys", SimpleNamespace(hasExternalPackage=lambda name: name != "mumps"))
    with pytest.raises(sf.InstallationError, match="without MUMPS"):
        clamped(box(), sf.NeoHooke(1), 0.1, solver=solver)[0].solve(1)


def test_without_slepc_only_the_mode_is_missing(monkeypatch):
    for name in ("slepc4py", "slepc4py.SLEPc"):
        monkeypatch.setitem(sys.modules, name, None)
    problem = column(sf.NeoHooke(1))
    with pytest.warns(sf.StabilityWarning, match="needs SLEPc"):
        assert problem.solve([1.5]).critical_load_factor == pytest.approx(1, rel=0.005)
    assert "buckling_mode" not in problem.fields()
    with pytest.raises(sf.InstallationError, match="SLEPc"):
        problem.modes(1, 1.0)


@pytest.mark.parametrize(
    "law", [LAWS["sarw"][0], sf.Gent(1, 10), sf.Yeoh(0.5, 0.1, 0.05)], ids=["sarw", "gent", "yeoh"]
)
@pytest.mark.parametrize("kind", ["triangle", "quadrilateral"])
def test_a_thick_block_of_a_law_that_stiffens_has_no_false_mode(law, kind):
    """Against the exact bifurcation of an incompressible plane-strain block, from the law's stress in pure shear."""

    def bifurcation(k):
        stress = k * sf.homogeneous.pure_shear(law, k)
        slope = np.diff([s * sf.homogeneous.pure_shear(law, s) for s in k * np.exp([-1e-5, 1e-5])])[0] / 2e-5
        c = stress / (k**4 - 1)
        a, b = c * k**4, slope / 2 - c * (k**4 + 1) / 2
        s = np.sqrt(np.roots([c, -2 * b, a]).astype(complex))
        rows = np.array([1 + s**2, s * (2 * b + c - c * s**2) * np.tanh(s * np.pi * 0.8 / (2 * k**2))])
        return (np.linalg.det(rows) / (s[0] ** 2 - s[1] ** 2)).real

    stretches = np.arange(0.95, 0.46, -0.01)
    first = next(k for k in stretches if bifurcation(k) * bifurcation(0.95) < 0)
    exact = 1 - brentq(bifurcation, first, first + 0.01)
    problem = sf.Problem(box((10, 12), kind, (1, 0.8)), law, "plane_strain")
    problem.displace(at(0, 0), x=0)
    problem.displace(at(0, 1), x=-1)
    problem.displace(lambda x: at(0, 0)(x) & at(1, 0.4)(x), y=0)
    assert problem.solve([1.02 * exact]).critical_load_factor == pytest.approx(exact, rel=0.01)
