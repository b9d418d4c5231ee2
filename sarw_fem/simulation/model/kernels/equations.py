"""The internal forces and their tangent, from the kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from dolfinx import la
from numpy.typing import NDArray

from ....materials.foundations.law import Deformation
from ..body import Body
from .library import Library

# Element matrices are made for this many entries at a time.
_CHUNK = 1_000_000


class Stiffness:
    """The tangent, as tables at some points of each owned cell. Vectors include the ghosts."""

    def __init__(self, body: Body, points: NDArray, weights: NDArray, dtype: Any) -> None:
        element = body.V.element.basix_element
        # Sum factorisation takes a hexahedron's nodes in the order of its points.
        order = np.lexsort(element.points.round(6).T[::-1]) if len(points) == 27 else np.arange(element.dim)
        self.points = points
        self.count = len(body.domain.owned_cells)
        self.nodes = np.ascontiguousarray(body.V.dofmap.list[: self.count, order])
        self.gradients = gradients_at(element, points)[:, order]
        self.pressures = body.Q.element.basix_element.tabulate(0, points)[0, :, :, 0]
        self.library = Library(body.comm, dtype, self.gradients, self.pressures, weights)
        self.moduli = self.library.table(self.count, 45)
        self.coupling = self.library.table(self.count, 10)
        self.pressure_dofs = body.pressure_dofs

    def add_whole_product(self, u: NDArray | None, p: NDArray, forces: NDArray, volumes: NDArray | None) -> None:
        """Without u, only the forces of p."""
        self.library.apply(
            self.count, self.nodes, self.pressure_dofs, self.moduli, self.coupling, u, p, forces, volumes
        )

    def add_product(self, u: NDArray, forces: NDArray) -> None:
        """Of the displacement block."""
        self.library.stiffen(self.count, self.nodes, self.moduli, u, forces)

    def add_diagonal(self, blocks: NDArray) -> None:
        self.library.diagonal(self.count, self.nodes, self.moduli, blocks)

    def matrices(self, gradients: NDArray) -> Iterator[tuple[slice, NDArray]]:
        """Some cells at a time, with their matrices for a basis whose gradients are (point, function, axis)."""
        size = gradients.shape[1]
        lanes = self.library.lanes
        basis = np.ascontiguousarray(gradients, self.library.dtype)
        step = lanes * max(_CHUNK // (9 * size**2 * lanes), 1)
        for first in range(0, self.count, step):
            out = np.empty((min(step, self.count - first), 3 * size, 3 * size))
            self.library.matrices(len(out), self.moduli[first // lanes :], size, basis, out)
            yield slice(first, first + len(out)), out

    def take_shares(self, source: "Stiffness", shares: NDArray) -> None:
        """Of its tables: (point here, point there)."""
        for theirs, ours in ((source.moduli, self.moduli), (source.coupling, self.coupling)):
            self.library.share_out(
                self.count, ours.shape[2], theirs, len(source.points), np.ascontiguousarray(shares), ours
            )

    def couplings(self, cells: slice) -> NDArray:
        """For cells that ``matrices`` gave, the matrices between their displacements and their pressures."""
        lanes = self.library.lanes
        table = self.coupling[cells.start // lanes : -(-cells.stop // lanes), :, :9].transpose(0, 3, 1, 2)
        table = table.reshape(-1, len(self.points), 3, 3)[: cells.stop - cells.start]
        return np.einsum(
            "cqia,qnam->cnim", table, self.gradients[..., None] * self.pressures[:, None, None], optimize=True
        )


class KernelEquations:
    """It does what FormEquations does. The tangent is stored when it is first used at a state."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._stored = False
        self._stiffness = Stiffness(body, body.points, body.point_weights, np.float64)
        self._library = self._stiffness.library
        self._count = self._stiffness.count
        self._nodes = self._stiffness.nodes
        self._results = [la.vector(space.dofmap.index_map, space.dofmap.bs) for space in (body.V, body.Q)]

    @staticmethod
    def serves(body: Body) -> bool:
        """The kernels take a cell's shape from its quadratic nodes."""
        return body.dim == 3 and body.mesh.geometry.cmaps[0].degree <= 2

    def deformation(self, cells: NDArray, invariants_only: bool) -> Deformation:
        out = np.empty((3 if invariants_only else 12, len(cells), len(self._stiffness.points)))
        self._library.deform(len(cells), self._nodes[cells], self._body.nodes, self._body.u.x.array, len(out), out)
        return Deformation(out[3:].reshape(3, 0 if invariants_only else 3, *out.shape[1:]), *out[:3])

    def residual(self) -> NDArray:
        self._balance(*self._cleared(), None, None)
        return self._owned()

    def product(self) -> NDArray:
        du, dp = (each.x.array for each in self._body.direction)
        self.stiffness().add_whole_product(du, dp, *self._cleared())
        return self._owned()

    def tables_changed(self) -> None:
        self._stored = False

    def stiffness(self) -> Stiffness:
        """At the body's present state."""
        if not self._stored:
            self._balance(None, None, self._stiffness.moduli, self._stiffness.coupling)
            self._stored = True
        return self._stiffness

    def _balance(self, *outputs: NDArray | None) -> None:
        body = self._body
        law = body.volumetric_in(body.domain.owned_cells)
        simo_taylor = law.name == "simo-taylor"
        settings = np.array([law.strength, law.saturation, law.recovery, law.series, law.energy_share, simo_taylor])
        state = body.nodes, body.u.x.array, body.p.x.array, law.compliance, settings
        tables = body.moduli.x.array, None if body.viscous is None else body.viscous.x.array
        self._library.balance(self._count, self._nodes, self._stiffness.pressure_dofs, *state, *tables, *outputs)

    def _cleared(self) -> list[NDArray]:
        for vector in self._results:
            vector.array[:] = 0
        return [vector.array for vector in self._results]

    def _owned(self) -> NDArray:
        for vector in self._results:
            vector.scatter_reverse(la.InsertMode.add)
        return np.concatenate([v.array[: v.index_map.size_local * v.block_size] for v in self._results])


def gradients_at(element: Any, points: NDArray) -> NDArray:
    """(point, function, axis), of a scalar Basix element."""
    return element.tabulate(1, points)[1:, :, :, 0].transpose(1, 2, 0)
