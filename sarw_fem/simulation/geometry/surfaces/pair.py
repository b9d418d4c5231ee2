"""Two named surfaces, which may be one and the same, and which of their facets may meet."""

import numpy as np
from numpy.typing import NDArray

from ...body.body import Body
from ...body.pieces import piece_numbers
from ...body.place import Place
from ...body.resultants import place_signature
from ..vectors import dot, length
from .projection import Hits, Opposite
from .shared import SharedSurface
from .surface import Surface

FIRST = 1
SECOND = 2
# A place lies behind a facet if it is within 75° of its inward normal.
_BEHIND = 0.25
# No wall is crushed to less than this share of its thickness.
_THINNEST_WALL = 0.1


class SurfacePair(SharedSurface):
    """Two named surfaces as one. Each facet's label is FIRST, SECOND, or their sum."""

    def __init__(self, body: Body, first: NDArray, second: NDArray) -> None:
        facets = np.union1d(first, second).astype(np.int32)
        labels = FIRST * np.isin(facets, first) + SECOND * np.isin(facets, second)
        super().__init__(Surface(body, facets, dense=True), labels)
        self.pieces = self.of_all(piece_numbers(body)[self.surface.nodes[:, 0]])
        """Of each facet."""

    @classmethod
    def of(cls, body: Body, first: Place, second: Place) -> "SurfacePair":
        """The pair of two places, which is made only once for each body."""
        return first.kept(body, second, lambda: cls(body, first.facets(body), second.facets(body)))

    def may_meet(self, one: NDArray, other: NDArray) -> NDArray[np.bool_]:
        """Whether each facet of one array may meet the same entry of the other."""
        return self._leads(one, other) | self._leads(other, one)

    def first_signs(self, one: NDArray, other: NDArray) -> NDArray:
        """The share that the second surface exerts on the first, of a force that ``other`` exerts on ``one``."""
        return self._leads(one, other).astype(float) - self._leads(other, one)

    def through_a_wall(self, hits: Hits, facets: NDArray, x: NDArray) -> NDArray[np.bool_]:
        """Whether a point, which rests at x on these facets, lies behind its hit only because rubber is between them.

        That is so if, at rest, either of the two lies behind the other. A lip that curls up has such a wall too.
        """
        in_wall = (self.pieces[facets] == self.pieces[hits.facets]) & (hits.gaps < 0)
        if not in_wall.any():
            return in_wall
        hits = hits.only(in_wall)
        at_rest = Opposite(self.rest, hits)
        arms = at_rest.shapes @ self.x - x[in_wall]
        thickness = np.maximum(dot(arms, at_rest.normal), -dot(arms, self.rest.facet_normals[facets[in_wall]]))
        in_wall[in_wall] = (thickness > _BEHIND * length(arms)) & (-hits.gaps > _THINNEST_WALL * thickness)
        return in_wall

    def joined_pieces(self) -> set[frozenset[int]]:
        """The pairs of pieces that have one each of the two surfaces."""
        first, second = (np.unique(self.pieces[self.labels & side > 0]).tolist() for side in (FIRST, SECOND))
        return {frozenset((one, other)) for one in first for other in second}

    def signature(self) -> list[float]:
        """Numbers for a checkpoint that change with the place of either surface."""
        middles = self.surface.by_facet(self.surface.x).mean(axis=1)
        labels = self.labels[self.own]
        return [each for side in (FIRST, SECOND) for each in place_signature(self.body, middles[labels & side > 0])]

    def _leads(self, one: NDArray, other: NDArray) -> NDArray[np.bool_]:
        return (self.labels[one] & FIRST > 0) & (self.labels[other] & SECOND > 0)
