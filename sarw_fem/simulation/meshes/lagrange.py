"""Making Lagrange cells of one kind from a file's cells, with their nodes in DOLFINx's order."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ...errors import MeshError
from .interpolation import NodeList, shape_functions
from .raw import Block, first_rows, geometry_element, is_whole, row_numbers
from .splitting import simplices

# Quadratic cells that lack the middles of their faces, and the pyramids, which Basix counts in its own way.
_DEGREES = {("quadrilateral", 8): 2, ("hexahedron", 20): 2, ("prism", 15): 2, ("pyramid", 13): 2, ("pyramid", 14): 2}
# In reference coordinates, where neighbouring nodes are half apart.
_SAME_NODE = 1e-6
_NEXT_NODE = 0.6


def lagrange_cells(points: NodeList, blocks: list[Block], facets: list[Block]) -> tuple[Block, list[Block], int]:
    """All the cells as one block, the facets that fit them, and the degree of their geometry."""
    # Blocks of one kind are joined first, so that neighbours share the nodes that are added.
    joined = [_joined(list(same)) for _, same in itertools.groupby(sorted(blocks, key=_kind), key=_kind)]
    degrees = {_degree(block) for block in joined}
    degree = max(degrees)
    cell = joined[0].cell
    is_uniform = len(degrees) == 1 and all(block.cell == cell for block in joined) and cell not in ("prism", "pyramid")
    if not (is_uniform and all(is_whole(block.corners).all() for block in joined)):
        cells, facets = simplices(points, joined, facets, degree)
        return _joined(cells), facets, degree
    wanted = geometry_element(cell, degree).points
    done = []
    for block in _completed(points, joined, wanted):
        done.append(Block(cell, block.nodes[:, cdist(wanted, block.positions).argmin(axis=1)], wanted, block.groups))
    return _joined(done), facets, degree


def _kind(block: Block) -> tuple[str, int]:
    return block.cell, block.nodes.shape[1]


def _degree(block: Block) -> int:
    count = block.nodes.shape[1]
    if count == block.corners.shape[1] or _kind(block) in _DEGREES:
        return _DEGREES.get(_kind(block), 1)
    degrees = [] if block.cell == "pyramid" else range(2, 7)
    if degree := next((degree for degree in degrees if geometry_element(block.cell, degree).dim == count), None):
        return degree
    raise MeshError(
        f"has {block.cell} cells with {count} nodes. Mesh it at second order, or with Mesh.SecondOrderIncomplete = 0."
    )


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    rows: dict[int, list[NDArray]] = {}
    for block, start in zip(blocks, np.cumsum([0, *(len(block.nodes) for block in blocks)])):
        for tag, members in block.groups.items():
            rows.setdefault(tag, []).append(start + members)
    nodes = np.concatenate([block.nodes for block in blocks])
    return Block(blocks[0].cell, nodes, blocks[0].positions, {tag: np.concatenate(r) for tag, r in rows.items()})


def _completed(points: NodeList, blocks: list[Block], wanted: NDArray) -> list[Block]:
    """The blocks with nodes added at the middles of the faces and the cell.

    They lie where the 8- or 20-node map has them, so the shape stays the same.
    """
    block, *others = blocks
    missing = wanted[cdist(wanted, block.positions).min(axis=1) > _SAME_NODE]
    if not len(missing):
        return blocks
    # A middle is named by the corners around it. Repeating a face's four makes every name as long as a cell's.
    corners = block.positions[: block.corners.shape[1]]
    around = [np.resize(np.flatnonzero((abs(corners - x) < _NEXT_NODE).all(axis=1)), len(corners)) for x in missing]
    numbers = row_numbers(block.corners[:, around].reshape(-1, len(corners)))
    rows, columns = np.divmod(first_rows(numbers), len(missing))
    added = points.add(block.nodes[rows], shape_functions(block, missing)[columns])
    nodes = np.hstack([block.nodes, added[numbers].reshape(len(block.nodes), -1)])
    return [Block(block.cell, nodes, np.vstack([block.positions, missing]), block.groups), *others]
