"""The keywords that make nodes: *NODE, *NGEN and *NFILL, in the axes of *SYSTEM; and the placing of an instance."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..raw import Lookup
from .keywords import Keyword, real, whole
from .labels import SPAN, Names

# Of the radius: by how much the two ends of an arc may differ in it. Decks give about four digits.
_SAME_RADIUS = 1e-2
# The sine below which an arc's ends and centre lie on a line.
_STRAIGHT = 1e-6


class Nodes:
    """The nodes of a deck. Each method that adds some returns their labels."""

    def __init__(self) -> None:
        self._labels = [np.empty(0, dtype=np.int64)]
        self._points = [np.empty((0, 3))]
        self._origin = np.zeros(3)
        self._axes = np.eye(3)

    @property
    def labels(self) -> NDArray:
        """The labels of all nodes so far."""
        self._labels = [np.concatenate(self._labels)]
        return self._labels[0]

    @property
    def points(self) -> NDArray:
        """The coordinates of all nodes so far."""
        self._points = [np.concatenate(self._points)]
        return self._points[0]

    def set_system(self, keyword: Keyword | None) -> None:
        """An origin, a point on the x axis, and one in the xy plane. With only two, z stays as it is."""
        values, counts = keyword.numbers() if keyword else (np.empty(0), np.empty(0))
        self._origin = np.zeros(3)
        self._axes = np.eye(3)
        if not (keyword and len(values)):
            return
        rows = keyword.table(9)
        self._origin = rows[0, :3]
        if counts[0] <= 3:
            return
        x = rows[0, 3:6] - self._origin
        z = np.array([0.0, 0.0, 1.0])
        if len(rows) > 1 or counts[0] > 6:
            z = _unit(np.cross(x, (rows[1, :3] if len(rows) > 1 else rows[0, 6:]) - self._origin))
        y = _unit(np.cross(z, x))
        self._axes = np.array([np.cross(y, z), y, z])

    def read(self, keyword: Keyword, instance: int) -> NDArray:
        """Add the nodes of a *NODE."""
        rows = keyword.table(4)
        return self._add(instance * SPAN + whole(rows[:, 0]), self._in_the_model(keyword, rows[:, 1:]))

    def generate(self, keyword: Keyword, instance: int) -> NDArray:
        """Evenly along a line, an arc or a parabola. The ends belong to them."""
        shape = keyword.options.get("LINE", "L").upper()[:1]
        made = [self._labels[0][:0]]
        for row in keyword.table(10):
            first, last, step, extra = whole(row[:4])
            step = abs(step or 1) * np.sign(last - first)
            if not step or (last - first) % step:
                raise ValueError(f"its increment does not lead from node {first} to node {last}")
            labels = instance * SPAN + np.arange(first, last + step, step)
            start, end = self._at(labels[[0, -1]])
            s = np.linspace(0, 1, len(labels))[1:-1, None]
            points = start + s * (end - start)
            if shape != "L":
                (third,) = (
                    self._at(np.array([instance * SPAN + extra]))
                    if extra
                    else self._in_the_model(keyword, row[None, 4:7])
                )
                if shape == "C":
                    points = third + _arc(start - third, end - third, row[7:] @ self._axes, s)
                elif shape == "P":
                    points += 4 * s * (1 - s) * (third - (start + end) / 2)
                else:
                    raise ValueError("LINE must be C or P")
            self._add(labels[1:-1], points)
            made.append(labels)
        return np.concatenate(made)

    def fill(self, keyword: Keyword, instance: int, names: Names) -> NDArray:
        """Add the nodes of an *NFILL, along the lines between the nodes of two sets. The ends count among them."""
        bias = real(keyword.options.get("BIAS", "1"))
        made = [self._labels[0][:0]]
        for first, second, *numbers in keyword.rows():
            intervals, step = whole(np.array([real(cell) for cell in [*numbers, "", ""][:2]]))
            starts, ends = (self._in_order(names.members("NSET", instance, name)) for name in (first, second))
            count = min(len(starts), len(ends))
            if intervals < 1 or bias <= 0:
                raise ValueError("it needs a number of intervals, and a positive bias")
            lengths = bias ** -(np.arange(intervals) // (1 + ("TWOSTEP" in keyword.options))).astype(float)
            s = (np.cumsum(lengths) / lengths.sum())[:-1, None, None]
            labels = starts[:count] + (step or 1) * np.arange(1, intervals)[:, None]
            points = (1 - s) * self._at(starts[:count]) + s * self._at(ends[:count])
            made += [starts, self._add(labels.ravel(), points.reshape(-1, 3)), ends]
        return np.concatenate(made)

    def place(self, keyword: Keyword, instance: int) -> None:
        """The data lines of *INSTANCE: a translation, and then a turn about the line through two points."""
        points = self.points
        own = self.labels // SPAN == instance
        for row, count in zip(keyword.table(7), keyword.numbers()[1]):
            if count <= 3:
                points[own] += row[:3]
            elif row[6]:
                turn = Rotation.from_rotvec(row[6] * _unit(row[3:6] - row[:3]), degrees=True)
                points[own] = row[:3] + turn.apply(points[own] - row[:3])

    def _add(self, labels: NDArray, points: NDArray) -> NDArray:
        self._labels.append(labels)
        self._points.append(points)
        return labels

    def _at(self, labels: NDArray) -> NDArray:
        rows = Lookup(self.labels).rows(labels)
        for label in labels[rows < 0][:1]:
            raise ValueError(f"there is no node {label % SPAN} before it")
        return self.points[rows]

    def _in_order(self, labels: NDArray) -> NDArray:
        """The labels among these that exist, each once."""
        labels = labels[np.sort(np.unique(labels, return_index=True)[1])]
        return labels[Lookup(self.labels).rows(labels) >= 0]

    def _in_the_model(self, keyword: Keyword, given: NDArray) -> NDArray:
        """The model's coordinates of points (x, y, z), (r, θ, z) or (r, θ, φ), where φ rises from the xy plane."""
        system = keyword.options.get("SYSTEM", "R").upper()[:1]
        if system in ("C", "S"):
            radius, angle, height = given.T
            if system == "S":
                height = radius * np.sin(np.radians(given[:, 2]))
                radius = radius * np.cos(np.radians(given[:, 2]))
            given = np.column_stack([radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), height])
        elif system != "R":
            raise ValueError("SYSTEM must be R, C or S")
        return self._origin + given @ self._axes


def _arc(start: NDArray, end: NDArray, normal: NDArray, s: NDArray) -> NDArray:
    """About the origin. It takes the shorter way, unless a normal is given."""
    radii = np.linalg.norm([start, end], axis=1)
    if np.ptp(radii) > _SAME_RADIUS * radii.max():
        raise ValueError("the ends of an arc are not equally far from its centre")
    own = np.cross(start, end) / radii.prod()
    if np.linalg.norm(own) > _STRAIGHT:
        normal = own * (-1 if own @ normal < 0 else 1)
    along = start / radii[0]
    across = _unit(np.cross(normal, along))
    angles = s * (np.arctan2(end @ across, end @ along) % (2 * np.pi))
    return (radii[0] + s * (radii[1] - radii[0])) * (np.cos(angles) * along + np.sin(angles) * across)


def _unit(vector: NDArray) -> NDArray:
    if not vector.any():
        raise ValueError("its points do not give a direction")
    return vector / np.linalg.norm(vector)
