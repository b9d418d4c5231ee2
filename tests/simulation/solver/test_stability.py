"""Buckling is found where theory has it and nowhere else, and doubtful results come with a warning."""

import numpy as np
import pytest
import scipy.linalg
from dolfinx import fem
from helpers import at, box, dense, on_rollers, write
from laws import BOTH_LAWS, LAWS
from scipy.optimize import brentq

import sarw_fem as sf

RUBBER = sf.MooneyRivlin(0.5)
CELLS = [("triangle", "continuous"), ("quadrilateral", "continuous"), ("quadrilateral", "discontinuous")]


def buckling_stretch(aspect):
    """Of a neo-Hookean plane-strain block between sliding ends."""
    x = np.pi * aspect / 2
    return brentq(lambda k: np.tanh(x) / np.tanh(x / k**2) - (1 + k**4) ** 2 / (4 * k**2), 0.5, 0.999)


def block(aspect, kind, pressure, law=RUBBER, **options):
    """The load factor is its compressive strain. In 3D its two faces slide, for plane strain."""
    solid = kind in ("tetrahedron", "hexahedron")
    part = box((8, 4, 1) if solid else (12, 16 if aspect > 0.5 else 6), kind, (1, aspect, 0.1))
    problem = sf.Problem(part, law, "3d" if solid else "plane_strain", pressure=pressure, **options)
    problem.displace(at(0, 0), x=0)
    problem.displace(at(0, 1), x=-1)
    problem.displace(lambda x: at(0, 0)(x) & at(1, aspect / 2)(x), y=0)
    if solid:
        problem.displace(lambda x: at(2, 0)(x) | at(2, 0.1)(x), z=0)
    return problem


def unstable_modes(problem):
    """From the plain UFL tangent, by dense linear algebra."""
    blocks = [dense(fem.form(row[0])) for row in problem.forms()[2]]
    x = problem.u.function_space.tabulate_dof_coordinates().T
    held = np.column_stack([at(0, 0)(x) | at(0, 1)(x), at(0, 0)(x) & at(1, 0.25)(x)]).ravel()
    motions = scipy.linalg.null_space(blocks[1][:, ~held])
    return (np.linalg.eigvalsh(motions.T @ blocks[0][~held][:, ~held] @ motions) < 0).sum()


@pytest.mark.parametrize(
    ("aspect", "kind", "pressure"),
    [
        *((0.5, *cell) for cell in CELLS),
        (0.5, "tetrahedron", "continuous"),
        (0.5, "hexahedron", "continuous"),
        (0.5, "hexahedron", "discontinuous"),
        (0.1, *CELLS[0]),
        (0.2, *CELLS[1]),
        (1, *CELLS[2]),
    ],
)
def test_a_block_buckles_at_the_exact_stretch(aspect, kind, pressure):
    exact = 1 - buckling_stretch(aspect)
    with pytest.warns(sf.StabilityWarning, match="unstable"):
        history = block(aspect, kind, pressure).solve([0.9 * exact, 1.05 * exact])
    assert history.stable.tolist() == [True, True, False]
    assert history.critical_load_factor == pytest.approx(exact, rel=0.005)


@pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")
@pytest.mark.parametrize("cell", CELLS)
def test_there_are_no_false_modes(cell):
    problem, counts = block(0.5, *cell), []
    for strain in (0.2, 0.25, 0.35):
        problem.solve([strain])
        counts.append(unstable_modes(problem))
    assert counts == [0, 1, 1]


@pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")
@pytest.mark.parametrize("name", BOTH_LAWS)
def test_the_kinds_of_cell_agree_for_the_papers_laws(name):
    found = [block(0.5, *cell, LAWS[name][0]).solve([0.3]).critical_load_factor for cell in CELLS]
    assert found == pytest.approx([found[0]] * 3, rel=0.005)


LENGTH = 20.0
EULER = np.pi**2 * (4 / 12) / (2 * LENGTH) ** 2


def footed_column(**options):
    """Its foot cannot turn but can widen, as beam theory has it."""
    problem = sf.Problem(box((2, 20), "quadrilateral", (1, LENGTH)), RUBBER, "plane_strain", **options)
    problem.displace(at(1, 0), y=0)
    problem.displace(lambda x: at(0, 0.5)(x) & at(1, 0)(x), x=0)
    return problem


def column(side_load, **options):
    problem = footed_column(**options)
    problem.traction(at(1, LENGTH), (side_load * EULER, -1.518 * EULER))
    problem.probe((0.5, LENGTH), name="tip")
    return problem


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("steps", "side_load"), [(1, 1e-3), (2, -1e-3), (3, 1e-2), (7, 1e-6), (10, 1e-3), (13, -1e-4)])
def test_an_imperfect_column_follows_the_elastica(steps, side_load):
    history = column(side_load).solve(steps)
    assert history.displacement("tip")[-1, 0] / LENGTH == pytest.approx(0.79 * np.sign(side_load), abs=0.02)
    assert history.stable.all() and history.critical_load_factor is None


