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
        """Where ``matrix`` has such entries."""

    def assemble(self) -> None:
        system = self._system
        self._assemble_within_cells()
        self.is_new = self.matrix is None
        if system.couples_nodes or self.matrix not in (None, self._within_cells):
            self._add_coupling()
        else:
            self.matrix = self._within_cells
        if slides := system.constraints.slides:
            eliminate_normals(slides.projectors(), self.typical.stiffness, self.matrix)

    def destroy(self) -> None:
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
        coupling = self._coupling()
        places = np.ravel_multi_index(coupling.tocoo().coords, coupling.shape)
        has_grown = anywhere(self._system.comm, ~np.isin(places, self._coupled))
        if has_grown or self.matrix in (None, self._within_cells):
            self._coupled = np.union1d(self._coupled, places)
            self._drop_coupled_matrix()
            self.matrix = self._with_coupled_entries()
            self.is_new = True
        else:
            self.matrix.zeroEntries()
            self.matrix.axpy(1.0, self._within_cells, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        add_sparse(self.matrix, coupling)
        self.matrix.assemble()

    def _with_coupled_entries(self) -> PETSc.Mat:
        rows, columns = np.divmod(self._coupled, self._sizes.sum())
        matrix = matrix_with_entries(self._system.comm, len(self.rows), rows, columns)
        matrix.setValuesCOO(np.zeros(len(rows)))
        matrix.axpy(1.0, self._within_cells, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        return matrix

    def _drop_coupled_matrix(self) -> None:
        if self.matrix not in (None, self._within_cells):
            self.matrix.destroy()

    @cached_property
    def _held(self) -> NDArray:
        """The rows of the held displacements of all ranks."""
        u = self._system.layout.u
        return np.concatenate(self._system.comm.allgather(self.rows[u][~self._is_free[u]]))

    def _coupling(self) -> scipy.sparse.csr_array:
        parts = self._system.couplings() or [scipy.sparse.coo_array((1, 1))]
        places = np.hstack([part.coords for part in parts])
        # Each rank's pressures lie between its displacements and those of the next.
        ends = self._sizes.cumsum(axis=0)
        places += np.append(0, ends[:, 1])[np.searchsorted(ends[:, 0], places, side="right")]
        kept = ~np.isin(places, self._held).any(axis=0)
        values = np.concatenate([part.data for part in parts])
        return scipy.sparse.csr_array((values[kept], places[:, kept]), shape=(self._sizes.sum(),) * 2)


def _with_ghosts(ghosts: Ghosts, numbers: NDArray) -> NDArray:
    return ghosts.filled(numbers).ravel().astype(PETSc.IntType)
