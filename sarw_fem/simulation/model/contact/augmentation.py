"""Uzawa's iteration between Newton solves: it updates the multipliers, the clearances and the springs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...parallel import largest, total
from ..surface import Surface
from .springs import Springs
from .touch import PENETRATION, Touch

_MOST_AUGMENTATIONS = 40
# In sizes of the part. Further away, rounding hides the forces that are out of balance.
_FARTHEST = 100
_WEAKEST_SPRINGS = 1e-10
_MOST_STIFFENING = 1e4
# The multipliers have all but settled below this change.
_SETTLED = 0.01
# Springs whose extension shrinks by less than this ratio resist a motion that nothing else does.
_NEUTRAL_RATIO = 0.97


@dataclass(frozen=True, kw_only=True)
class ContactState:
    """All that the forces depend on, besides the unknowns. It is never changed, so a rejected step just drops it."""

    multipliers: NDArray
    """(face, point, 4): the pressure and the shear."""
    anchors: NDArray
    """Where each point last stuck, in the obstacle's frame."""
    clearances: NDArray
    """By which the obstacle is thickened where the cells are too coarse to follow its curve."""
    springs: Springs
    stiffening: float = 1.0
    """Of the penalty."""


class Errors(NamedTuple):
    """The first three are over the contact force."""

    multiplier_change: float
    net_spring_force: float
    spring_forces: float
    penetration: float
    """Over what is allowed."""


_RECORDED = Errors(multiplier_change=3e-4, net_spring_force=1e-5, spring_forces=1e-3, penetration=1.0)
# What is left in springs that no longer slacken is the mesh's own resistance to a neutral motion.
_STALLED = _RECORDED._replace(net_spring_force=1e-3, spring_forces=1e-2)
_UNRECORDED = Errors(multiplier_change=np.inf, net_spring_force=0.03, spring_forces=0.03, penetration=100.0)


class Verdict(NamedTuple):
    converged: bool
    failure: str | None = None


class Augmentation:
    """That of one step."""

    def __init__(self, name: str, surface: Surface, mobility: NDArray, least_force: float) -> None:
        self._name = name
        self._surface = surface
        self._mobility = mobility
        self._least_force = least_force
        self._comm = surface.body.comm
        self._last_errors = Errors(*[np.inf] * 4)
        self.last_extension: NDArray | None = None

    def update(self, state: ContactState, now: Touch, count: int, recorded: bool) -> tuple[Verdict, ContactState]:
        """Whether this equilibrium will do, and the state for another. ``count`` is of the augmentations so far."""
        force, errors = self._errors(state, now)
        slow = Errors(*(new > old / 2 for new, old in zip(errors, self._last_errors)))
        self._last_errors = errors
        allowed = Errors(*np.where(slow, _STALLED, _RECORDED)) if recorded else _UNRECORDED
        exceeds = Errors(*np.greater(errors, allowed))
        springs_carry = exceeds.net_spring_force or exceeds.spring_forces
        drifts = errors.net_spring_force > _UNRECORDED.net_spring_force or (count > 10 and exceeds.net_spring_force)
        better = replace(state, multipliers=now.multipliers, springs=self._moved_up(state.springs, now, bool(drifts)))
        exhausted = count >= _MOST_AUGMENTATIONS
        springs_spent = exhausted or state.springs.strength < _WEAKEST_SPRINGS
        if (springs_carry and springs_spent) or (not force and self._has_drifted_off(state, now)):
            return Verdict(False, f"the contact {self._name!r} did not hold the part against the load"), better
        if not any(exceeds):
            return Verdict(True), better
        if exhausted:
            return Verdict(False, f"the obstacle of {self._name!r} could not be kept out of the part"), better
        settled = errors.multiplier_change < _SETTLED
        if exceeds.multiplier_change and slow.multiplier_change and not settled and not springs_carry:
            better = replace(better, stiffening=min(3 * state.stiffening, _MOST_STIFFENING))
        elif exceeds.penetration and slow.penetration and (settled or count >= 4):
            excess = self._depths(state, now) - 0.3 * PENETRATION * self._surface.sizes
            better = replace(better, clearances=state.clearances + self._surface.envelope(excess) * self._mobility)
        return Verdict(False), better

    def _errors(self, state: ContactState, now: Touch) -> tuple[float, Errors]:
        """The contact force, and the errors."""

        def integral(values: NDArray) -> NDArray:
            return total(self._comm, self._surface.weights @ values)

        springs = state.springs.tractions(now.x)
        force = float(integral(np.linalg.norm(now.forces, axis=1)))
        scale = force + self._least_force
        net = [integral(springs), state.springs.obstacle_force(now.coordinates[:3])]
        change = integral((now.multipliers - state.multipliers).sum(axis=0))
        return force, Errors(
            multiplier_change=float(np.linalg.norm(change)) / scale,
            net_spring_force=float(np.linalg.norm(net)) / scale,
            spring_forces=float(integral(np.linalg.norm(springs, axis=1))) / scale,
            penetration=largest(self._comm, self._depths(state, now) / self._surface.sizes) / PENETRATION,
        )

    def _depths(self, state: ContactState, now: Touch) -> NDArray:
        return (-now.gap - state.clearances) * (self._mobility > 0)

    def _has_drifted_off(self, state: ContactState, now: Touch) -> bool:
        travel = np.append(now.x - self._surface.x, now.coordinates[:3] * (state.springs.of_obstacle > 0))
        return largest(self._comm, abs(travel)) > _FARTHEST * self._surface.body.kinematics.size

    def _moved_up(self, springs: Springs, now: Touch, drifts: bool) -> Springs:
        """Their extension shrinks by a steady ratio, so every second update goes straight to the limit (Aitken)."""
        travel = now.coordinates[:3]
        before = self.last_extension
        self.last_extension = np.append(
            np.sqrt(self._surface.weights * springs.of_points)[:, None] * (now.x - springs.origins),
            np.sqrt(springs.of_obstacle / self._comm.size) * (travel - springs.obstacle_origin),
        )
        if before is None:
            return springs.moved(now.x, travel)
        along, size = total(self._comm, [self.last_extension @ before, before @ before])
        ratio = along / size if size else 0.0
        if ratio > _NEUTRAL_RATIO:
            return replace(springs.moved(now.x, travel), strength=springs.strength / (10 if drifts else 1))
        self.last_extension = None
        return springs.moved(now.x, travel, max(ratio, 0.0) / (1 - ratio))
