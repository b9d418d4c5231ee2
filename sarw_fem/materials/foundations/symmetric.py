"""Symmetric 3×3 tensors as their six components, each a number, an array or a UFL scalar."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from .ops import Scalar

Six: TypeAlias = Sequence[Scalar] | Any
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
INDEX = ((0, 3, 4), (3, 1, 5), (4, 5, 2))
IDENTITY = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
UPPER = tuple((i, j) for i in range(6) for j in range(i, 6))
"""The order of the 21 components of a tangent."""


def full(a: Six) -> list[list[Scalar]]:
    return [[a[k] for k in row] for row in INDEX]


def contract(a: Six, b: Six) -> Scalar:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 2 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


def adjugate(a: Six) -> Six:
    """The inverse, where the determinant is 1."""
    xx, yy, zz, xy, xz, yz = (a[i] for i in range(6))
    return [
        yy * zz - yz * yz,
        xx * zz - xz * xz,
        xx * yy - xy * xy,
        xz * yz - xy * zz,
        xy * yz - xz * yy,
        xy * xz - xx * yz,
    ]


def determinant(a: Six) -> Scalar:
    xx, yy, zz, xy, xz, yz = (a[i] for i in range(6))
    return xx * (yy * zz - yz * yz) + xy * (2 * xz * yz - xy * zz) - xz * xz * yy


def right_cauchy_green(F: Any) -> Six:
    return [F[0, i] * F[0, j] + F[1, i] * F[1, j] + F[2, i] * F[2, j] for i, j in PAIRS]


def pushed(F: Any, a: Six) -> Six:
    """F a Fᵀ."""
    left = [[F[i, 0] * a[x] + F[i, 1] * a[y] + F[i, 2] * a[z] for x, y, z in INDEX] for i in range(3)]
    return [left[i][0] * F[j, 0] + left[i][1] * F[j, 1] + left[i][2] * F[j, 2] for i, j in PAIRS]
