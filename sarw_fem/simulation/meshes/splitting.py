"""Splitting cells of any shape, whole or collapsed, into triangles or tetrahedra that fit together.

A square face is cut from its lowest node, so that both of its cells cut it alike. A cell is then a fan of simplices
from its lowest node to its sides (Dompierre and others, 1999). Where that fails, the fan starts from a new middle.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import MeshError
from .interpolation import NodeList, shape_functions
from .raw import SIDES, Block, geometry_element, is_whole, near, row_numbers

# Of its cell's volume. A smaller simplex is a sliver, or inside out.
_SLIVER = 0.01


class _Fans(NamedTuple):
    """The simplices of a block."""

    rows: NDArray
    """Of the cell that each is part of."""
    columns: NDArray
    """Of its corners in ``corners``."""
    corners: NDArray
    """Of each cell, and last its middle."""
    positions: NDArray
    """Of those in the reference cell."""


def simplices(
    points: NodeList, blocks: list[Block], facets: list[Block], degree: int
) -> tuple[list[Block], list[Block]]:
    """The cells and the facets, with their groups."""
    cell = "tetrahedron" if blocks[0].dim == 3 else "triangle"
    drawn = _drawn_edges(blocks)
    fans = [_fans(points, block, drawn) for block in blocks]
    positions = geometry_element(cell, degree).points
    nodes = _nodes(points, blocks, fans, positions, degree)
    cells = [
        Block(cell, own, positions, _groups(block, fan.rows), block.label)
        for block, fan, own in zip(blocks, fans, nodes)
    ]
    return cells, [_split_facets(block, drawn) for block in facets]


def _drawn_edges(blocks: list[Block]) -> NDArray:
    """The edges of the triangular faces. One of these may be the diagonal of a square face against two tetrahedra."""
    triangles = [block.nodes[:, side] for block in blocks for side in SIDES[block.cell] if len(side) == 3]
    edges = [_edge_keys(each[:, i], each[:, i - 1]) for each in triangles for i in range(3)]
    return np.unique(np.concatenate([np.empty(0, dtype=np.int64), *edges]))


def _edge_keys(a: NDArray, b: NDArray) -> NDArray:
    return (np.minimum(a, b) << 32) + np.maximum(a, b)


def _halves(squares: NDArray, drawn: NDArray) -> tuple[NDArray, NDArray]:
    """The columns (square, half, corner), and which squares an edge that is there already cuts the other way."""
    first = squares.argmin(axis=1)
    ends = np.take_along_axis(squares, np.column_stack([first + 1, first + 3]) % 4, axis=1)
    is_turned = np.isin(_edge_keys(*ends.T), drawn) & is_whole(squares)
    return ((first + is_turned)[:, None, None] + np.array([(0, 1, 2), (0, 2, 3)])) % 4, is_turned


def _fans(points: NodeList, block: Block, drawn: NDArray) -> _Fans:
    corners = block.corners
    count = corners.shape[1]
    sides = []
    needs_a_middle = np.zeros(len(corners), dtype=bool)
    for side in map(np.array, SIDES[block.cell]):
        if len(side) == 4:
            halves, is_turned = _halves(corners[:, side], drawn)
            sides.append(side[halves])
            needs_a_middle |= is_turned
        else:
            sides.append(np.tile(side, (len(corners), 1, 1)))
    bases = np.concatenate(sides, axis=1)
    # In 2D the sides are not cut, so any corner serves.
    apex = corners.argmin(axis=1) if block.dim == 3 else np.zeros(len(corners), dtype=int)
    rows, columns = _fan(corners, apex, bases)
    if len(lost := np.setdiff1d(np.arange(len(corners)), rows)):
        raise MeshError(
            f"has {len(lost)} cells collapsed to nothing, as near {near(points.x[corners[lost]])}. Take them out."
        )
    x = points.x[corners[rows[:, None], columns]]
    edges = x[:, 1:] - x[:, :1]
    sizes = np.cross(edges[:, 0], edges[:, 1])
    sizes = np.sum(sizes * edges[:, 2], axis=1, keepdims=True) if block.dim == 3 else sizes
    totals = np.zeros((len(corners), sizes.shape[1]))
    np.add.at(totals, rows, sizes)
    needs_a_middle[rows[np.sum((sizes - _SLIVER * totals[rows]) * totals[rows], axis=1) < 0]] = True

    positions = np.vstack([block.positions[:count], block.positions[:count].mean(axis=0)])
    weights = np.tile(shape_functions(block, positions[-1:]), (needs_a_middle.sum(), 1))
    corners = np.column_stack([corners, np.full(len(corners), -1)])
    corners[needs_a_middle, -1] = points.add(block.nodes[needs_a_middle], weights)
    return _Fans(*_fan(corners, np.where(needs_a_middle, count, apex), bases), corners, positions)


def _fan(corners: NDArray, apex: NDArray, bases: NDArray) -> tuple[NDArray, NDArray]:
    """The rows and columns of the simplices from each cell's apex to its bases, but for those that repeat a node."""
    rows = np.repeat(np.arange(len(corners)), bases.shape[1])
    columns = np.column_stack([apex[rows], bases.reshape(len(rows), -1)])
    kept = is_whole(corners[rows[:, None], columns])
    return rows[kept], columns[kept]


