"""Sharing nodal values among the ranks. A rank's ghosts are the nodes of its cells that another rank owns."""

import math

import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray


class Ghosts:
    """The exchange of a function space's nodal values among the ranks.

    Arrays are (node, …), with the owned nodes first. A result may be a view of the argument.
    """

    def __init__(self, space: fem.FunctionSpace) -> None:
        self._index_map = space.dofmap.index_map
        self._is_alone = space.mesh.comm.size == 1
        self.owned = self._index_map.size_local
        self.count = self.owned + self._index_map.num_ghosts
        self._vectors: dict[int, la.Vector] = {}

    def filled(self, owned: NDArray) -> NDArray:
        """The owned values, as floats, and then those of the ghosts."""
        if self._is_alone:
            return np.asarray(owned, dtype=float)
        vector, values = self._room(owned)
        values[: self.owned] = owned
        vector.scatter_forward()
        return values.copy()

    def owned_sums(self, shares: NDArray) -> NDArray:
        """The sums of what all the ranks have for each owned node."""
        if self._is_alone:
            return shares
        vector, values = self._room(shares)
        values[:] = shares
        vector.scatter_reverse(la.InsertMode.add)
        return values[: self.owned].copy()

    def sums(self, shares: NDArray) -> NDArray:
        """The sums of what all the ranks have for each node, ghosts included."""
        return self.filled(self.owned_sums(shares))

    def _room(self, like: NDArray) -> tuple[la.Vector, NDArray]:
        width = math.prod(like.shape[1:])
        if width not in self._vectors:
            self._vectors[width] = la.vector(self._index_map, width)
        return self._vectors[width], self._vectors[width].array.reshape(self.count, *like.shape[1:])