@pytest.mark.parallel
@pytest.mark.parametrize("options", [{}, {"petsc_options": {"pc_type": "lu"}}])
def test_a_perfect_column_stays_straight_and_gives_its_mode(folder, options):
    problem = column(0, **options)
    with pytest.warns(sf.StabilityWarning, match="buckling_mode"):
        history = problem.solve(4, output=folder)
    assert history.stable.tolist() == [True, True, True, False, False]
    assert history.critical_load_factor == pytest.approx(1 / 1.518, rel=0.005)
    assert abs(history.displacement("tip")[:, 0]).max() < 1e-6
    mode = problem.fields()["buckling_mode"]
    y = mode.function_space.tabulate_dof_coordinates()[:, 1]
    np.testing.assert_allclose(mode.x.array[::3], 1 - np.cos(np.pi * y / (2 * LENGTH)), atol=0.01)
    problem.picture(folder / "mode.png", "buckling_mode")


def test_the_iterative_solver_checks_on_request():
    problem = block(0.5, *CELLS[1], solver="iterative")
    assert problem.solve([0.1]).stable is None
    with pytest.warns(sf.StabilityWarning):
        history = problem.solve([0.22], stability=True)
    assert history.critical_load_factor == pytest.approx(1 - buckling_stretch(0.5), rel=0.005)
    assert block(0.5, *CELLS[1]).solve([0.22], stability=False).stable is None


def test_a_grip_driven_by_force_is_free_to_sway():
    problem = footed_column()
    problem.force(at(1, LENGTH), y=-5 * EULER)
    problem.force(lambda x: at(0, 0.5)(x) & at(1, LENGTH)(x), x=0)
    with pytest.warns(sf.StabilityWarning):
        assert problem.solve(1).critical_load_factor == pytest.approx(4 / 5, rel=0.01)


BALLOON = """Point(1) = {0, 0, 0}; Point(2) = {10, 0, 0}; Point(3) = {10.01, 0, 0};
Point(4) = {0, 10.01, 0}; Point(5) = {0, 10, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2; Transfinite Curve{2, 4} = 25; Transfinite Surface{1}; Recombine Surface{1};
Physical Curve("inside") = {4}; Physical Curve("equator") = {1};
"""


@pytest.mark.filterwarnings("error")
def test_a_thin_balloon_converges_at_its_rounding_floor(tmp_path):
    problem = sf.Problem(sf.read_mesh(write(tmp_path / "balloon.geo", BALLOON)), RUBBER, "axisymmetric")
    problem.displace("equator", y=0)
    outer = (1 + 63 / 1.001**3) ** (1 / 3)
    problem.inflate("inside", 63 * 2 / 3 * np.pi * 10**3, name="gas")
    history = problem.solve()
    assert history.pressure("gas")[-1] == pytest.approx(2 / outer + 0.5 / outer**4 - 2 / 4 - 0.5 / 4**4, rel=1e-5)
    assert history.stable.all()


def test_a_failure_names_no_cause_without_evidence():
    problem = on_rollers(box(), RUBBER, petsc_options={"snes_max_it": 0})
    problem.traction(at(0, 1), (1, 0, 0))
    with pytest.raises(sf.ConvergenceError, match="shows no cause"):
        problem.solve(1)


@pytest.mark.parallel
@pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")
def test_a_soft_bulk_modulus_warns_and_simo_taylor_resists():
    def forces(**options):
        problem = on_rollers(box(), RUBBER, bulk_modulus=1.0, **options)
        problem.displace(at(2, 1), z=-0.7, name="top")
        return problem.solve(7, stability=False).force("top")[:, 2]

    with pytest.warns(sf.ResultWarning, match="shrunk.*simo-taylor"):
        forces()

    def stress(k, side):
        J = k * side**2
        return (J ** (-2 / 3) * (np.array([k, side]) ** 2 - (k**2 + 2 * side**2) / 3) + (J**2 - 1) / 2) / [k, side]

    side = brentq(lambda side: stress(0.3, side)[1], 0.5, 1.5)
    found = forces(volumetric="simo-taylor")
    assert (np.diff(found) < 0).all() and found[-1] == pytest.approx(stress(0.3, side)[0], rel=1e-8)


def test_a_crushed_edge_warns_but_does_not_invert():
    problem = sf.Problem(sf.specimens.button(dim=2, size=2), RUBBER, "axisymmetric")
    problem.displace("bottom", x=0, y=0)
    problem.displace("top", x=0, y=-8.0)
    with pytest.warns(sf.ResultWarning, match=r"near \[13.*crushed"):
        problem.solve(4, stability=False)
    assert problem.fields()["J"].x.array.min() > 0.6


def test_a_ring_buckles_under_outer_pressure_and_becks_column_does_not(tmp_path):
    script = BALLOON.replace("10.01", "10.2") + 'Physical Curve("outside") = {2};'
    ring = on_rollers(sf.read_mesh(write(tmp_path / "ring.geo", script)), RUBBER, kinematics="plane_strain")
    ring.pressure("outside", 2 * 3 * (4 * 0.2**3 / 12) / 10.1**3)  # Twice 3EI/R³.
    with pytest.warns(sf.StabilityWarning):
        assert ring.solve(1).critical_load_factor == pytest.approx(0.5, rel=0.02)
    beck = footed_column()
    beck.pressure(at(1, LENGTH), 6 * EULER)
    history = beck.solve([0.1, 1])
    assert False not in history.stable.tolist() and history.critical_load_factor is None
