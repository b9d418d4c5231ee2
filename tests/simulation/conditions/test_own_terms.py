"""A user's own UFL in a Problem: energies, loads and a graded bulk modulus, against closed forms."""

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import COMM, at, box, on_rollers, stepper_of, tangent_and_differences
from memory_cases import VISCOUS, exact
from scipy.integrate import quad
from scipy.optimize import brentq
from thermal_cases import ALPHA, ROOM, warm

import sarw_fem as sf

pytestmark = pytest.mark.filterwarnings("error")
RUBBER = sf.NeoHooke(1.0)


def strip(law=RUBBER, kinematics="plane_strain", cells=(2, 2), **options):
    return on_rollers(box(cells, "quadrilateral"), law, kinematics=kinematics, **options)


def plane_stress_of(k):
    """The nominal stress of RUBBER in plane strain."""
    return k - k**-3


def converges_quadratically(history):
    """Whether three iterations take every step from a residual of 1e-2 to its end."""
    return all(np.sum(np.array(norms) < 1e-2) <= 4 for norms in history.residuals)


def fibre(problem, modulus):
    """Along x. Its nominal stress at the stretch k is modulus (k² − 1) k."""
    return modulus / 4 * (ufl.dot(problem.F[:, 0], problem.F[:, 0]) - 1) ** 2


@pytest.mark.parallel
@pytest.mark.parametrize(("dim", "solver"), [(2, "direct"), (2, "iterative"), (3, "iterative")])
def test_a_stiff_fibre_adds_its_stress_and_its_energy(dim, solver, capfd):
    problem = strip(solver=solver) if dim == 2 else on_rollers(box((2, 1, 1), "tetrahedron"), RUBBER, solver=solver)
    fibres = problem.add_energy(fibre(problem, fem.Constant(problem.mesh, 30.0)))
    grip = problem.displace(at(0, 1), x=0.3)
    history = problem.solve(1)
    k = 1.3
    stress, energy = (k - k**-3, (k**2 + k**-2 - 2) / 2) if dim == 2 else (k - k**-2, (k**2 + 2 / k - 3) / 2)
    assert history.force(grip)[-1, 0] == pytest.approx(stress + 30 * (k**2 - 1) * k, rel=1e-9)
    assert history.stored_energy[-1] == pytest.approx(energy + 30 / 4 * (k**2 - 1) ** 2, rel=1e-9)
    assert history.work == pytest.approx(history.stored_energy) and abs(history.force(fibres)).max() < 1e-9
    assert converges_quadratically(history) and "direct" not in capfd.readouterr().err


@pytest.mark.parallel
def test_a_bed_alone_holds_a_part_and_counts_in_vibration_and_derivatives():
    problem = sf.Problem(box((2, 2), "quadrilateral"), sf.NeoHooke(1e4), "plane_strain")
    k = fem.Constant(problem.mesh, 0.02)
    problem.displace(at(0, 0), x=0)
    bed = problem.add_energy(k / 2 * problem.u[1] ** 2, surface=at(1, 0))
    top = problem.force(at(1, 1), y=-0.01)
    history = problem.solve(1, derivatives=[k])
    assert history.force(bed)[-1] == pytest.approx([0, 0.01, 0], abs=1e-10)
    assert history.displacement(top)[-1, 1] == pytest.approx(-0.5 - 0.01 / 4e4, rel=1e-9)
    assert history.derivative(k).displacement(top)[-1, 1] == pytest.approx(0.01 / 0.02**2, rel=1e-5)
    assert problem.modes(1, 3.0).frequencies == pytest.approx([(0.02 / 3) ** 0.5 / (2 * np.pi)], rel=1e-6)
    stiffness = problem.dynamic_stiffness(top, "y", [0.01], density=3.0).stiffness
    assert stiffness == pytest.approx([0.02 - 3 * (0.02 * np.pi) ** 2], rel=1e-5)


