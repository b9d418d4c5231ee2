"""Non-homogeneous problems against exact solutions, published values and another solver.

Run with -rP to see the figures that docs/verification.md tables.
"""

import exact_solutions
import numpy as np
import other_solvers
import pytest
from dolfinx import mesh
from helpers import COMM, ROOT, at, box, clamped, few_of, on_rollers
from laws import BOTH_LAWS, LAWS

import sarw_fem as sf


def check_convergence(title, errors):
    """``errors`` holds the relative errors of some quantities on meshes that each halve the cell size."""
    errors = np.abs(errors).reshape(len(errors), -1)
    orders = np.log2(errors[-2] / errors[-1])
    print(title, "errors", *(f"{e:.1e}" for e in errors[-1]), "orders", orders.round(1))
    assert (errors[-1] < 1e-3).all() and (orders > 2.5).all()


def hollow_sphere(rubber, cells, outer=15):
    data = sf.read_mesh(ROOT / "meshes" / "sphere.geo", parameters={"cells": cells, "outer": outer})
    problem = sf.Problem(data, rubber, "axisymmetric")
    problem.displace("equator", y=0)
    return problem


@pytest.mark.parametrize("name", few_of(BOTH_LAWS, "sarw"))
def test_thick_sphere(name):
    rubber, f = LAWS[name]

    def error(cells):
        problem = hollow_sphere(rubber, cells)
        air = problem.inflate("inside", 2 / 3 * np.pi * (16**3 - 10**3))
        return problem.solve(1).pressure(air)[-1] / exact_solutions.sphere_pressure(f, 10, 15, 1.6) - 1

    check_convergence(f"sphere {name}", [error(n) for n in (16, 32)])


@pytest.mark.parallel
@pytest.mark.slow
def test_inflation_passes_the_pressure_maximum_by_volume_and_stops_there_by_pressure():
    rubber, f = sf.MooneyRivlin(0.5), lambda z: 0.5 * (z - 1)
    stretches = np.linspace(1, 3, 11)
    exact = np.array([exact_solutions.sphere_pressure(f, 10, 11, k) for k in stretches])
    problem = hollow_sphere(rubber, 4, outer=11)
    air = problem.inflate("inside", lambda x, t: 2000 / 3 * np.pi * ((1 + 2 * t) ** 3 - 1))
    pressures = problem.solve(10).pressure(air)
    assert pressures == pytest.approx(exact, rel=1e-3, abs=1e-12) and pressures[-1] < 0.6 * pressures.max()

    problem = hollow_sphere(rubber, 4, outer=11)
    problem.pressure("inside", 2 * exact.max())
    with pytest.raises(sf.ConvergenceError, match="maximum.*inflate") as caught:
        problem.solve(4)
    assert caught.value.load_factor == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("name", BOTH_LAWS)
def test_inflated_and_stretched_tube(name):
    rubber, f = LAWS[name]
    pressure, force = exact_solutions.tube_pressure_and_force(f, 1, 2, 1.5, 1.3)

    def errors(cells):
        wall = mesh.create_rectangle(COMM, [(1, 0), (2, 1)], (cells, 2), mesh.CellType.quadrilateral)
        problem = sf.Problem(wall, rubber, "axisymmetric", pressure="discontinuous")
        problem.displace(at(1, 0), y=0)
        end, bore = problem.displace(at(1, 1), y=0.3), problem.probe((1, 0.5))
        problem.pressure(at(0, 1), pressure)
        history = problem.solve(1)
        return history.displacement(bore)[-1, 0] / 0.5 - 1, history.force(end)[-1, 1] / force - 1

    check_convergence(f"tube {name}", [errors(n) for n in (4, 8)])


@pytest.mark.parametrize("name", BOTH_LAWS)
def test_twisted_cylinder(name):
    rubber, f = LAWS[name]
    height, twist = 0.5, 1.0
    moment, force = exact_solutions.torsion_moment_and_force(f, 1, twist)

    def turned(x, t):
        z = x[0] + 1j * x[1]
        return z * np.exp(1j * t * twist * x[2]) - z

    def errors(size):
        problem = sf.Problem(sf.specimens.button(2, height, size=size), rubber)
        motion = {"x": lambda x, t: turned(x, t).real, "y": lambda x, t: turned(x, t).imag, "z": 0}
        problem.displace("bottom", **motion)
        top = problem.displace("top", **motion)
        history = problem.solve(1)
        return history.moment(top)[-1, 2] / moment - 1, history.force(top)[-1, 2] / force - 1

    check_convergence(f"torsion {name}", [errors(size) for size in (0.5, 0.25)])


