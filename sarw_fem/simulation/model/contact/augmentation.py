"""Between Newton solves: bringing the multipliers, the clearances and the tether to their limits."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...parallel import largest, total
from ..loads import Outcome
from ..surface import Surface
from .springs import Tether
from .touch import PENETRATION, Touch

_MOST_ROUNDS = 40
# In sizes of the part. Further away, rounding hides the forces that are out of balance.
_FARTHEST = 100
# Of the contact force: what the penalty may still carry at a load point.
_PENALTY_SHARE = 3e-4


@dataclass(frozen=True)
class Memory:
    """All that the forces depend on, besides the state. It is never changed, so a rejected step just drops it."""

    multipliers: NDArray
    """(face, point, 4): the pressure and the shear."""
    anchors: NDArray
    """Where each point last stuck, in the obstacle's frame."""
    clearances: NDArray
    """By which the obstacle is thickened where the cells are too coarse to follow its curve."""
    tether: Tether
    stiffening: float = 1.0


class Rounds:
    """Those of one step."""

    def __init__(self, name: str, surface: Surface, mobility: NDArray, least_force: float) -> None:
        self._name, self._surface, self._mobility, self._least_force = name, surface, mobility, least_force
        self._comm, self._leftovers = surface.body.comm, np.full(4, np.inf)
        self.lag: NDArray | None = None

    def judge(self, memory: Memory, now: Touch, rounds: int, recorded: bool) -> tuple[Outcome, Memory]:
        """Whether this equilibrium will do, and the memory for another."""
        surface, tether, travel = self._surface, memory.tether.tractions(now.x), now.coordinates[:3]
        sums = [
            (now.multipliers - memory.multipliers).sum(axis=0),
            tether,
            np.linalg.norm([now.forces, tether], axis=2).T,
        ]
        change, net, (force, pull) = np.split(total(self._comm, surface.weights @ np.hstack(sums)), [4, 7])
        depths = (-now.gap - memory.clearances) * (self._mobility > 0)
        # Over the contact force: what the penalty carries, and the tether's forces as a sum and one by one.
        shares = [np.linalg.norm(change), np.linalg.norm([net, memory.tether.obstacle_force(travel)]), pull]
        left = np.append(
            shares / (force + self._least_force), largest(self._comm, depths / surface.sizes) / PENETRATION
        )
        slow, self._leftovers = left > 0.5 * self._leftovers, left
        # What is left in a tether that no longer slackens is the mesh's own resistance to a neutral motion.
        floating = left[1:3] > (np.where(slow[1:3], (1e-3, 1e-2), (1e-5, 1e-3)) if recorded else 0.03)
        soft, deep = recorded and left[0] > _PENALTY_SHARE, left[3] > (1 if recorded else 100)
        flying = left[1] > 0.03 or (rounds > 10 and floating[0])
        better = replace(memory, multipliers=now.multipliers, tether=self._moved_up(memory.tether, now, flying))
        adrift = np.append(now.x - surface.x, travel * (memory.tether.obstacle_springs > 0))
        flown = not force and largest(self._comm, abs(adrift)) > _FARTHEST * surface.body.kinematics.size
        if flown or (floating.any() and (rounds >= _MOST_ROUNDS or memory.tether.strength < 1e-10)):
            return Outcome.failed(f"the contact {self._name!r} did not hold the part against the load"), better
        if not (floating.any() or soft or deep):
            return Outcome.DONE, better
        if rounds >= _MOST_ROUNDS:
            return Outcome.failed(f"the obstacle of {self._name!r} could not be kept out of the part"), better
        if soft and slow[0] and left[0] > 0.01 and not floating.any():
            better = replace(better, stiffening=min(3 * memory.stiffening, 1e4))
        elif deep and slow[3] and (left[0] < 0.01 or rounds >= 4):
            more = surface.envelope(depths - 0.3 * PENETRATION * surface.sizes) * self._mobility
            better = replace(better, clearances=memory.clearances + more)
        return Outcome.AGAIN, better

    def _moved_up(self, tether: Tether, now: Touch, flying: bool) -> Tether:
        """Its lag shrinks by a steady ratio in each round, so every second round it can go straight to the limit."""
        travel, before = now.coordinates[:3], self.lag
        own = np.sqrt(self._surface.weights * tether.springs)[:, None] * (now.x - tether.moorings)
        self.lag = np.append(
            own, np.sqrt(tether.obstacle_springs / self._comm.size) * (travel - tether.obstacle_mooring)
        )
        if before is None:
            return tether.moved(now.x, travel)
        along, size = total(self._comm, [self.lag @ before, before @ before])
        ratio = along / size if size else 0.0
        if ratio > 0.97:
            return replace(tether.moved(now.x, travel), strength=tether.strength / (10 if flying else 1))
        self.lag = None
        return tether.moved(now.x, travel, max(ratio, 0.0) / (1 - ratio))
