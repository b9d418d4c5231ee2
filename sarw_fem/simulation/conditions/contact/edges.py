"""The direction of the pressure near an edge of an obstacle that is sharper than the cells.

Where two smooth surfaces touch, their normals agree. But only one or two contact points lie on such an edge, and the
obstacle's normal at those may be far from the common one, so that each would catch in turn. There the rubber's is used.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import tolerances
from ...geometry.obstacles.placement import Placement
from ...geometry.obstacles.shapes import Gaps
from ...geometry.surfaces.surface import Surface, whole_outside
from ...geometry.vectors import IDENTITY, cross, dot, outer, smooth_step, times, unit, unit_slope
from .points import ContactPoints

# Facets that meet at over 20° form a corner of the rubber, which has no normal of its own.
_SMOOTH = np.cos(np.radians(10))


class Directions(NamedTuple):
    """The direction of the pressure at each face and point, with dn = by_motion dx + by_rubber ``rubber_change``."""

    normal: NDArray
    by_motion: NDArray
    by_rubber: NDArray
    curvature: NDArray
    """The obstacle's, as far as its normal still counts."""


class EdgeNormals:
    """n = unit(n₀ + w (m − n₀)), from the obstacle's n₀ and the rubber's m, which is averaged round each corner node.

    The share w falls from 1 to 0 within a cell of an edge. Neither normal has a part along that edge.
    ``width`` is that of a typical facet.
    """

    def __init__(self, surface: Surface, points: ContactPoints, placement: Placement, width: float) -> None:
        self._width = width
        self._surface = surface
        self._points = points
        self._widths = points.from_surface(surface.widths[:, None])[:, 0]
        self._smoothness = points.from_surface(surface.hats @ _smooth_nodes(surface, placement, width))[:, 0]
        self._tangents = surface.tangents(surface.body.nodes)

    def at(self, x: NDArray, placement: Placement, faces: Gaps) -> Directions:
        """The points are at x, as the body is."""
        edges = placement.edges(x, self._width)
        share, slope = _fade(edges.distance / self._widths)
        share *= self._smoothness
        near = np.flatnonzero(share)
        share = share[near, None, None]
        share_gradient = (self._smoothness * slope / self._widths)[near, None] * edges.gradient[near]
        along = edges.along[near]

        self._tangents = self._surface.tangents(self._surface.body.positions())
        inwards = self._averaged(cross(self._tangents[0], self._tangents[1]))[near]
        lengthwise = dot(inwards, along)
        in_section = inwards - lengthwise[:, None] * along
        rubber = unit(in_section)
        turning = unit_slope(in_section)
        rubber_by_motion = -turning @ (outer(along, inwards) + lengthwise[:, None, None] * IDENTITY) @ edges.bend[near]
        rubber_by_rubber = turning @ (IDENTITY - outer(along, along))

        difference = rubber - faces.normal[:, near]
        blend = faces.normal[:, near] + share[:, 0] * difference
        curvature = (1 - share) * faces.curvature[:, near]
        by_motion = curvature + share * rubber_by_motion + outer(difference, share_gradient)
        turning = unit_slope(blend)
        blended = unit(blend), turning @ by_motion, turning @ (share * rubber_by_rubber), curvature
        by_face = faces.normal.copy(), faces.curvature.copy(), np.zeros_like(faces.curvature), faces.curvature.copy()
        for everywhere, near_an_edge in zip(by_face, blended):
            everywhere[:, near] = near_an_edge
        return Directions(*(each.reshape(-1, *each.shape[2:]) for each in by_face))

    def rubber_change(self, motion: NDArray) -> NDArray:
        """The change of the rubber's averaged normal, which is not of unit length, for a motion of the nodes."""
        return self._averaged(self._surface.normal_change(self._tangents, motion))

    def _averaged(self, outwards: NDArray) -> NDArray:
        surface = self._surface
        return -self._points.from_surface(surface.hats @ surface.corner_sums(outwards))


def _fade(distance: NDArray) -> tuple[NDArray, NDArray]:
    """A smooth step from 1 to 0 over a distance in cells, and its slope."""
    span = tolerances.EDGE_REACH - tolerances.EDGE_CORE
    share, slope = smooth_step((tolerances.EDGE_REACH - distance) / span)
    return share, -slope / span


def _smooth_nodes(surface: Surface, placement: Placement, width: float) -> NDArray:
    """A mask (node, 1) that is 0 at a corner of the rubber, as seen along the obstacle's edge, and otherwise 1."""
    outside = whole_outside(surface.body)
    along = placement.edges(outside.x, width).along
    normals = times(IDENTITY - outer(along, along), outside.normals)
    sums = outside.node_sums(np.column_stack([normals, np.linalg.norm(normals, axis=1)]))
    return (np.linalg.norm(sums[:, :3], axis=1, keepdims=True) >= _SMOOTH * sums[:, 3:]).astype(float)
