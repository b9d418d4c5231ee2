"""Adding nodes inside a file's cells, where the cells' own shape functions put them."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .raw import Block

# Of a shape function's value.
_ROUNDING = 1e-9


class NodeList:
    """A file's points, and those that have been added since."""

    def __init__(self, x: NDArray) -> None:
        self.x = x
        self._sources: list[scipy.sparse.csr_array] = []

    def add(self, nodes: NDArray, weights: NDArray) -> NDArray:
        """A point for each row of some nodes with their weights. Returns their numbers."""
        starts = nodes.shape[1] * np.arange(len(nodes) + 1)
        source = scipy.sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape=(len(nodes), len(self.x)))
        self._sources.append(abs(source) > 0)
        self.x = np.vstack([self.x, source @ self.x])
        return np.arange(len(self.x) - len(nodes), len(self.x))

    def in_a_set(self, nodes: NDArray) -> NDArray[np.bool_]:
        """Whether each point is in a set of the file's nodes.

        An added point is, if all the nodes are that it lies between.
        """
        is_outside = np.ones(len(self.x), dtype=bool)
        is_outside[nodes] = False
        for source in self._sources:
            count, start = source.shape
            is_outside[start : start + count] = source @ is_outside[:start]
        return ~is_outside


def shape_functions(block: Block, positions: NDArray) -> NDArray:
    """The shape functions (position, node) of a block, from the lowest monomials that tell its nodes apart.

    That gives the serendipity cells too.
    """
    count = len(block.positions)
    monomials: list[tuple[int, ...]] = []
    for powers in sorted(np.ndindex((len(np.unique(block.positions[:, -1].round(6))),) * block.dim), key=sum):
        if np.linalg.matrix_rank(_values(block.positions, [*monomials, powers])) > len(monomials):
            monomials.append(powers)
    assert len(monomials) == count
    weights = _values(positions, monomials) @ np.linalg.inv(_values(block.positions, monomials))
    return np.where(abs(weights) > _ROUNDING, weights, 0.0)


def _values(positions: NDArray, monomials: list[tuple[int, ...]]) -> NDArray:
    return np.prod(positions[:, None] ** np.array(monomials), axis=2)
