"""Finding the place on a surface that lies opposite a point: x = y(ξ) + s M(ξ), with the nodal normals M.

Those normals are continuous, so the place and the gap are too as a point slides from one facet to the next.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..vectors import TINY, cross, dot, times, unit, unit_slope
from .facet import Facet
from .shared import Deformed
from .surface import in_3d

# Newton's method for ξ. It needs one iteration on a flat facet, and three or four on a curved one.
_MOST_ITERATIONS = 10
_CONVERGED = 1e-9
# Of a facet: how far outside it the first iterate may lie, and how far the last.
_FIRST_MISS = 0.75
_OVERHANG = 0.25
# Of a facet's width. Rounding must not choose between two facets, or Newton's steps would depend on the ranks.
_TIE = 1e-11
_GENERIC = np.array([0.5377, 0.6142, 0.5776])
# A curved facet may bulge beyond the ball through its farthest node.
_BULGE = 1.1
# The normal of a facet that has folded over has no length. It counts as this long.
_FOLDED = 1e-3
# More would not stay in the processor's cache.
_PAIRS_AT_ONCE = 30_000


class Hits(NamedTuple):
    """Points, each with a place on a facet."""

    points: NDArray
    facets: NDArray
    places: NDArray
    gaps: NDArray

    def only(self, chosen: NDArray) -> "Hits":
        return Hits(*(each[chosen] for each in self))


def bounding_balls(surface: Deformed) -> tuple[NDArray, NDArray]:
    """The centre and the radius for each facet."""
    x = surface.x[surface.shared.nodes]
    centres = x.mean(axis=1)
    return centres, _BULGE * np.linalg.norm(x - centres[:, None], axis=2).max(axis=1)


def points_in_balls(x: NDArray, centres: NDArray, radii: NDArray) -> tuple[NDArray, NDArray]:
    """Every pair of a point and a ball that holds it. The trees take one radius at a time, so balls go by size."""
    points, balls = [np.empty(0, dtype=int)], [np.empty(0, dtype=int)]
    tree = KDTree(x, balanced_tree=False)
    octaves = np.log2(radii / radii.min()).astype(int)
    for octave in np.unique(octaves):
        chosen = np.flatnonzero(octaves == octave)
        pairs = tree.sparse_distance_matrix(KDTree(centres[chosen]), radii[chosen].max(), output_type="ndarray")
        pairs = pairs[pairs["v"] <= radii[chosen[pairs["j"]]]]
        points.append(pairs["i"])
        balls.append(chosen[pairs["j"]])
    return np.concatenate(points), np.concatenate(balls)


def project(surface: Deformed, x: NDArray, points: NDArray, facets: NDArray, reach: NDArray | float = np.inf) -> Hits:
    """Of these pairs of a point among x and a facet, those in which the point lies over the facet, or nearly, and
    within its reach."""
    shared = surface.shared
    facet = shared.facet
    reach = np.broadcast_to(reach, len(shared.nodes))
    nodal = np.hstack([surface.x, surface.normals])[shared.nodes]
    # The first iteration starts at the middle of the facet, so it is the same linear map for all of its points.
    middles = facet.shapes(facet.middle[None])[:, 0] @ nodal
    duals = _dual_basis(middles[:, 1:, :3], middles[:, 0, 3:])
    heights = np.einsum("fi,fni->fn", duals[:, -1], nodal[..., :3] - middles[:, :1, :3])
    farthest = 2 * abs(heights).max(axis=1) + reach / np.maximum(np.linalg.norm(middles[:, 0, 3:], axis=1), _FOLDED)
    found = []
    for some in np.array_split(np.arange(len(points)), len(points) // _PAIRS_AT_ONCE + 1):
        own = facets[some]
        step = times(duals[own], x[points[some]] - middles[own, 0, :3])
        start = Hits(points[some], own, facet.middle + step[:, :-1], step[:, -1])
        start = start.only((facet.beyond(start.places) < _FIRST_MISS) & (abs(start.gaps) < farthest[own]))
        found.append(_converged(facet, nodal, x, start))
    hits = Hits(*map(np.concatenate, zip(*found)))
    return hits.only(abs(hits.gaps) < reach[hits.facets])


def _converged(facet: Facet, nodal: NDArray, x: NDArray, start: Hits) -> Hits:
    """``nodal`` is (facet, node, y and M). The start has s in the place of the gaps, and is overwritten."""
    points, facets, places, heights = start
    lengths = np.zeros(len(points))
    open_ = np.arange(len(points))
    for _ in range(_MOST_ITERATIONS):
        if not len(open_):
            break
        fields = facet.shapes(places[open_]).swapaxes(0, 1) @ nodal[facets[open_]]
        step = _newton_step(fields, x[points[open_]], heights[open_])
        places[open_] += step[:, :-1]
        heights[open_] += step[:, -1]
        is_done = abs(step[:, :-1]).max(axis=1) < _CONVERGED
        normals = fields[:, 0, 3:] + np.einsum("pa,pai->pi", step[:, :-1], fields[:, 1:, 3:])
        lengths[open_[is_done]] = np.linalg.norm(normals[is_done], axis=1)
        open_ = open_[~is_done & (facet.beyond(places[open_]) < _FIRST_MISS)]
    return Hits(points, facets, places, heights * lengths).only((lengths > 0) & (facet.beyond(places) < _OVERHANG))


def nearest(surface: Deformed, hits: Hits) -> Hits:
    """One for each point."""
    shared = surface.shared
    favour = np.sin(shared.x[shared.nodes[hits.facets]].mean(axis=1) @ _GENERIC / shared.body.kinematics.size)
    distances = abs(hits.gaps) + shared.widths[hits.facets] * (shared.facet.beyond(hits.places) + _TIE * favour)
    order = np.lexsort([distances, hits.points])
    return hits.only(order[np.diff(hits.points[order], prepend=-1) > 0])


class Opposite:
    """The surface at the places of some hits, and how they move. Arrays are (hit, …)."""

    def __init__(self, surface: Deformed, hits: Hits) -> None:
        self.surface = surface
        self.hits = hits
        self.values, *self._slope_values = surface.shared.facet.shapes(hits.places)
        """(hit, node of its facet): the shape functions."""
        self.shapes = surface.shared.table(hits.facets, self.values)
        self.area = self.shapes @ surface.normals
        """The normal M, which is not of unit length."""
        self.normal = unit(self.area)

    def gradient(self, nodal: NDArray) -> NDArray:
        """(hit, coordinate, …) of a nodal field."""
        return np.stack([slope @ nodal for slope in self.slopes], axis=1)

    def change(self, separation: NDArray, motion: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Of ξ, the gap and the normal, as the nodes move and each point separates from its material place."""
        turn = self.shapes @ self.surface.normal_change(motion)
        slide = times(self.to_place, separation - self._heights[:, None] * turn)
        gap = dot(self.normal, separation - along(slide, self.tangents))
        return slide, gap, times(self.turning, turn + along(slide, self._bends))

    @cached_property
    def slopes(self) -> list[scipy.sparse.csr_array]:
        return [self.surface.shared.table(self.hits.facets, each) for each in self._slope_values]

    @cached_property
    def tangents(self) -> NDArray:
        return self.gradient(self.surface.x)

    @cached_property
    def to_place(self) -> NDArray:
        """(hit, coordinate, 3): dξ for a motion of the point."""
        return _dual_basis(self.tangents + self._heights[:, None, None] * self._bends, self.area)[:, :-1]

    @cached_property
    def turning(self) -> NDArray:
        """The derivative of the unit normal in M."""
        return unit_slope(self.area)

    @cached_property
    def curvature(self) -> NDArray:
        """(hit, 3, 3): the derivative of the normal in the point's motion."""
        return self.turning @ self._bends.swapaxes(1, 2) @ self.to_place

    @cached_property
    def _heights(self) -> NDArray:
        return self.hits.gaps / np.linalg.norm(self.area, axis=1)

    @cached_property
    def _bends(self) -> NDArray:
        return self.gradient(self.surface.normals)


def along(slide: NDArray, gradient: NDArray) -> NDArray:
    """The change of a field for a change of ξ."""
    return np.einsum("pa,pa...->p...", slide, gradient)


def _newton_step(fields: NDArray, x: NDArray, heights: NDArray) -> NDArray:
    """Of ξ and s. ``fields`` is (pair, value and slopes, y and M)."""
    offset = fields[..., :3] + heights[:, None, None] * fields[..., 3:]
    return times(_dual_basis(offset[:, 1:], fields[:, 0, 3:]), x - offset[:, 0])


def _dual_basis(tangents: NDArray, normal: NDArray) -> NDArray:
    """Its rows give a vector's parts along each tangent (pair, coordinate, 3), and then along the normal."""
    basis = np.stack([*in_3d(tangents.swapaxes(0, 1)), normal], axis=1)
    rows = cross(basis[:, [1, 2, 0]], basis[:, [2, 0, 1]])
    volumes = dot(rows[:, 2], normal)
    rows /= np.where(abs(volumes) > np.sqrt(TINY), volumes, np.inf)[:, None, None]
    return rows if tangents.shape[1] == 2 else rows[:, ::2]
