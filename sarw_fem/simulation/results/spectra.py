"""The results of small vibration."""

from dataclasses import dataclass

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray


@dataclass(frozen=True)
class DynamicStiffness:
    """What ``Problem.dynamic_stiffness`` gives."""

    frequencies: NDArray
    """In cycles for each unit of time."""
    stiffness: NDArray
    """Complex: the grip's force over its travel."""

    @property
    def loss_angle(self) -> NDArray:
        """The angle by which the force leads the travel, in degrees."""
        return np.degrees(np.angle(self.stiffness))


@dataclass(frozen=True)
class Modes:
    """What ``Problem.modes`` gives."""

    frequencies: NDArray
    """In cycles for each unit of time, the lowest first."""
    shapes: list[fem.Function]
    """Each has a largest displacement of 1."""
