"""Quadrature on the lid of one opening, which is a fan from its rim to its apex."""

import basix
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ...geometry.surfaces.facet import Facet
from ...geometry.surfaces.shared import SharedSurface
from ...geometry.vectors import cross
from .lids import Lids

# Along an edge of the rim, and by the mesh's dimension from the apex to the rim. Each facet behind needs several.
_EDGE_DEGREE = 5
_RADIAL_DEGREE = {2: 199, 3: 31}


class Fan:
    """The quadrature points of a lid.

    Each point has three vectors (3, point, 3), all linear in the wall's nodes: its place, and two that span it.

    Args:
        other_end: An opening through which the same shaft leaves the cavity. This lid is then a section of that shaft,
            so its places count from that opening's apex, and its force is taken off that opening's lid.
    """

    def __init__(self, wall: SharedSurface, lids: Lids, opening: int, other_end: int | None = None) -> None:
        self.is_a_section = other_end is not None
        body = wall.body
        edges = np.flatnonzero(lids.openings == opening)
        shapes, slopes, weights = np.ones((1, 1)), np.zeros((1, 1)), np.ones(1)
        if body.dim == 3:
            places, weights = basix.make_quadrature(basix.CellType.interval, _EDGE_DEGREE)
            shapes, slopes = Facet(2).shapes(places)
        radii, radial_weights = basix.make_quadrature(basix.CellType.interval, _RADIAL_DEGREE[body.dim])
        edge, along, out = (each.ravel() for each in np.meshgrid(edges, range(len(weights)), range(len(radii))))
        rim, tangents = (lids.between(lids.edges[edge], each[along]) for each in (shapes, slopes))
        arms = rim - lids.apexes_of(np.full(len(edge), opening))
        points = rim - scipy.sparse.diags_array(np.repeat(1 - radii[out, 0], 3)) @ arms
        self.weights = lids.signs[edge] * weights[along] * radial_weights[out] * radii[out, 0] ** (body.dim - 2)
        self._offsets = np.zeros((3, 1, 3))
        if body.kinematics.is_revolved:
            circumference = body.kinematics.depth * np.outer(np.eye(3)[2], np.eye(3)[0])
            tangents = scipy.sparse.kron(scipy.sparse.eye_array(len(edge)), circumference) @ points
        elif body.dim == 2:
            self._offsets[2, 0, 2] = body.kinematics.depth
        if other_end is not None:
            points = points - lids.apexes_of(np.full(len(edge), other_end))
        self._maps = [each.tocsr() for each in (points, arms, tangents)]

    def at(self, positions: NDArray) -> NDArray:
        """The points' three vectors, with the wall's nodes at these positions."""
        return self.change(positions) + self._offsets

    def change(self, motion: NDArray) -> NDArray:
        """The change of the points' three vectors, for a motion of the wall's nodes."""
        return np.array([(each @ motion.ravel()).reshape(-1, 3) for each in self._maps])

    def areas(self, first: NDArray, second: NDArray) -> NDArray:
        """The area of each point, pointing out of the cavity, if both arguments are its vectors.

        It is linear in each.
        """
        return self.weights[:, None] * cross(first[1], second[2])

    def mean_areas(self, start: NDArray, end: NDArray, second_start: NDArray, second_end: NDArray) -> NDArray:
        """The means of those areas on the straight way from a start to an end."""
        return (self.areas(2 * start + end, second_start) + self.areas(start + 2 * end, second_end)) / 6

    def spread(self, forces: NDArray) -> NDArray:
        """The forces on the wall's nodes, from forces at the points."""
        return (self._maps[0].T @ forces.ravel()).reshape(-1, 3)
