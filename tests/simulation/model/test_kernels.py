"""The C kernels against the UFL forms."""

import numpy as np
import pytest
import ufl
from dolfinx import mesh
from dolfinx.io.gmsh import MeshData
from helpers import box
from laws import LAWS
from memory_cases import BOTH
from petsc4py import PETSc

import sarw_fem as sf
from sarw_fem.simulation.model.equations import FormEquations
from sarw_fem.simulation.model.kernels.equations import KernelEquations
from sarw_fem.simulation.solver.matrices import TangentBlocks

OWN = sf.Invariant(lambda I1, I2: ufl.exp(I1 - 3) + 0.1 * (I1 - 3) * I2)


def layered():
    part = box((4, 3, 1), "tetrahedron", distort=True)
    cells = np.arange(part.topology.index_map(3).size_local, dtype=np.int32)
    tags = mesh.meshtags(part, 3, cells, 1 + (mesh.compute_midpoints(part, 3, cells)[:, 0] > 0.5).astype(np.int32))
    return sf.Problem(MeshData(part, tags, None, None, None, {}), {1: BOTH, 2: OWN}, bulk_modulus={1: None, 2: 7.0})


CASES = {
    "curved tetrahedra": lambda: sf.Problem(sf.specimens.button(size=12, simplices=True), LAWS["cloizeaux"][0]),
    "curved hexahedra": lambda: sf.Problem(
        sf.specimens.button(size=9), OWN, bulk_modulus=9, volumetric="simo-taylor", pressure="discontinuous"
    ),
    "two materials, one with a memory": layered,
}


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("case", "width"), [*((case, "64") for case in CASES), ("curved tetrahedra", "32"), ("curved hexahedra", "16")]
)
def test_the_kernels_agree_with_the_forms(case, width, monkeypatch):
    monkeypatch.setenv("SARW_FEM_VECTOR_BYTES", width)
    problem, random = CASES[case](), np.random.default_rng(0)
    problem.displace(lambda x: x[0] < 0.01, x=0, y=0, z=0)
    with problem._solver(1.0) as newton:
        system, body = newton.system, newton.system.body
        assert isinstance(system.equations, KernelEquations)
        strain = random.normal(size=(3, 3))
        x, dx = random.normal(size=(2, system.layout.size))
        x[system.layout.u] *= 0.01 * body.cell_size
        x[system.layout.u] += 0.25 * (body.nodes[: body.owned_nodes] @ strain).ravel()
        system.set_load_factor(0.5)
        assert system.move_to(x) is None
        dx *= system.free
        product, kernels, forms = system.tangent(dx), system.equations, FormEquations(body)
        cells = body.domain.owned_cells
        for name in ("F", "J", "I1", "I2"):
            same(*(getattr(each.deformation(cells, False), name) for each in (kernels, forms)))
        same(kernels.residual(), forms.residual())
        same(kernels.product(), forms.product())

        blocks = TangentBlocks(system, 0.0)
        blocks.assemble()
        matrix = blocks.nest.convert("aij", PETSc.Mat())
        direction, result = matrix.createVecs()
        direction.array[:] = dx
        matrix.mult(direction, result)
        same(result.array, product)


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * abs(expected).max())
