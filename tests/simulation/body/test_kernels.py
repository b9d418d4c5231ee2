"""The C kernels against MixedForm, and their tangent with a memory against differences too."""

import contextlib

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from dolfinx.io.gmsh import MeshData
from helpers import COMM, box, stepper_of, tangent_and_differences
from memory_cases import BOTH
from pair_cases import ring
from plain_scripts import QUICKLY
from thermal_cases import ROOM, warm

import sarw_fem as sf
from sarw_fem.materials.foundations.symmetric import PAIRS, UPPER
from sarw_fem.simulation.body.body import assemble_owned
from sarw_fem.simulation.body.kernels.gradients import Gradients
from sarw_fem.simulation.solver.linear.tangent_matrix import TangentMatrix

OWN = sf.Invariant(lambda I1, I2: ufl.exp(I1 - 3) + 0.1 * (I1 - 3) * I2)
RIVLIN = sf.MooneyRivlin(0.3, 0.1)


def layered(first, kinematics="3d"):
    part = box((4, 3, 1), "tetrahedron", distort=True) if kinematics == "3d" else box((4, 3), "triangle", distort=True)
    dim = part.topology.dim
    cells = np.arange(part.topology.index_map(dim).size_local, dtype=np.int32)
    beyond = mesh.compute_midpoints(part, dim, cells)[:, 0] > 0.5
    data = MeshData(part, mesh.meshtags(part, dim, cells, 1 + beyond.astype(np.int32)), None, None, None, {})
    return sf.Problem(data, {1: first, 2: OWN}, kinematics, bulk_modulus={1: None, 2: 7.0})


def cubic_cells():
    element = basix.ufl.element("P", "triangle", 3, basix.LagrangeVariant.equispaced, shape=(2,))
    x = element.basix_element.points[: None if COMM.rank == 0 else 0]
    cells = np.arange(len(x)).reshape(-1, 10)
    return mesh.create_mesh(COMM, cells, ufl.Mesh(element), x + 0.1 * x * x[:, ::-1] ** 2)


def arc(kinematics, **options):
    return sf.Problem(ring((2, 3), "quadrilateral", (1, 2), (0, np.pi / 2)), OWN, kinematics, 9, **options)


def heated(kinematics):
    part = box((2, 2, 1), "tetrahedron") if kinematics == "3d" else box((3, 2), "triangle", distort=True)
    problem = sf.Problem(part, warm(RIVLIN, expansion=1e-3), kinematics, 9)
    problem.temperature(lambda x: ROOM + 80 * x[0] - 30 * x[1])
    return problem


CASES = {
    "curved tetrahedra": lambda: sf.Problem(sf.specimens.button(size=12, simplices=True), RIVLIN),
    "curved hexahedra": lambda: sf.Problem(
        sf.specimens.button(size=9), OWN, bulk_modulus=9, volumetric="simo-taylor", pressure="discontinuous"
    ),
    "two materials": lambda: layered(RIVLIN, "plane_strain"),
    "axisymmetric": lambda: arc("axisymmetric", pressure="discontinuous"),
    "plane stress": lambda: arc("plane_stress", volumetric="simo-taylor", thickness=0.3),
    "cubic cells": lambda: sf.Problem(cubic_cells(), RIVLIN, "plane_strain", thickness=2),
    "heated": lambda: heated("3d"),
    "heated sheet": lambda: heated("plane_stress"),
}
WIDTHS = [*((case, "64") for case in CASES), ("axisymmetric", "32"), ("plane stress", "16")]


@pytest.mark.parallel
@pytest.mark.parametrize(("case", "width"), WIDTHS)
def test_the_kernels_agree_with_the_forms(case, width, monkeypatch):
    monkeypatch.setenv("SARW_FEM_VECTOR_BYTES", width)
    problem = CASES[case]()
    with strained(problem) as (system, _, dx):
        product = system.tangent(dx)
        same_equations(system, *problem.forms()[:2])

        tangent = TangentMatrix(system, 0.0)
        tangent.assemble()
        direction, result = tangent.matrix.createVecs()
        direction.array[:] = dx
        tangent.matrix.mult(direction, result)
        same(result.array, product)


