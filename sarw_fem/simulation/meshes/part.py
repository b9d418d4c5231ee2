"""The checks that every mesh passes on rank 0, since DOLFINx aborts on bad input."""

from collections import defaultdict
from functools import cache

import basix
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...errors import MeshError
from .lagrange import geometry_element, lagrange_cells
from .raw import Block, Group, RawMesh, row_numbers

# Of the part's size. Files in single precision are no flatter.
_FLAT = 1e-7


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
        points = np.pad(np.asarray(raw.points, dtype=float), ((0, 0), (0, 3 - raw.points.shape[1])))
        self.points, cells, self.degree = lagrange_cells(points, [b for b in blocks if b.dim == self.dim])
        self.cell = cells.cell
        self.cells = cells.nodes
        self.positions = cells.positions
        self.members: dict[Group, NDArray] = {}
        self.entities = cache(self._entities)
        self._drop_repeated_cells(cells)
        self._require_whole_cells()
        for dim in range(self.dim):
            self._find_groups(dim, [block for block in blocks if block.dim == dim and block.groups])
        self.held = {name: self._cover(name, nodes) for name, nodes in raw.node_sets.items()}
        self._drop_stray_nodes()
        self._flatten()

    def outer_facets(self) -> NDArray:
        return np.flatnonzero(np.bincount(self.entities(self.dim - 1)[1].ravel()) == 1)

    def corners(self, dim: int) -> NDArray:
        """The corner nodes of each entity."""
        return self.entities(dim)[0][:, : len(basix.topology(basix.CellType[self.cell])[dim][0])]

    def pieces(self) -> NDArray:
        """For each cell, the number of its piece. Cells are joined by a whole facet, not by a corner or an edge."""
        facets = self.entities(self.dim - 1)[1]
        cells = np.repeat(np.arange(len(facets)), facets.shape[1])
        links = coo_array((np.ones(facets.size), (cells, facets.ravel()))).tocsr()
        return connected_components(links @ links.T, directed=False)[1]

    def _entities(self, dim: int) -> tuple[NDArray, NDArray]:
        """The nodes of each entity of a dimension, corners first, and each cell's entities."""
        if dim == self.dim:
            return self.cells, np.arange(len(self.cells))[:, None]
        closures = geometry_element(self.cell, self.degree).entity_closure_dofs[dim]
        nodes = self.cells[:, closures].reshape(-1, len(closures[0]))
        numbers = row_numbers(nodes[:, : len(basix.topology(basix.CellType[self.cell])[dim][0])])
        distinct = nodes[np.unique(numbers, return_index=True)[1]]
        if (np.sort(distinct[numbers]) != np.sort(nodes)).any():
            raise MeshError("has cells that share their corners but not their mid-side nodes. Merge equal nodes.")
        return distinct, numbers.reshape(len(self.cells), -1)

    def _drop_repeated_cells(self, cells: Block) -> None:
        """MSH 2 lists a cell once for each of its groups."""
        numbers = row_numbers(cells.corners)
        first = np.unique(numbers, return_index=True)[1]
        kept = np.sort(first)
        self.cells = self.cells[kept]
        for tag, rows in cells.groups.items():
            self.members[self.dim, tag] = np.unique(np.searchsorted(kept, first[numbers[rows]]))

    def _require_whole_cells(self) -> None:
        x = self.points[self.cells]
        if not np.isfinite(x).all():
            raise MeshError("has a node whose coordinates are not numbers. Write it again.")
        if (collapsed := (np.diff(np.sort(self.cells)) == 0).any(axis=1)).any():
            raise MeshError(
                f"has {collapsed.sum()} collapsed cells, which use a node twice, as near {_place(x[collapsed])}. "
                "Mesh that region with true triangles or tetrahedra."
            )
        nodes, facets = self.entities(self.dim - 1)
        if (crowded := np.bincount(facets.ravel()) > 2).any():
            raise MeshError(
                f"has {crowded.sum()} facets with more than two cells, as near {_place(self.points[nodes[crowded]])}. "
                "Remove the cells that overlap. If these are the faces of solids, put the volumes in a physical group."
            )

    def _find_groups(self, dim: int, blocks: list[Block]) -> None:
        found: dict[int, list] = defaultdict(list)
        lost: dict[int, list] = defaultdict(list)
        known = self.corners(dim) if blocks else np.empty(0)
        for block in blocks:
            entities = np.full(len(block.nodes), -1)
            if block.corners.shape[1] == known.shape[1]:
                numbers = row_numbers(np.vstack([known, block.corners]))
                entity_of = np.full(numbers.max() + 1, -1)
                entity_of[numbers[: len(known)]] = np.arange(len(known))
                entities = entity_of[numbers[len(known) :]]
            for tag, rows in block.groups.items():
                found[tag] += entities[rows][entities[rows] >= 0].tolist()
                lost[tag] += list(self.points[block.corners[rows][entities[rows] < 0]])
        for tag in found:
            # A point or a curve wholly apart from the cells, such as the centre of an arc, is no part of the mesh.
            if lost[tag] and tag > 0 and (dim == self.dim - 1 or found[tag]):
                name = next((repr(name) for name, groups in self.names.items() if (dim, tag) in groups), tag)
                raise MeshError(
                    f"has {len(lost[tag])} elements in the group {name} (dimension {dim}) that are not in the mesh, as "
                    f"near {_place(lost[tag])}. Join them to the cells (BooleanFragments in Gmsh) or take them out of "
                    "the group. A file of facets must number its points as the mesh does."
                )
            if found[tag]:
                self.members[dim, tag] = np.unique(found[tag])

    def _cover(self, name: str, nodes: NDArray) -> list[Group]:
        """Groups that hold a set of nodes: its cells and outer facets, and lesser entities for what they leave."""
        inside = np.zeros(len(self.points), dtype=bool)
        inside[nodes] = True
        left = inside.copy()
        groups = []
        for dim in range(self.dim, -1, -1):
            corners = self.corners(dim)
            chosen = inside[corners].all(axis=1)
            if dim < self.dim:
                needed = left[corners].any(axis=1)
                if dim == self.dim - 1:
                    outer = self.outer_facets()
                    left[corners[outer[chosen[outer]]]] = False
                    needed = left[corners].any(axis=1)
                    needed[outer] = True
                chosen &= needed
            if chosen.any():
                left[corners[chosen]] = False
                groups.append((dim, 1 + max((tag for _, tag in self.members), default=0)))
                self.members[groups[-1]] = np.flatnonzero(chosen)
        self.names.setdefault(name, []).extend(groups)
        return groups

    def _drop_stray_nodes(self) -> None:
        used, cells = np.unique(self.cells, return_inverse=True)
        if len(used) < len(self.points):
            # The nodes keep their order, and so the entities keep their numbers.
            self.points = self.points[used]
            self.cells = cells.reshape(self.cells.shape)
            self.entities.cache_clear()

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


def _place(elements: NDArray | list[NDArray]) -> list[float]:
    return [float(f"{x:.6g}") for x in elements[0].mean(axis=0)]
