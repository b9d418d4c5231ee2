"""An obstacle drawn as lines and arcs, and extruded or revolved."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import SetupError
from ...terms.motion import as_point
from ...terms.values import warn_if_read_once
from ..vectors import cross, outer
from .outlines import Fillets, Pieces
from .sections import Section
from .shapes import Edges, Gaps, Obstacle, across, direction, require_length

_ROUNDING = 1e-9
# Of the profile's length.
_NEAR_THE_AXIS = 1e-7


class Profile(Obstacle):
    """A groove or a die. The rubber is on the left as you go from point to point.

    It is closed if it ends where it began. In a 2D model it lies in the model's plane.

    Args:
        points: The corners (x, y) or, revolved, (radius, height).
        fillets: A radius for every corner, or {number of a point: radius}. A protruding corner that has none is
            rounded by a quarter of a cell.
        arcs: {number of a point: radius} makes the way to the next point an arc, turning left if that is positive.
        revolved: In 3D, turn it about the axis. Otherwise it is extruded along the axis.
        axis: Along z, the profile's x and y are the model's; along x they are y and z; along y, z and x.
        origin: Where the profile's own origin lies.
        endless: An open profile goes on beyond both ends, and all behind it is solid. If False, it stops there, and is
            a wall about one cell thick.

    >>> groove = sf.Profile([(9.6, 2.25), (9.6, 0), (13.2, 0), (13.2, 2.25)], fillets=0.2)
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
        endless: bool = True,
    ) -> None:
        corners = _corners(points)
        self._revolved = revolved
        self._axis = direction("axis", axis)
        warn_if_read_once("The profile", (points, origin, axis))
        self._origin = as_point("origin", origin)
        closed = len(corners) > 2 and abs(corners[0] - corners[-1]) <= _ROUNDING * abs(corners[0] - corners[1])
        count = len(corners) - 1
        inner = range(0 if closed else 1, count)
        arcs = dict(arcs or {})
        if not isinstance(fillets, Mapping):
            fillets = dict.fromkeys(inner, require_length("A fillet", fillets)) if fillets else {}
        if set(fillets) - set(inner) or set(arcs) - set(range(count)) or not np.isfinite(list(arcs.values())).all():
            raise SetupError(
                "fillets takes the numbers of a profile's inner points, from 0, and arcs any but the last."
            )
        pieces = Pieces.through(corners, np.array([arcs.get(i, 0.0) for i in range(count)], dtype=float))
        radii = np.array([require_length("A fillet", fillets[i]) if i in fillets else 0.0 for i in range(count)])
        wanted = Fillets.of(pieces, radii, closed)
        for i in np.flatnonzero(wanted.misfits(pieces))[:1]:
            raise SetupError(f"A fillet of radius {radii[i]:g} does not fit at point {i} of the profile.")
        self._section = Section(wanted.applied_to(pieces), closed, endless)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_section" not in state:  # Release 650ccc5 pickled a list of lines and arcs.
            columns = ([getattr(piece, field.name) for piece in state["_pieces"]] for field in fields(Pieces))
            self._section = Section(Pieces(*map(np.array, columns)), state["_closed"], endless=True)

    def centre_point(self) -> NDArray:
        return self._origin

    def thinness(self) -> float:
        return self._section.thinness

    def fitted(self, dim: int, cell_size: float) -> Profile:
        shape = copy.copy(self)
        if dim == 2:
            shape._revolved = False
            shape._axis = np.eye(3)[2]
        shape._section = self._section.fitted(cell_size)
        return shape

    def gaps(self, x: NDArray) -> list[Gaps]:
        z, first, second = self._in_section(x)
        found = []
        for gap, normal, turning in self._section.offsets(z):
            n, along = (np.outer(v.imag, second) + v.real[:, None] * first for v in (normal, 1j * normal))
            curvature = turning[:, None, None] * along[:, :, None] * along[:, None]
            if self._revolved:
                hoop = cross(second, first)
                bending = normal.real / np.maximum(z.real, _NEAR_THE_AXIS * self._section.size)
                curvature += bending[:, None, None] * hoop[:, :, None] * hoop[:, None]
            found.append(Gaps(gap, n, curvature))
        return found

    def edges(self, x: NDArray, width: float) -> Edges | None:
        if not (sharp := self._section.sharp_places(width)):
            return None
        z, first, second = self._in_section(x)
        distance, slope = sharp.distances(z)
        gradient = np.outer(slope.imag, second) + slope.real[:, None] * first
        along = np.broadcast_to(cross(second, first), x.shape)
        bend = np.zeros((len(x), 3, 3))
        if self._revolved:
            bend = -outer(first, along) / np.maximum(z.real, _NEAR_THE_AXIS * self._section.size)[:, None, None]
        return Edges(distance, gradient, along, bend)

    def is_undrawn(self, x: NDArray) -> NDArray[np.bool_]:
        return self._section.is_beyond_an_end(self._in_section(x)[0])

    def patch(self, near: NDArray, size: float) -> NDArray:
        z = self._section.drawing()[:, None]
        first, second = across(self._axis)
        if self._revolved:
            angle = np.linspace(0, 2 * np.pi, 49)[:, None, None]
            return self._origin + z.real * (np.cos(angle) * first + np.sin(angle) * second) + z.imag * self._axis
        along = (near - self._origin) @ self._axis + np.linspace(-0.45 * size, 0.45 * size, 9)
        return self._origin + z.real * first + z.imag * second + along[:, None, None] * self._axis

    def _in_section(self, x: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The points in the profile's plane, and the directions of its two axes there."""
        arm = x - self._origin
        first, second = across(self._axis)
        if self._revolved:
            outward = arm - np.outer(arm @ self._axis, self._axis)
            radius = np.linalg.norm(outward, axis=1, keepdims=True)
            first = np.where(radius > 0, outward / np.maximum(radius, np.finfo(float).tiny), first)
            second = self._axis
        return np.sum(arm * first, axis=1) + 1j * (arm @ second), first, second


def _corners(points: Sequence[Sequence[float]]) -> NDArray:
    try:
        corners = np.array(points, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 2 or not np.isfinite(corners).all():
        corners = np.array([as_point("Each point of a profile", point) for point in points]).reshape(-1, 3)
    if len(corners) < 2 or corners[:, 2:].any():
        raise SetupError("A profile needs two or more points, each of two coordinates.")
    return corners[:, 0] + 1j * corners[:, 1]
