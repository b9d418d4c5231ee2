"""From a file's cells to Lagrange cells of one kind, with their nodes in DOLFINx's order."""

import itertools

import basix
import basix.ufl
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ...errors import MeshError
from .raw import Block, row_numbers

_SERENDIPITY = {("quadrilateral", 8), ("hexahedron", 20)}
# In reference coordinates, where neighbouring nodes are half apart.
_SAME_NODE = 1e-6
_NEXT_NODE = 0.6
# The two halves of a quadrilateral, in its own reference coordinates.
_HALVES = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]], dtype=float)


def geometry_element(cell: str, degree: int) -> basix.finite_element.FiniteElement:
    return basix.create_element(basix.ElementFamily.P, basix.CellType[cell], degree, basix.LagrangeVariant.equispaced)


def lagrange_cells(points: NDArray, blocks: list[Block]) -> tuple[NDArray, Block, int]:
    """The points, with any new ones; all the cells as one block; and the degree of their geometry."""
    kinds = sorted({block.cell for block in blocks})
    if kinds == ["quadrilateral", "triangle"]:
        kinds = ["triangle"]
    if len(kinds) > 1 or kinds[0] in ("prism", "pyramid"):
        raise MeshError(
            f"has {' and '.join(kinds)} cells, and needs only tetrahedra or only hexahedra. In Gmsh, take out "
            "Recombine, or set Mesh.SubdivisionAlgorithm = 2 for hexahedra. In Abaqus/CAE, choose the shape Tet or Hex."
        )
    # Blocks of one kind are joined first, so that neighbours share the nodes that are added.
    joined = [_joined(list(same)) for _, same in itertools.groupby(sorted(blocks, key=_kind), key=_kind)]
    done = []
    degrees = set()
    for block in joined:
        if _kind(block) in _SERENDIPITY:
            points, block = _completed(points, block)
        degree = next((d for d in range(1, 7) if geometry_element(block.cell, d).dim == block.nodes.shape[1]), None)
        if degree is None:
            raise MeshError(
                f"has {block.cell} cells with {block.nodes.shape[1]} nodes. Mesh it at second order, or with "
                "Mesh.SecondOrderIncomplete = 0."
            )
        degrees.add(degree)
        wanted = geometry_element(kinds[0], degree).points
        maps = [wanted] if block.cell == kinds[0] else [wanted @ half[1:] for half in _HALVES]
        done += [Block(kinds[0], block.nodes[:, _columns(block, at)], wanted, block.groups) for at in maps]
    if len(degrees) > 1:
        raise MeshError("mixes linear and curved cells. Mesh it at one order.")
    return points, _joined(done), degrees.pop()


def _kind(block: Block) -> tuple[str, int]:
    return block.cell, block.nodes.shape[1]


def _columns(block: Block, positions: NDArray) -> NDArray:
    return cdist(positions, block.positions).argmin(axis=1)


def _joined(blocks: list[Block]) -> Block:
    rows: dict[int, list[NDArray]] = {}
    for block, start in zip(blocks, np.cumsum([0, *(len(block.nodes) for block in blocks)])):
        for tag, members in block.groups.items():
            rows.setdefault(tag, []).append(start + members)
    nodes = np.concatenate([block.nodes for block in blocks])
    return Block(blocks[0].cell, nodes, blocks[0].positions, {tag: np.concatenate(r) for tag, r in rows.items()})


def _completed(points: NDArray, block: Block) -> tuple[NDArray, Block]:
    """Add the middles of the faces and the cell, where the 8- or 20-node map has them. The shape stays the same."""
    wanted = geometry_element(block.cell, 2).points
    missing = wanted[cdist(wanted, block.positions).min(axis=1) > _SAME_NODE]
    powers = np.array([p for p in np.ndindex((3,) * block.dim) if p.count(2) <= 1])
    known, new = (np.prod(x[:, None] ** powers, axis=2) for x in (block.positions, missing))
    middles = (new @ np.linalg.inv(known)) @ points[block.nodes]
    # A middle is named by the corners around it. Repeating a face's four makes every name as long as a cell's.
    corners = block.positions[: block.corners.shape[1]]
    around = [np.resize(np.flatnonzero((abs(corners - x) < _NEXT_NODE).all(axis=1)), len(corners)) for x in missing]
    numbers = row_numbers(block.corners[:, around].reshape(-1, len(corners)))
    added = np.empty((numbers.max() + 1, points.shape[1]))
    added[numbers] = middles.reshape(len(numbers), -1)
    nodes = np.hstack([block.nodes, len(points) + numbers.reshape(len(block.nodes), -1)])
    return np.vstack([points, added]), Block(block.cell, nodes, np.vstack([block.positions, missing]), block.groups)
