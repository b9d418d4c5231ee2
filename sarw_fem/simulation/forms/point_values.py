"""Polynomials through values that are known only at some points of a cell, such as its quadrature points."""

from typing import Any

import basix
import basix.ufl
import numpy as np
from numpy.typing import NDArray

# A fit of a higher degree would swing between the points.
_FIT_DEGREE = 2
# Points determine a polynomial if their table of the basis has no singular value below this share of the largest.
_WELL_DETERMINED = 0.02
# Beyond these, an element takes many seconds to make.
_MOST_POINTS = 216
_HIGHEST_DEGREE = 10
# Rounding must not choose between points that are equally near.
_DIGITS = 9


def extrapolation(cell: basix.CellType, points: NDArray, targets: NDArray) -> NDArray:
    """The matrix (target, point) that takes values at the points to their least-squares polynomial at the targets.

    The polynomial is quadratic, or of the highest lower degree that the points determine.
    """
    degree = next(each for each in range(_FIT_DEGREE, -1, -1) if _has_independent_columns(_basis(cell, each, points)))
    return _basis(cell, degree, targets) @ np.linalg.pinv(_basis(cell, degree, points))


def nearest_points(points: NDArray, targets: NDArray, avoided: NDArray) -> tuple[NDArray, NDArray]:
    """An index into arrays (cell, point) of the point nearest to each target, among those that are not ``avoided``."""
    distances = np.linalg.norm(targets[:, None] - points, axis=2).round(_DIGITS)
    return np.arange(len(avoided))[:, None], (distances + 2 * distances.max() * avoided[:, None]).argmin(axis=2)


def interpolating_element(cell: basix.CellType, points: NDArray) -> Any:
    """A discontinuous element whose unknowns are the values at the points, or None if they are too many or too close.

    At those points it is a quadrature element. Unlike one, it has a value everywhere in the cell: the least-squares
    polynomial, plus the smallest polynomial of a higher degree that makes it pass through every point.
    """
    degrees = range(_HIGHEST_DEGREE + 1) if len(points) <= _MOST_POINTS else ()
    degree = next((each for each in degrees if _has_independent_columns(_basis(cell, each, points).T)), None)
    if degree is None:
        return None
    misfit = np.eye(len(points)) - extrapolation(cell, points, points)
    correction = np.linalg.pinv(_basis(cell, degree, points)) @ misfit
    x, weights = basix.make_quadrature(cell, 2 * degree)
    fit = _basis(cell, degree, x).T @ (weights[:, None] * extrapolation(cell, points, x))

    *boundary, _ = basix.topology(cell)
    no_points = [[np.zeros((0, points.shape[1]))] * len(entities) for entities in boundary]
    no_unknowns = [[np.zeros((0, 1, 0, 1))] * len(entities) for entities in boundary]
    return basix.ufl.custom_element(
        cell,
        (),
        np.ascontiguousarray((fit + correction).T),
        [*no_points, [points]],
        [*no_unknowns, [np.eye(len(points))[:, None, :, None]]],
        0,
        basix.MapType.identity,
        basix.SobolevSpace.L2,
        True,
        0,
        degree,
    )


def _basis(cell: basix.CellType, degree: int, points: NDArray) -> NDArray:
    """The orthonormal polynomials up to a degree, as a table (point, polynomial)."""
    return basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, degree, np.ascontiguousarray(points)).T


def _has_independent_columns(table: NDArray) -> bool:
    singular_values = np.linalg.svd(table, compute_uv=False)
    return len(singular_values) == table.shape[1] and singular_values[-1] > _WELL_DETERMINED * singular_values[0]
