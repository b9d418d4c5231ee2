"""Finding the place on a surface that lies opposite a point: x = y(ξ) + s M(ξ), with the nodal normals M.

Those normals are continuous, so the place and the gap are too as a point slides from one facet to the next.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..vectors import TINY, cross, dot, unit, unit_slope
from .shared import Deformed
from .surface import in_3d

# Of a facet's width. Rounding must not choose between two facets, or Newton's steps would depend on the ranks.
_TIE = 1e-11
# The kernel gets so many pairs of a point and a facet at a time, since each needs room for a hit.
_PAIRS_AT_ONCE = 1_000_000


class Hits(NamedTuple):
    """Points, each with a place on a facet."""

    points: NDArray
    facets: NDArray
    places: NDArray
    gaps: NDArray

    def only(self, chosen: NDArray) -> "Hits":
        """The chosen hits alone."""
        return Hits(*(each[chosen] for each in self))


def project(
    surface: Deformed,
    x: NDArray,
    points: NDArray,
    facets: NDArray,
    reach: NDArray | float = np.inf,
    *,
    normals: NDArray | None = None,
    span: int = 1,
) -> Hits:
    """The hits of pairs of a point among x and a facet: where the point lies over the facet, or nearly, within reach.

    Args:
        reach: The widest gap, for each facet of the surface.
        normals: The points' own. A point then meets only a facet that faces it.
        span: Each pair stands for so many points, from its own on.
    """
    shared = surface.shared
    facet = shared.facet
    powers = facet.to_powers @ np.hstack([surface.x, surface.normals])[shared.nodes]
    reach = np.broadcast_to(reach, len(powers))
    # As the struct Facet in projection.c.
    table = np.column_stack([powers.reshape(len(powers), -1), *surface.balls, surface.facet_normals, reach])
    points, facets = (np.ascontiguousarray(each, np.int64) for each in (points, facets))
    x = np.ascontiguousarray(x)
    at_once = _PAIRS_AT_ONCE // span
    found = []
    for first in range(0, max(len(points), 1), at_once):
        some = slice(first, first + at_once)
        pairs = len(points[some])
        count = np.zeros(1, np.int64)
        numbers = np.empty((pairs * span, 2), np.int64)
        measures = np.empty((pairs * span, 3))
        shared.project(
            pairs, points[some], span, facets[some], table, facet.corners, x, normals, count, numbers, measures
        )
        numbers = numbers[: count[0]]
        measures = measures[: count[0]]
        found.append((numbers[:, 0], numbers[:, 1], measures[:, : facet.dim], measures[:, 2]))
    return Hits(*map(np.concatenate, zip(*found)))


def nearest(surface: Deformed, hits: Hits) -> Hits:
    """One for each point."""
    shared = surface.shared
    distances = abs(hits.gaps) + shared.widths[hits.facets] * (
        shared.facet.beyond(hits.places) + _TIE * shared.favours[hits.facets]
    )
    order = np.lexsort([distances, hits.points])
    return hits.only(order[np.diff(hits.points[order], prepend=-1) > 0])


class Opposite:
    """The surface at the places of some hits, and how they move. Arrays are (hit, …)."""

    def __init__(self, surface: Deformed, hits: Hits) -> None:
        self.surface = surface
        self.hits = hits
        table = surface.shared.facet.shapes(hits.places)
        self.values = table[0]
        """(hit, node of its facet): the shape functions."""
        self.slope_values = table[1:].swapaxes(0, 1)
        """(hit, coordinate, node of its facet): their derivatives."""
        self.nodes = surface.shared.nodes[hits.facets]
        self.shapes = surface.shared.table_at(self.nodes, self.values)
        self.area = self.shapes @ surface.normals
        """The normal M, which is not of unit length."""
        self.normal = unit(self.area)

    def gradient(self, nodal: NDArray) -> NDArray:
        """The derivatives (hit, coordinate, …) of a nodal field."""
        return np.einsum("pan,pn...->pa...", self.slope_values, nodal.take(self.nodes, axis=0))

    # The derivatives in a hit's six changes: its point's separation from its material place, and then M at that place.

    @cached_property
    def slide_slope(self) -> NDArray:
        """The derivative (hit, coordinate, 6) of ξ."""
        return np.concatenate([self.to_place, -self._heights[:, None, None] * self.to_place], axis=2)

    @property
    def gap_slope(self) -> NDArray:
        """The derivative (hit, 6) of the gap."""
        misfit = np.eye(3, 6) - self.tangents.swapaxes(1, 2) @ self.slide_slope
        return (self.normal[:, None] @ misfit)[:, 0]

    @property
    def normal_slope(self) -> NDArray:
        """The derivative (hit, 3, 6) of the unit normal."""
        return self.turning @ (np.eye(3, 6, 3) + self._bends.swapaxes(1, 2) @ self.slide_slope)

    @cached_property
    def tangents(self) -> NDArray:
        """The surface's tangents, as (hit, coordinate, 3)."""
        return self.gradient(self.surface.x)

    @cached_property
    def to_place(self) -> NDArray:
        """The derivative (hit, coordinate, 3) of ξ in the point's motion."""
        return _dual_basis(self.tangents + self._heights[:, None, None] * self._bends, self.area)[:, :-1]

    @cached_property
    def turning(self) -> NDArray:
        """The derivative of the unit normal in M."""
        return unit_slope(self.area)

    @cached_property
    def curvature(self) -> NDArray:
        """The derivative (hit, 3, 3) of the normal in the point's motion."""
        return self.turning @ self._bends.swapaxes(1, 2) @ self.to_place

    @cached_property
    def _heights(self) -> NDArray:
        return self.hits.gaps / np.linalg.norm(self.area, axis=1)

    @cached_property
    def _bends(self) -> NDArray:
        return self.gradient(self.surface.normals)


def _dual_basis(tangents: NDArray, normal: NDArray) -> NDArray:
    """The rows that give a vector's parts along each tangent (pair, coordinate, 3), and then along the normal."""
    basis = np.stack([*in_3d(tangents.swapaxes(0, 1)), normal], axis=1)
    rows = cross(basis[:, [1, 2, 0]], basis[:, [2, 0, 1]])
    volumes = dot(rows[:, 2], normal)
    rows /= np.where(abs(volumes) > np.sqrt(TINY), volumes, np.inf)[:, None, None]
    return rows if tangents.shape[1] == 2 else rows[:, ::2]
