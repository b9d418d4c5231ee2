"""Which nodes of a surface a fluid reaches from its source. Every rank finds all of them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import KDTree

from ...geometry.surfaces.shared import SharedSurface
from ...geometry.vectors import dot
from ...meshes.graphs import components

# Of the part's size.
_ROUNDING = 1e-9
# Of the smallest cell.
_LIFT = 0.01


class Sealing(NamedTuple):
    """What the contacts do at each node."""

    is_pressed: NDArray
    """Whether there is any contact pressure. That is averaged, so it reaches up to a cell beyond the contact."""
    holds: NDArray
    """Whether the whole pressure there exceeds the fluid's."""
    touches: NDArray
    gaps: NDArray
    opposite: NDArray
    """(pair, 2): nodes that lie across a contact from each other."""


class Flooding:
    def __init__(self, surface: SharedSurface, source: NDArray) -> None:
        self._surface = surface
        self._source = source
        pieces = surface.nodes[:, surface.facet.flat_pieces]
        order = np.argsort(surface.numbers, kind="stable")
        is_same = np.diff(surface.numbers[order]) == 0
        along = np.column_stack([pieces.ravel(), np.roll(pieces, 1, axis=2).ravel()])
        self._neighbours = np.vstack([along, np.column_stack([order[:-1], order[1:]])[is_same]])
        self._bridges = self._narrowest_gaps()
        self.inlet = self._nearest(surface.x)
        """The nodes nearest to the source at rest."""
        edges = surface.open_edges()[0]
        rim = np.isin(surface.numbers, surface.numbers[edges])
        links = np.column_stack([np.repeat(edges[:, 0], edges.shape[1]), edges.ravel()])
        self._rims = np.where(rim, components(surface.count, *np.vstack([links, self._neighbours[len(along) :]]).T), -1)

    def wetted(self, sealing: Sealing, x: NDArray) -> NDArray[np.bool_]:
        """With the nodes at x. The fluid passes every node that does not hold it. Among those that do, it still fills
        the narrowing gap, up to the first that touches."""
        inlet = self._nearest(x) if sealing.touches[self.inlet].any() else self.inlet
        links = np.vstack([self._neighbours, self._bridges, sealing.opposite])
        start, end = np.vstack([links, links[:, ::-1]]).T
        is_along = np.tile(np.arange(len(links)) < len(self._neighbours), 2)
        passes = ~sealing.holds[start] & (is_along | ~sealing.holds[end])
        is_narrower = sealing.touches[end] | (sealing.gaps[end] <= sealing.gaps[start])
        fills = is_along & sealing.holds[end] & ~sealing.touches[start] & is_narrower
        is_same = self._surface.numbers[start] == self._surface.numbers[end]
        chosen = passes | fills | is_same
        count = self._surface.count
        arrows = np.append(start[chosen], np.full(len(inlet), count)), np.append(end[chosen], inlet)
        graph = scipy.sparse.csr_array((np.ones(len(arrows[0])), arrows), shape=(count + 1, count + 1))
        return np.isin(np.arange(count), breadth_first_order(graph, count, return_predecessors=False))

    def breaks_through(self, before: NDArray, was_pressed: NDArray, now: NDArray) -> bool:
        """From the nodes wetted ``before`` to those ``now``: whether the fluid has got to a rim of the surface that was
        dry, or has filled a free space that was."""
        dry_rims = np.setdiff1d(self._rims[~before], [-1, *self._rims[before]])
        was_free = ~before & ~was_pressed
        spaces = components(self._surface.count, *self._neighbours[was_free[self._neighbours].all(axis=1)].T)
        filled = np.setdiff1d(spaces[was_free], spaces[was_free & ~now])
        return bool(len(filled) or np.isin(self._rims[now], dry_rims).any() or (now.all() and not before.all()))

    def _nearest(self, x: NDArray) -> NDArray:
        distances = np.linalg.norm(x - self._source, axis=1)
        return np.flatnonzero(distances < distances.min() + _ROUNDING * self._surface.body.kinematics.size)

    def _narrowest_gaps(self) -> NDArray:
        """(pair, 2): separate parts of the surface bound the same space where they come nearest, if they face there."""
        surface = self._surface
        parts = components(surface.count, *self._neighbours.T)
        nodes = [np.flatnonzero(parts == part) for part in range(parts.max() + 1)]
        normals = surface.rest.normals
        # A little above the surface, the two sides of a wall are further apart, and those of a gap nearer.
        x = surface.x + _LIFT * surface.sizes.min() * normals
        lengths = np.zeros((len(nodes),) * 2)
        ends = {}
        for i, own in enumerate(nodes):
            tree = KDTree(x[own])
            for j, other in enumerate(nodes[:i]):
                distances, found = tree.query(x[other])
                one, two = ends[j, i] = own[found[distances.argmin()]], other[distances.argmin()]
                is_apart = dot(normals[one] - normals[two], x[two] - x[one]) > 0
                lengths[j, i] = (is_apart or distances.min() < surface.sizes.min()) * (
                    distances.min() + surface.sizes.min()
                )
        return np.array([ends[both] for both in zip(*minimum_spanning_tree(lengths).nonzero())], dtype=int).reshape(
            -1, 2
        )
