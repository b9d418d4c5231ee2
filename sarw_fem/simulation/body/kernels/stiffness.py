"""The stored tangent: its products, and its cells' matrices."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..body import Body
from .library import Library

# Cells' matrices are made for this many entries at a time.
_CHUNK = 1_000_000


class Stiffness:
    """Tables at the library's points of each owned cell. Vectors include the ghosts."""

    def __init__(self, body: Body, library: Library) -> None:
        self._components = body.components
        self._terms = len(library.terms)
        self.library = library
        self.count = len(body.domain.owned_cells)
        self.nodes = body.V.dofmap.list[: self.count]
        if (np.diff(library.order) < 0).any():  # Otherwise a large model is spared the copy.
            self.nodes = np.ascontiguousarray(self.nodes[:, library.order])
        self.pressure_dofs = body.pressure_dofs
        self.width = body.components * self.nodes.shape[1] + self.pressure_dofs.shape[1]
        """The unknowns of a cell."""
        self.moduli = library.table(self.count, self._terms * (self._terms + 1) // 2)
        self.coupling = library.table(self.count, self._terms + 2)

    def add_whole_product(self, u: NDArray | None, p: NDArray, forces: NDArray, volumes: NDArray | None) -> None:
        """Add the whole tangent's product with (u, p) to the forces and the volumes.

        Without u, add only the forces of p.
        """
        self.library.apply(
            self.count, self.nodes, self.pressure_dofs, self.moduli, self.coupling, u, p, forces, volumes
        )

    def add_product(self, u: NDArray, forces: NDArray) -> None:
        """Add the displacement block's product with u to the forces."""
        self.library.stiffen(self.count, self.nodes, self.moduli, u, forces)

    def add_diagonal(self, blocks: NDArray) -> None:
        """Add each node's own block to ``blocks``."""
        self.library.diagonal(self.count, self.nodes, self.moduli, blocks)

    def take_shares(self, source: "Stiffness", shares: NDArray) -> None:
        """Fill the tables with shares (point here, point there) of another's."""
        for theirs, ours in ((source.moduli, self.moduli), (source.coupling, self.coupling)):
            self.library.share_out(
                self.count, ours.shape[2], theirs, shares.shape[1], np.ascontiguousarray(shares), ours
            )

    def chunks(self, width: int) -> Iterator[slice]:
        """Whole groups of cells, whose matrices of that width take little memory."""
        lanes = self.library.lanes
        step = lanes * max(_CHUNK // (width**2 * lanes), 1)
        for first in range(0, self.count, step):
            yield slice(first, min(first + step, self.count))

    def matrices(self, basis: NDArray) -> Iterator[tuple[slice, NDArray]]:
        """Some cells at a time, with their matrices of the displacement block for a basis (point, function, 3)."""
        width = self._components * basis.shape[1]
        for cells in self.chunks(width):
            out = np.empty((cells.stop - cells.start, width, width))
            self._fill_displacement_blocks(cells, basis, out)
            yield cells, out

    def whole_matrices(self, schur_share: float, matrices: NDArray) -> None:
        """Fill (cell, row, column) with the whole tangent, in the displacements and then the pressures."""
        count = self.pressure_dofs.shape[1]
        for cells in self.chunks(self.width):
            out = matrices[cells]
            self._fill_displacement_blocks(cells, self.library.basis, out)
            fluxes = self._couplings(cells)[..., : self._terms].reshape(len(out), -1)
            out[:, :-count, -count:] = (fluxes @ self._mixed_products).reshape(len(out), -1, count)
            out[:, -count:, :-count] = out[:, :-count, -count:].swapaxes(1, 2)
            out[:, -count:, -count:] = self.pressure_matrices(cells, schur_share)

    def pressure_matrices(self, cells: slice, schur_share: float) -> NDArray:
        """The pressure block, plus a share of its Schur complement as a mass matrix estimates that."""
        densities = self._couplings(cells)[..., self._terms :] @ (1, schur_share)
        return (densities[:, None] * self.library.pressures.T) @ self.library.pressures

    def _fill_displacement_blocks(self, cells: slice, basis: NDArray, out: NDArray) -> None:
        moduli = self.moduli[cells.start // self.library.lanes :]
        basis = np.ascontiguousarray(basis, self.library.dtype)
        self.library.matrices(len(out), moduli, basis.shape[1], basis, out.shape[1], out)

    def _couplings(self, cells: slice) -> NDArray:
        """The coupling table as (cell, point, entry), for cells that start a group."""
        lanes = self.library.lanes
        table = self.coupling[cells.start // lanes : -(-cells.stop // lanes)].transpose(0, 3, 1, 2)
        return table.reshape(-1, *self.coupling.shape[1:3])[: cells.stop - cells.start]

    @cached_property
    def _mixed_products(self) -> NDArray:
        """The matrix from (point, term) to (node, component, pressure)."""
        library = self.library
        components, columns = np.transpose(library.terms)
        factors = library.basis[..., columns], np.eye(self._components)[components], library.pressures
        return np.einsum("qnt,ti,qm->qtnim", *factors).reshape(len(library.points) * self._terms, -1)