def test_plane_stress_against_a_thin_3d_dumbbell():
    def force(dim, **options):
        thin = sf.specimens.Die(115, 25, 33, 6, 14, 25, 25, thickness=0.2)
        problem = on_rollers(sf.specimens.dumbbell(thin, dim=dim, symmetry=True), LAWS["cloizeaux"][0], **options)
        grip = problem.displace("grip", x=40, y=0)
        return problem.solve(1).force(grip)[-1, 0]

    plane, solid = force(2, kinematics="plane_stress", thickness=0.1), force(3)
    print("plane stress against 3D", plane, solid, plane / solid - 1)
    assert plane == pytest.approx(solid, rel=1e-3)


@pytest.mark.long
def test_axisymmetric_against_a_3d_bonded_button():
    def force(dim, **options):
        button = sf.specimens.button(size=1.05, dim=dim, symmetry=True)
        problem = on_rollers(button, LAWS["sarw"][0], **options)
        top = problem.displace("top", **dict(zip("xyz", (0, -1) if dim == 2 else (0, 0, -1))))
        return problem.solve(1).force(top)[-1, dim - 1]

    ring, solid = force(2, kinematics="axisymmetric"), 4 * force(3)
    print("axisymmetric against 3D", ring, solid, ring / solid - 1)
    assert ring == pytest.approx(solid, rel=2e-3)


@pytest.mark.parametrize("pressure", ["continuous", "discontinuous"])
@pytest.mark.parametrize(
    ("cells", "load", "published", "allowed"),
    [(6, 3, 20, 0.01), (4, 9, 39.4, 0.04), pytest.param(6, 9, 39.4, 0.015, marks=pytest.mark.long)],
)
def test_block_under_partial_load(pressure, cells, load, published, allowed):
    mu, lam = 1.61148, 499.92568
    problem = sf.Problem(
        box((cells,) * 3, size=(50, 50, 50)), sf.MooneyRivlin(mu / 2), bulk_modulus=lam + 2 * mu / 3, pressure=pressure
    )
    problem.displace(at(2, 0), z=0)
    problem.displace(at(2, 50), x=0, y=0)
    problem.displace(at(0, 50), x=0)
    problem.displace(at(1, 50), y=0)
    problem.traction(lambda x: np.isclose(x[2], 50) & (x[0] > 24.99) & (x[1] > 24.99), (0, 0, -load))
    corner = problem.probe((50, 50, 50))
    history = problem.solve(1)
    deflection = -history.displacement(corner)[-1, 2]
    print("block", pressure, cells, load, deflection)
    assert deflection == pytest.approx(published, rel=allowed) and history.stable.all()


def cooks_membrane(kind, kappa, **options):
    panel = box((16, 16), kind)
    s, t = panel.geometry.x[:, :2].T.copy()
    panel.geometry.x[:, 0], panel.geometry.x[:, 1] = 48 * s, 44 * s + t * (44 - 28 * s)
    problem = sf.Problem(panel, sf.MooneyRivlin(80.1938 / 2), "plane_strain", kappa, **options)
    problem.displace(at(0, 0), x=0, y=0)
    problem.traction(at(0, 48), (0, 6.25))
    tip = problem.probe((48, 60))
    return problem.solve(1).displacement(tip)[-1, 1]


@pytest.mark.parametrize(("kind", "pressure"), [("triangle", "continuous"), ("quadrilateral", "discontinuous")])
def test_cooks_membrane_does_not_lock(kind, pressure):
    published, stiff, rigid = (cooks_membrane(kind, kappa, pressure=pressure) for kappa in (400942, 8.02e7, None))
    print("Cook", kind, published, stiff, rigid)
    assert published == pytest.approx(6.9, rel=0.02)
    assert stiff == pytest.approx(rigid, rel=1e-5) and rigid == pytest.approx(published, rel=1e-3)


@pytest.mark.long
def test_clamped_cube_against_felupe():
    fe = pytest.importorskip("felupe")
    problem, grip = clamped(box((8, 8, 8)), LAWS["sarw"][0], 1.0)
    ours = problem.solve(10).force(grip)[-1, 0]
    eighth = other_solvers.with_27_nodes(fe.Cube(b=(0.5, 0.5, 0.5), n=5))
    theirs = 4 * other_solvers.felupe_force(eighth, other_solvers.ROLLERS, 0.5, 0.5)
    print("clamped cube", ours, theirs)
    assert ours == pytest.approx(9.5055, abs=5e-5) and ours == pytest.approx(theirs, rel=0.005)
