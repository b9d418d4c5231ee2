"""A mesh as a file has it, before any check. Every reader gives one."""

from dataclasses import dataclass, field

import basix
import numpy as np
from numpy.typing import NDArray

from ...errors import MeshError

Group = tuple[int, int]
"""A dimension and a tag."""

DIMENSIONS = {"point": 0, "interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}
DIMENSIONS |= {"prism": 3, "pyramid": 3}

# The order of VTK, XDMF, Abaqus and meshio: the corners, and then each further node as the mean of some corners.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_VTK_NODES: dict[str, tuple[list, str]] = {
    "interval": ([(0,), (1,)], "01"),
    "triangle": ([(0, 0), (1, 0), (0, 1)], "01 12 20"),
    "quadrilateral": (_SQUARE, "01 12 23 30 0123"),
    "tetrahedron": ([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], "01 12 20 03 13 23"),
    "hexahedron": (
        [(*xy, z) for z in (0, 1) for xy in _SQUARE],
        "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
    ),
}


@dataclass
class Block:
    """Elements of one kind."""

    cell: str
    nodes: NDArray[np.int64]
    positions: NDArray
    """Of each column of ``nodes`` in Basix's reference cell. Every format has the corners first."""
    groups: dict[int, NDArray] = field(default_factory=dict)
    """The rows that carry each tag."""

    @classmethod
    def in_vtk_order(cls, cell: str, nodes: NDArray, tags: NDArray | None = None) -> "Block":
        corners, means = _VTK_NODES.get(cell, ([()], ""))
        positions = [*corners, *(np.mean([corners[int(i)] for i in some], axis=0) for some in means.split())]
        block = cls(cell, np.asarray(nodes, dtype=np.int64), np.array(positions[: nodes.shape[1]], dtype=float))
        if cell in _VTK_NODES and nodes.shape[1] > len(positions):
            raise MeshError(f"has {cell} cells with {nodes.shape[1]} nodes. Mesh it at first or second order.")
        if tags is not None:
            order = np.argsort(tags, kind="stable")
            values, starts = np.unique(tags[order], return_index=True)
            block.groups = dict(zip(map(int, values), np.split(order, starts[1:])))
        return block

    @property
    def dim(self) -> int:
        return DIMENSIONS[self.cell]

    @property
    def corners(self) -> NDArray[np.int64]:
        return self.nodes[:, : len(basix.topology(basix.CellType[self.cell])[0])]


@dataclass
class RawMesh:
    points: NDArray
    blocks: list[Block]
    names: dict[str, list[Group]] = field(default_factory=dict)
    """A name may stand for groups of several dimensions. The first is its main meaning."""
    node_sets: dict[str, NDArray] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def row_numbers(rows: NDArray) -> NDArray[np.int64]:
    """Numbers from 0 that are equal where two rows hold the same nodes, in any order."""
    numbers = np.zeros(len(rows), dtype=np.int64)
    base = rows.max(initial=0) + 1
    for column in np.sort(rows, axis=1).T:
        numbers = np.unique(numbers * base + column, return_inverse=True)[1]
    return numbers
