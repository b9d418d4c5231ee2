"""MixedForm in a user's own script, against Problem and against closed forms."""

import basix.ufl
import numpy as np
import pytest
import scipy.linalg
import ufl
from dolfinx import fem, mesh
from helpers import COMM, at, box, dense
from memory_cases import BOTH
from plain_scripts import QUICKLY, Script, face, halves, integral
from scipy.optimize import brentq
from thermal_cases import ROOM, WLF, warm

import sarw_fem as sf
from sarw_fem.simulation import tolerances

RIVLIN = sf.MooneyRivlin(0.3, 0.1)
SHEET = ("P", 2), ("DG", 1)
STEPS = 8
PATH = [(0, 0), (0.75, 1), (1, 0.7)]
# The cells, the law, the arguments of both Problem and MixedForm, and those of the script alone.
CASES = {
    "the paper's law": ("tetrahedron", sf.OgdenSARW(0.39, 0.27), {}, {"mixed": True}),
    "discontinuous": ("quadrilateral", RIVLIN, {"kinematics": "plane_strain", "thickness": 3}, {}),
    "warm": (
        "triangle",
        warm(RIVLIN),
        {"kinematics": "axisymmetric", "bulk_modulus": 6, "volumetric": "simo-taylor"},
        {"mixed": True},
    ),
    "sheet": ("triangle", RIVLIN, {"kinematics": "plane_stress", "thickness": 0.2}, {"pair": (("P", 2), None)}),
    "sheet with a p": ("quadrilateral", RIVLIN, {"kinematics": "plane_stress"}, {"pair": SHEET}),
    "compressible sheet": ("triangle", RIVLIN, {"kinematics": "plane_stress", "bulk_modulus": 4}, {"pair": SHEET}),
    "memory": ("triangle", warm(BOTH, shift=WLF), {"kinematics": "axisymmetric", "bulk_modulus": 30}, {}),
}


@pytest.mark.parallel
@pytest.mark.parametrize("case", CASES)
def test_a_script_gives_the_fields_of_problem(case, monkeypatch):
    kind, law, shared, own = CASES[case]
    part = box((2, 2, 1) if kind == "tetrahedron" else (3, 3), kind, distort=True)
    axes = range(part.topology.dim)
    pull, push, warming = 0.4, 0.2, 20.0
    # With a memory both must take the same steps, so Problem may not shorten its own.
    for name in ("STRESS_ERROR", "WORK_ERROR"):
        monkeypatch.setattr(tolerances, name, 1.0)

    problem = sf.Problem(part, law, **shared, pressure=case if case == "discontinuous" else "continuous")
    problem.displace(at(1, 0), x=0, y=0, z=0)
    problem.displace(at(1, 1), x=0, y=pull, z=0, path=PATH)
    problem.pressure(at(0, 1), push)
    t = fem.Constant(part, 0.0)
    if law.depends_on_temperature:
        problem.temperature(lambda x: ROOM + warming * x[1])
        own = own | {"temperature": ROOM + t * warming * ufl.SpatialCoordinate(part)[1]}
    history = problem.solve(STEPS, duration=0.1)
    assert not law.has_memory or len(history.residuals) == STEPS

    script = Script(part, law, **shared, **own, **({"pair": (("P", 2), ("DPC", 1))} if case == "discontinuous" else {}))
    body = script.body
    script.hold(at(1, 0), *axes)
    script.hold(at(1, 1), *axes[::2])
    travel = script.hold(at(1, 1), 1)
    if shared.get("kinematics") == "axisymmetric":
        script.hold(at(0, 0), 0)
    script.forces += body.pressure(push * t, script.tests[0], face(part, at(0, 1)))
    body.accept()
    body.dt.value = 0.1 / STEPS
    for t.value in history.load_factors[1:]:
        travel.value = pull * np.interp(t.value, *zip(*PATH))
        script.solve()
        body.accept()

    for name, expected in problem.fields().items():
        found, size = body.field(name), COMM.allreduce(abs(expected.x.array).max(), max)
        assert found.name == name and found.x.array == pytest.approx(expected.x.array, abs=1e-7 * size), name
    if not law.has_memory:
        assert integral(body.potential) == pytest.approx(history.stored_energy[-1], rel=1e-8)
    if case == "sheet with a p":
        assert integral(script.p * body.dx) == pytest.approx(integral(problem.p * body.dx), rel=0.02)


