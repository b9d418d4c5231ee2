"""The file that ``save`` writes: Functions cell by cell, found again on any number of ranks by the cells' corners."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ...errors import CheckpointError, SetupError
from ...files import replacing
from ..dolfinx_versions import cell_nodes
from ..meshes.matching import matching_rows
from ..parallel import anywhere, on_root, together
from .memory import Memory

FORMAT = "sarw-fem state"
VERSION = 1
# Of the largest coordinate: how far a corner may be from the stored one.
_SAME_PLACE = 1e-10


def save_state(path: str | os.PathLike, memory: Memory, functions: Sequence[fem.Function]) -> None:
    """Write the internal variables and the user's Functions, so that a kill never leaves half a file."""
    quadrature = memory.quadrature
    mesh = quadrature.mesh
    owned = mesh.topology.index_map(mesh.topology.dim).size_local
    tables = {"corners": _corners(mesh)[:owned], "covered": np.isin(np.arange(owned), quadrature.cells)}
    for name, function in _named(memory, functions).items():
        tables[name] = _by_node(function)[function.function_space.dofmap.list[:owned]]
    pieces = {name: mesh.comm.gather(table) for name, table in tables.items()}

    def write() -> None:
        whole: dict[str, Any] = {name: np.concatenate(own) for name, own in pieces.items()}
        with replacing(path, "wb") as file:
            np.savez(file, format=FORMAT, version=VERSION, points=quadrature.rule.points, **whole)

    on_root(mesh.comm, write)


def load_state(path: str | os.PathLike, memory: Memory, functions: Sequence[fem.Function]) -> None:
    """Read what ``save_state`` wrote. Nothing is changed unless all of it fits."""
    quadrature = memory.quadrature
    mesh = quadrature.mesh
    named = _named(memory, functions)
    corners = mesh.comm.gather(_corners(mesh))
    shares = None
    with together(mesh.comm):
        if mesh.comm.rank == 0:
            stored = _read(Path(path))
            _require_same_contents(path, stored, memory, named)
            rows_of_ranks = _rows(path, stored["corners"], corners, mesh)
            shares = [{name: stored[name][rows] for name in ("covered", *named)} for rows in rows_of_ranks]
    tables = mesh.comm.scatter(shares)
    owned = mesh.topology.index_map(mesh.topology.dim).size_local
    if anywhere(mesh.comm, not np.array_equal(np.flatnonzero(tables["covered"][:owned]), quadrature.cells)):
        raise CheckpointError(f"{path} holds the state of other cells. Give dx the tags that it was saved with.")
    for name, function in named.items():
        _by_node(function)[function.function_space.dofmap.list] = tables[name]
    memory.mark_accepted()


def _named(memory: Memory, functions: Sequence[fem.Function]) -> dict[str, fem.Function]:
    """All that the file holds, by its name there."""
    for function in functions:
        if not isinstance(function, fem.Function) or function.function_space.mesh is not memory.quadrature.mesh:
            raise SetupError("After the path, give whole fem.Functions on the mesh of the displacement, such as u, p.")
        # The unknowns of other elements depend on how the ranks number the mesh.
        if function.function_space.element.needs_dof_transformations:
            raise SetupError(f"{function.name!r} cannot be saved cell by cell. Interpolate it into a Lagrange space.")
    return memory.variables | {f"function_{number}": function for number, function in enumerate(functions, 1)}


def _by_node(function: fem.Function) -> NDArray:
    return function.x.array.reshape(-1, function.function_space.dofmap.bs)


def _corners(mesh: Mesh) -> NDArray:
    """The coordinates of the first vertices of each cell, ghosts too. They fix its place and its orientation."""
    vertices = cell_nodes(mesh)[:, : mesh.topology.dim + 1]
    return mesh.geometry.x[vertices].reshape(len(vertices), 3 * vertices.shape[1])


def _read(path: Path) -> dict[str, NDArray]:
    try:
        with open(path, "rb") as file, np.load(file) as archive:
            stored = dict(archive)
        kind, version = str(stored.pop("format")), int(stored.pop("version"))
    except OSError as error:
        raise CheckpointError(f"Cannot read {path}: {error.strerror or error}. Give a file that save wrote.") from None
    except (ValueError, TypeError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        kind, version = "", 0
    if kind == FORMAT and version > VERSION:
        raise CheckpointError(f"{path} has version {version}, which a later sarw-fem wrote. Upgrade to read it.")
    if kind != FORMAT or not {"points", "corners", "covered"} <= set(stored):
        raise CheckpointError(f"{path} is damaged, or is no saved state. Give a file that save wrote.")
    return stored


def _require_same_contents(
    path: str | os.PathLike, stored: dict[str, NDArray], memory: Memory, named: dict[str, fem.Function]
) -> None:
    names = [name for name in stored if name not in ("points", "corners", "covered")]
    if set(names) != set(named):
        raise CheckpointError(
            f"{path} holds {names}, but {list(named)} are needed. Load it with the same kind of law, and with as "
            "many Functions as were saved."
        )
    if not memory.quadrature.rule.has_points(stored["points"]):
        raise CheckpointError(
            f"{path} has other quadrature points. Use the cells and the degree that it was saved with."
        )
    for name, function in named.items():
        dofmap = function.function_space.dofmap
        if stored[name].shape != (len(stored["corners"]), dofmap.list.shape[1], dofmap.bs):
            raise CheckpointError(f"{name} in {path} has another element. Give the Functions in the order of save.")


def _rows(path: str | os.PathLike, stored: NDArray, corners: list[NDArray], mesh: Mesh) -> list[NDArray]:
    """The stored row of each cell, as a list for each rank."""
    if len(stored) == mesh.topology.index_map(mesh.topology.dim).size_global:
        rows = matching_rows(stored, corners, _SAME_PLACE * abs(stored).max())
        if rows[0] is not None and len(np.unique(np.concatenate(rows))) == len(stored):
            return rows
    raise CheckpointError(
        f"The cells in {path} do not match this mesh's one to one. Use the mesh that it was saved on."
    )
