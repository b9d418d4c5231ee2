"""Enforcing contact with Coulomb's friction, by Alart and Curnier's equation at each point.

It knows only gaps and relative motions, and nothing of what they are measured against. docs/methods.md derives it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry.vectors import IDENTITY, TINY, dot, length, outer

OPEN = 0
STICKS = 1
SLIPS = 2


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
        normal: The direction of the pressure.
        travel: Of each point in this step, relative to what it touches.
        traction: The unknown t.
        can_close: Points that supports keep from moving along the normal cannot.
        hold: Close exactly those points, and let none of them slip that has friction.
    """

    def __init__(
        self,
        interface: Interface,
        *,
        gap: NDArray,
        normal: NDArray,
        travel: NDArray,
        traction: NDArray,
        can_close: NDArray,
        hold: bool = False,
    ) -> None:
        self._interface = interface
        self._inputs = {"gap": gap, "normal": normal, "travel": travel, "traction": traction, "can_close": can_close}
        self._hold = hold
        self.friction = interface.friction
        self._normal = n = normal
        self._traction = traction
        r = interface.augmentation
        self._kept = 1 - r * interface.compliance
        margin = r * interface.rounding
        trial_pressure = self._kept * dot(traction, n) - r * gap
        self.closed = can_close if hold else can_close & (trial_pressure >= -margin)
        self.pressure = self.closed * (trial_pressure if hold else np.maximum(trial_pressure, 0))

        self._pull = self._kept[:, None] * traction - r[:, None] * travel
        trial_shear = self._pull - dot(self._pull, n)[:, None] * n
        size = np.maximum(length(trial_shear), TINY)
        limit = interface.friction * self.pressure
        sticks = self.closed & (hold | (size <= limit + margin)) & (interface.friction > 0)
        slips = self.closed & ~sticks
        self.state = STICKS * sticks + SLIPS * slips
        self._share = np.where(slips, limit / np.maximum(size, limit + TINY), sticks)
        self._direction = slips[:, None] * trial_shear / size[:, None]
        self.shear = self._share[:, None] * trial_shear
        self.residual = traction - self.pressure[:, None] * n - self.shear

    def only(self, points: NDArray) -> "Coulomb":
        """Coulomb's equation at only some of the points."""
        interface = self._interface
        some = replace(interface, augmentation=interface.augmentation[points], compliance=interface.compliance[points])
        return Coulomb(some, hold=self._hold, **{name: values[points] for name, values in self._inputs.items()})

    def elimination(self, least_compliance: NDArray) -> Elimination:
        """The linearised equation, solved for the traction.

        It serves a preconditioner, and leaves out how a slipping point's shear follows its pressure.
        """
        r = self._interface.augmentation
        kept = 1 - r * np.maximum(self._interface.compliance, least_compliance)
        # The normal and the directions in which the shear is free to change are the eigenvectors of what is inverted.
        shares = np.array([self.closed, self._share])
        along_normal, in_plane = (shares / (1 - kept * shares))[..., None, None]
        yielding = along_normal * self._normal_part + in_plane * self._across_slip
        return Elimination(IDENTITY + kept[:, None, None] * yielding, r[:, None, None] * yielding)

    # The derivatives of C.

    @cached_property
    def by_traction(self) -> NDArray:
        """The derivative of C in the traction."""
        slope = self._held + self._interface.friction * outer(self._direction, self._normal)
        return IDENTITY - self._kept[:, None, None] * slope

    @cached_property
    def by_gap(self) -> NDArray:
        """The derivative of C in the gap."""
        return self._interface.augmentation[:, None] * self._by_pressure

    @cached_property
    def by_travel(self) -> NDArray:
        """The derivative of C in the travel."""
        return (self._interface.augmentation * self._share)[:, None, None] * self._across_slip

    @cached_property
    def by_normal(self) -> NDArray:
        """The derivative of C in the normal. As the normal turns, so does the split into a pressure and a shear."""
        n = self._normal
        pressure = outer(self._by_pressure, self._kept[:, None] * self._traction)
        shear = dot(self._pull, n)[:, None, None] * IDENTITY + outer(n, self._pull)
        by_trial_shear = self._share[:, None, None] * (IDENTITY - outer(self._direction, self._direction))
        return by_trial_shear @ shear - pressure - self.pressure[:, None, None] * IDENTITY

    @cached_property
    def _normal_part(self) -> NDArray:
        return outer(self._normal, self._normal)

    @cached_property
    def _across_slip(self) -> NDArray:
        """The projection onto the tangent plane, less the direction of any slip."""
        return IDENTITY - self._normal_part - outer(self._direction, self._direction)

    @cached_property
    def _held(self) -> NDArray:
        """The symmetric part of the projection's derivative: 1 along each direction in which a point is held."""
        return self.closed[:, None, None] * self._normal_part + self._share[:, None, None] * self._across_slip

    @cached_property
    def _by_pressure(self) -> NDArray:
        """The derivative of the projection in the trial pressure."""
        return self.closed[:, None] * self._normal + self._interface.friction * self._direction
