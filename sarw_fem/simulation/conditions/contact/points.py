"""The points of a surface at which contact is enforced: its nodes, and points between them."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ...geometry.surfaces.surface import Surface, WeightedPoints


class ContactPoints(WeightedPoints):
    """A surface's quadrature points, with each node only once, on the rank that owns it. The nodes come first."""

    def __init__(self, surface: Surface) -> None:
        body = surface.body
        self._surface = surface
        self._between = np.flatnonzero(surface.node_shapes.sum(axis=1) == 0)
        nodal_weights = surface.node_sums(np.ones((len(surface.x), 1)))[: body.owned_nodes, 0]
        self._nodes = np.flatnonzero(nodal_weights)
        at_nodes = scipy.sparse.eye_array(len(body.nodes), format="csr")[self._nodes]
        super().__init__(
            body,
            scipy.sparse.vstack([at_nodes, surface.shapes[self._between]], format="csr"),
            np.append(nodal_weights[self._nodes], surface.weights[self._between]),
            self.from_surface(surface.sizes[:, None])[:, 0],
        )
        self.is_node = np.arange(len(self.weights)) < len(self._nodes)
        self.x = self.at(body.nodes)

    def from_surface(self, values: NDArray) -> NDArray:
        """Values at these points, from those (surface point, n) of the surface. A node gets their weighted mean."""
        return np.concatenate([self._surface.at_nodes(values)[self._nodes], values[self._between]])

    def to_surface(self, values: NDArray) -> NDArray:
        """Values at the surface's points, from those (point, n) of these."""
        nodal = np.zeros((self.body.owned_nodes, values.shape[1]))
        nodal[self._nodes] = values[self.is_node]
        result = self._surface.node_shapes @ self.body.ghosts.filled(nodal)
        result[self._between] = values[~self.is_node]
        return result
