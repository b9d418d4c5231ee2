"""An obstacle drawn as lines and arcs, and extruded or revolved."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ....errors import SetupError
from ..motion import as_point
from .obstacles import Gaps, Obstacle, across, direction, require_length
from .outlines import Piece, rounded, turn


class Profile(Obstacle):
    """A groove or a die. The rubber is on the left as you go from point to point.

    It is closed if it ends where it began, and otherwise goes on beyond both ends. In a 2D model it lies in the
    model's plane.

    Args:
        points: The corners (x, y) or, revolved, (radius, height).
        fillets: A radius for every corner, or {number of a point: radius}. A protruding corner that has none is
            rounded by a quarter of a cell.
        arcs: {number of a point: radius} makes the way to the next point an arc, turning left if that is positive.
        revolved: In 3D, turn it about the axis. Otherwise it is extruded along the axis.
        axis: Along z, the profile's x and y are the model's; along x they are y and z; along y, z and x.
        origin: Where the profile's own origin lies.
    """

    def __init__(
        self,
        points: Sequence[Sequence[float]],
        *,
        fillets: float | Mapping[int, float] | None = None,
        arcs: Mapping[int, float] | None = None,
        revolved: bool = False,
        axis: Sequence[float] = (0.0, 0.0, 1.0),
        origin: Sequence[float] = (0.0, 0.0, 0.0),
    ) -> None:
        corners = [as_point("Each point of a profile", point) for point in points]
        if len(corners) < 2 or any(corner[2] for corner in corners):
            raise SetupError("A profile needs two or more points, each of two coordinates.")
        self._revolved = revolved
        self._axis = direction("axis", axis)
        self._origin = as_point("origin", origin)
        z = [complex(*corner[:2]) for corner in corners]
        arcs = dict(arcs or {})
        self._closed = len(z) > 2 and abs(z[0] - z[-1]) <= 1e-9 * abs(z[0] - z[1])
        inner = range(0 if self._closed else 1, len(z) - 1)
        radii = (
            dict(fillets) if isinstance(fillets, Mapping) else dict.fromkeys(inner if fillets else (), fillets or 0.0)
        )
        if set(radii) - set(inner) or set(arcs) - set(range(len(z) - 1)) or not np.isfinite(list(arcs.values())).all():
            raise SetupError(
                "fillets takes the numbers of a profile's inner points, from 0, and arcs any but the last."
            )
        self._pieces = [Piece.between(*ends, arcs.get(i, 0.0)) for i, ends in enumerate(itertools.pairwise(z))]
        self._thinness = self._narrowest()
        for i in sorted(radii, reverse=True):
            if not self._round(i, require_length("A fillet", radii[i])):
                raise SetupError(f"A fillet of radius {radii[i]:g} does not fit at point {i} of the profile.")

    def centre_point(self) -> NDArray:
        return self._origin

    def thinness(self) -> float:
        return self._thinness

    def fitted(self, dim: int, cell_size: float) -> Profile:
        shape = copy.copy(self)
        if dim == 2:
            shape._revolved = False
            shape._axis = np.eye(3)[2]
        for i in range(len(self._pieces) - 1, -1 if self._closed else 0, -1):
            radius = cell_size / 4
            while (
                turn(shape._pieces[i - 1], shape._pieces[i]) < 0
                and radius > 1e-6 * cell_size
                and not shape._round(i, radius)
            ):
                radius /= 2
        return shape

    def gaps(self, x: NDArray) -> list[Gaps]:
        arm = x - self._origin
        (first, second) = across(self._axis)
        if self._revolved:
            outward = arm - np.outer(arm @ self._axis, self._axis)
            radius = np.linalg.norm(outward, axis=1)
            first = np.where(radius[:, None] > 0, outward / np.maximum(radius, 1e-300)[:, None], first)
            second = self._axis
        z = np.sum(arm * first, axis=1) + 1j * (arm @ second)
        found = []
        for gap, normal, turning in self._plane_gaps(z):
            n, along = (np.outer(v.imag, second) + v.real[:, None] * first for v in (normal, 1j * normal))
            curvature = turning[:, None, None] * along[:, :, None] * along[:, None]
            if self._revolved:
                hoop = np.cross(second, first)
                curvature += (
                    (normal.real / np.maximum(radius, 1e-6 * self._thinness))[:, None, None]
                    * hoop[:, :, None]
                    * hoop[:, None]
                )
            found.append(Gaps(gap, n, curvature))
        return found

    def patch(self, near: NDArray, size: float) -> NDArray:
        z = np.concatenate([piece.at(np.linspace(0, piece.length, 9))[0] for piece in self._pieces])[:, None]
        first, second = across(self._axis)
        if self._revolved:
            angle = np.linspace(0, 2 * np.pi, 49)[:, None, None]
            return self._origin + z.real * (np.cos(angle) * first + np.sin(angle) * second) + z.imag * self._axis
        along = (near - self._origin) @ self._axis + np.linspace(-0.45 * size, 0.45 * size, 9)
        return self._origin + z.real * first + z.imag * second + along[:, None, None] * self._axis

    def _plane_gaps(self, z: NDArray) -> list[tuple[NDArray, ...]]:
        """A face is a smooth run of pieces. Each point meets its nearest face, and near a hollow corner both."""
        pieces = self._pieces
        index = np.arange(len(z))
        corners = [i for i in range(0 if self._closed else 1, len(pieces)) if turn(pieces[i - 1], pieces[i])]
        faces = np.searchsorted(corners, np.arange(len(pieces)), side="right") % max(
            len(corners) + (not self._closed), 1
        )
        distances = np.array([self._distance(i, z) for i in range(len(pieces))])
        offsets = np.array([piece.offset(z) for piece in pieces])
        found: list[tuple[NDArray, ...]] = []
        for face in range(faces.max() + 1):
            own = np.flatnonzero(faces == face)
            nearest = own[distances[own].argmin(axis=0)]
            meets = faces[distances.argmin(axis=0)] == face
            for i in (i for i in corners if face in (faces[i - 1], faces[i])):
                meets |= (
                    abs(z - pieces[i].start) < 0.25 * min(pieces[i - 1].length, pieces[i].length) + self._thinness / 4
                )
            gap, normal, turning = offsets[nearest, :, index].T
            found.append((np.where(meets, gap.real, distances[nearest, index]), normal, turning.real))
        return found

    def _distance(self, i: int, z: NDArray) -> NDArray:
        piece = self._pieces[i]
        endless = not (self._closed or self._pieces[i].curvature)
        low = -np.inf if endless and i == 0 else 0
        high = np.inf if endless and i == len(self._pieces) - 1 else piece.length
        return abs(z - piece.at(np.clip(piece.foot(z), low, high))[0])

    def _round(self, i: int, radius: float) -> bool:
        """The corner before a piece."""
        pieces = list(self._pieces)
        if turn(pieces[i - 1], pieces[i]):
            if (parts := rounded(pieces[i - 1], pieces[i], radius)) is None:
                return False
            pieces[i - 1] = parts[0]
            pieces[i] = parts[2]
            pieces.insert(i, parts[1])
        self._pieces = pieces
        return True

    def _narrowest(self) -> float:
        """Half of the shortest piece stands for the thinnest rib, as drawn."""
        return min(piece.length for piece in self._pieces) / 2
