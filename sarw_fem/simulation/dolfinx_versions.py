"""The calls that differ between DOLFINx 0.10 and 0.11. No other module asks which of them is installed."""

import dolfinx
import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from .installation import version_of

_IS_0_10 = version_of(dolfinx.__version__) < (0, 11)
# Of Newton's method in a curved cell, in reference coordinates. DOLFINx 0.10 has a fixed one.
_PULL_BACK_TOLERANCE = 1e-10


def cell_nodes(mesh: Mesh) -> NDArray[np.int32]:
    """The rows of ``mesh.geometry.x`` that each cell is made of, as an array (cell, node)."""
    return mesh.geometry.dofmap if _IS_0_10 else mesh.geometry.dofmaps[0]


def pull_back(mesh: Mesh, cell: int, x: NDArray) -> NDArray:
    """The reference coordinates in one cell of the points x (point, axis). Raises RuntimeError if there are none."""
    nodes = mesh.geometry.x[cell_nodes(mesh)[cell], : mesh.geometry.dim]
    if _IS_0_10:
        return mesh.geometry.cmap.pull_back(x, nodes)
    return mesh.geometry.cmaps[0].pull_back(x, nodes, tol=_PULL_BACK_TOLERANCE)
