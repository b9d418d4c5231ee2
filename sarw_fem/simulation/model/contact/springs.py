"""Stabilisation springs, which hold a loose part, or an obstacle that a force drives, until they touch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

STRENGTH = 0.05
"""In shear moduli over the size of the part."""
NORMAL_SHARE = 0.01
"""Of that, towards the obstacle."""


@dataclass(frozen=True, kw_only=True)
class Springs:
    """From each point, and from the obstacle, to an origin. Augmentations move that up until they carry nothing."""

    of_points: NDArray
    """Per area. They are zero where supports hold the part."""
    of_obstacle: NDArray
    normals: NDArray
    origins: NDArray
    obstacle_origin: NDArray
    strength: float = STRENGTH

    @cached_property
    def stiffness(self) -> NDArray:
        normal_part = self.normals[:, :, None] * self.normals[:, None]
        return self.strength * self.of_points[:, None, None] * (np.eye(3) - (1 - NORMAL_SHARE) * normal_part)

    def tractions(self, x: NDArray) -> NDArray:
        return np.einsum("pij,pj->pi", self.stiffness, self.origins - x)

    def obstacle_force(self, travel: NDArray) -> NDArray:
        """What they take of the force that drives the obstacle."""
        return self.strength * self.of_obstacle * (travel - self.obstacle_origin)

    def moved(self, x: NDArray, travel: NDArray, beyond: float = 0.0) -> Springs:
        """With their origins at this state, or further on by a multiple of their extension."""
        return replace(
            self,
            origins=x + beyond * (x - self.origins),
            obstacle_origin=travel + beyond * (travel - self.obstacle_origin),
        )

    def stiffened(self, x: NDArray, travel: NDArray, factor: float) -> Springs:
        """With the same forces at this state."""
        return replace(self.moved(x, travel, -1 / factor), strength=factor * self.strength)
