"""The coarse level of the matrix-free cycle: the displacement block in the linear functions of the same mesh."""

from functools import cached_property

import dolfinx.fem.petsc
import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from ... import jit
from ...body.kernels.library import basis_at
from ...body.kernels.stiffness import Stiffness
from ...system.system import System
from .matrices import ZERO_WEIGHT, add_sparse, eliminate_normals, rigid_null_space
from .shells import destroying


class LinearLevel:
    """The matrix of the linear level, and the interpolation from it.

    ``free`` is (node, axis), ghosts included. A sliding face's normals get the ``typical_stiffness``.
    """

    def __init__(self, system: System, free: NDArray, typical_stiffness: float) -> None:
        body = system.body
        self._system = system
        self._typical_stiffness = typical_stiffness
        self._space = fem.functionspace(body.mesh, ("P", 1, (3,)))
        self._nodes = self._nodes_of_vertices()
        self._free = free[self._nodes]
        self._free_nodes = free
        pattern = ufl.dot(ufl.TrialFunction(self._space), ufl.TestFunction(self._space)) * ufl.dx(degree=1)
        self.matrix = dolfinx.fem.petsc.create_matrix(jit.form(body.comm, pattern))
        self.to_nodes = self._parallel_interpolation()
        self._rigid_motions = rigid_null_space(body, self._space)

    def assemble(self, stiffness: Stiffness, added: scipy.sparse.csr_array, coupling: PETSc.Mat | None) -> bool:
        """Assemble the matrix from the parts of the quadratic level's block. Returns whether it has gained entries."""
        matrix = self.matrix
        matrix.zeroEntries()
        if added.nnz:
            P = self._kept_interpolation
            add_sparse(matrix, (P.T @ added @ P).tocsr(), matrix.getLGMap()[0].indices)
        self._add_cells(stiffness)
        matrix.assemble()
        entries = self._entry_count()
        if coupling is not None:
            with destroying(coupling.ptap(self.to_nodes)) as between_surfaces:
                matrix.axpy(1.0, between_surfaces, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        has_grown = self._entry_count() != entries
        if slides := self._system.constraints.slides:
            owned = self._nodes[: self._space.dofmap.index_map.size_local]
            projectors = self._system.body.ghosts.filled(slides.projectors())[owned]
            eliminate_normals(projectors, self._typical_stiffness, matrix)
        matrix.setNearNullSpace(self._rigid_motions)
        return has_grown

    def destroy(self) -> None:
        """Free its PETSc objects."""
        for item in (self.matrix, self.to_nodes, self._rigid_motions):
            item.destroy()

    def _add_cells(self, stiffness: Stiffness) -> None:
        gradients = basis_at(self._space.element.basix_element, stiffness.library.points)
        for cells, values in stiffness.matrices(gradients):
            vertices = self._space.dofmap.list[cells]
            mask = self._free[vertices].reshape(len(values), -1)
            held = np.flatnonzero(~mask.all(axis=1))
            values[held] *= np.maximum(mask[held, None] * mask[held, :, None], np.eye(mask.shape[1]))
            self.matrix.setValuesBlockedLocalRCV(vertices, vertices, values.reshape(len(values), -1), addv=True)

    def _entry_count(self) -> float:
        return self.matrix.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"]

    def _nodes_of_vertices(self) -> NDArray:
        """The quadratic node at each vertex, ghosts included."""
        index_map = self._space.dofmap.index_map
        vertices = self._space.dofmap.list
        nodes = np.zeros(index_map.size_local + index_map.num_ghosts, dtype=int)
        nodes[vertices] = self._system.body.V.dofmap.list[:, : vertices.shape[1]]
        return nodes

    @cached_property
    def _kept_interpolation(self) -> scipy.sparse.csr_array:
        """The local interpolation, kept for loads with a stiffness. Nothing else needs it again."""
        return self._local_interpolation()

    def _local_interpolation(self) -> scipy.sparse.csr_array:
        """The matrix from the vertices to the nodes, ghosts included, which leaves the supports still."""
        V = self._system.body.V
        weights = self._space.element.basix_element.tabulate(0, V.element.interpolation_points)[0, :, :, 0]
        _, first = np.unique(V.dofmap.list, return_index=True)
        cells, places = np.divmod(first, len(weights))
        nodes, corners = np.nonzero(weights[places] > ZERO_WEIGHT)
        entries = weights[places[nodes], corners], (nodes, self._space.dofmap.list[cells[nodes], corners])
        scalar = scipy.sparse.csr_array(entries, (len(first), len(self._nodes)))
        free_nodes = scipy.sparse.diags_array(self._free_nodes.ravel())
        free_vertices = scipy.sparse.diags_array(self._free.ravel())
        return (free_nodes @ scipy.sparse.kron(scalar, np.eye(3), "csr") @ free_vertices).tocsr()

    def _parallel_interpolation(self) -> PETSc.Mat:
        system = self._system
        owned = self._local_interpolation()[system.layout.u]
        owned.eliminate_zeros()
        vertices = self._space.dofmap.index_map.local_to_global((owned.indices // 3).astype(np.int32))
        entries = owned.data, 3 * vertices + owned.indices % 3, owned.indptr
        matrix = scipy.sparse.csr_array(entries, (owned.shape[0], self.matrix.getSize()[1])).sorted_indices()
        csr = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
        sizes = (owned.shape[0], PETSc.DETERMINE), self.matrix.getSizes()[1]
        return PETSc.Mat().createAIJ(sizes, bsize=3, csr=csr, comm=system.comm)
