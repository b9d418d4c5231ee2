"""The assembled tangent, from which a factorisation or a preconditioner is built."""

from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from petsc4py import PETSc

from ...body.ghosts import Ghosts
from ...parallel import anywhere
from ...system.system import System
from .matrices import TypicalEntries, add_cells, add_diagonal, add_sparse, eliminate_normals, new_matrix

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
        self._coupled = np.empty(0, dtype=np.int64)
        """Where the matrix has entries between nodes that have no cell in common."""

    def assemble(self) -> None:
        system = self._system
        layout = system.layout
        coupling = self._coupling() if system.couples_nodes else None
        self._clear(coupling)
        stiffness = system.rubber.equations.stiffness()
        by_node = self._u_numbers.reshape(-1, system.body.components)
        for cells, matrices in stiffness.whole_matrices(self._schur_share):
            of_nodes = by_node[stiffness.nodes[cells]].reshape(len(matrices), -1)
            add_cells(self.matrix, np.hstack([of_nodes, self._p_numbers[stiffness.pressure_dofs[cells]]]), matrices)
        for added in system.added_stiffnesses():
            add_sparse(self.matrix, added, np.append(self._u_numbers, self._p_numbers))
        if coupling is not None:
            add_sparse(self.matrix, coupling)
        held = np.flatnonzero(~self._is_free)
        diagonal = np.where(held < layout.u.stop, self.typical.stiffness, -self.typical.compliance)
        add_diagonal(self.matrix, self.rows[held], diagonal)
        self.matrix.assemble()
        if slides := system.constraints.slides:
            eliminate_normals(slides.projectors(), self.typical.stiffness, self.matrix)

    def destroy(self) -> None:
        if self.matrix is not None:
            self.matrix.destroy()

    def _clear(self, coupling: scipy.sparse.csr_array | None) -> None:
        self.is_new = self.matrix is None
        if coupling is not None:
            places = np.ravel_multi_index(coupling.tocoo().coords, coupling.shape)
            self.is_new |= anywhere(self._system.comm, ~np.isin(places, self._coupled))
            self._coupled = places if self.is_new else self._coupled
        if self.is_new:
            self.destroy()
            self.matrix = new_matrix(self._system.comm, len(self.rows))
        else:
            self.matrix.zeroEntries()

    @cached_property
    def _held(self) -> NDArray:
        """The rows of the held displacements of all ranks."""
        u = self._system.layout.u
        return np.concatenate(self._system.comm.allgather(self.rows[u][~self._is_free[u]]))

    def _coupling(self) -> scipy.sparse.csr_array:
        parts = self._system.couplings()
        places = np.hstack([part.coords for part in parts])
        # Each rank's pressures lie between its displacements and those of the next.
        ends = self._sizes.cumsum(axis=0)
        places += np.append(0, ends[:, 1])[np.searchsorted(ends[:, 0], places, side="right")]
        kept = ~np.isin(places, self._held).any(axis=0)
        values = np.concatenate([part.data for part in parts])
        return scipy.sparse.csr_array((values[kept], places[:, kept]), shape=(self._sizes.sum(),) * 2)


def _with_ghosts(ghosts: Ghosts, numbers: NDArray) -> NDArray:
    return ghosts.filled(numbers).ravel().astype(PETSc.IntType)
