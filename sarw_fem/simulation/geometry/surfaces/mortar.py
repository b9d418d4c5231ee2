"""The integrals that bond two surfaces as they lie."""

from collections.abc import Iterator

import basix
import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ....errors import SetupError
from ... import tolerances
from ...body.resultants import place_weights
from ...parallel import total
from ..vectors import TINY, FixedMatrix, cross, dot
from .balls import points_in_balls
from .pair import FIRST, SECOND, SurfacePair
from .projection import Hits, Opposite, nearest, project
from .shared import Deformed
from .surface import in_3d

# The integrands have a kink at each edge of the other side, so the rules have many points along each axis.
_POINTS = {1: 200, 2: 12}
_POINTS_AT_ONCE = 100_000
# The cosine of the normals of two facets that lie on each other, at most.
_FACING = -0.5
# Of a facet: a point that is further beyond the other side's rim is left free.
_OVERHANG = 1e-3
# Of the part's size. Surfaces that coincide then have no terms for a gap.
_ROUNDING = 1e-12


class Mortar:
    """The mortar matrices of a tie.

    Its rows are those nodes of the finer side that this rank owns, and each is an integral against their shape
    function. Its columns are all the nodes of the pair.
    """

    def __init__(self, surface: Deformed, pair: SurfacePair) -> None:
        self._pair = pair
        self._surface = surface
        comm = pair.body.comm
        self._order = _finest_first(pair)
        sums = [scipy.sparse.csr_array((pair.count, pair.count))] * 3
        areas = np.zeros(pair.count)
        area = 0.0
        whole, bonded = np.zeros((2, len(pair.nodes)))
        pieces = set()
        for facets, shapes, weights in self._points():
            areas += shapes.power(2).T @ weights
            opposite = Opposite(surface, self._hits(facets, shapes))
            points = opposite.hits.points
            own = shapes[points]
            weighted = own.T @ scipy.sparse.diags_array(weights[points])
            gaps = opposite.hits.gaps * (abs(opposite.hits.gaps) > _ROUNDING * pair.body.kinematics.size)
            heights = scipy.sparse.diags_array(gaps / np.linalg.norm(opposite.area, axis=1))
            signs = scipy.sparse.diags_array(pair.first_signs(facets[points], opposite.hits.facets))
            integrands = own - opposite.shapes, heights @ opposite.shapes, signs @ own
            sums = [old + weighted @ new for old, new in zip(sums, integrands)]
            area += weights[points].sum()
            whole += np.bincount(facets, weights, len(whole))
            for side in (facets[points], opposite.hits.facets):
                bonded += np.bincount(side, weights[points], len(whole))
            pieces |= set(zip(pair.pieces[facets[points]].tolist(), pair.pieces[opposite.hits.facets].tolist()))

        self.area = float(total(comm, area))
        if not self.area:
            raise SetupError(_too_far_apart(pair, surface.x))
        self.shares = total(comm, bonded) / np.maximum(total(comm, whole), TINY)
        """How much of each facet is bonded."""
        self.joined_pieces = {frozenset(both) for both in set().union(*comm.allgather(pieces))}
        difference, gaps, first_side = (comm.allreduce(each) for each in sums)
        self.nodes = pair.owned[np.diff(difference.indptr)[pair.owned] > 0]
        self.areas = total(comm, areas)[self.nodes]
        """Of the squares of those shape functions."""
        self.difference = FixedMatrix(difference[self.nodes])
        """Of a field on this side, less that opposite."""
        self.gaps = FixedMatrix(gaps[self.nodes] @ scipy.sparse.diags_array(np.linalg.norm(surface.normals, axis=1)))
        """Of the gap times a field of unit normals opposite."""
        self.first_side = first_side[self.nodes]
        """Of a field on this side, with the sign that makes a traction the one on the first surface."""

    def _points(self) -> Iterator[tuple[NDArray, scipy.sparse.csr_array, NDArray]]:
        """The facets, the shape functions and the weights of some of this rank's points at a time."""
        pair = self._pair
        kinematics = pair.body.kinematics
        places, weights = basix.make_quadrature(
            pair.facet.cell, 2 * _POINTS[pair.facet.dim] - 1, basix.QuadratureType.gauss_jacobi
        )
        own = np.arange(pair.own.start, pair.own.stop)
        for some in np.array_split(own, len(own) * len(weights) // _POINTS_AT_ONCE + 1):
            facets = np.repeat(some, len(weights))
            shapes, *slopes = (pair.table(facets, np.tile(each, (len(some), 1))) for each in pair.facet.shapes(places))
            areas = np.linalg.norm(cross(*in_3d([slope @ self._surface.x for slope in slopes])), axis=1)
            depth = kinematics.depth_at((shapes @ self._surface.x)[:, 0])
            yield facets, shapes, np.tile(weights, len(some)) * areas * depth

    def _hits(self, own: NDArray, shapes: scipy.sparse.csr_array) -> Hits:
        pair = self._pair
        surface = self._surface
        x = shapes @ surface.x
        centres, radii = surface.balls
        points, facets = points_in_balls(x, centres, np.hypot(radii, tolerances.TIED_GAP * pair.widths))
        normals = surface.facet_normals
        chosen = pair.may_meet(own[points], facets) & (self._order[own[points]] < self._order[facets])
        chosen &= dot(normals[own[points]], normals[facets]) < _FACING
        hits = project(surface, x, points[chosen], facets[chosen], tolerances.TIED_GAP * pair.widths)
        is_near = pair.facet.beyond(hits.places) < _OVERHANG
        in_wall = pair.through_a_wall(hits, own[hits.points], (shapes @ pair.x)[hits.points])
        return nearest(surface, hits.only(is_near & ~in_wall))


def _finest_first(pair: SurfacePair) -> NDArray:
    """The rank of each facet's patch, from the finest facets to the coarsest. Between equals, the geometry decides."""
    patches = pair.patches[pair.nodes[:, 0]]
    middles = (pair.x + pair.body.cell_size * pair.rest.normals)[pair.nodes].mean(axis=1)
    keys = place_weights(pair.body, middles)[:, 1], np.log(pair.widths)
    means = [(np.bincount(patches, key) / np.bincount(patches)).round(6) for key in keys]
    return np.argsort(np.lexsort(means))[patches]


def _too_far_apart(pair: SurfacePair, x: NDArray) -> str:
    first, second = (x[pair.nodes[pair.labels & side > 0].ravel()] for side in (FIRST, SECOND))
    return (
        f"The two surfaces of the tie do not lie on each other. Their nearest nodes are "
        f"{KDTree(first).query(second)[0].min():.3g} apart, and a tie bridges {tolerances.TIED_GAP:g} of a facet. Name "
        "two faces that face each other, or move the pieces together."
    )
