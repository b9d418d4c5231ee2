"""The checks that every mesh passes on rank 0, since DOLFINx aborts on bad input."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import basix
import numpy as np
from numpy.typing import NDArray

from ...errors import MeshError
from .graphs import components
from .interpolation import NodeList
from .lagrange import lagrange_cells
from .raw import Block, Group, RawMesh, first_rows, geometry_element, is_whole, near, row_numbers

# Of the part's size. Files in single precision are no flatter.
_FLAT = 1e-7


class NodeSet(NamedTuple):
    """What a support on it holds."""

    groups: list[Group]
    lone_nodes: NDArray
    """Mid-side nodes without their corners, which no group can hold."""


class Part:
    """Cells of one kind with no repeats and no stray nodes, and groups that are all made of their entities.

    ``members`` has the numbers of each group's entities, which ``entities`` turns into nodes.
    """

    def __init__(self, raw: RawMesh) -> None:
        self.names = {name: list(groups) for name, groups in raw.names.items()}
        self.doubts = list(raw.doubts)
        blocks = [block for block in raw.blocks if len(block.nodes)]
        self.dim = max((block.dim for block in blocks), default=0)
        if self.dim < 2:
            raise MeshError(
                "has no 2D or 3D cells. If it has physical groups, Gmsh saves only those: put the cells in one. "
                "A file of facets goes in facets=."
            )
        if not all(0 <= block.nodes.min() <= block.nodes.max() < len(raw.points) for block in blocks):
            raise MeshError("refers to nodes that the mesh does not have. Write it again.")
        points = NodeList(np.pad(np.asarray(raw.points, dtype=float), ((0, 0), (0, 3 - raw.points.shape[1]))))
        solids, facets = ([block for block in blocks if block.dim == dim] for dim in (self.dim, self.dim - 1))
        cells, facets, self.degree = lagrange_cells(points, solids, facets)
        self.points = points.x
        self.cell = cells.cell
        self.cells = cells.nodes
        self.positions = cells.positions
        self.members: dict[Group, NDArray] = {}
        self.node_sets: dict[str, NodeSet] = {}
        self.entities = cache(self._entities)
        self.outer_facets = cache(self._outer_facets)
        self._drop_repeated_cells(cells, are_expected=not solids[0].label)
        self._require_whole_cells()
        for dim in range(self.dim):
            lesser = facets if dim == self.dim - 1 else [block for block in blocks if block.dim == dim]
            self._find_groups(dim, [block for block in lesser if block.groups or block.label], raw.drops_what_is_apart)
        self._add_node_sets(points, [*raw.node_surfaces.items(), *raw.node_sets.items()])
        self.names = {name: [each for each in groups if each in self.members] for name, groups in self.names.items()}
        self._drop_stray_nodes()
        self._flatten()

    def corners(self, dim: int) -> NDArray:
        """The corner nodes of each entity."""
        return self.entities(dim)[0][:, : len(basix.topology(basix.CellType[self.cell])[dim][0])]

    def pieces(self) -> NDArray:
        """The number of each cell's piece. Cells are joined by a whole facet, not by a corner or an edge."""
        facets = self.entities(self.dim - 1)[1]
        cells = np.repeat(np.arange(len(facets)), facets.shape[1])
        neighbours = cells[first_rows(facets.ravel())][facets.ravel()]
        return components(len(facets), cells, neighbours)

    def _outer_facets(self) -> NDArray:
        return np.flatnonzero(np.bincount(self.entities(self.dim - 1)[1].ravel()) == 1)

    def _entities(self, dim: int) -> tuple[NDArray, NDArray]:
        """The nodes of each entity of a dimension, corners first, and each cell's entities."""
        if dim == self.dim:
            return self.cells, np.arange(len(self.cells))[:, None]
        closures = geometry_element(self.cell, self.degree).entity_closure_dofs[dim]
        nodes = self.cells[:, closures].reshape(-1, len(closures[0]))
        numbers = row_numbers(nodes[:, : len(basix.topology(basix.CellType[self.cell])[dim][0])])
        distinct = nodes[first_rows(numbers)]
        if self.degree > 1 and (np.sort(distinct[numbers]) != np.sort(nodes)).any():
            raise MeshError("has cells that share their corners but not their mid-side nodes. Merge equal nodes.")
        return distinct, numbers.reshape(len(self.cells), -1)

    def _drop_repeated_cells(self, cells: Block, are_expected: bool) -> None:
        """MSH 2 lists a cell once for each of its groups."""
        numbers = row_numbers(cells.corners)
        first = first_rows(numbers)
        kept = np.sort(first)
        if len(kept) < len(numbers) and not are_expected:
            twice = np.delete(self.cells, kept, axis=0)
            self.doubts.append(
                f"has {len(twice)} cells on the same nodes as others, as near {near(self.points[twice])}. "
                "Each counts once."
            )
        self.cells = self.cells[kept]
        for tag, rows in cells.groups.items():
            self.members[self.dim, tag] = np.unique(np.searchsorted(kept, first[numbers[rows]]))

    def _require_whole_cells(self) -> None:
        if not np.isfinite(self.points).all(axis=1)[self.cells].all():
            raise MeshError("has a node whose coordinates are not numbers. Write it again.")
        if len(bad := self.cells[~is_whole(self.cells)]):
            raise MeshError(
                f"has {len(bad)} cells that use a mid-side node twice, as near {near(self.points[bad])}. "
                "Write it again."
            )
        nodes, facets = self.entities(self.dim - 1)
        if (crowded := np.bincount(facets.ravel()) > 2).any():
            raise MeshError(
                f"has {crowded.sum()} facets with more than two cells, as near {near(self.points[nodes[crowded]])}. "
                "Remove the cells that overlap. If these are the faces of solids, put the volumes in a physical group."
            )

    def _find_groups(self, dim: int, blocks: list[Block], drops_what_is_apart: bool) -> None:
        found: dict[int, list[NDArray]] = defaultdict(list)
        lost: dict[int, list[NDArray]] = defaultdict(list)
        for block, entities in zip(blocks, self._entities_of(dim, blocks)):
            if block.label and len(apart := block.corners[entities < 0]):
                self.doubts.append(
                    f"has {block.label} that are not on the solid, as near {near(self.points[apart])}. "
                    "They are left out."
                )
            for tag, rows in block.groups.items():
                found[tag].append(entities[rows][entities[rows] >= 0])
                lost[tag] += [] if drops_what_is_apart else list(self.points[block.corners[rows][entities[rows] < 0]])
        for tag in found:
            members = np.unique(np.concatenate(found[tag]))
            # A point or a curve wholly apart from the cells, such as the centre of an arc, is no part of the mesh.
            if lost[tag] and tag > 0 and (dim == self.dim - 1 or len(members)):
                name = next((repr(name) for name, groups in self.names.items() if (dim, tag) in groups), tag)
                raise MeshError(
                    f"has {len(lost[tag])} elements in the group {name} (dimension {dim}) that are not in the mesh, as "
                    f"near {near(lost[tag])}. Join them to the cells (BooleanFragments in Gmsh) or take them out of "
                    "the group. A file of facets must number its points as the mesh does."
                )
            if len(members):
                self.members[dim, tag] = members

    def _entities_of(self, dim: int, blocks: list[Block]) -> list[NDArray]:
        """The entity that each element is, or −1, as an array for each block."""
        if not blocks:
            return []
        known = self.corners(dim)
        # Elements of another shape match nothing.
        sought = [
            block.corners
            if block.corners.shape[1] == known.shape[1]
            else np.zeros((len(block.nodes), known.shape[1]), int)
            for block in blocks
        ]
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[np.concatenate(sought)] = True
        candidates = np.flatnonzero(is_used[known].all(axis=1))
        numbers = row_numbers(np.concatenate([known[candidates], *sought]))
        entity_of = np.full(len(numbers), -1)
        entity_of[numbers[: len(candidates)]] = candidates
        return np.split(entity_of[numbers[len(candidates) :]], np.cumsum([len(each) for each in sought])[:-1])

    def _add_node_sets(self, points: NodeList, sets: list[tuple[str, NDArray]]) -> None:
        """A set with two names is covered once."""
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.cells] = True
        is_corner = np.zeros(len(self.points), dtype=bool)
        is_corner[self.corners(self.dim)] = True
        done: dict[int, tuple[NodeSet, list[Group]]] = {}
        for name, nodes in sets:
            if id(nodes) not in done:
                inside = points.in_a_set(nodes) & is_used
                node_set = self._cover(inside)
                groups = node_set.groups
                if self.degree > 1 and not (inside & ~is_corner).any():
                    # Corners alone can still say which faces are loaded.
                    groups = [*self._cover(inside, by_corners=True).groups, *groups]
                done[id(nodes)] = node_set, groups
            self.node_sets[name], groups = done[id(nodes)]
            self.names.setdefault(name, []).extend(groups)

    def _cover(self, inside: NDArray, by_corners: bool = False) -> NodeSet:
        """Groups that hold a set of nodes: its cells and outer facets, and lesser entities for what they leave."""
        left = inside.copy()
        groups = []
        for dim in range(self.dim, -1, -1):
            if dim < self.dim - 1 and (by_corners or not left.any()):
                break
            nodes = self.corners(dim) if by_corners else self.entities(dim)[0]
            chosen = np.flatnonzero(inside[nodes[:, 0]])
            chosen = chosen[inside[nodes[chosen]].all(axis=1)]
            is_outer = (
                np.isin(chosen, self.outer_facets()) if dim == self.dim - 1 else np.zeros(len(chosen), dtype=bool)
            )
            left[nodes[chosen[is_outer]]] = False
            chosen = chosen[is_outer | left[nodes[chosen]].any(axis=1) | (dim == self.dim)]
            if len(chosen):
                left[nodes[chosen]] = False
                groups.append((dim, 1 + max((tag for _, tag in self.members), default=0)))
                self.members[groups[-1]] = chosen
        return NodeSet(groups, np.flatnonzero(left))

    def _drop_stray_nodes(self) -> None:
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.cells] = True
        if not is_used.all():
            # The nodes keep their order, and so the entities keep their numbers.
            numbers = np.cumsum(is_used) - 1
            self.points = self.points[is_used]
            self.cells = numbers[self.cells]
            self.entities.cache_clear()
            self.node_sets = {name: NodeSet(groups, numbers[lone]) for name, (groups, lone) in self.node_sets.items()}

    def _flatten(self) -> None:
        spans = np.ptp(self.points, axis=0)
        flat = np.flatnonzero(spans <= _FLAT * spans.max())
        if self.dim == 2 and len(flat) == 1:
            self.points = np.delete(self.points, flat[0], axis=1)
            if flat[0] != 2:
                first = "yx"[flat[0]]
                self.doubts.append(
                    f"is a section in the {first}z plane, and was turned: its {first} is now x, and its z is now y. "
                    "If it is a face of a solid, put the volume in a physical group."
                )
