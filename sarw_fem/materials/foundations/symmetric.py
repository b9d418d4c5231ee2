"""Symmetric 3×3 tensors as their six components, each a number, an array or a UFL scalar."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .ops import Scalar

Six: TypeAlias = Sequence[Scalar] | Any
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
INDEX = ((0, 3, 4), (3, 1, 5), (4, 5, 2))
IDENTITY = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
UPPER = tuple((i, j) for i in range(6) for j in range(i, 6))
"""The order of the 21 components of a tangent."""


def full(a: Six) -> list[list[Scalar]]:
    """The tensor as three rows of three."""
    return [[a[k] for k in row] for row in INDEX]


def contract(a: Six, b: Six) -> Scalar:
    """The double contraction a : b."""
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
    """The determinant of a tensor."""
    xx, yy, zz, xy, xz, yz = (a[i] for i in range(6))
    return xx * (yy * zz - yz * yz) + xy * (2 * xz * yz - xy * zz) - xz * xz * yy


def right_cauchy_green(F: Any) -> Six:
    """The tensor C = FᵀF."""
    return [F[0, i] * F[0, j] + F[1, i] * F[1, j] + F[2, i] * F[2, j] for i, j in PAIRS]


def pushed(F: Any, a: Six) -> Six:
    """F a Fᵀ."""
    left = [[F[i, 0] * a[x] + F[i, 1] * a[y] + F[i, 2] * a[z] for x, y, z in INDEX] for i in range(3)]
    return [left[i][0] * F[j, 0] + left[i][1] * F[j, 1] + left[i][2] * F[j, 2] for i, j in PAIRS]


def deviatoric_projection() -> NDArray:
    """The matrix (27, 27) from an isochoric Kirchhoff stress and its tangent, in the rows, to those of the whole F.

    τ = dev τ̄ and c = P : c̄ : P − ⅔ (τ ⊗ I + I ⊗ τ) + ⅔ tr τ̄ (𝕀 − ⅓ I ⊗ I), with the deviatoric projection P.
    """
    identity = np.array(IDENTITY)
    projection = np.eye(6) - np.outer(identity, identity) / 3
    rows, columns = np.transpose(UPPER)
    stresses, upper = np.split(np.eye(27), [6], axis=1)
    tangents = np.zeros((27, 6, 6))
    tangents[:, rows, columns] = tangents[:, columns, rows] = upper
    deviators = stresses @ projection
    tangents = projection @ tangents @ projection
    tangents -= 2 / 3 * (deviators[:, :, None] * identity + identity[:, None] * deviators[:, None])
    tangents += 2 / 3 * np.multiply.outer(stresses @ identity, projection * (1 + identity) / 2)
    return np.hstack([deviators, tangents[:, rows, columns]])
