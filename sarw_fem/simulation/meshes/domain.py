"""A mesh, and the ways of naming its parts: a group's name, a tag, a point on a face or a predicate."""

import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from dolfinx import fem
from dolfinx import mesh as dmesh
from numpy.typing import NDArray

from ...errors import MeshError, SetupError
from ..dolfinx_versions import cell_nodes
from ..parallel import together
from .distribution import TAG_FIELDS
from .faces import FaceAt, locate_face

Where: TypeAlias = str | int | FaceAt | Callable[[NDArray], NDArray]

_NOT_IN_THE_SOLID = (
    "The group {!r} is in the mesh's file, but has no cell, face or corner of the solid. Choose another."
)


class Domain:
    def __init__(self, source: Any) -> None:
        self.mesh = getattr(source, "mesh", source)
        if not isinstance(self.mesh, dmesh.Mesh):
            raise MeshError(
                f"mesh must be a DOLFINx Mesh or MeshData, not a {type(source).__name__}. Read files with read_mesh."
            )
        if self.mesh.geometry.x.dtype != np.float64:
            raise MeshError(
                "The mesh has its coordinates in single precision. Create it with dtype=np.float64, or write it to "
                "XDMF and open that with read_mesh."
            )
        self.comm = self.mesh.comm
        self.dim = self.mesh.topology.dim
        self._tags = {tags.dim: tags for name in TAG_FIELDS if (tags := getattr(source, name, None)) is not None}
        meanings = getattr(source, "meanings", {})
        self._groups = {
            name: list(dict.fromkeys([(int(group[0]), int(group[1])), *meanings.get(name, [])]))
            for name, group in getattr(source, "physical_groups", {}).items()
        }
        self._groups |= {name: [] for name in meanings if name not in self._groups}
        self._node_sets = getattr(source, "node_sets", {})
        self._overlaps = getattr(source, "overlaps", {})
        for dim in range(self.dim):
            self.mesh.topology.create_connectivity(dim, self.dim)
        self.mesh.topology.create_connectivity(self.dim, self.dim)
        self.owned_cells = np.arange(self.mesh.topology.index_map(self.dim).size_local, dtype=np.int32)

    def nodes(self, where: Where, space: fem.FunctionSpace) -> NDArray[np.int32]:
        """What a support holds: the nodes of a group, or every node that satisfies a predicate."""
        satisfying = np.empty(0, dtype=np.int32)
        if callable(where):
            with together(self.comm):
                satisfying = np.flatnonzero(_ask(where, space.tabulate_dof_coordinates().T)).astype(np.int32)
            entities = self._spanned(where)
        elif isinstance(where, str) and self._spelling(where) in self._node_sets:
            groups, lone_nodes = self._node_sets[self._spelling(where)]
            if not (groups or len(lone_nodes)):
                raise SetupError(_NOT_IN_THE_SOLID.format(where))
            entities = [self._group(tag, [dim]) for dim, tag in groups]
            if len(lone_nodes):  # So the geometry is quadratic, as the space is.
                is_lone = np.isin(self.mesh.geometry.input_global_indices, lone_nodes)
                satisfying = space.dofmap.list[is_lone[cell_nodes(self.mesh)]]
        else:
            entities = [self._group(where, [*range(self.dim - 1, -1, -1), self.dim])]
        nodes = np.unique(np.concatenate([satisfying, *(fem.locate_dofs_topological(space, *e) for e in entities)]))
        if not self._count(nodes):
            raise SetupError(self._no_match("node"))
        return nodes

    def surface(self, where: Where) -> NDArray[np.int32]:
        """The owned outer facets that a load acts on."""
        if callable(where):
            facets = self._locate(dmesh.locate_entities_boundary, self.dim - 1, where)
            if not self._count(facets):
                raise SetupError(self._no_match("boundary facet"))
        else:
            facets = self._group(where, [self.dim - 1])[1]
        owned = facets[facets < self.mesh.topology.index_map(self.dim - 1).size_local]
        if self._count(np.setdiff1d(owned, dmesh.exterior_facet_indices(self.mesh.topology))):
            raise SetupError(f"The group {where!r} has facets inside the part. A load needs an outer surface.")
        return owned

    def cells(self, where: Where) -> NDArray[np.int32]:
        """Owned cells. A predicate is asked about their midpoints."""
        if not callable(where):
            cells = self._group(where, [self.dim])[1]
            return cells[cells < len(self.owned_cells)]
        with together(self.comm):
            midpoints = dmesh.compute_midpoints(self.mesh, self.dim, self.owned_cells)
            cells = self.owned_cells[_ask(where, midpoints.T)]
        if not self._count(cells):
            raise SetupError(self._no_match("cell"))
        return cells

    def bounds(self) -> tuple[NDArray, NDArray]:
        x = self.mesh.geometry.x
        lows, highs = zip(*self.comm.allgather((x.min(axis=0, initial=np.inf), x.max(axis=0, initial=-np.inf))))
        return np.min(lows, axis=0), np.max(highs, axis=0)

    def _spanned(self, predicate: Callable) -> list[tuple[int, NDArray[np.int32]]]:
        """The facets and cells between corners that satisfy a predicate.

        Where straight cells stand for a curved face, their mid-side nodes are off the face, but belong to it.
        """
        cells = self._locate(dmesh.locate_entities, self.dim, predicate)
        with together(self.comm):
            cells = cells[_ask(predicate, dmesh.compute_midpoints(self.mesh, self.dim, cells).T)]
        for dim in range(self.dim - 1, 0, -1):
            for locate in (dmesh.locate_entities_boundary, dmesh.locate_entities):
                if self._count(found := self._locate(locate, dim, predicate)):
                    return [(self.dim, cells), (dim, found)]
        return []

    def _spelling(self, name: str) -> str:
        """Abaqus takes a name in any case and with any blanks, and so do we where that leaves no doubt."""
        alike = [known for known in self._groups if _plain(known) == _plain(name)]
        return alike[0] if len(alike) == 1 else name

    def _locate(self, locate: Callable[..., NDArray], dim: int, predicate: Callable) -> NDArray[np.int32]:
        self.mesh.topology.create_connectivity(self.dim - 1, dim)
        with together(self.comm):
            return locate(self.mesh, dim, lambda x: _ask(predicate, x))

    def _group(self, where: Any, dims: list[int]) -> tuple[int, NDArray[np.int32]]:
        if isinstance(where, FaceAt) and self.dim - 1 in dims:
            return self.dim - 1, locate_face(self.mesh, where)
        if isinstance(where, str):
            if (groups := self._groups.get(self._spelling(where))) is None:
                raise SetupError(f"The mesh has no group {where!r}. {self._known_groups()}")
            if not groups:
                raise SetupError(_NOT_IN_THE_SOLID.format(where))
            dim, tag = next((group for group in groups if group[0] in dims), groups[0])
            if dim not in dims:
                raise SetupError(
                    f"The group {where!r} has dimension {dim}, and {dims[0]} is needed here. {self._known_groups()}"
                )
            dims = [dim]
        elif isinstance(where, numbers.Integral) and not isinstance(where, bool):
            tag = int(where)
        else:
            raise SetupError(
                f"Name a part of the mesh by a group's name, a tag or a function of x, or a face by FaceAt(point); "
                f"not by {where!r}."
            )
        for dim in dims:
            if tags := self._tags.get(dim):
                found = tags.indices[np.isin(tags.values, [tag, *self._overlaps.get((dim, tag), [])])]
                if self._count(found):
                    return dim, np.unique(found)
        raise SetupError(f"The group {where!r} matches nothing in the mesh. {self._known_groups()}")

    def _known_groups(self) -> str:
        known = [f"{name!r} (dimension {dim}, tag {tag})" for name, own in self._groups.items() for dim, tag in own[:1]]
        named = {group for groups in self._groups.values() for group in groups}
        named |= {*((dim, t) for (dim, _), shared in self._overlaps.items() for t in shared)}
        for dim, tags in self._tags.items():
            values = set().union(*self.comm.allgather(set(np.unique(tags.values).tolist())))
            known += [f"tag {tag} (dimension {dim})" for tag in sorted(values) if (dim, tag) not in named]
        if not known:
            return "It has no groups: pass the whole MeshData and not its .mesh, or use FaceAt or a function of x."
        return f"Its groups are {', '.join(known)}."

    def _no_match(self, what: str) -> str:
        spans = ", ".join(f"{axis} from {low:g} to {high:g}" for axis, low, high in zip("xyz", *self.bounds()))
        return f"The predicate matches no {what}. The mesh spans {spans}; compare coordinates with np.isclose."

    def _count(self, entities: NDArray) -> int:
        return self.comm.allreduce(len(entities))


def _plain(name: str) -> str:
    return name.replace(" ", "").replace('"', "").casefold()


def _ask(predicate: Callable, x: NDArray) -> NDArray[np.bool_]:
    answer = np.asarray(predicate(x))
    if answer.dtype != bool or answer.shape not in ((), x.shape[1:]):
        raise SetupError("A predicate gets coordinates x of shape (3, n) and must return n booleans.")
    return np.broadcast_to(answer, x.shape[1:]).copy()