def _nodes(points: NodeList, blocks: list[Block], fans: list[_Fans], positions: NDArray, degree: int) -> list[NDArray]:
    """A node of degree d is the mean of d corners, and is known by those. In a collapsed cell they can stand for
    several places, of which the one between the nearest corners is right. A curved cell goes before a straight one."""
    shares = np.rint(degree * np.column_stack([1 - positions.sum(axis=1), positions])).astype(int)
    means = np.array([np.repeat(np.arange(len(share)), share) for share in shares])
    wanted = [fan.corners[fan.rows[:, None], fan.columns][:, means] for fan in fans]
    if degree == 1:
        return [each[..., 0] for each in wanted]
    choices = [
        np.array(list(itertools.combinations_with_replacement(range(len(fan.positions)), degree))) for fan in fans
    ]
    offered = [fan.corners[:, own].reshape(-1, degree) for fan, own in zip(fans, choices)]
    ranks = []
    for block, fan, own in zip(blocks, fans, choices):
        spread = np.ptp(fan.positions[own], axis=1).sum(axis=1)
        is_straight = block.nodes.shape[1] == block.corners.shape[1]
        ranks.append(np.tile(is_straight + spread / (1 + spread), len(fan.corners)))
    keys = np.concatenate([*offered, *(each.reshape(-1, degree) for each in wanted)])
    numbers, asked = np.split(row_numbers(keys), [sum(map(len, offered))])
    order = np.argsort(np.concatenate(ranks), kind="stable")
    best = order[np.unique(numbers[order], return_index=True)[1]]
    node_of = keys[best, 0]
    is_new = np.zeros(len(keys), dtype=bool)
    is_new[best[asked]] = np.ptp(keys[best[asked]], axis=1) > 0
    start = 0
    for block, fan, own in zip(blocks, fans, choices):
        new = np.flatnonzero(is_new[start : start + len(own) * len(fan.corners)])
        weights = shape_functions(block, fan.positions[own].mean(axis=1))
        node_of[numbers[start + new]] = points.add(block.nodes[new // len(own)], weights[new % len(own)])
        start += len(own) * len(fan.corners)
    ends = np.cumsum([len(each) * len(means) for each in wanted])[:-1]
    return [each.reshape(-1, len(means)) for each in np.split(node_of[asked], ends)]


def _split_facets(block: Block, drawn: NDArray) -> Block:
    corners = block.corners
    rows = np.arange(len(corners))
    if block.cell == "quadrilateral":
        rows = np.repeat(rows, 2)
        corners = corners[rows[:, None], _halves(corners, drawn)[0].reshape(-1, 3)]
    kept = is_whole(corners)
    split = Block.in_vtk_order("triangle" if block.dim == 2 else block.cell, corners[kept])
    split.groups = _groups(block, rows[kept])
    split.label = block.label
    return split


def _groups(block: Block, rows: NDArray) -> dict[int, NDArray]:
    """The groups of the pieces into which these rows of a block are split."""
    return {tag: np.flatnonzero(np.isin(rows, members)) for tag, members in block.groups.items()}
