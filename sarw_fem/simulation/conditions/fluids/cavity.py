"""The volume inside a surface and its lids, with its first two derivatives in the positions of the nodes."""

from typing import NamedTuple

import basix
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ...geometry.surfaces.facet import Facet
from ...geometry.surfaces.shared import SharedSurface
from ...geometry.vectors import FixedMatrix, block_diagonal, cross, crossing, dot, of_vectors
from .lids import Lids

# Exact for the product of three quadratics, of which two are differentiated.
_DEGREE = 5
_CYCLES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


class _Cones(NamedTuple):
    """Cones whose volume is Σ w (x − origin) · (a × b), over points. Each vector is a matrix (3 × point, 3 × node)."""

    weights: NDArray
    vectors: list[scipy.sparse.csr_array]


class Cavity:
    """The volume of a cavity. By the divergence theorem, V = ⅓ ∮ (x − origin) · n dA. Every rank computes all of it."""

    def __init__(self, wall: SharedSurface, mobility: NDArray) -> None:
        self._wall = wall
        self.lids = lids = Lids(wall, mobility)
        cones = [self._of_the_wall()]
        if len(lids.edges):
            cones += self._of_fans(lids) if wall.body.dim == 3 else self._of_segments(lids)
        # The cavity is on the outside of the part.
        self._weights = -np.concatenate([each.weights for each in cones]) / 3
        self._maps = [FixedMatrix(scipy.sparse.vstack(same)) for same in zip(*(each.vectors for each in cones))]
        self._offsets = np.array([-lids.hub @ wall.x.ravel(), np.zeros(3), np.zeros(3)])
        if wall.body.dim == 2:
            self._add_depth()
        self._vectors = np.zeros((3, len(self._weights), 3))

    def move_to(self, x: NDArray) -> tuple[float, NDArray]:
        """The volume, and its gradient (node, 3)."""
        self._vectors = vectors = self._at(x) + self._offsets[:, None]
        crosses = [cross(vectors[j], vectors[k]) for _, j, k in _CYCLES]
        return float(self._weights @ dot(vectors[0], crosses[0])), self._spread(crosses)

    def gradient_change(self, motion: NDArray) -> NDArray:
        """The change of the volume's gradient, for a motion of the nodes."""
        vectors, changes = self._vectors, self._at(motion)
        return self._spread([cross(changes[j], vectors[k]) + cross(vectors[j], changes[k]) for _, j, k in _CYCLES])

    def hessian(self) -> scipy.sparse.csr_array:
        """The second derivative of the volume, as a matrix (3 × node, 3 × node)."""
        half = scipy.sparse.csr_array((3 * self._wall.count,) * 2)
        for i, j, k in _CYCLES:
            half += (
                self._maps[i].T @ block_diagonal(crossing(self._weights[:, None] * self._vectors[k])) @ self._maps[j]
            )
        return half + half.T

    def _at(self, x: NDArray) -> NDArray:
        return np.array([(each @ x.ravel()).reshape(-1, 3) for each in self._maps])

    def _spread(self, vectors: list[NDArray]) -> NDArray:
        sums = [each.T @ (self._weights[:, None] * own).ravel() for each, own in zip(self._maps, vectors)]
        return np.sum(sums, axis=0).reshape(-1, 3)

    def _of_the_wall(self) -> _Cones:
        wall = self._wall
        places, weights = basix.make_quadrature(wall.facet.cell, _DEGREE)
        count = len(wall.nodes)
        facets = np.repeat(np.arange(count), len(weights))
        tables = [wall.table(facets, np.tile(each, (count, 1))) for each in wall.facet.shapes(places)]
        return _Cones(np.tile(weights, count) * wall.orientations[facets], [of_vectors(each) for each in tables])

    def _of_fans(self, lids: Lids) -> list[_Cones]:
        """A fan runs against the wall's rim. Where one ends and the next starts, two triangles join them to the hub."""
        interval = Facet(2)
        places, weights = basix.make_quadrature(interval.cell, _DEGREE)
        edges = np.repeat(np.arange(len(lids.edges)), len(weights))
        x, tangents = (
            lids.between(lids.edges[edges], np.tile(each, (len(lids.edges), 1))) for each in interval.shapes(places)
        )
        apexes = lids.apexes_of(lids.openings[edges])
        fans = _Cones(-np.tile(weights, len(lids.edges)) * lids.signs[edges] / 2, [x, x - apexes, tangents])
        nodes, ending, starting = lids.junctions.T
        x = lids.between(nodes[:, None], np.ones((len(nodes), 1)))
        first, second, hub = lids.apexes_of(ending), lids.apexes_of(starting), lids.apexes_of(0 * nodes - 1)
        halves = np.full(len(nodes), 0.5)
        return [fans, *(_Cones(halves, [a, b - a, c - a]) for a, b, c in ((x, first, second), (hub, second, first)))]

    def _of_segments(self, lids: Lids) -> list[_Cones]:
        """The cones of the lids in 2D. They run from each end to its apex, and on to the hub."""
        ends = lids.between(lids.edges, np.ones(lids.edges.shape))
        apexes, hub = lids.apexes_of(lids.openings), lids.apexes_of(0 * lids.openings - 1)
        return [_Cones(lids.signs, [(a + b) / 2, b - a]) for a, b in ((ends, apexes), (apexes, hub))]

    def _add_depth(self) -> None:
        """Add the third vector of a 2D model, which is along z.

        It is the circumference, or else 3/2 of the thickness.
        """
        kinematics = self._wall.body.kinematics
        circumference = np.zeros((3, 3))
        if kinematics.is_revolved:
            circumference[2, 0] = kinematics.depth
        else:
            self._offsets[2, 2] = 1.5 * kinematics.depth
        each_point = scipy.sparse.kron(scipy.sparse.eye_array(len(self._weights)), circumference, format="csr")
        self._maps.append(FixedMatrix(each_point @ self._maps[0]))
