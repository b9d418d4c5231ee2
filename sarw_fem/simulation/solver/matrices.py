"""The assembled blocks of the tangent, from which the preconditioners are built."""

import dolfinx.fem.petsc
import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem, la
from petsc4py import PETSc

from .. import jit
from ..model.body import Body
from ..model.constraints.rigid_motions import rigid_modes
from ..model.kernels.equations import KernelEquations
from ..model.system import System


class TangentBlocks:
    """The symmetric part of the tangent, with the supports eliminated, as a 2×2 nest.

    ``mass`` adds that many times the pressure's Schur complement, as its mass matrix estimates it. ``blocked``
    storage is quicker to fill, but not every preconditioner takes it.
    """

    def __init__(self, system: System, mass: float, blocked: bool = False) -> None:
        body, comm, constraints = system.body, system.comm, system.constraints
        v, du, dp = body.tests[0], ufl.TrialFunction(body.V), ufl.TrialFunction(body.Q)
        self._system, self._kernels = (
            system,
            system.equations if isinstance(system.equations, KernelEquations) else None,
        )
        if self._kernels:  # The forms give only the pattern, and these compile at once.
            uu, up = ufl.dot(v, du) * ufl.dx(degree=1), v[0] * body.scalar(dp) * ufl.dx(degree=1)
        else:
            uu, up = body.tangent((v, None), (du, None)), body.tangent((v, None), (None, dp))
        self._forms = [jit.form(comm, form) for form in (uu, up, pressure_block(body, mass))]
        self.bcs = [
            *constraints.homogeneous(body.V, constraints.fixed_u),
            *constraints.homogeneous(body.Q, constraints.fixed_p),
        ]
        self.diagonals = typical_diagonals(system)
        self.uu = dolfinx.fem.petsc.create_matrix(self._forms[0], "baij" if blocked and self._kernels else None)
        self.up, self.pp = (dolfinx.fem.petsc.create_matrix(form) for form in self._forms[1:])
        self.pu: PETSc.Mat = None
        self.nest: PETSc.Mat = None

    def assemble(self) -> None:
        diagonals = self.diagonals[0], 0.0, -self.diagonals[1]
        for matrix in (self.uu, self.up, self.pp):
            matrix.zeroEntries()
        add_local(self.uu, load_stiffness(self._system))
        if self._kernels:
            self._add_kernels(self._kernels)
        for matrix, form, diagonal in zip((self.uu, self.up, self.pp), self._forms, diagonals):
            if matrix is self.pp or not self._kernels:
                dolfinx.fem.petsc.assemble_matrix(matrix, form, bcs=self.bcs, diag=diagonal)
            matrix.assemble()
        if self.nest is None:
            self.pu = self.up.transpose(PETSc.Mat())
            self.nest = PETSc.Mat().createNest([[self.uu, self.up], [self.pu, self.pp]], comm=self.uu.comm)
        else:
            self.up.transpose(self.pu)
        self.nest.assemble()

    def destroy(self) -> None:
        for matrix in (self.nest, self.pu, self.uu, self.up, self.pp):
            if matrix is not None:
                matrix.destroy()

    def _add_kernels(self, kernels: KernelEquations) -> None:
        constraints, stiffness = self._system.constraints, kernels.stiffness()
        free = constraints.with_ghosts(~constraints.fixed_u).reshape(-1, 3)
        free_pressures = constraints.with_ghosts(~constraints.fixed_p, self._system.body.Q)
        for cells, uu in stiffness.matrices(stiffness.gradients):
            nodes, pressures = stiffness.nodes[cells], stiffness.pressure_dofs[cells]
            mask = free[nodes].reshape(len(uu), -1, 1)
            held = np.flatnonzero(~mask.all(axis=(1, 2)))
            uu[held] = uu[held] * mask[held] * mask[held].swapaxes(1, 2) + self.diagonals[0] * (
                1 - mask[held]
            ) * np.eye(uu.shape[1])
            up = stiffness.couplings(cells).reshape(*mask.shape[:2], -1) * mask * free_pressures[pressures][:, None]
            rows = (3 * nodes[:, :, None] + np.arange(3, dtype=np.int32)).reshape(len(uu), -1)
            self.uu.setValuesBlockedLocalRCV(nodes, nodes, uu.reshape(len(uu), -1), addv=True)
            self.up.setValuesLocalRCV(rows, pressures, up.reshape(len(up), -1), addv=True)


def typical_diagonals(system: System) -> tuple[float, float]:
    """The size of an entry of the displacement block, and of the pressure's Schur complement."""
    body = system.body
    return system.shear_modulus * body.cell_volume / body.cell_size**2, body.cell_volume / system.shear_modulus


def pressure_block(body: Body, mass: float) -> ufl.Form:
    q, dp = body.tests[1], ufl.TrialFunction(body.Q)
    block = body.tangent((None, q), (None, dp))
    if body.plane_stress:
        return block
    stiffness = 3 * body.shear_stiffness + body.volumetric.penalty(body.moduli[5])[0]
    return (
        block
        - fem.Constant(body.mesh, mass)
        / stiffness
        * body.scalar(q)
        * body.scalar(dp)
        * body.kinematics.weight
        * body.dx
    )


def rigid_null_space(body: Body, linear: fem.FunctionSpace) -> PETSc.NullSpace:
    index_map, basis = linear.dofmap.index_map, []
    for mode in rigid_modes(
        linear.tabulate_dof_coordinates() - np.mean(body.domain.bounds(), axis=0), body.dim
    ).values():
        basis.append(la.vector(index_map, body.dim))
        basis[-1].array[:] = mode
    la.orthonormalize(basis)
    owned = index_map.size_local * body.dim
    vectors = [PETSc.Vec().createWithArray(b.array[:owned].copy(), comm=body.comm) for b in basis]
    return PETSc.NullSpace().create(vectors=vectors, comm=body.comm)


def load_stiffness(system: System) -> scipy.sparse.csr_array:
    """This rank's share of the loads' stiffness, over its nodes and ghosts, with the supports eliminated."""
    free = system.constraints.with_ghosts(~system.constraints.fixed_u)
    mask, nothing = scipy.sparse.diags_array(free), scipy.sparse.csr_array((len(free),) * 2)
    parts = [part for load in system.loads if (part := load.stiffness()) is not None]
    return (mask @ sum(parts, nothing) @ mask).tocsr()


def add_local(matrix: PETSc.Mat, local: scipy.sparse.csr_array) -> None:
    local.eliminate_zeros()
    rows = np.flatnonzero(np.diff(local.indptr))
    starts = np.append(local.indptr[rows], local.nnz)
    arrays = (each.astype(PETSc.IntType) for each in (starts, local.indices))
    if len(rows):
        matrix.setValuesLocalIJV(*arrays, local.data, addv=PETSc.InsertMode.ADD, rowmap=rows.astype(PETSc.IntType))