@pytest.mark.parametrize("kinematics", ["3d", "axisymmetric", "plane_stress"])
def test_the_residual_is_the_derivative_of_the_potential(kinematics):
    part = box((1, 1, 1), "tetrahedron") if kinematics == "3d" else box((2, 2), "triangle")
    x = ufl.SpatialCoordinate(part)
    growth = ufl.as_matrix([[1.1 + 0.1 * x[0], 0.2, 0], [0, 0.9, 0], [0, 0, 1.2]])
    options = {"volumetric": "simo-taylor", "temperature": 350 + x[1], "growth": growth, "mixed": True}
    script = Script(part, warm(sf.Yeoh(0.5 + x[0], 0.1)), kinematics, 5 + x[1], **options)
    (w,) = script.unknowns
    w.x.array[:] = 0.01 * np.random.default_rng(0).normal(size=w.x.array.size)
    forms = script.forces + script.volumes, ufl.derivative(script.body.potential, w)
    found, expected = (fem.assemble_vector(fem.form(form, jit_options=QUICKLY)).array for form in forms)
    assert found == pytest.approx(expected, abs=1e-12 * abs(expected).max())


def test_a_script_buckles_where_problem_does():
    part = box((16, 4), "triangle", (1, 0.2))
    problem = sf.Problem(part, RIVLIN, "plane_strain")
    problem.displace(at(0, 0), x=0, y=0)
    problem.displace(at(0, 1), x=-1, y=0)
    with pytest.warns(sf.StabilityWarning):
        critical = problem.solve([0.2]).critical_load_factor

    script = Script(part, RIVLIN, "plane_strain")
    script.hold(at(0, 0), 0, 1)
    script.hold(at(0, 1), 1)
    travel = script.hold(at(0, 1), 0)
    blocks = [fem.form(ufl.derivative(each, script.u), jit_options=QUICKLY) for each in (script.forces, script.volumes)]
    free = np.repeat(abs(script.V.tabulate_dof_coordinates()[:, 0] - 0.5) < 0.499, 2)
    unstable = []
    for share in (0.2, 0.4, 0.6, 0.8, 0.9, 0.998, 1.002):
        travel.value = -share * critical
        script.solve()
        stiffness, constraint = (dense(each)[:, free] for each in blocks)
        motions = scipy.linalg.null_space(constraint)
        unstable.append((np.linalg.eigvalsh(motions.T @ stiffness[free] @ motions) < 0).sum())
    assert unstable == [0, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("pair", [(("P", 2), ("P", 1)), (("P", 3), ("P", 2)), (("P", 2), ("DG", 0))])
def test_a_rubber_that_grows_between_two_walls(pair):
    growth = np.diag([1.25, 1.1, 1.2])
    script = Script(box((2, 1), "triangle"), sf.NeoHooke(2), "plane_strain", growth=growth, pair=pair)
    script.hold(lambda x: at(0, 0)(x) | at(0, 1)(x), 0)
    script.hold(at(1, 0), 1)
    script.solve()
    # The elastic stretches are 1/1.25 and 1/1.2 where it is held, and their inverse product upwards.
    cauchy = 2 * (1.25**-2 - 1.5**2)
    assert script.body.field(script.body.F[1, 1]).x.array == pytest.approx(1.5 * 1.1)
    assert script.body.field("cauchy_stress").x.array[::9] == pytest.approx(cauchy)
    assert integral(script.body.stress[0, 0] * script.body.dx) == pytest.approx(cauchy * np.linalg.det(growth))


@pytest.mark.parallel
def test_two_materials_on_their_own_cells_beside_a_third_field():
    part = box((4, 2), "quadrilateral")
    dx, cell = halves(part), part.basix_cell()
    elements = [basix.ufl.element("P", cell, 1), basix.ufl.element("P", cell, 2, shape=(2,))]
    W = fem.functionspace(
        part, basix.ufl.mixed_element([*elements, basix.ufl.element("DPC", cell, 1, discontinuous=True)])
    )
    w = fem.Function(W)
    (mu, u, p), (test, v, q) = ufl.split(w), ufl.TestFunctions(W)
    w.sub(0).interpolate(lambda x: 1 + 0 * x[0])
    soft = sf.MixedForm(sf.NeoHooke(1), u, p, "plane_strain", dx=dx(1))
    stiff = sf.MixedForm(sf.NeoHooke(mu), u, p, "plane_strain", dx=dx(2))
    residual = sum(soft.residual(v, q)) + sum(stiff.residual(v, q)) + (mu - 3) * test * dx

    # In parallel strips, both have the same stretches.
    script = Script(part, RIVLIN, "plane_strain", mixed=True)
    script.unknowns, script.V, script.forces, script.volumes = [w], W.sub(1), residual, 0
    script.hold(at(0, 0), 0)
    script.hold(at(1, 0), 1)
    script.hold(at(1, 1), 1).value = 0.5
    script.solve()
    for body, modulus in ((soft, 1), (stiff, 3)):
        assert integral(body.stress[1, 1] * body.dx) == pytest.approx(modulus * (1.5 - 1.5**-3) / 2)
    energy = stiff.field("energy")
    inside = energy.function_space.tabulate_dof_coordinates()[:, 0] > 0.499
    assert energy.x.array == pytest.approx(inside * 1.5 * (1.5**2 + 1.5**-2 - 2))


@pytest.mark.parametrize(("dt", "modulus"), [(0, 3), (np.inf, 1)])
def test_the_limits_of_a_step_and_of_the_softening(dt, modulus):
    law = sf.Viscoelastic(sf.Mullins(sf.NeoHooke(1), r=2, m=0, beta=0.2), [(2, 0.5)])
    script = Script(box((1, 1), "quadrilateral"), law, "plane_strain", dt=dt)
    script.hold(at(0, 0), 0)
    script.hold(at(1, 0), 1)
    script.hold(at(0, 1), 0).value = 0.25
    script.solve()
    script.body.accept()
    assert script.body.field(script.body.stress[0, 0]).x.array == pytest.approx(modulus * (1.25 - 1.25**-3))


def test_the_forms_follow_a_bulk_modulus_and_a_thickness():
    part = box((1, 1), "quadrilateral")
    kappa, thickness = fem.Function(fem.functionspace(part, ("DG", 0))), fem.Constant(part, 1.0)
    script = Script(part, sf.NeoHooke(1), "plane_strain", kappa, thickness=thickness)
    kappa.x.array[:], thickness.value = 7.0, 0.5
    script.hold(at(0, 0), 0)
    script.hold(at(1, 0), 1)
    script.forces += script.body.pressure(0.8, script.tests[0], ufl.ds)
    script.solve()
    k = brentq(lambda k: 7 * (k * k - 1) + k ** (-10 / 3) * (k * k - 1) / 3 + 0.8, 0.5, 1)
    assert integral(ufl.det(script.body.F) * script.body.weight * script.body.dx) == pytest.approx(0.5 * k * k)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("mixed", "kind"), [pytest.param(False, "nest", marks=pytest.mark.long), (True, None), (False, "mpi")]
)
@pytest.mark.slow
def test_the_iterative_options_in_any_units(mixed, kind):
    def energy(solver, length, modulus):
        part = box((4, 4, 4), "tetrahedron", 3 * [length])
        script = Script(part, sf.NeoHooke(fem.Constant(part, modulus)), mixed=mixed)
        script.hold(at(0, 0, length), 0, 1, 2)
        travel = script.hold(at(0, 1, length), 0)
        for travel.value in (0.0, 0.2 * length, 0.2 * length):  # Two of these start in equilibrium.
            script.solve(solver, kind)
            snes = script.problem.solver
            assert snes.getLinearSolveIterations() <= 40 * snes.getIterationNumber()
        return integral(script.body.potential) / (modulus * length**3)

    assert energy("iterative", 1e-3, 1e6) == pytest.approx(energy("direct", 1.0, 1.0), rel=1e-9)