def test_a_bed_that_leaves_a_motion_free():
    problem = sf.Problem(box((2, 2), "quadrilateral"), RUBBER, "plane_strain")
    problem.add_energy(fem.Constant(problem.mesh, 1.0) / 2 * problem.u[1] ** 2, surface=at(1, 0))
    with pytest.raises(sf.SetupError, match="rigid body: translation along x"):
        problem.solve(1)


def test_a_column_on_an_elastic_foundation_buckles_at_its_load():
    """Two half waves of a pinned column, so the load is EI q² + k/q². Shear makes the real one 2 % lower."""
    problem = sf.Problem(box((40, 2), "quadrilateral", (40, 1)), RUBBER, "plane_strain")
    q = 2 * np.pi / 40
    k = fem.Constant(problem.mesh, q**4 / 3)
    problem.displace(lambda x: at(0, 0)(x) | at(0, 40)(x), y=0)
    problem.displace(lambda x: at(0, 20)(x) & at(1, 0.5)(x), x=0)
    for end, sign in ((0, 1), (40, -1)):
        problem.traction(at(0, end), (sign * 2 * q**2 / 3, 0))
    problem.add_energy(k / 2 * problem.u[1] ** 2, surface=at(1, 0.5))
    with pytest.warns(sf.StabilityWarning):
        assert problem.solve([1.1]).critical_load_factor == pytest.approx(1, rel=0.02)


