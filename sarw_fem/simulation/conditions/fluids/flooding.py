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
from ..exposed import nearest_nodes

# Of the nodes on the rim of a tie, among which the nearest on its other side is sought.
_CANDIDATES = 16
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
    """The fluid spreads over the facets that are open. Where a tie ends, it passes from one side to the other."""

    def __init__(self, surface: SharedSurface, source: NDArray, is_open: NDArray, is_tied: NDArray) -> None:
        self._surface = surface
        self._source = source
        self._is_open = np.isin(np.arange(surface.count), surface.nodes[is_open])
        pieces = surface.nodes[is_open][:, surface.facet.flat_pieces]
        order = np.flatnonzero(self._is_open)[np.argsort(surface.numbers[self._is_open], kind="stable")]
        is_same = np.diff(surface.numbers[order]) == 0
        along = np.column_stack([pieces.ravel(), np.roll(pieces, 1, axis=2).ravel()])
        self._neighbours = np.vstack([along, np.column_stack([order[:-1], order[1:]])[is_same], self._seams(is_tied)])
        self._bridges = self._narrowest_gaps()
        self.inlet = self._nearest(surface.x)
        """The nodes nearest to the source at rest."""
        edges = surface.open_edges()[0]
        rim = np.isin(surface.numbers, surface.numbers[edges])
        links = np.column_stack([np.repeat(edges[:, 0], edges.shape[1]), edges.ravel()])
        self._rims = np.where(rim, components(surface.count, *np.vstack([links, self._neighbours[len(along) :]]).T), -1)

    def wetted(self, sealing: Sealing, x: NDArray) -> NDArray[np.bool_]:
        """Whether the fluid reaches each node, with the nodes at x.

        The fluid passes every node that does not hold it. Among those that do, it still fills the narrowing gap, up to
        the first that touches.
        """
        inlet = self._nearest(x) if sealing.touches[self.inlet].any() else self.inlet
        links = np.vstack(
            [self._neighbours, self._bridges, sealing.opposite[self._is_open[sealing.opposite].all(axis=1)]]
        )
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
        """Whether the fluid has reached a dry rim of the surface, or has filled a dry free space.

        The nodes that it had wetted are ``before``, and those that it wets are ``now``.
        """
        dry_rims = np.setdiff1d(self._rims[~before], [-1, *self._rims[before]])
        was_free = ~before & ~was_pressed
        spaces = components(self._surface.count, *self._neighbours[was_free[self._neighbours].all(axis=1)].T)
        filled = np.setdiff1d(spaces[was_free], spaces[was_free & ~now])
        is_drowned = now[self._is_open].all() and not before[self._is_open].all()
        return bool(len(filled) or np.isin(self._rims[now], dry_rims).any() or is_drowned)

    def _nearest(self, x: NDArray) -> NDArray:
        nodes = np.flatnonzero(self._is_open)
        return nodes[nearest_nodes(self._surface, x[nodes], self._source)]

    def _seams(self, is_tied: NDArray) -> NDArray:
        """The links (pair, 2) between each open node on the rim of a tie and the nearest on its other side."""
        surface = self._surface
        tied = np.unique(surface.nodes[is_tied])
        rim = np.flatnonzero(self._is_open & np.isin(surface.numbers, surface.numbers[tied]))
        if len(rim) < 2:
            return np.empty((0, 2), dtype=int)
        tied = tied[np.argsort(surface.numbers[tied])]
        sides = surface.rest.normals[tied[np.searchsorted(surface.numbers[tied], surface.numbers[rim])]]
        distances, near = KDTree(surface.x[rim]).query(surface.x[rim], min(_CANDIDATES, len(rim)))
        is_across = (np.einsum("pi,pci->pc", sides, sides[near]) < 0) & (distances < surface.widths[is_tied].max())
        links = np.column_stack([rim, rim[near[np.arange(len(rim)), is_across.argmax(axis=1)]]])
        return links[is_across.any(axis=1)]

    def _narrowest_gaps(self) -> NDArray:
        """The links (pair, 2) between separate parts of the surface.

        They bound the same space where they come nearest, if they face each other there.
        """
        surface = self._surface
        parts = components(surface.count, *self._neighbours.T)
        nodes = [np.flatnonzero(parts == part) for part in np.unique(parts[self._is_open])]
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
