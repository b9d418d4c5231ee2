"""The shapes of rigid obstacles: for any point, how far it is from the surface, and in which direction."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....errors import ParameterError, SetupError
from ....materials.foundations.parameters import positive_number
from ... import tolerances
from ...terms.motion import as_point
from ...terms.values import warn_if_read_once
from ..vectors import cross


class Gaps(NamedTuple):
    """The signed distance, positive outside the obstacle, and its first two derivatives: (n,), (n, 3), (n, 3, 3)."""

    gap: NDArray
    normal: NDArray
    curvature: NDArray


class Edges(NamedTuple):
    """The nearest edge that is sharper than the cells, for each point."""

    distance: NDArray
    """A blunt edge counts as further away."""
    gradient: NDArray
    along: NDArray
    """Its direction, or zero for a tip."""
    bend: NDArray
    """The gradient of that."""


class Obstacle:
    """A rigid shape. In a 2D model it is cut by the plane z = 0."""

    def centre_point(self) -> NDArray:
        """What it turns about, unless another point is given."""
        raise NotImplementedError

    def gaps(self, x: NDArray) -> list[Gaps]:
        """The gaps of the points (n, 3) from each of its faces.

        A point in a hollow corner touches two faces at once.
        """
        raise NotImplementedError

    def edges(self, x: NDArray, width: float) -> Edges | None:
        """The edges that are sharp for facets of this width, or None if it has none."""
        return None

    def thinness(self) -> float:
        """The smallest radius of a bulge, through which a long step could carry a point."""
        return np.inf

    def is_undrawn(self, x: NDArray) -> NDArray[np.bool_]:
        """Whether the part of it that is nearest to each point lies beyond what the user drew."""
        return np.zeros(len(x), dtype=bool)

    def patch(self, near: NDArray, size: float) -> NDArray:
        """A grid of points (m, n, 3) on its surface, to draw it near a part."""
        raise NotImplementedError

    def fitted(self, dim: int, cell_size: float) -> "Obstacle":
        """The shape that a model of this dimension and fineness meets."""
        return self


@dataclass(frozen=True)
class Plane(Obstacle):
    """A half-space. The normal points out of the obstacle, towards the rubber.

    >>> floor = sf.Plane(point=(0, 0), normal=(0, 1))  # The rubber is above it.
    """

    point: Sequence[float]
    normal: Sequence[float]

    def __post_init__(self) -> None:
        warn_if_read_once("The plane", (self.point, self.normal))
        self.gaps(np.zeros((1, 3)))

    def centre_point(self) -> NDArray:
        return as_point("point", self.point)

    def gaps(self, x: NDArray) -> list[Gaps]:
        normal, height = self._equation
        return [Gaps(x @ normal - height, np.full(x.shape, normal), np.zeros((len(x), 3, 3)))]

    @cached_property
    def _equation(self) -> tuple[NDArray, float]:
        normal = direction("normal", self.normal)
        return normal, self.centre_point() @ normal

    def patch(self, near: NDArray, size: float) -> NDArray:
        ((gap, normal, _),) = self.gaps(near[None])
        first, second = across(normal[0])
        span = np.linspace(-0.45 * size, 0.45 * size, 9)
        return near - gap * normal[0] + span[:, None, None] * first + span[:, None] * second

    def fitted(self, dim: int, cell_size: float) -> Obstacle:
        if dim == 2 and direction("normal", self.normal)[2]:
            raise SetupError(f"In a 2D model, the normal of {self} must lie in the xy plane.")
        return self


class _Round(Obstacle):
    centre: Sequence[float]
    radius: float
    inside: bool

    def __post_init__(self) -> None:
        require_length("radius", self.radius)
        self.gaps(np.ones((1, 3)))

    def centre_point(self) -> NDArray:
        return as_point("centre", self.centre)

    def thinness(self) -> float:
        return np.inf if self.inside else self.radius

    def _edges(self, x: NDArray, width: float, along: NDArray) -> Edges | None:
        distance = bluntness(tolerances.EDGE_LENGTH * width / self.thinness()) * tolerances.EDGE_REACH * width
        if distance >= tolerances.EDGE_REACH * width:
            return None
        return Edges(np.full(len(x), distance), 0 * x, np.broadcast_to(along, x.shape), np.zeros((len(x), 3, 3)))

    def _gaps(self, x: NDArray, projection: NDArray) -> list[Gaps]:
        arm = (x - self.centre_point()) @ projection
        sign = -1 if self.inside else 1
        distance = np.maximum(np.linalg.norm(arm, axis=1), 1e-9 * self.radius)[:, None]
        outward = arm / distance
        bending = (projection - outward[:, :, None] * outward[:, None]) / distance[:, None]
        return [Gaps(sign * (distance[:, 0] - self.radius), sign * outward, sign * bending)]


@dataclass(frozen=True)
class Sphere(_Round):
    """A ball or, with ``inside=True``, a round cavity that holds the rubber. In a 2D model it is a circle.

    >>> ball = sf.Sphere(centre=(0, 0, 9), radius=5)
    """

    centre: Sequence[float]
    radius: float
    _: KW_ONLY
    inside: bool = False

    def gaps(self, x: NDArray) -> list[Gaps]:
        return self._gaps(x, np.eye(3))

    def edges(self, x: NDArray, width: float) -> Edges | None:
        return self._edges(x, width, np.zeros(3))

    def patch(self, near: NDArray, size: float) -> NDArray:
        polar, around = np.meshgrid(np.linspace(0, np.pi, 25), np.linspace(0, 2 * np.pi, 49))
        ring = np.sin(polar)
        return self.centre_point() + self.radius * np.stack(
            [ring * np.cos(around), ring * np.sin(around), np.cos(polar)], -1
        )


@dataclass(frozen=True)
class Cylinder(_Round):
    """An endless roller or, with ``inside=True``, a bore. In an axisymmetric model, ``axis=(0, 1)`` is a shaft.

    >>> roller = sf.Cylinder(centre=(0, 0, 9), radius=5, axis=(0, 1, 0))
    """

    centre: Sequence[float]
    radius: float
    axis: Sequence[float] = (0.0, 0.0, 1.0)
    _: KW_ONLY
    inside: bool = False

    def gaps(self, x: NDArray) -> list[Gaps]:
        axis = direction("axis", self.axis)
        return self._gaps(x, np.eye(3) - np.outer(axis, axis))

    def edges(self, x: NDArray, width: float) -> Edges | None:
        return self._edges(x, width, direction("axis", self.axis))

    def patch(self, near: NDArray, size: float) -> NDArray:
        axis = direction("axis", self.axis)
        angle = np.linspace(0, 2 * np.pi, 49)[:, None]
        first, second = across(axis)
        along = (near - self.centre_point()) @ axis + np.linspace(-0.45 * size, 0.45 * size, 9)
        ring = self.radius * (np.cos(angle) * first + np.sin(angle) * second)
        return self.centre_point() + ring + along[:, None, None] * axis


def bluntness(turn: NDArray | float) -> NDArray:
    """A measure from 0 for a full edge to 1 for none, by how far the surface turns in ``EDGE_LENGTH`` of a cell."""
    return np.clip((tolerances.SHARP_TURN - turn) / (tolerances.SHARP_TURN - tolerances.GENTLE_TURN), 0, 1)


def require_length(name: str, value: float) -> float:
    """The value as a float. It raises SetupError unless that is a positive number."""
    try:
        return positive_number(name, value)
    except ParameterError as error:
        raise SetupError(str(error)) from None


def direction(name: str, given: Sequence[float]) -> NDArray:
    """The unit vector along a given one. It raises SetupError if that is zero."""
    vector = as_point(name, given)
    if not vector.any():
        raise SetupError(f"{name} must have a direction, and {given!r} has none.")
    return vector / np.linalg.norm(vector)


def across(axis: NDArray) -> tuple[NDArray, NDArray]:
    """Two directions that make a right-handed frame with the axis. For z they are x and y."""
    nearest = np.eye(3)[(np.argmax(abs(axis)) + 1) % 3]
    first = nearest - (nearest @ axis) * axis
    first /= np.linalg.norm(first)
    return first, cross(axis, first)