@pytest.mark.parallel
def test_an_inner_surface_and_a_region_by_tags_and_by_arrays():
    part = box((2, 2), "quadrilateral")
    facets, cells = mesh.locate_entities(part, 1, at(1, 0.5)), mesh.locate_entities(part, 2, lambda x: x[1] < 0.51)
    tags = mesh.meshtags(part, 2, cells, 3), mesh.meshtags(part, 1, facets, 7)
    owned = facets[facets < part.topology.index_map(1).size_local]
    for source, options, surface, region in [
        (part, dict(zip(("cell_tags", "facet_tags"), tags)), 7, 3),
        ((part, *tags), {}, 7, 3),
        (part, {}, owned, cells),
        (part, {}, tags[1], tags[0]),
    ]:
        problem = on_rollers(source, RUBBER, kinematics="plane_strain", **options)
        problem.add_energy(fibre(problem, fem.Constant(part, 2.0)), surface=surface)
        problem.add_energy(fibre(problem, fem.Constant(part, 6.0)), region=region)
        grip = problem.displace(mesh.locate_entities_boundary(part, 1, at(0, 1)), x=0.5)
        expected = plane_stress_of(1.5) + (2 + 6 / 2) * (1.5**2 - 1) * 1.5
        assert problem.solve(1, stability=False).force(grip)[-1, 0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parallel
def test_a_compressible_warm_sheet_has_its_thickness_in_f():
    """An energy that doubles the law gives the force of twice the law."""

    def force(own):
        problem = strip(warm(sf.NeoHooke(2 - own), entropic=False), "plane_stress", bulk_modulus=4.0)
        problem.temperature(ROOM + 0.03 / ALPHA)
        grip = problem.displace(at(0, 1), x=0.5)
        if own:
            problem.add_energy(RUBBER.energy(problem.F))
        history = problem.solve(1)
        return (
            history.force(grip)[-1, 0],
            history.stored_energy[-1],
            history.stable[-1],
            converges_quadratically(history),
        )

    assert force(own=1) == pytest.approx(force(own=0), rel=1e-9)


def test_a_density_follows_the_load_factor_through_a_pulse():
    """Its force f sin² πt is back at zero at the only load point, and has softened the rubber on the way."""
    soft = sf.Mullins(RUBBER, r=2.0, m=0.3)
    problem = strip(soft, cells=(1, 1))
    problem.add_energy(-plane_stress_of(2) * ufl.sin(np.pi * problem.load_factor) ** 2 * problem.u[0], surface=at(0, 1))
    loaded = strip(soft, cells=(1, 1))
    loaded.displace(at(0, 1), x=1)
    assert problem.solve(1).dissipated_energy[-1] == pytest.approx(loaded.solve([1, 0]).dissipated_energy[-1], rel=2e-3)


def test_an_energy_beside_a_memory_and_a_contact():
    problem = strip(VISCOUS, cells=(1, 1))
    problem.add_energy(fibre(problem, fem.Constant(problem.mesh, 2.0)))
    plate = problem.contact(at(0, 1), sf.Plane((1, 0), (-1, 0)), x=-0.2)
    history = problem.solve(4, duration=2.0)
    k = 1 + history.displacement(plate)[:, 0]
    rubber = exact_in_plane_strain(history.time, k)
    assert history.force(plate)[:, 0] == pytest.approx(rubber + 2 * (k**2 - 1) * k, rel=5e-4)
    assert history.work == pytest.approx(history.stored_energy + history.dissipated_energy, rel=2e-3)


def exact_in_plane_strain(time, k):
    return exact(VISCOUS, time, k, lateral=0)


@pytest.mark.parallel
def test_loads_that_depend_on_the_displacement():
    problem = strip()
    load = problem.traction(at(0, 1), (2 - 3 * problem.u[0], 0))
    history = problem.solve(2)
    travels = [brentq(lambda u, t=t: plane_stress_of(1 + u) - t * (2 - 3 * u), 0, 1) for t in (0.5, 1)]
    assert history.force(load)[1:, 0] == pytest.approx(plane_stress_of(1 + np.array(travels)), rel=1e-9)
    assert converges_quadratically(history)


@pytest.mark.parallel
def test_a_block_floats_at_its_draught():
    problem = sf.Problem(box((2, 4), "quadrilateral"), sf.NeoHooke(1e5), "plane_strain")
    problem.displace(at(0, 0), x=0)
    depth = -ufl.SpatialCoordinate(problem.mesh)[1] - problem.u[1]
    water = problem.pressure(at(1, 0), 2.0 * depth, path=[(0, 1), (1, 1)])
    problem.body_force((0, -0.5))
    keel = problem.probe((0, 0))
    history = problem.solve(1)
    assert history.displacement(keel)[-1, 1] == pytest.approx(-0.25, rel=1e-4)
    assert history.pressure(water)[-1] == pytest.approx(0.5, rel=1e-4)


def test_functions_as_loads():
    problem = strip()
    steps = fem.Function(fem.functionspace(problem.mesh, ("DG", 0, (2,))))
    steps.interpolate(lambda x: np.array([0.1 * (x[1] > 0.5), 0 * x[0]]))
    element = basix.ufl.quadrature_element("quadrilateral", (2,), degree=2)
    at_points = fem.Function(fem.functionspace(problem.mesh, element))
    at_points.x.array[1::2] = 0.03
    loads = problem.traction(at(0, 1), steps), problem.body_force(at_points)
    history = problem.solve(2)
    assert history.force(loads[0])[:, 0] == pytest.approx([0, 0.025, 0.05])
    assert history.force(loads[1])[:, 1] == pytest.approx([0, 0.015, 0.03])


@pytest.mark.parallel
def test_the_tangent_is_the_residual_s_derivative():
    problem = strip(kinematics="plane_stress", bulk_modulus=4.0)
    u = problem.u
    problem.pressure(at(1, 1), 0.1 + u[0] * u[1])
    problem.add_energy(RUBBER.energy(problem.F))
    with stepper_of(problem, [0.0, 1.0]) as stepper:
        system = stepper.system
        random = np.random.default_rng(COMM.rank)
        x, direction = random.standard_normal((2, len(system.x))) * system.free
        np.testing.assert_allclose(*tangent_and_differences(system, system.x + 0.01 * x, direction, 1e-6), atol=1e-7)


@pytest.mark.parallel
def test_a_graded_bulk_modulus():
    """A confined column under a pressure. Each layer has the stretch at which its own stress is that pressure."""
    part = box((1, 12), "quadrilateral")
    problem = on_rollers(part, RUBBER, kinematics="plane_strain", bulk_modulus=10 + 30 * ufl.SpatialCoordinate(part)[1])
    problem.displace(at(0, 1), x=0)
    top, middle = problem.force(at(1, 1), y=-2.0), problem.probe((0.5, 0.5))

    def stretch(y):
        return brentq(lambda k: (10 + 30 * y) * (k - 1) + 2 / 3 * k ** (-5 / 3) * (k**2 - 1) + 2, 0.5, 1)

    history = problem.solve(1)
    assert history.displacement(top)[-1, 1] == pytest.approx(quad(stretch, 0, 1)[0] - 1, rel=1e-6)
    assert history.stress(middle)[-1, 1, 1] == pytest.approx(-2, rel=1e-3)
    with pytest.raises(sf.ParameterError, match="positive everywhere"):
        on_rollers(part, RUBBER, kinematics="plane_strain", bulk_modulus=ufl.SpatialCoordinate(part)[1] - 0.5).solve(1)


@pytest.mark.parallel
def test_a_checkpoint_knows_an_energy_by_what_it_does(folder):
    def solve(modulus, points):
        problem = strip()
        problem.add_energy(fibre(problem, fem.Constant(problem.mesh, modulus)))
        grip = problem.displace(at(0, 1), x=0.5)
        return problem.solve(points, checkpoint=folder).force(grip)[-1, 0]

    solve(2.0, [1, 0])
    with pytest.raises(sf.CheckpointError, match="another problem"):
        solve(2.1, [1, 0, 1])
    assert solve(2.0, [1, 0, 1]) == pytest.approx(plane_stress_of(1.5) + 2 * (1.5**2 - 1) * 1.5)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.add_energy(p.u), "must be a scalar"),
        (lambda p: p.add_energy(p.u[0] * ufl.dx), "only its integrand"),
        (lambda p: p.add_energy(3.0), "must be UFL"),
        (lambda p: p.add_energy(p.u.copy()[0] ** 2), "neither problem.u"),
        (lambda p: p.add_energy(p.u[0] * p.p), "problem.p"),
        (lambda p: p.add_energy(p.u[0] * ufl.TestFunction(p.u.function_space)[0]), "test or a trial"),
        (lambda p: p.add_energy(ufl.avg(p.u[0]), surface=at(1, 0.5)), "names a side"),
        (lambda p: p.add_energy(p.u[0] * strip().u[0]), "another mesh"),
        (lambda p: p.add_energy(p.u[0], surface=at(1, 0), region=1), "not both"),
        (lambda p: p.add_energy(p.u[0], surface=at(1, 0.3)), "matches no facet"),
        (lambda p: p.add_energy(p.u[0] * ufl.FacetNormal(p.mesh)[0]), "only on a surface"),
        (lambda p: p.traction(at(0, 1), p.u[0]), "vector of 2"),
        (lambda p: p.traction(at(0, 1), p.F[:, 2]), "vector of 2"),
        (lambda p: p.pressure(at(0, 1), p.u), "must be a scalar"),
        (lambda p: p.displace(at(0, 1), x=p.load_factor), "ramped already"),
        (lambda p: p.displace(np.array([10**6]), x=0), "numbers of facets"),
        (lambda p: p.displace(np.array([0.5]), x=0), "numbers of facets"),
        (lambda p: p.displace(np.array([], dtype=int), x=0), "empty"),
        (lambda p: p.displace(mesh.locate_entities(p.mesh, 1, lambda x: x[0] < 0.6), x=0), "outer and inner"),
        (lambda p: p.pressure(mesh.locate_entities(p.mesh, 1, at(0, 0.5)), 1), "inside the part"),
        (lambda p: sf.Problem(p.mesh, RUBBER, cell_tags=mesh.meshtags(box(), 3, np.int32([]), 1)), "another mesh"),
        (lambda p: [p.add_energy(ufl.sqrt(p.u[0] ** 2), surface=at(0, 1)), p.solve(1)], "not finite where"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(sf.SarwError, match=message):
        call(strip())
