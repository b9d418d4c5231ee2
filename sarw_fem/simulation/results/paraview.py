"""The fields as a ParaView time series that is complete after every load point."""

import os
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from dolfinx import fem, io
from numpy.typing import NDArray

from ...errors import OutputError
from ...files import writable_folder, write_text, writing
from ..body.body import Body
from ..parallel import on_root, together


class TimeSeries:
    def __init__(self, body: Body, folder: str | os.PathLike) -> None:
        self._body = body
        with together(body.comm):
            self.folder = writable_folder(folder)
            writable_folder(self.folder / "fields")

    def write(self, load_factors: Sequence[float], fields: list[fem.Function], obstacles: NDArray) -> None:
        """Write the present state as the last of these points."""
        body = self._body
        # A VTKFile writes its index only on closing and cannot be reopened, so each point has its own.
        path = self.folder / "fields" / f"point{len(load_factors) - 1:04d}_.pvd"
        own = [path.with_name(f"{path.stem}_p{body.comm.rank}_000000.vtu")]
        own += [path, path.with_name(f"{path.stem}000000.pvtu")] if body.comm.rank == 0 else []
        with together(body.comm):
            for each in own:
                with writing(each):
                    each.write_bytes(b"")
        with together(body.comm), writing(path):
            try:
                with io.VTKFile(body.comm, path, "w") as file:
                    file.write_function(fields, 0.0)
            except RuntimeError as error:
                raise OSError(str(error)) from error
        # DOLFINx says nothing when a write fails.
        with together(body.comm):
            for each in own:
                _require_whole(each)
        if len(obstacles):
            on_root(
                body.comm,
                lambda: _write_obstacles(path.with_name(f"obstacles{len(load_factors) - 1:04d}.vtu"), obstacles),
            )
            on_root(body.comm, lambda: self._write_index(load_factors, "obstacles.pvd", "fields/obstacles{:04d}.vtu"))
        on_root(body.comm, lambda: self._write_index(load_factors, "fields.pvd", "fields/point{:04d}_000000.pvtu"))

    def _write_index(self, load_factors: Sequence[float], index: str, pattern: str) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        collection = ElementTree.SubElement(root, "Collection")
        # ParaView sorts by time, so the time is the distance along the path: the load factor, until it turns back.
        time = 0.0
        for i, t in enumerate(load_factors):
            time += abs(t - load_factors[i - 1]) if i else 0.0
            name = pattern.format(i)
            if (self.folder / name).exists():
                ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.12g}", part="0", file=name)
            (self.folder / "fields" / f"point{i:04d}_.pvd").unlink(missing_ok=True)
        ElementTree.indent(root)
        write_text(self.folder / index, ElementTree.tostring(root, encoding="unicode") + "\n")


def _require_whole(path: Path) -> None:
    with writing(path), open(path, "rb") as file:
        file.seek(max(path.stat().st_size - 32, 0))
        if b"</VTKFile>" not in file.read(32):
            raise OutputError(f"Cannot write the whole of {path}. The disk may be full: choose another place.")


def _write_obstacles(path: Path, pieces: NDArray) -> None:
    cells = np.arange(pieces.size // 3).reshape(pieces.shape[:2])
    with writing(path):
        meshio.Mesh(pieces.reshape(-1, 3), [("line" if len(cells.T) == 2 else "triangle", cells)]).write(path)
