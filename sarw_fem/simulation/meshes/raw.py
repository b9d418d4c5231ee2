"""A mesh as a file has it, before any check. Every reader gives one."""

from dataclasses import dataclass, field

import basix
import numpy as np
from numpy.typing import NDArray

from ...errors import MeshError

Group = tuple[int, int]
"""A dimension and a tag."""

_LARGEST_KEY = 2**62

DIMENSIONS = {"point": 0, "interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}
DIMENSIONS |= {"prism": 3, "pyramid": 3}
FACETS = {2: "interval", 3: "triangle", 4: "quadrilateral"}
"""By the number of their corners."""
SIDES: dict[str, list[tuple[int, ...]]] = {
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "quadrilateral": [(0, 1), (1, 2), (2, 3), (3, 0)],
    "tetrahedron": [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)],
    "pyramid": [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)],
    "prism": [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    "hexahedron": [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
}
"""The corners of each facet of a file's cell, in the order of Abaqus's S1, S2, …. All turn the same way."""

# The order of VTK, XDMF, Abaqus and meshio: the corners, and then each further node as the mean of some corners.
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_VTK_NODES: dict[str, tuple[list, str]] = {
    "interval": ([(0,), (1,)], "01"),
    "triangle": (_TRIANGLE, "01 12 20"),
    "quadrilateral": (_SQUARE, "01 12 23 30 0123"),
    "tetrahedron": ([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], "01 12 20 03 13 23"),
    "pyramid": ([*((x, y, 0) for x, y in _SQUARE), (0, 0, 1)], "01 12 23 30 04 14 24 34 0123"),
    "prism": ([(*xy, z) for z in (0, 1) for xy in _TRIANGLE], "01 12 20 34 45 53 03 14 25 0143 1254 2035"),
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
    label: str = ""
    """What a message calls them, if the file has a name for their kind."""

    @classmethod
    def in_vtk_order(cls, cell: str, nodes: NDArray, tags: NDArray | None = None) -> "Block":
        """A block of cells whose nodes are in VTK's order, with a group for each tag."""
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
        """The dimension of its cells."""
        return DIMENSIONS[self.cell]

    @property
    def corners(self) -> NDArray[np.int64]:
        """The corner nodes of each cell."""
        return self.nodes[:, : len(basix.topology(basix.CellType[self.cell])[0])]


@dataclass
class RawMesh:
    """The points, the blocks of cells and the groups that a reader has found."""

    points: NDArray
    blocks: list[Block]
    names: dict[str, list[Group]] = field(default_factory=dict)
    """A name may stand for groups of several dimensions. The first is its main meaning."""
    node_sets: dict[str, NDArray] = field(default_factory=dict)
    node_surfaces: dict[str, NDArray] = field(default_factory=dict)
    """A load takes one of these before a node set of the same name, and a support after it."""
    doubts: list[str] = field(default_factory=list)
    drops_what_is_apart: bool = False
    """Whether faces and edges that are not in the mesh may be parts of their own, and so are no error."""


class Lookup:
    """A map from a file's labels to their rows. Of two equal labels, the later counts."""

    def __init__(self, labels: NDArray) -> None:
        self._order = np.argsort(labels, kind="stable")
        self._sorted = labels[self._order]
        self.replaced = self._order[:-1][np.diff(self._sorted) == 0]
        """The rows whose label comes again."""

    def rows(self, labels: NDArray) -> NDArray:
        """−1 for one that is not there."""
        if not len(self._order):
            return np.full(np.shape(labels), -1)
        places = np.searchsorted(self._sorted, labels, side="right") - 1
        return np.where(self._sorted[places] == labels, self._order[places], -1)


def geometry_element(cell: str, degree: int) -> basix.finite_element.FiniteElement:
    """The Lagrange element that gives a cell its shape."""
    return basix.create_element(basix.ElementFamily.P, basix.CellType[cell], degree, basix.LagrangeVariant.equispaced)


def row_numbers(rows: NDArray) -> NDArray[np.int64]:
    """Numbers from 0 that are equal where two rows hold the same nodes, in any order."""
    low = int(rows.min(initial=0))
    base = int(rows.max(initial=0)) - low + 1
    if base * len(rows) > _LARGEST_KEY:
        return row_numbers(np.unique(rows, return_inverse=True)[1].reshape(rows.shape))
    keys = np.zeros(len(rows), dtype=np.int64)
    bound = 1
    for column in np.sort(rows, axis=1).T:
        if bound * base > _LARGEST_KEY:
            keys = _ranks(keys)
            bound = int(keys.max(initial=0)) + 1
        keys = keys * base + (column - low)
        bound *= base
    return _ranks(keys)


def first_rows(numbers: NDArray) -> NDArray[np.int64]:
    """The first row that has each of the numbers which ``row_numbers`` gave."""
    first = np.empty(numbers.max(initial=-1) + 1, dtype=np.int64)
    first[numbers[::-1]] = np.arange(len(numbers))[::-1]
    return first


def is_whole(nodes: NDArray) -> NDArray[np.bool_]:
    """Whether each row repeats no node."""
    return (np.diff(np.sort(nodes, axis=1), axis=1) != 0).all(axis=1)


def near(elements: NDArray | list[NDArray]) -> list[float]:
    """The middle of the first of some elements, for a message. Each is given by its points."""
    return [float(f"{x:.6g}") for x in elements[0].mean(axis=0)]


def _ranks(keys: NDArray) -> NDArray[np.int64]:
    return np.unique(keys, return_inverse=True)[1]
