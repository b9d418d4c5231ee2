"""What keeps a part that only contact holds, or an obstacle that a force drives, from floating until they touch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

# In shear moduli over the size of the part; and the share of that which acts towards the obstacle.
STRENGTH, TOWARDS = 0.05, 0.01


@dataclass(frozen=True)
class Tether:
    """Weak springs from each point, and from the obstacle, to where it last was.

    Its moorings are moved up, round by round, until it carries nothing. So it leaves no trace in the result.
    """

    springs: NDArray
    """Per area. They are zero where supports hold the part."""
    obstacle_springs: NDArray
    normals: NDArray
    moorings: NDArray
    obstacle_mooring: NDArray
    strength: float = STRENGTH

    @cached_property
    def stiffness(self) -> NDArray:
        n = self.normals
        return self.strength * self.springs[:, None, None] * (np.eye(3) - (1 - TOWARDS) * n[:, :, None] * n[:, None])

    def tractions(self, x: NDArray) -> NDArray:
        return np.einsum("pij,pj->pi", self.stiffness, self.moorings - x)

    def obstacle_force(self, travel: NDArray) -> NDArray:
        """What it takes of the force that drives the obstacle."""
        return self.strength * self.obstacle_springs * (travel - self.obstacle_mooring)

    def moved(self, x: NDArray, travel: NDArray, beyond: float = 0.0) -> Tether:
        """Moored at this state, or further on by a multiple of its lag."""
        moorings = x + beyond * (x - self.moorings)
        return replace(self, moorings=moorings, obstacle_mooring=travel + beyond * (travel - self.obstacle_mooring))

    def tightened(self, x: NDArray, travel: NDArray, factor: float) -> Tether:
        """Stiffer, with the same forces at this state."""
        return replace(self.moved(x, travel, -1 / factor), strength=factor * self.strength)
