"""The stiffness that keeps a surface under heavy friction from wrinkling at the size of its cells.

Coulomb's law on a strongly sheared rubber is unstable at every wavelength, and first at the shortest that the mesh
has. docs/methods.md gives the method.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse import diags_array

from ... import tolerances
from ...body.body import Body
from ...body.place import Place
from ...geometry.surfaces.shared import SharedSurface, shared_surface_at
from ...geometry.surfaces.surface import surface_at
from ...geometry.vectors import TINY
from ...parallel import anywhere, total


class Strengths(NamedTuple):
    """The strengths of the smoothing that a state calls for."""

    at_points: NDArray
    share: float
    """Their share of what the friction would need. It is below 1 where the limit on the energy has cut them."""


class Smoothing:
    """The energy c μ h/2 |(F − F̄) P|² for each area of a surface, times a strength that follows the friction there.

    F̄ is F averaged round each corner node and linear between, and P projects onto the surface. So the energy is zero
    for a uniform strain and for a rigid motion. Nothing is built until some strength is above zero.
    """

    def __init__(self, body: Body, place: Place) -> None:
        self._body = body
        self._place = place
        self._surface = surface_at(body, place)
        self._moduli = np.empty(0)
        self._rows: scipy.sparse.csr_array | None = None
        self.strengths = np.zeros(len(self._surface.x))
        """From 0 to 1, at this rank's points."""
        self.acts = False
        """Whether any rank has a strength above zero."""

    def set_moduli(self, moduli: NDArray) -> None:
        """Take the shear modulus of each owned cell."""
        self._moduli = moduli[self._surface.cells]
        self._rows = None

    def set_strengths(self, strengths: NDArray) -> None:
        """Take a strength for each of this rank's points."""
        if anywhere(self._body.comm, strengths != self.strengths):
            self.strengths = strengths
            self.acts = anywhere(self._body.comm, strengths > 0)
            self._rows = None

    def called_for(self, friction: float, shear: NDArray, u: NDArray, rubber_energy: float) -> Strengths:
        """The strengths for a state with these sizes of shear at the points, and displacements of the nodes."""
        strengths = self._needed(friction, shear)
        allowed = tolerances.SMOOTHING_ENERGY * max(rubber_energy, 0.0)
        energy = self._energy_with(strengths, u)
        share = allowed / energy if energy > allowed else 1.0
        return Strengths(share * strengths, share)

    def lag(self, called_for: NDArray, u: NDArray, rubber_energy: float) -> float:
        """The energy by which its strengths differ from those that a state calls for, over what is allowed."""
        energy = self._energy_with(abs(called_for - self.strengths), u)
        return energy / (tolerances.SMOOTHING_LAG * max(rubber_energy, energy, TINY))

    def _needed(self, friction: float, shear: NDArray) -> NDArray:
        surface = self._surface
        weights = surface.by_facet(surface.weights)
        strains = np.sum(weights * surface.by_facet(shear / self._moduli), axis=1) / weights.sum(axis=1)
        of_facets = np.interp(min(friction, 1.0) * strains, tolerances.SMOOTHING_RANGE, (0.0, 1.0))
        if not anywhere(self._body.comm, of_facets > 0):
            return np.zeros(len(shear))
        shared = self._shared
        of_facets = shared.of_all(of_facets)
        at_nodes = np.zeros(shared.count)
        for _ in range(tolerances.SMOOTHING_REACH):
            np.maximum.at(at_nodes, shared.nodes, of_facets[:, None])
            of_facets = at_nodes[shared.nodes].max(axis=1)
        return self._hats @ at_nodes

    def forces(self, u: NDArray) -> NDArray:
        """The forces that it exerts on the owned nodes, for their displacements (node, axis)."""
        forces = np.zeros_like(u)
        if self.acts:
            forces[self._owned[1]] = -(self._stiffness() @ self._gathered(u))
        return forces

    def energy(self, u: NDArray) -> float:
        """The energy that it stores at those displacements."""
        return self._energy_with(self.strengths, u)

    def coupling(self) -> scipy.sparse.coo_array | None:
        """The rows of its stiffness that this rank owns, in the displacements of the whole mesh."""
        if not self.acts:
            return None
        rows = self._stiffness().tocoo()
        count = self._body.V.dofmap.index_map.size_global
        places = self._numbers[self._owned[0]][rows.row], self._numbers[rows.col]
        of_nodes = scipy.sparse.coo_array((rows.data, places), (count, count))
        return scipy.sparse.kron(of_nodes, np.eye(self._body.components), format="bsr").tocoo()

    def _energy_with(self, strengths: NDArray, u: NDArray) -> float:
        if not anywhere(self._body.comm, strengths > 0):
            return 0.0
        u = self._gathered(u)
        squares = sum(np.sum((each @ u) ** 2, axis=1) for each in self._deviations)
        return float(self._weights(strengths) @ squares) / 2

    def _weights(self, strengths: NDArray) -> NDArray:
        """c μ h times the strength and the area, at the points of all ranks."""
        surface = self._surface
        return self._shared.of_all(tolerances.SMOOTHING * strengths * self._moduli * surface.sizes * surface.weights)

    def _gathered(self, u: NDArray) -> NDArray:
        """The displacements of the surface's cells on all ranks, from those of the owned nodes."""
        is_owned, nodes = self._owned
        whole = np.zeros((len(is_owned), u.shape[1]))
        whole[is_owned] = u[nodes]
        return total(self._body.comm, whole)

    def _stiffness(self) -> scipy.sparse.csr_array:
        """The matrix (owned node, node) among the nodes of the surface's cells. It is the same for each axis."""
        if self._rows is None:
            weighted = diags_array(self._weights(self.strengths))
            self._rows = scipy.sparse.csr_array(
                sum(each[:, self._owned[0]].T @ weighted @ each for each in self._deviations)
            )
        return self._rows

    @cached_property
    def _deviations(self) -> list[scipy.sparse.csr_array]:
        """The matrices (point of any rank, node) that give each column of (F − F̄) P."""
        surface = self._surface
        weights = self._shared.of_all(surface.weights)
        normals = self._shared.of_all(surface.normals).T
        hats = self._of_all(self._hats)
        means = diags_array(1 / np.maximum(hats.T @ weights, TINY)) @ hats.T @ diags_array(weights)
        gradients = [self._of_all(self._renumbered(own)) for own in surface.gradients()]
        deviations = [each - hats @ (means @ each) for each in gradients]
        across = sum(diags_array(normal) @ each for normal, each in zip(normals, deviations))
        return [each - diags_array(normal) @ across for normal, each in zip(normals, deviations)]

    @cached_property
    def _shared(self) -> SharedSurface:
        return shared_surface_at(self._body, self._place)

    @cached_property
    def _hats(self) -> scipy.sparse.csr_array:
        """The linear shape functions (point, node of the shared surface), which end at the edges of the part."""
        return self._shared.own_points(self._surface.rule)[1] @ self._shared.hats

    @cached_property
    def _numbers(self) -> NDArray:
        """The nodes of the surface's cells on all ranks, by their numbers in the whole mesh."""
        dofmap = self._body.V.dofmap
        own = dofmap.index_map.local_to_global(np.unique(dofmap.list[self._surface.cells]))
        return np.unique(self._shared.of_all(own))

    @cached_property
    def _owned(self) -> tuple[NDArray, NDArray]:
        """Which of those nodes this rank owns, and its own numbers for them."""
        first, end = self._body.V.dofmap.index_map.local_range
        is_owned = (first <= self._numbers) & (self._numbers < end)
        return is_owned, self._numbers[is_owned] - first

    def _renumbered(self, table: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
        """A table whose columns are this rank's nodes, with a column for each of ``_numbers`` instead."""
        numbers = self._body.V.dofmap.index_map.local_to_global(table.indices.astype(np.int32))
        columns = np.searchsorted(self._numbers, numbers)
        return scipy.sparse.csr_array((table.data, columns, table.indptr), (table.shape[0], len(self._numbers)))

    def _of_all(self, rows: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
        return scipy.sparse.vstack(self._body.comm.allgather(rows), format="csr")
