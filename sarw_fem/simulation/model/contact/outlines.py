"""Lines and arcs in a plane, with points as complex numbers. The left of the way is outside."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ....errors import SetupError

_SMOOTH = 1e-3


@dataclass(frozen=True)
class Piece:
    """A line, or an arc whose curvature is positive if it turns left."""

    start: complex
    heading: complex
    curvature: float
    length: float

    @classmethod
    def between(cls, start: complex, end: complex, radius: float = 0.0) -> Piece:
        chord = abs(end - start)
        if not chord or (radius and 2 * abs(radius) < chord * (1 - 1e-9)):
            ends = [(z.real, z.imag) for z in (start, end)]
            raise SetupError(
                f"A profile cannot go from {ends[0]} to {ends[1]}"
                + (f" with a radius of {radius:g}." if chord else ".")
            )
        half = float(np.arcsin(np.clip(chord / (2 * radius), -1, 1))) if radius else 0.0
        heading = (end - start) / chord * cmath.exp(-1j * half)
        return cls(start, heading, 1 / radius if radius else 0.0, 2 * half * radius if radius else chord)

    def at(self, s: NDArray | float) -> tuple[NDArray, NDArray]:
        """The point and the heading after a length s."""
        half = np.exp(0.5j * self.curvature * s)
        return self.start + self.heading * half * s * np.sinc(self.curvature * s / (2 * np.pi)), self.heading * half**2

    def foot(self, z: NDArray) -> NDArray:
        """The length to the nearest point of the whole line or circle."""
        if not self.curvature:
            return ((z - self.start) / self.heading).real
        middle, heading = self.at(self.length / 2)
        return self.length / 2 + np.angle(1 + 1j * self.curvature * (z - middle) / heading) / self.curvature

    def offset(self, z: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """From the whole line or circle: the signed distance, the normal, and how fast the normal turns."""
        point, heading = self.at(self.foot(z))
        gap = ((z - point) / heading).imag
        return gap, 1j * heading, -self.curvature / np.maximum(1 - self.curvature * gap, 1e-6)

    def part(self, first: float, last: float) -> Piece:
        point, heading = self.at(first)
        return Piece(complex(point), complex(heading), self.curvature, last - first)


def turn(before: Piece, after: Piece) -> float:
    """The angle of the corner between two pieces; positive in a hollow one."""
    angle = float(np.angle(after.heading / before.at(before.length)[1]))
    return angle if abs(angle) > _SMOOTH else 0.0


def rounded(before: Piece, after: Piece, radius: float) -> list[Piece] | None:
    """Both pieces, shortened, with a fillet between. None if it does not fit."""
    angle = turn(before, after)
    signed = np.sign(angle) * radius
    bisector = 1j * after.heading * cmath.exp(-0.5j * angle)
    guess = after.start + signed * bisector / max(np.cos(angle / 2), 1e-3)

    def misses(shift: NDArray) -> list[float]:
        return [float(piece.offset(guess + radius * complex(*shift))[0] - signed) / radius for piece in (before, after)]  # type: ignore[arg-type]

    found = least_squares(misses, [0.0, 0.0], method="lm", xtol=1e-14)
    centre = np.array(guess + radius * complex(*found.x))
    first = float(before.foot(centre))
    last = float(after.foot(centre))
    if found.cost > 1e-18 or first < -1e-9 * radius or last > after.length + 1e-9 * radius:
        return None
    point, heading = before.at(first)
    fillet = Piece(complex(point), complex(heading), 1 / signed, radius * abs(np.angle(after.at(last)[1] / heading)))
    return [before.part(0, max(first, 0)), fillet, after.part(min(last, after.length), after.length)]
