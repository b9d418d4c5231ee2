"""Algebra on arrays of vectors (…, 3) and matrices (…, 3, 3)."""

from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

TINY = np.finfo(float).tiny
IDENTITY = np.eye(3)
GENERIC_DIRECTION = np.array([0.5377, 0.6142, 0.5776])
"""It lies along no edge or face that a mesh is likely to have."""
_NEXT = np.array([1, 2, 0])
_LAST = np.array([2, 0, 1])


def times(matrices: NDArray, vectors: NDArray) -> NDArray:
    """The product of each matrix with its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def dot(a: NDArray, b: NDArray) -> NDArray:
    """The scalar product of each two vectors."""
    return np.einsum("...i,...i->...", a, b)


def cross(a: NDArray, b: NDArray) -> NDArray:
    """The cross product of each two vectors. ``np.cross`` takes three times as long on a few hundred."""
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


def outer(a: NDArray, b: NDArray) -> NDArray:
    """The outer product of each two vectors."""
    return np.einsum("...i,...j->...ij", a, b)


def length(vectors: NDArray) -> NDArray:
    """The length of each vector."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: NDArray) -> NDArray:
    """Zero stays zero."""
    return vectors / np.maximum(length(vectors), TINY)[..., None]


def unit_slope(vectors: NDArray) -> NDArray:
    """The derivative of ``unit``."""
    lengths = length(vectors)
    directions = unit(vectors)
    return (IDENTITY - outer(directions, directions)) / np.where(lengths > 0, lengths, np.inf)[..., None, None]


def crossing(vectors: NDArray) -> NDArray:
    """The matrices that take e to e × v."""
    return cross(IDENTITY, vectors[:, None]).swapaxes(1, 2)


class FixedMatrix(scipy.sparse.csr_array):
    """A sparse matrix that keeps its transpose. On a small model, making that takes longer than a product with it."""

    @cached_property
    def T(self) -> scipy.sparse.csc_array:  # noqa: N802
        return self.transpose()


def block_diagonal(blocks: NDArray) -> scipy.sparse.csr_array:
    """The matrix with these blocks (block, row, column) on its diagonal."""
    count, height, width = blocks.shape
    columns = np.repeat(np.arange(count * width).reshape(count, width), height, axis=0)
    starts = width * np.arange(count * height + 1)
    return scipy.sparse.csr_array((blocks.flatten(), columns.ravel(), starts), (count * height, count * width))


def of_vectors(table: scipy.sparse.sparray) -> scipy.sparse.csr_array:
    """The matrix that acts on each entry of flattened vectors as this table does on numbers."""
    return scipy.sparse.kron(table, scipy.sparse.eye_array(3), format="csr")


def smooth_step(s: NDArray) -> tuple[NDArray, NDArray]:
    """A smooth step from 0 at s = 0 to 1 at s = 1, and its slope."""
    s = np.clip(s, 0, 1)
    return s**2 * (3 - 2 * s), 6 * s * (1 - s)
