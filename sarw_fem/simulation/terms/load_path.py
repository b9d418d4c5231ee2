"""The course of all the loads and supports along the load factor: where it has corners, bends and turns."""

import functools
from collections.abc import Mapping, Sequence

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from .. import tolerances
from ..parallel import together, total
from .inputs import Input

# No whole number of turns is also whole at this share of the way.
_GOLDEN_SECTION = (3 - 5**0.5) / 2
_CACHED_NUMBERS = 2_000_000


class LoadPath:
    """The course of a stage's inputs. It looks only at them, and solves nothing.

    Args:
        points: The load points, in their order.
        remembered: Whether a state depends on how it was reached.
    """

    def __init__(self, comm: MPI.Comm, inputs: Sequence[Input], points: Sequence[float], remembered: bool) -> None:
        self._comm = comm
        self._inputs = inputs
        self._straightness = tolerances.REMEMBERED_PATH if remembered else tolerances.ELASTIC_PATH
        self._corners = np.unique([corner for each in inputs for corner in each.corners])
        self._may_bend = any(each.may_bend for each in inputs)
        length = float(abs(np.diff(points)).sum())
        self._shortest = tolerances.SHORTEST_FOR_A_BEND * length
        self._spacing = length / tolerances.PATH_SAMPLES if remembered else 0.0
        self._batch = max(_CACHED_NUMBERS // (1 + sum(each.values.size for each in inputs)), 4)
        self._values = [functools.lru_cache(self._batch)(each.at) for each in inputs]
        self._bending = [each.may_bend for each in inputs]
        self.peaks = self._peaks(min(points), max(points))
        """The largest size of each input on the whole path."""
        self._active = np.flatnonzero(self.peaks).tolist()

    def stops(self, start: float, target: float) -> list[float]:
        """The corners on the way, and then the target."""
        stops = [start]
        margin = tolerances.SAME_LOAD_FACTOR * abs(target - start)
        for corner in sorted(self._corners_between(start, target), reverse=target < start):
            if min(abs(corner - stops[-1]), abs(target - corner)) > margin:
                stops.append(corner)
        return [*stops[1:], target]

    def straight_until(self, start: float, end: float) -> float:
        """The end, or a nearer load factor, up to which every input is straight."""
        while self._may_bend and (bend := self.worst_bend(start, end)) is not None:
            end = bend
        return end

    def worst_bend(self, start: float, end: float, slack: float = 1.0) -> float | None:
        """The load factor at which an input strays farthest from its chord.

        It is None unless that is more than ``slack`` times what is allowed.
        """
        if abs(end - start) <= slack * self._shortest:
            return None
        samples = [start + _GOLDEN_SECTION * (end - start), *self._corners_between(start, end)]
        lattice = self._lattice(start, end)
        strays = np.zeros((len(self.peaks), len(samples) + len(lattice)))
        changes = np.zeros(len(self.peaks))
        with together(self._comm):
            for i in self._active:
                values = self._values[i]
                first = values(start)
                change = values(end) - first
                changes[i] = _size(change)
                if self._bending[i] or len(samples) > 1:
                    factors = samples + lattice * self._bending[i]
                    strays[i, : len(factors)] = self._distances(i, factors, start, first, change / (end - start))
        allowed = self._straightness.of_change * self._largest(changes) + self._straightness.of_peak * self.peaks
        excess = (self._largest(strays)[self._active] / allowed[self._active, None]).max(axis=0, initial=0.0)
        return (samples + lattice)[excess.argmax()] if excess.max() > slack else None

    def turns(self, earlier: Mapping[Input, NDArray], before: float, now: float, then: float) -> bool:
        """Whether any input leaves the course that it had in the last step, which began with the ``earlier`` values."""
        strays, changes = np.zeros((2, len(self.peaks)))
        with together(self._comm):
            for i, (each, values) in enumerate(zip(self._inputs, self._values)):
                if not each.components and not each.may_bend:
                    continue
                expected = (values(now) - earlier.get(each, values(now))) * abs((then - now) / (now - before))
                change = values(then) - values(now)
                strays[i] = _size(change - expected)
                changes[i] = _size(change)
        strays, changes = self._largest([strays, changes])
        return bool((strays > tolerances.TURN * changes + tolerances.SAME_LOAD_FACTOR * self.peaks).any())

    def sizes(self, t: float) -> NDArray:
        """The size of each input at t."""
        with together(self._comm):
            sizes = [_size(values(t)) for values in self._values]
        return self._largest(sizes)

    def _peaks(self, low: float, high: float) -> NDArray:
        ends = [low, high, *self._corners_between(low, high)]
        between = [*(low + (high - low) * (_GOLDEN_SECTION * np.arange(1, 9) % 1)), *self._lattice(low, high)]
        with together(self._comm):
            peaks = [self._distances(i, ends + between * bends).max() for i, bends in enumerate(self._bending)]
        return self._largest(peaks)

    def _distances(
        self,
        index: int,
        factors: list[float],
        start: float = 0.0,
        first: NDArray | float = 0.0,
        slope: NDArray | float = 0.0,
    ) -> NDArray:
        """The distances of an input at these load factors from the straight line through ``first`` at ``start``."""
        distances = []
        for batch in np.array_split(factors, -(-len(factors) // self._batch)):
            values = np.array([self._values[index](t) for t in batch.tolist()])
            line = first + (batch - start)[:, None, None] * slope
            distances.append(abs(values - line).max(axis=(1, 2), initial=0.0))
        return np.concatenate(distances)

    def _corners_between(self, start: float, end: float) -> list[float]:
        return self._corners[(self._corners - start) * (self._corners - end) < 0].tolist()

    def _lattice(self, start: float, end: float) -> list[float]:
        """The samples of the whole path that lie clearly inside a step."""
        if not (self._spacing and self._may_bend):
            return []
        margin = self._shortest / 10
        first = np.ceil((min(start, end) + margin) / self._spacing)
        last = np.floor((max(start, end) - margin) / self._spacing)
        return (self._spacing * np.arange(first, last + 1)).tolist()

    def _largest(self, local: Sequence | NDArray) -> NDArray:
        return total(self._comm, local, MPI.MAX)


def _size(values: NDArray) -> float:
    return float(abs(values).max(initial=0.0))