@pytest.mark.parallel
@pytest.mark.parametrize("kinematics", ["3d", "axisymmetric", "plane_stress"])
def test_the_tangent_with_a_memory(kinematics):
    with strained(layered(BOTH, kinematics)) as (system, x, dx):
        same(*tangent_and_differences(system, x, dx, 1e-6), 1e-7)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("kinematics", "volumetric"), [("3d", "quadratic"), ("plane_strain", "simo-taylor"), ("plane_stress", "quadratic")]
)
def test_the_viscous_kernels_agree_with_the_form(kinematics, volumetric):
    part = box((2, 1, 1), "tetrahedron") if kinematics == "3d" else box((3, 2), "quadrilateral", distort=True)
    problem = sf.Problem(part, BOTH, kinematics, 9, volumetric=volumetric)
    with strained(problem) as (system, x, dx):
        unknowns = [system.body.u, system.body.p]
        form = sf.MixedForm(BOTH, *unknowns, kinematics, 9, volumetric=volumetric, dt=0.5)
        form.accept()
        system.rubber.accept()
        if penalty := system.rubber.branch_penalty:
            penalty.accept()

        # On the way back it is softened, and its branches are loaded.
        system.set_load_factor(0.7)
        form.dt.value = 0.2
        assert system.move_to(0.6 * x) is None
        system.tangent(dx)
        same_equations(system, unknowns, form.residual(*(ufl.TestFunction(f.function_space) for f in unknowns)))


@pytest.mark.parametrize("kinematics", ["3d", "plane_stress"])
def test_the_table_takes_any_stress(kinematics):
    """A fibre with the energy (a·Ca)²/4 is neither isotropic nor deviatoric."""
    part = box((2, 1, 1), "tetrahedron") if kinematics == "3d" else box((3, 2), "quadrilateral", distort=True)
    problem = sf.Problem(part, RIVLIN, kinematics, 9)
    direction = np.array([0.6, 0.48, 0.64]) if kinematics == "3d" else np.array([0.6, 0.8, 0])
    with strained(problem) as (system, _, dx):
        body = system.body
        fibres = Gradients(body, body.points)(body.domain.owned_cells) @ direction
        dyads = np.stack([fibres[..., i] * fibres[..., j] for i, j in PAIRS], axis=-1)
        tangents = np.stack([2 * dyads[..., i] * dyads[..., j] for i, j in UPPER], axis=-1)
        body.stresses = np.dstack([np.sum(fibres**2, axis=-1, keepdims=True) * dyads, tangents, 0 * dyads[..., :2]])
        system.rubber.equations.tables_changed()
        system.tangent(dx)

        unknowns = [body.u, body.p]
        form = sf.MixedForm(RIVLIN, *unknowns, kinematics, 9)
        fibre = form.F * ufl.as_vector(direction.tolist())
        energy = form.potential + ufl.dot(fibre, fibre) ** 2 / 4 * form.dx
        same_equations(system, unknowns, [ufl.derivative(energy, f) for f in unknowns])


def same_equations(system, unknowns, residual):
    """The residual of the kernels and the barrier, and their tangent in the last direction, are those of the forms."""
    rubber = system.rubber
    forces, product = system.layout.parts(rubber.equations.residual()), system.layout.parts()
    rubber._barrier.add_residual(forces)
    rubber.add_residual_change(None, product)
    change = [ufl.derivative(each, unknowns, system.body.direction) for each in residual]
    for found, forms in ((forces, residual), (product, change)):
        same(found.flat, np.concatenate([assemble_owned(fem.form(each, jit_options=QUICKLY)) for each in forms]))


@contextlib.contextmanager
def strained(problem):
    """Its system at a state that is no equilibrium, that state, and a direction."""
    random = np.random.default_rng(0)
    problem.displace(lambda x: x[0] < 0.01, x=0, y=0, z=0)
    with stepper_of(problem, duration=1.0) as stepper:
        system, body = stepper.system, stepper.system.body
        strain = random.normal(size=(3, body.dim)) * (np.eye(3, 2) if body.kinematics.name == "axisymmetric" else 1)
        x, dx = random.normal(size=(2, system.layout.size))
        x[system.layout.u] *= 0.01 * body.cell_size
        x[system.layout.u] += 0.25 * (body.nodes[: body.owned_nodes] @ strain).ravel()
        system.set_load_factor(0.5)
        assert system.move_to(x) is None
        yield system, x, dx * system.free


def same(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max(initial=0))