def test_the_iterative_options_refuse_a_third_field():
    script = Script(box((1, 1), "triangle"), RIVLIN, "plane_strain")
    elements = [each.function_space.ufl_element() for each in (script.u, script.p, script.p)]
    u, p, _ = ufl.split(fem.Function(fem.functionspace(script.part, basix.ufl.mixed_element(elements))))
    with pytest.raises(sf.SetupError, match="only unknowns are u and p"):
        sf.MixedForm(RIVLIN, u, p, "plane_strain").petsc_options("iterative")


def test_the_options_raise_an_error_where_newton_s_method_fails():
    script = Script(box((2, 2), "triangle"), sf.NeoHooke(1), "plane_strain")
    script.hold(at(0, 0), 0, 1)
    script.hold(at(0, 1), 0).value = -1.5
    with pytest.raises(Exception, match="error code"):
        script.solve()


@pytest.mark.parametrize(
    ("kind", "of_u", "of_p", "stable"),
    [
        ("triangle", 1, ("P", 1), False),
        ("triangle", 2, ("P", 2), False),
        ("triangle", 1, ("DG", 0), False),
        ("triangle", 2, ("DG", 1), False),
        ("tetrahedron", 2, ("DG", 0), False),
        ("quadrilateral", 1, ("DG", 0), False),
        ("quadrilateral", 2, ("DG", 1), False),
        ("quadrilateral", 3, ("DG", 2), False),
        ("triangle", 4, ("DG", 3), True),
        ("triangle", "1 and a bubble", ("P", 1), True),
        ("triangle", "2 and a bubble", ("DG", 1), True),
        ("tetrahedron", 3, ("DG", 1), False),
        ("tetrahedron", 3, ("DG", 0), True),
        ("tetrahedron", 3, ("P", 1), True),
        ("hexahedron", 2, ("DPC", 1), True),
        ("hexahedron", 3, ("DG", 1), True),
    ],
)
def test_an_unstable_pair_gets_a_warning(kind, of_u, of_p, stable, recwarn):
    dim = 3 if kind.endswith("hedron") else 2
    part = box(dim * (1,), kind)
    element = basix.ufl.element("P", kind, int(str(of_u)[0]))
    if isinstance(of_u, str):
        element = basix.ufl.enriched_element([element, basix.ufl.element("Bubble", kind, 3)])
    pressure = basix.ufl.element(of_p[0], kind, of_p[1], discontinuous=of_p[0] != "P")
    W = fem.functionspace(part, basix.ufl.mixed_element([basix.ufl.blocked_element(element, (dim,)), pressure]))
    sf.MixedForm(RIVLIN, *ufl.split(fem.Function(W)), "3d" if dim == 3 else "plane_strain")
    assert [each.category for each in recwarn] == [sf.StabilityWarning] * (not stable)


