"""Reading .vtu, .vtk and version 2 of .msh with meshio, and choosing the array that holds the tags."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

from ...encodings import decode
from ...errors import MeshError
from .raw import Block, RawMesh

_CELLS = {
    "vertex": "point",
    "line": "interval",
    "curve": "interval",
    "tria": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "hexa": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
}
_NOT_TAGS = r"(?i)geometrical|^vtk|ghost|partition|global_?(element|cell)?_?id"
_LIKELY_TAGS = (r"(?i)physical", r"(?i)tag|marker|group|entity|material|region|domain|block|ref$|name_to_read")


def read_vtk(path: Path, tags: str | None) -> RawMesh:
    """The mesh of a .vtu or a .vtk file."""
    source = _read(meshio.vtu if path.suffix.lower() == ".vtu" else meshio.vtk, path)
    raw = RawMesh(source.points, [])
    arrays = {name: np.concatenate([np.ravel(part) for part in parts]) for name, parts in source.cell_data.items()}
    counts = [len(cells) for cells in source.cells]
    values = tag_array(arrays, sum(counts), tags, raw.doubts)
    parts = [None] * len(counts) if values is None else np.split(values, np.cumsum(counts)[:-1])
    raw.blocks = [_block(cells, part) for cells, part in zip(source.cells, parts)]
    return raw


def read_msh2(path: Path) -> RawMesh | None:
    """The mesh of a .msh file of version 2, or None if only Gmsh can read it.

    Each element there has its own tag, which Gmsh would merge by entity.
    """
    try:
        source = _read(meshio.gmsh, path)
        if {"wedge18", "pyramid14"} & {cells.type for cells in source.cells}:  # meshio leaves their nodes unsorted.
            return None
        parts = source.cell_data.get("gmsh:physical", [None] * len(source.cells))
        raw = RawMesh(source.points, [_block(c, p if p is None else abs(p)) for c, p in zip(source.cells, parts)])
    except MeshError:
        return None
    for block in raw.blocks:
        block.groups.pop(0, None)
    # meshio keeps one dimension for a name.
    with open(path, "rb") as file:
        section = re.search(rb"\$PhysicalNames(.*?)\$EndPhysicalNames", file.read(), re.DOTALL)
    for dim, tag, name in sorted(re.findall(rb'(\d+)\s+(\d+)\s+"(.*)"', section[1] if section else b"")):
        raw.names.setdefault(decode(name)[0], []).insert(0, (int(dim), int(tag)))
    return raw


def tag_array(arrays: Mapping[str, NDArray], count: int, wanted: str | None, doubts: list[str]) -> NDArray | None:
    """The array of the cells' tags.

    Of those with a whole number for each cell, it is the wanted one, or else the likeliest.
    """
    whole = [
        name
        for name, values in arrays.items()
        if values.size == count and (abs(values) < 2**31).all() and (values == np.round(values)).all()
    ]
    if wanted is not None and wanted not in whole:
        raise MeshError(f"has no array {wanted!r} with a whole number for each cell. Those that it has are {whole}.")
    names = [wanted] if wanted else [name for name in whole if not re.search(_NOT_TAGS, name)]
    names = next((some for pattern in _LIKELY_TAGS if (some := [n for n in names if re.search(pattern, n)])), names)
    if len(names) > 1:
        doubts.append(f"has several arrays that may be tags, {names}. The first is used; choose another with tags=.")
    return arrays[names[0]].astype(np.int64).ravel() if names else None


def _read(reader: object, path: Path) -> meshio.Mesh:
    # meshio prints its doubts, such as cells that it skips. meshio.read would also end the process on an error.
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            source = reader.read(str(path))  # type: ignore[attr-defined]
        except Exception as error:  # It fails in its XML, zlib and NumPy layers, each in its own way.
            raise MeshError(f"is damaged, or is no unstructured grid ({error!r}). Write it again.") from error
    if "cannot handle" in said.getvalue():
        raise MeshError("has cells of a kind that cannot be read. Use triangles, quads, tetrahedra or hexahedra.")
    return source


def _block(cells: meshio.CellBlock, tags: NDArray | None) -> Block:
    kind = cells.type.lower().removeprefix("vtk_lagrange_")
    cell = next((ours for theirs, ours in _CELLS.items() if kind.startswith(theirs)), None)
    if cell is None:
        raise MeshError(f"has {cells.type} cells. Use triangles, quads, tetrahedra or hexahedra.")
    return Block.in_vtk_order(cell, cells.data, tags)
