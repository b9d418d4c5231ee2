"""The assembled tangent, from which a factorisation or a preconditioner is built."""

from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from petsc4py import PETSc

from ...body.ghosts import Ghosts
from ...parallel import anywhere
from ...system.system import System
from .matrices import TypicalEntries, add_sparse, eliminate_normals, matrix_with_entries

# PETSc passes over an entry whose row or column has a negative number.
_LEFT_OUT = -1


class TangentMatrix:
    """The symmetric part of the tangent in the displacements and the pressures, with the constraints eliminated.

    ``schur_share`` adds that many times the pressure's Schur complement, as its mass matrix estimates it.
    """

    def __init__(self, system: System, schur_share: float) -> None:
        self._system = system
        self._schur_share = schur_share
        self.typical = TypicalEntries.of(system)
        self.matrix: PETSc.Mat = None
        self.is_new = True
        """Whether the last assembly has made a new matrix, as it must when two surfaces meet anew."""
        body = system.body
        layout = system.layout
        self._sizes = np.array(system.comm.allgather([layout.u.stop, layout.p.stop - layout.p.start]))
        first = int(self._sizes[: system.comm.rank].sum())
        self.rows = np.arange(first, first + layout.fields.stop, dtype=PETSc.IntType)
        """This rank's."""
        self._is_free = system.free[layout.fields]
        numbers = np.where(self._is_free, self.rows, _LEFT_OUT)
        self._u_numbers = _with_ghosts(body.ghosts, numbers[layout.u].reshape(-1, body.components))
        self._p_numbers = _with_ghosts(body.pressure_ghosts, numbers[layout.p].reshape(-1, body.Q.dofmap.bs))
        self._within_cells = self._new_matrix()
        """The matrix without the entries between nodes that have no cell in common."""
        self._coupled = np.empty(0, dtype=np.int64)
        """Where the flattened ``matrix`` has such entries, in order."""
        self._between_cells = scipy.sparse.csr_array((1, 1))
        """This rank's share of them."""

    def assemble(self) -> None:
        """Fill ``matrix`` at the system's present state."""
        system = self._system
        self._assemble_within_cells()
        self.is_new = self.matrix is None
        if system.couples_nodes or self._has_coupled_matrix:
            self._add_coupling()
        else:
            self.matrix = self._within_cells
        if slides := system.constraints.slides:
            eliminate_normals(slides.projectors(), self.typical.stiffness, self.matrix)

    def destroy(self) -> None:
        """Free its PETSc matrices."""
        self._drop_coupled_matrix()
        self._within_cells.destroy()

    def _new_matrix(self) -> PETSc.Mat:
        """PETSc sorts the cells' entries once, so that an assembly need not search for their places."""
        stiffness = self._system.rubber.equations.stiffness()
        of_nodes = self._u_numbers.reshape(-1, self._system.body.components)[stiffness.nodes]
        of_nodes = of_nodes.reshape(len(of_nodes), of_nodes.shape[1] * of_nodes.shape[2])
        numbers = np.hstack([of_nodes, self._p_numbers[stiffness.pressure_dofs]])
        width = numbers.shape[1]
        held = self.rows[~self._is_free]
        rows = np.concatenate([np.repeat(numbers, width, axis=1).ravel(), held])
        columns = np.concatenate([np.tile(numbers, width).ravel(), held])
        return matrix_with_entries(self._system.comm, len(self.rows), rows, columns)

    def _assemble_within_cells(self) -> None:
        system = self._system
        stiffness = system.rubber.equations.stiffness()
        held = np.flatnonzero(~self._is_free)
        in_cells = stiffness.count * stiffness.width**2
        values = np.empty(in_cells + len(held))
        stiffness.whole_matrices(self._schur_share, values[:in_cells].reshape(-1, stiffness.width, stiffness.width))
        values[in_cells:] = np.where(held < system.layout.u.stop, self.typical.stiffness, -self.typical.compliance)
        self._within_cells.setValuesCOO(values)
        for added in system.added_stiffnesses():
            add_sparse(self._within_cells, added, np.append(self._u_numbers, self._p_numbers))
        self._within_cells.assemble()

    def _add_coupling(self) -> None:
        """The matrix keeps the entries that it has gained, since each new pattern must be analysed again."""
        places, values = self._coupling()
        entries = np.searchsorted(self._coupled, places)
        has_grown = anywhere(self._system.comm, np.append(self._coupled, -1)[entries] != places)
        if has_grown or not self._has_coupled_matrix:
            self._coupled = np.union1d(self._coupled, places)
            entries = np.searchsorted(self._coupled, places)
            self._new_coupled_matrix()
        else:
            self.matrix.zeroEntries()
            self.matrix.axpy(1.0, self._within_cells, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._between_cells.data[:] = np.bincount(entries, values, len(self._coupled))
        add_sparse(self.matrix, self._between_cells)
        self.matrix.assemble()

    def _new_coupled_matrix(self) -> None:
        self._drop_coupled_matrix()
        size = self._sizes.sum()
        rows, columns = np.divmod(self._coupled, size)
        self._between_cells = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), (size, size))
        self.matrix = matrix_with_entries(self._system.comm, len(self.rows), rows, columns)
        self.matrix.setValuesCOO(np.zeros(len(rows)))
        self.matrix.axpy(1.0, self._within_cells, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        self.is_new = True

    @property
    def _has_coupled_matrix(self) -> bool:
        return self.matrix is not None and self.matrix is not self._within_cells

    def _drop_coupled_matrix(self) -> None:
        if self._has_coupled_matrix:
            self.matrix.destroy()

    @cached_property
    def _rows_of_displacements(self) -> NDArray:
        """The row of each displacement of the whole mesh, unless it is held."""
        u = self._system.layout.u
        return np.concatenate(self._system.comm.allgather(np.where(self._is_free[u], self.rows[u], _LEFT_OUT)))

    def _coupling(self) -> tuple[NDArray, NDArray]:
        """The places of the coupling's entries in the flattened matrix, and their values. Places may repeat."""
        parts = self._system.couplings() or [scipy.sparse.coo_array((1, 1))]
        rows, columns = self._rows_of_displacements[np.hstack([part.coords for part in parts])].astype(np.int64)
        kept = (rows != _LEFT_OUT) & (columns != _LEFT_OUT)
        return (rows * self._sizes.sum() + columns)[kept], np.concatenate([part.data for part in parts])[kept]


def _with_ghosts(ghosts: Ghosts, numbers: NDArray) -> NDArray:
    return ghosts.filled(numbers).ravel().astype(PETSc.IntType)