def test_a_pressure_on_a_submesh():
    part = box((2, 1), "quadrilateral")
    dx = halves(part)
    rubber, to_parent, *_ = mesh.create_submesh(part, 2, dx.subdomain_data().find(2))
    u, p = fem.Function(fem.functionspace(part, ("P", 2, (2,)))), fem.Function(fem.functionspace(rubber, ("P", 1)))
    u.interpolate(lambda x: 0.1 * x[:2])
    body = sf.MixedForm(BOTH, u, p, "plane_strain", dx=dx(2))
    _, volumes = body.residual(*(ufl.TestFunction(each.function_space) for each in (u, p)))
    assert fem.assemble_vector(fem.form(volumes, entity_maps=[to_parent])).array.sum() == pytest.approx(-0.21 / 2)
    body.accept()
    assert body.field("J").x.array.max() == pytest.approx(1.21)
    with pytest.raises(sf.SetupError, match="submesh"):
        body.field("pressure")


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda s: sf.MixedForm({1: RIVLIN}, s.u, s.p, "plane_strain"), r"dx=dx\(tag\)"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p), "It suits 'plane_stress'"),
        (lambda s: sf.MixedForm(RIVLIN, s.p, s.u, "plane_strain"), "u must be"),
        (lambda s: sf.MixedForm(RIVLIN, s.tests[0], s.p, "plane_strain"), "u must be"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, None, "plane_stress", 10), "p must be"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", -1), "bulk_modulus must be positive"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "axisymmetric", thickness=s.p), "thickness applies"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", volumetric="log"), "volumetric must be"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", temperature=300), "Wrap it"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", growth=ufl.Identity(2)), "3×3"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", growth=-1.1), "must be positive"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", dx=ufl.ds), "ufl.dx"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", dx=ufl.dx(1)), "covers nothing"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", dx=halves(s.part)(3)), "covers nothing"),
        (lambda s: sf.MixedForm(RIVLIN, s.u, s.p, "plane_strain", dx=ufl.dx(box())), "another mesh"),
        (lambda s: sf.MixedForm(BOTH, s.u, s.p, "plane_strain", dt=s.p), "dt must be"),
        (lambda s: sf.MixedForm(BOTH, s.u, s.p, "plane_strain").potential, "no potential"),
        (lambda s: sf.MixedForm(sf.NeoHooke(1 + s.u[0].dx(0)), s.u, s.p, "plane_strain"), "uses u or p"),
        (lambda s: s.body.residual(*reversed(s.tests)), "v must be"),
        (lambda s: s.body.residual(s.tests[0]), "q must be"),
        (lambda s: s.body.pressure(1.0, s.tests[0], ufl.ds(3)), "covers nothing"),
        (lambda s: s.body.pressure(1.0, s.tests[0], face(s.part, at(0, 0.5), mesh.locate_entities)), "covers nothing"),
        (lambda s: s.body.pressure(1.0, s.tests[0], ufl.dx), "ufl.ds"),
        (lambda s: s.body.field("stress"), "cauchy_stress"),
        (lambda s: s.body.petsc_options("auto"), "'direct' or 'iterative'"),
        (lambda s: setattr(s.body, "dt", 0.1), "dt.value"),
        (lambda s: setattr(s.body, "temperature", 300), "would not change"),
    ],
)
def test_bad_input(act, message):
    script = Script(box((2, 2), "triangle"), RIVLIN, "plane_strain")
    with pytest.raises(sf.SarwError, match=message):
        act(script)
