"""Salome's MED files, through Gmsh."""

from pathlib import Path

import h5py
import numpy as np

from ...errors import MeshError
from .gmsh_files import run_gmsh
from .raw import RawMesh

# MED's names for each shape, by its order. Gmsh gives only one order of a shape.
_SHAPES = ("TR3 TR6 TR7", "QU4 QU8 QU9", "TE4 T10", "PY5 P13", "PE6 P15 P18", "HE8 H20 H27")
_UNREAD = {"POG", "PO2", "POE", "O12", "TR7"}


def read_med(path: Path) -> RawMesh:
    """The mesh of a MED file."""
    _require_one_plain_mesh(path)
    raw = run_gmsh(path, "med")
    # Gmsh makes an element of each node of a group, though a mid-side node is no point of the mesh.
    points = [block for block in raw.blocks if block.dim == 0]
    raw.blocks = [block for block in raw.blocks if block.dim > 0]
    for name, groups in raw.names.items():
        if nodes := [block.nodes.ravel() for dim, tag in groups if dim == 0 for block in points if tag in block.groups]:
            raw.node_sets[name] = np.concatenate(nodes)
    return raw


def _require_one_plain_mesh(path: Path) -> None:
    names: list[str] = []
    try:
        with h5py.File(path, "r") as file:
            meshes = list(file["ENS_MAA"])
            file["ENS_MAA"].visit(names.append)
    except (OSError, KeyError) as error:
        raise MeshError("is not a MED mesh, or is cut short. Export it again.") from error
    if len(meshes) > 1:
        raise MeshError(f"holds several meshes: {', '.join(meshes)}. Export one, or join them in a compound mesh.")
    kinds = {name.rpartition("/")[2] for name in names if name.rpartition("/")[0].endswith("/MAI")}
    if unread := kinds & _UNREAD:
        raise MeshError(f"has cells of the types {sorted(unread)}, which cannot be read. Split them in Salome.")
    if any(len(kinds & set(shape.split())) > 1 for shape in _SHAPES):
        raise MeshError("has cells of one shape in several orders. Convert them to one order, or export it as .unv.")
