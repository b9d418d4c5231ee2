"""Which facet each point of a pair of surfaces meets: now, and on the way from one state to another."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ... import tolerances
from ...geometry.surfaces.balls import meeting_balls
from ...geometry.surfaces.pair import SurfacePair
from ...geometry.surfaces.projection import Hits, Opposite, nearest, project
from ...geometry.surfaces.shared import Deformed
from ...geometry.surfaces.winding import buried_nodes
from ...geometry.vectors import TINY, dot, unit
from ...parallel import largest

# In radii of a typical facet: the longest way that is searched at once.
_LEG = 8
_MOST_WAYPOINTS = 200
_NEAREST_FACETS = 4
# Of a facet: where a tie bonds more, the facet touches nothing.
_COVERED = 0.9


class Search:
    """The search for what the quadrature points of a pair meet. Each rank searches for those of its own facets."""

    def __init__(self, pair: SurfacePair) -> None:
        self.pair = pair
        self.facets, self.shapes = pair.own_points(pair.surface.rule)
        """Of the points."""
        self._values = pair.facet.shapes(pair.surface.rule)[0]
        self.reach = tolerances.SEARCH_DEPTH * pair.sizes
        """Of each facet, to both of its sides."""
        self.overlap = 0.0
        """It looks so much further while an interference fit is made."""
        places = np.unique(pair.numbers, return_inverse=True)[1]
        same = scipy.sparse.csr_array((np.ones(pair.count), (places, np.arange(pair.count))))
        self._own_normals = self.shapes @ same.T @ scipy.sparse.diags_array(1 / same.sum(axis=1)) @ same
        """On an edge of the part they are those of all the facets there, so a corner faces whatever it pokes."""
        self._last: Opposite | None = None
        self._last_overlap = 0.0
        self._bonded = np.zeros(len(pair.nodes))

    def leave_out(self, bonded: NDArray) -> None:
        """Find nothing across a bond. Ties bond these shares of the facets."""
        self._bonded = bonded
        self._last = None

    def at(self, x: NDArray) -> Opposite:
        """The places opposite the points, with the nodes at x. A point with no facet in reach has no hit."""
        if not self._last or self._last_overlap != self.overlap or not np.array_equal(self._last.surface.x, x):
            surface = Deformed(self.pair, x)
            self._last = Opposite(surface, self._search(surface))
            self._last_overlap = self.overlap
        return self._last

    def separations(self, opposite: Opposite) -> tuple[NDArray, NDArray]:
        """The nodes of each hit's two facets, and the shape functions of its point less those of its place."""
        points = opposite.hits.points
        nodes = np.concatenate([self.pair.nodes[self.facets[points]], opposite.nodes], axis=1)
        return nodes, np.concatenate([self._values[points % len(self._values)], -opposite.values], axis=1)

    def waypoints(self, start: NDArray, end: NDArray) -> Iterator[NDArray | None]:
        """Positions on the straight way, so close that no point gets by a facet's reach unseen. None if too many."""
        if not np.isfinite(end).all():
            yield None
            return
        yield end
        travel = np.linalg.norm(end - start - (end - start).mean(axis=0), axis=1).max()
        legs = int(travel / (_LEG * np.median(self.pair.rest.balls[1]))) + 1
        ends = np.linspace(start, end, min(legs, _MOST_WAYPOINTS) + 1)
        for first, last in zip(ends, ends[1:]):
            if max(legs, count := self._waypoint_count(first, last)) > _MOST_WAYPOINTS:
                yield None
                return
            yield from np.linspace(first, last, count + 1)[1 : count + (legs > 1)]

    def buried_depth(self) -> float:
        """A bound on how deep either surface now lies in another piece, beyond the other surface."""
        pair = self.pair
        local = buried_nodes(pair.body, pair.body.positions())[0]
        x = pair.positions()
        numbers = pair.of_all(pair.body.V.dofmap.index_map.local_to_global(local.ravel()))
        is_buried = np.isin(pair.numbers, numbers)[pair.nodes]
        is_buried[np.isin(pair.numbers, pair.numbers[pair.nodes[self._bonded > 0]])[pair.nodes].any(axis=1)] = False
        everywhere = np.arange(len(pair.nodes))
        depth = 0.0
        for piece, label in np.unique(np.column_stack([pair.pieces, pair.labels])[is_buried.any(axis=1)], axis=0):
            own = np.flatnonzero((pair.pieces == piece) & (pair.labels == label))
            others = pair.may_meet(own[:1], everywhere) & (pair.pieces != piece)
            if others.any():
                tree = KDTree(x[pair.nodes[others].ravel()])
                depth = max(depth, tree.query(x[pair.nodes[own][is_buried[own]]])[0].max())
        return depth

    def of_nodes(self, surface: Deformed, near: Hits) -> Hits:
        """The hits of the points that are nodes, however wide the gap.

        A ball that touches the node grows until it meets a facet.
        """
        x = self.shapes @ surface.x
        normals = unit(self._own_normals @ surface.normals)
        centres = surface.balls[0]
        tree = KDTree(centres)
        count = min(_NEAREST_FACETS, len(centres))
        left = np.flatnonzero(self.pair.surface.node_shapes.sum(axis=1))
        found = [near.only(np.isin(near.points, left))]
        radius = self.reach.min()
        while len(left := np.setdiff1d(left, found[-1].points)) and radius < 2 * np.ptp(surface.x, axis=0).max():
            facets = tree.query(x[left] + radius * normals[left], count)[1].ravel()
            hits = self._facing(surface, np.repeat(left, count), facets)
            found.append(nearest(surface, hits.only(hits.gaps > 0)))
            radius *= 2
        return self._unbonded(Hits(*map(np.concatenate, zip(*found))))

    def _search(self, surface: Deformed) -> Hits:
        pair = self.pair
        reach = self.reach + self.overlap
        own = facets = np.empty(0, dtype=int)
        if np.isfinite(surface.x).all():
            centres, radii = surface.balls
            own, facets = meeting_balls(centres[pair.own], radii[pair.own], centres, np.hypot(radii, reach))
        span = len(pair.surface.rule)
        hits = self._facing(surface, span * own, facets, reach, span)
        in_wall = pair.through_a_wall(hits, self.facets[hits.points], pair.surface.x[hits.points])
        return self._unbonded(nearest(surface, hits.only(~in_wall)))

    def _unbonded(self, hits: Hits) -> Hits:
        if not self._bonded.any():
            return hits
        shares = self._bonded[[self.facets[hits.points], hits.facets]]
        return hits.only((shares.min(axis=0) == 0) & (shares.max(axis=0) < _COVERED))

    def _facing(
        self, surface: Deformed, points: NDArray, facets: NDArray, reach: NDArray | float = np.inf, span: int = 1
    ) -> Hits:
        """The hits of these pairs, as ``project`` takes them, where the two sides face each other and may meet."""
        own = self.facets[points]
        chosen = self.pair.may_meet(own, facets) & (own != facets)
        normals = unit(self._own_normals @ surface.normals)
        x = self.shapes @ surface.x
        return project(surface, x, points[chosen], facets[chosen], reach, normals=normals, span=span)

    def _waypoint_count(self, start: NDArray, end: NDArray) -> int:
        """The number of waypoints that the facets which pass near each other need. Every rank counts the same."""
        pair = self.pair
        before, after = Deformed(pair, start), Deformed(pair, end)
        (first, radii), (last, later_radii) = before.balls, after.balls
        radii = np.maximum(radii, later_radii) + self.reach
        motion = last - first
        swept = radii + np.linalg.norm(motion - motion.mean(axis=0), axis=1) / 2
        middles = (first + last) / 2
        one, other = meeting_balls(middles[pair.own], swept[pair.own], middles, swept)
        one += pair.own.start
        apart, closing = first[one] - first[other], motion[one] - motion[other]
        share = np.clip(-dot(apart, closing) / np.maximum(dot(closing, closing), TINY), 0, 1)
        meet = np.linalg.norm(apart + share[:, None] * closing, axis=1) < radii[one] + radii[other]
        meet &= pair.may_meet(one, other)
        meet &= np.minimum(*(dot(each[one], each[other]) for each in (before.facet_normals, after.facet_normals))) < 0
        spacing = (1 - tolerances.SAFE_DEPTH) * np.minimum(self.reach[one], self.reach[other]) + self.overlap
        return int(largest(pair.body.comm, np.append(meet * np.linalg.norm(closing, axis=1) / spacing, 0))) + 1
