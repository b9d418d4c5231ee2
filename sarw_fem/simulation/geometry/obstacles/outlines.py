"""Lines and arcs in a plane, with points as complex numbers. The left of the way is outside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ....errors import SetupError

# In radians. A smaller corner is the rounding of a drawing.
_SMOOTH = 1e-3
_ROUNDING = 1e-9
# Of the radius: how near to the centre of an arc its curvature still counts.
_NEAR_THE_CENTRE = 1e-6


class Offset(NamedTuple):
    """The gaps, normals and curvatures of some points, from a whole line or circle."""

    gap: NDArray
    normal: NDArray
    turning: NDArray
    """Of the normal, for a unit of motion across it."""


@dataclass(frozen=True)
class Pieces:
    """Lines, and arcs whose curvature is positive if they turn left. Each field is an array of any one shape."""

    start: NDArray
    heading: NDArray
    curvature: NDArray
    length: NDArray

    @classmethod
    def through(cls, corners: NDArray, radii: NDArray) -> Pieces:
        """A radius of zero makes a line."""
        way = np.diff(corners)
        chord = abs(way)
        for i in np.flatnonzero((chord == 0) | ((radii != 0) & (2 * abs(radii) < chord * (1 - _ROUNDING))))[:1]:
            start, end = ((float(z.real), float(z.imag)) for z in corners[i : i + 2])
            why = f" with a radius of {radii[i]:g}" if chord[i] else ""
            raise SetupError(f"A profile cannot go from {start} to {end}{why}.")
        curvature = np.divide(1, radii, out=np.zeros(len(radii)), where=radii != 0)
        half = np.arcsin(np.clip(chord * curvature / 2, -1, 1))
        return cls(corners[:-1], way / chord * np.exp(-1j * half), curvature, chord / np.sinc(half / np.pi))

    def __len__(self) -> int:
        return len(self.length)

    def __getitem__(self, index: Any) -> Pieces:
        return Pieces(self.start[index], self.heading[index], self.curvature[index], self.length[index])

    def point(self, s: NDArray | float) -> NDArray:
        """The point at a length s along each piece."""
        half = self.curvature * s / 2
        return self.start + self.heading * np.exp(1j * half) * s * np.sinc(half / np.pi)

    def heading_at(self, s: NDArray | float) -> NDArray:
        """The unit tangent at a length s along each piece."""
        return self.heading * np.exp(1j * self.curvature * s)

    def foot(self, z: NDArray) -> NDArray:
        """The length to the nearest point of the whole line or circle."""
        own = (z - self.start) / self.heading
        is_arc = self.curvature != 0
        # An angle is measured from the middle of the arc, so that the circle is cut opposite to it.
        half = self.curvature * self.length / 2
        angle = half + np.angle((1 + 1j * self.curvature * own) * np.exp(-1j * half))
        return np.where(is_arc, angle / np.where(is_arc, self.curvature, 1), own.real)

    def offset(self, z: NDArray) -> Offset:
        """The offsets of the points z from the pieces' whole lines or circles."""
        s = self.foot(z)
        heading = self.heading_at(s)
        gap = ((z - self.point(s)) / heading).imag
        return Offset(gap, 1j * heading, -self.curvature / np.maximum(1 - self.curvature * gap, _NEAR_THE_CENTRE))

    def part(self, first: NDArray, last: NDArray) -> Pieces:
        """The part of each piece between two lengths along it."""
        return Pieces(self.point(first), self.heading_at(first), self.curvature, np.maximum(last - first, 0))

    def previous(self) -> Pieces:
        """The piece before each one."""
        return self[np.arange(len(self)) - 1]

    def turns(self, closed: bool) -> NDArray:
        """The angle of the corner before each piece; positive in a hollow one."""
        before = self.previous()
        angles = np.angle(self.heading / before.heading_at(before.length))
        angles[0] *= closed
        return np.where(abs(angles) > _SMOOTH, angles, 0.0)


class Fillets(NamedTuple):
    """The rounding of the corner before each piece."""

    radii: NDArray
    before: NDArray
    """What it takes off the end of the piece before; infinite if there is no such arc."""
    after: NDArray

    @classmethod
    def of(cls, pieces: Pieces, radii: NDArray, closed: bool) -> Fillets:
        """Corners with a radius of zero are left sharp."""
        angles = pieces.turns(closed)
        radii = np.sign(angles) * radii
        before = radii * np.tan(angles / 2)
        after = before.copy()
        previous = pieces.previous()
        for i in np.flatnonzero((radii != 0) & ((pieces.curvature != 0) | (previous.curvature != 0))):
            before[i], after[i] = _trims_at_an_arc(previous[i], pieces[i], radii[i], angles[i])
        return cls(radii, before, after)

    def misfits(self, pieces: Pieces) -> NDArray[np.bool_]:
        """The corners at either end of a piece that is too short for them."""
        too_short = self.after + np.roll(self.before, -1) > pieces.length * (1 + _ROUNDING)
        return (self.radii != 0) & (too_short | np.roll(too_short, 1))

    def applied_to(self, pieces: Pieces) -> Pieces:
        """The pieces, trimmed and with an arc in each rounded corner."""
        trimmed = pieces.part(self.after, pieces.length - np.roll(self.before, -1))
        previous = pieces.previous()
        end = previous.length - self.before
        heading = previous.heading_at(end)
        curvature = np.divide(1, self.radii, out=np.zeros(len(pieces)), where=self.radii != 0)
        arcs = Pieces(previous.point(end), heading, curvature, abs(self.radii * np.angle(trimmed.heading / heading)))
        both = Pieces(*(np.column_stack(pair).ravel() for pair in zip(vars(arcs).values(), vars(trimmed).values())))
        return both[both.length > _ROUNDING * np.repeat(pieces.length, 2)]


def _trims_at_an_arc(before: Pieces, after: Pieces, radius: float, angle: float) -> tuple[float, float]:
    """The fillet's centre is as far from both pieces as its signed radius."""
    bisector = 1j * after.heading * np.exp(-0.5j * angle)
    guess = after.start + radius * bisector / max(np.cos(angle / 2), _SMOOTH)

    def centre(shift: NDArray) -> NDArray:
        return guess + abs(radius) * complex(*shift)

    def misses(shift: NDArray) -> list[float]:
        return [float(piece.offset(centre(shift)).gap / radius - 1) for piece in (before, after)]

    found = least_squares(misses, [0.0, 0.0], method="lm", xtol=1e-14)
    if found.cost > _ROUNDING**2:
        return np.inf, np.inf
    return float(before.length - before.foot(centre(found.x))), float(after.foot(centre(found.x)))
