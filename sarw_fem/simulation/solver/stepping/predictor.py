"""The first guess of a step, from the states before it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import tolerances
from ...parallel import total
from ...system.system import System
from ...terms.inputs import Input
from ...terms.load_path import LoadPath


class _Past(NamedTuple):
    t: float
    distance: float
    """Along the load path, which may turn back."""
    x: NDArray
    inputs: dict[Input, NDArray]


class Predictor:
    """Newton's polynomial through the last few accepted states."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._most = tolerances.PREDICTOR_STATES if system.is_smooth else tolerances.NONSMOOTH_PREDICTOR_STATES
        self._states: list[_Past] = []
        """The newest first."""

    def add(self, t: float, x: NDArray) -> None:
        """Remember an accepted state."""
        inputs = {each: each.values for each in self._system.inputs}
        if not self._states or t == self._states[0].t:
            self._states = [_Past(t, 0.0, x, inputs)]
        else:
            self._states = [_Past(t, self._distance(t), x, inputs), *self._states][: self._most]

    def forget(self) -> None:
        """The path has a kink at the newest state."""
        del self._states[1:]

    def is_a_guide(self, path: LoadPath, t: float) -> bool:
        """Whether the loads go on to t as they went in the last step."""
        if len(self._states) < 2:
            return False
        now, before = self._states[:2]
        return not path.turns(before.inputs, before.t, now.t, t)

    def extrapolate(self, path: LoadPath, t: float) -> NDArray | None:
        """The guess at t, or None if the past is no guide."""
        if not self.is_a_guide(path, t):
            self.forget()
            return None
        distances = [state.distance for state in self._states]
        differences = [state.x for state in self._states]
        x = differences[0].copy()
        factor = 1.0
        last_size = np.inf
        for order in range(1, len(distances)):
            differences = [
                (newer - older) / (distances[i] - distances[i + order])
                for i, (newer, older) in enumerate(zip(differences, differences[1:]))
            ]
            factor *= self._distance(t) - distances[order - 1]
            size = factor * displacement_norm(self._system, differences[0])
            if size > tolerances.PREDICTOR_DECAY * last_size:
                break
            x += factor * differences[0]
            last_size = size
        return x

    def reach(self, t: float) -> float:
        """The length of a step to t over that of the last step. There must have been one."""
        now, before = self._states[:2]
        return abs(t - now.t) / abs(now.t - before.t)

    def softening(self) -> float:
        """How many times as far for its load the last step has moved the part as the whole path has."""
        if len(self._states) < 2:
            return 0.0
        now, before = self._states[:2]
        secant = displacement_norm(self._system, now.x) * abs(now.t - before.t)
        return displacement_norm(self._system, now.x - before.x) * abs(now.t) / secant if secant else 0.0

    def _distance(self, t: float) -> float:
        return self._states[0].distance + abs(t - self._states[0].t)


def displacement_norm(system: System, x: NDArray) -> float:
    """The Euclidean norm of a vector's displacements on all ranks."""
    u = x[system.layout.u]
    return float(np.sqrt(total(system.comm, u @ u)))
