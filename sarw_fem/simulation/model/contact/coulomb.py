"""Enforcing contact with Coulomb's friction, by Alart and Curnier's equation at each point.

It knows only gaps and relative motions, and nothing of what they are measured against. docs/contact.md derives it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .obstacles import Gaps

OPEN = 0
STICKS = 1
SLIPS = 2

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, kw_only=True)
class Interface:
    """The constants of some contact points."""

    friction: float
    augmentation: NDArray
    """r, a pressure over a length. It steers Newton's method, and the solution does not depend on it."""
    compliance: NDArray
    """c. A closed point gives way by c times its traction."""
    rounding: float
    """A gap that counts as closed, so that a part which just touches is held from the first iteration."""


class Elimination(NamedTuple):
    """A symmetric stand-in for the linearised equation, solved for the traction: dt = gain dC − stiffness dx."""

    gain: NDArray
    stiffness: NDArray


class Coulomb:
    """The equation C = t − proj(t − r (d + c t)) = 0 at one state. Arrays are (point, …), and vectors have 3 entries.

    d is the gap along the normal plus the slip, and proj the projection onto the tractions that friction allows.

    Args:
        travel: Of each point in this step, relative to what it touches.
        traction: The unknown t.
        can_close: Points that supports keep from moving along the normal cannot.
        hold: Close exactly those points, and let none of them slip that has friction.
    """

    def __init__(
        self, interface: Interface, gaps: Gaps, travel: NDArray, traction: NDArray, can_close: NDArray, hold: bool
    ) -> None:
        self._interface = interface
        self._gaps = gaps
        self._traction = traction
        r = interface.augmentation
        n = gaps.normal
        self._kept = 1 - r * interface.compliance
        margin = r * interface.rounding
        trial_pressure = self._kept * _dot(traction, n) - r * gaps.gap
        self.closed = can_close if hold else can_close & (trial_pressure >= -margin)
        self.pressure = self.closed * (trial_pressure if hold else np.maximum(trial_pressure, 0))

        self._pull = self._kept[:, None] * traction - r[:, None] * travel
        trial_shear = self._pull - _dot(self._pull, n)[:, None] * n
        size = np.maximum(np.linalg.norm(trial_shear, axis=1), _TINY)
        limit = interface.friction * self.pressure
        sticks = self.closed & (hold | (size <= limit + margin)) & (interface.friction > 0)
        slips = self.closed & ~sticks
        self.state = STICKS * sticks + SLIPS * slips
        self._share = np.where(slips, limit / np.maximum(size, limit + _TINY), sticks)
        self._direction = slips[:, None] * trial_shear / size[:, None]
        self.shear = self._share[:, None] * trial_shear
        self.residual = traction - self.pressure[:, None] * n - self.shear

    def change(self, traction: NDArray, motion: NDArray) -> NDArray:
        """dC, for a change of the traction and a relative motion."""
        return times(self._by_traction, traction) + times(self._by_motion, motion)

    def elimination(self, least_compliance: NDArray) -> Elimination:
        """For a preconditioner. It leaves out how a slipping point's shear follows its pressure."""
        r = self._interface.augmentation
        kept = 1 - r * np.maximum(self._interface.compliance, least_compliance)
        gain = np.linalg.inv(np.eye(3) - kept[:, None, None] * self._held)
        curving = self.pressure[:, None, None] * self._gaps.curvature
        return Elimination(gain, r[:, None, None] * gain @ self._held - curving)

    @cached_property
    def _normal_part(self) -> NDArray:
        return _outer(self._gaps.normal, self._gaps.normal)

    @cached_property
    def _cut(self) -> NDArray:
        """The derivative of the shear in the trial shear."""
        return self._share[:, None, None] * (np.eye(3) - _outer(self._direction, self._direction))

    @cached_property
    def _held(self) -> NDArray:
        """The symmetric part of the projection's derivative: 1 along each direction in which a point is held."""
        return self.closed[:, None, None] * self._normal_part + self._cut @ (np.eye(3) - self._normal_part)

    @cached_property
    def _by_pressure(self) -> NDArray:
        """The derivative of the projection in the trial pressure."""
        return self.closed[:, None] * self._gaps.normal + self._interface.friction * self._direction

    @cached_property
    def _projection_slope(self) -> NDArray:
        return self._held + self._interface.friction * _outer(self._direction, self._gaps.normal)

    @cached_property
    def _by_traction(self) -> NDArray:
        return np.eye(3) - self._kept[:, None, None] * self._projection_slope

    @cached_property
    def _by_motion(self) -> NDArray:
        _, n, curvature = self._gaps
        slope = self._interface.augmentation[:, None, None] * self._projection_slope
        if not curvature.any():
            return slope
        # The normal turns, and with it the split into a pressure and a shear.
        pressure = self._kept[:, None] * times(curvature, self._traction)
        shear = _dot(self._pull, n)[:, None, None] * curvature + _outer(n, times(curvature, self._pull))
        return (
            slope - _outer(self._by_pressure, pressure) - self.pressure[:, None, None] * curvature + self._cut @ shear
        )


def times(matrices: NDArray, vectors: NDArray) -> NDArray:
    return np.einsum("pij,pj->pi", matrices, vectors)


def _dot(a: NDArray, b: NDArray) -> NDArray:
    return np.einsum("pi,pi->p", a, b)


def _outer(a: NDArray, b: NDArray) -> NDArray:
    return a[:, :, None] * b[:, None]
