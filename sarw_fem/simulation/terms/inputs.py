"""What a term takes from the load factor, through all stages. Within a stage, a value's own factor runs from 0 to 1."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .. import tolerances
from .values import STEADY, Amplitude, Course, Value

ZERO = Value("Zero", 0.0, Amplitude([(0, 0), (1, 1)]))
"""A change to this value removes a load over a stage, and leaves it removed."""


class Held(Course):
    """A value that stays as it was at some share of its own stage. It still follows its Constants."""

    def __init__(self, course: Course, share: float) -> None:
        self._course = course
        self._share = share

    def __call__(self, x: NDArray, share: float) -> NDArray:
        return self._course(x, self._share)


class Transition(Course):
    """A value that takes the place of a held one, as its amplitude rises from 0 to 1."""

    def __init__(self, before: Course, after: Value) -> None:
        self._before = before
        self.after = after
        self.may_bend = after.may_bend
        self.corners = [*after.corners, 0.0, 1.0] if after.may_bend else after.corners

    def __call__(self, x: NDArray, share: float) -> NDArray:
        before = self._before(x, 0.0) - self.after(x, 0.0) if self.may_bend else self._before(x, 0.0)
        return self.after(x, share) + self.remainder(share) * before

    def remainder(self, share: float) -> float:
        """How much is left of the earlier value."""
        return remainder(share) if self.may_bend else 1 - self.after.amplitude(share)


class Input:
    """A vector or a number that the user prescribes, at this rank's points. Components that are left out are zero.

    Args:
        points: (n, 3). If left out, it is one value for the whole condition.
        owned: Which of the points no other rank counts.
    """

    def __init__(
        self, components: Mapping[int, Course], width: int, points: NDArray | None = None, owned: NDArray | None = None
    ) -> None:
        self.components = dict(components)
        self.points = np.zeros((1, 3)) if points is None else points
        self.owned = np.ones(len(self.points), dtype=bool) if owned is None else owned
        self.values = np.zeros((len(self.points), width))
        """(point, component), at the present load factor. It is replaced, and never changed."""
        self._start: float | None = None
        self._gap: NDArray | None = None
        """What it was when this stage began, less what the user's Constants and functions now make of that."""

    @property
    def corners(self) -> list[float]:
        """The load factors at which its course has a corner."""
        shares = [corner for course in self.components.values() for corner in course.corners]
        return [(self._start or 0.0) + share for share in (shares if self._gap is None else [*shares, 0.0, 1.0])]

    @property
    def may_bend(self) -> bool:
        """Whether it can be other than straight in the load factor between its corners."""
        return any(course.may_bend for course in self.components.values())

    def at(self, t: float) -> NDArray:
        """The values at a load factor. This runs the user's functions, so call it within ``together``."""
        share = share_of_stage(t, self._start or 0.0)
        values = np.zeros(self.values.shape) if self._gap is None else remainder(share) * self._gap
        if len(values):
            for axis, course in self.components.items():
                values[:, axis] += course(self.points.T, share)
        return values

    def begin_stage(self, t: float) -> None:
        """Start at this load factor or, if it has been through a stage, hold the values that it has reached."""
        if self._start is None:
            self._start = t
            self.values = self.at(t)
            return
        share = share_of_stage(t, self._start)
        self.components = {axis: _held(course, share) for axis, course in self.components.items()}
        self._start = t
        self._gap = None
        gap = self.values - self.at(t)
        self._gap = gap

    def change(self, axis: int, value: Value, present: NDArray | float = 0.0) -> None:
        """Go to another value in this stage. A component that it has not had starts from ``present``."""
        self.components[axis] = Transition(self.components.get(axis) or Value("It", present, STEADY), value)

    def drop(self, axis: int) -> None:
        """Prescribe a component no longer."""
        if self.components.pop(axis, None) and self._gap is not None:
            self._gap[:, axis] = 0

    def fade(self) -> None:
        """Go to zero in this stage."""
        for axis in self.components:
            self.change(axis, ZERO)


def share_of_stage(t: float, start: float) -> float:
    """How far a stage has got. Its end is exact, though the load factors are rounded."""
    return 1.0 if start and abs(t - start - 1) < tolerances.SAME_LOAD_FACTOR else t - start


def remainder(share: float) -> float:
    """How much is left of something that fades over a stage."""
    return min(max(1 - share, 0.0), 1.0)


def _held(course: Course, share: float) -> Course:
    if isinstance(course, Transition) and not course.remainder(share):
        course = course.after
    return course if isinstance(course, Held) else Held(course, share)
