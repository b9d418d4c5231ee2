"""Finding where the part overlaps itself.

A point just under the surface lies in the part once, and in an overlap twice.
"""

import numpy as np
from numpy.typing import NDArray

from ... import tolerances
from ...body.body import Body
from ..vectors import GENERIC_DIRECTION, cross
from .balls import points_in_balls
from .surface import whole_outside

# Along no edge or face that a mesh is likely to have.
_RAYS = {2: np.array([0.8191, 0.5737]), 3: GENERIC_DIRECTION}
_ACROSS = {dim: np.linalg.svd(ray[None])[2][1:].T for dim, ray in _RAYS.items()}
# Of the largest shadow. One that is seen edge-on has no size.
_EDGE_ON = 1e-3


def buried_nodes(body: Body, x: NDArray) -> tuple[NDArray, NDArray]:
    """The flat pieces of this rank's outer facets that lie in other material, with the nodes at x.

    It gives their nodes, and the sizes of their cells.
    """
    outside = whole_outside(body)
    pieces = outside.nodes[:, outside.facet.flat_pieces]
    pieces = np.where(outside.orientations[:, None, None] < 0, pieces[..., ::-1], pieces).reshape(-1, body.dim)
    sizes = np.repeat(outside.by_facet(outside.sizes)[:, 0], len(outside.facet.flat_pieces))
    corners = x[pieces]
    # In 3D there are four or eight pieces to a facet, and a point under every other one is enough.
    some = slice(None, None, body.dim - 1)
    normals = _normals(corners[some])
    lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    points = corners[some].mean(axis=1) - tolerances.PENETRATION * sizes[some, None] * normals / lengths
    is_buried = _winding_numbers(points, np.concatenate(body.comm.allgather(corners))) > 1
    return pieces[some][is_buried], sizes[some][is_buried]


def _normals(corners: NDArray) -> NDArray:
    """The normals of segments or triangles (piece, corner, axis), not of unit length."""
    edges = corners[:, 1:] - corners[:, :1]
    return edges[:, 0, ::-1] * [1, -1] if corners.shape[1] == 2 else cross(edges[:, 0], edges[:, 1])


def _winding_numbers(points: NDArray, corners: NDArray) -> NDArray:
    """How many times the closed surface of these pieces goes round each point, by the signed crossings of a ray."""
    if not len(points):
        return np.zeros(0)
    ray = _RAYS[points.shape[1]]
    across = _ACROSS[points.shape[1]]
    shadows = corners @ across
    middles = shadows.mean(axis=1)
    radii = np.linalg.norm(shadows - middles[:, None], axis=2).max(axis=1)
    point, piece = points_in_balls(points @ across, middles, np.maximum(radii, _EDGE_ON * radii.max()))
    # The barycentric coordinates of the ray in each piece, but for a common factor.
    arms = shadows[piece] - (points @ across)[point, None]
    if points.shape[1] == 2:
        shares = arms[:, ::-1, 0] * [1, -1]
    else:
        first, second = (np.roll(arms, shift, axis=1) for shift in (-1, -2))
        shares = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    shares *= np.sign(shares.sum(axis=1, keepdims=True))
    ahead = np.sum(shares * ((corners @ ray)[piece] - (points @ ray)[point, None]), axis=1) > 0
    crosses = (shares >= 0).all(axis=1) & ahead
    return np.bincount(point[crosses], np.sign(_normals(corners) @ ray)[piece[crosses]], len(points))
