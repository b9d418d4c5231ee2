"""A checkpoint's binary file: tables whose rows are spread over the ranks, and are found again by their coordinates."""

import os
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from ...files import writing
from ..meshes.matching import matching_rows
from ..parallel import on_root, together
from ..terms.interfaces import Table

_NUMBER = np.dtype(">f8")


class Shape(NamedTuple):
    """The size of a table on all ranks together."""

    rows: int
    place_width: int
    value_width: int

    @classmethod
    def of(cls, comm: MPI.Comm, table: Table) -> "Shape":
        """The shape of a table whose rows are spread over the ranks."""
        return cls(comm.allreduce(len(table.places)), table.places.shape[1], table.values.shape[1])


def write_tables(comm: MPI.Comm, path: Path, tables: list[Table]) -> None:
    """Write some tables to one file. Rank 0 writes one rank's rows at a time, so it never holds the whole."""
    on_root(comm, lambda: _write(path, b"", "wb"))
    for table in tables:
        rows = np.hstack([table.places, table.values]).astype(_NUMBER).tobytes()
        for rank in range(comm.size):
            piece = comm.gather(rows if comm.rank == rank else b"")
            on_root(comm, partial(_write, path, b"".join(piece or []), "ab"))


class StateFile:
    """A stored file of tables. ``tolerance`` is how far a place may be from the stored one."""

    def __init__(self, comm: MPI.Comm, path: Path, shapes: list[Shape], tolerance: float) -> None:
        self._comm = comm
        self._path = path
        self._tolerance = tolerance
        self.shapes = shapes

    def read(self, number: int, places: NDArray) -> NDArray | None:
        """A table's values for this rank's places, in whatever order they were written. None if any is missing."""
        comm = self._comm
        shape = self.shapes[number]
        if (shape.rows, shape.place_width) != (comm.allreduce(len(places)), places.shape[1]):
            return None
        if not shape.rows:
            return np.empty((0, shape.value_width))
        # The tables end with the file. Version 1 has a header before them.
        numbers = sum(each.rows * (each.place_width + each.value_width) for each in self.shapes[number:])
        offset = on_root(comm, lambda: self._path.stat().st_size) - _NUMBER.itemsize * numbers
        if offset < 0:
            return None
        with together(comm):
            stored = np.memmap(self._path, _NUMBER, "r", offset, (shape.rows, shape.place_width + shape.value_width))
        asked = comm.gather(places)
        with together(comm):
            rows = asked and matching_rows(stored[:, : shape.place_width], asked, self._tolerance)
        rows = comm.scatter(rows)
        return None if rows is None else stored[rows, shape.place_width :].astype(float)


def checksum(path: Path) -> int:
    """CRC-32 of the file, which is also flushed to the disk."""
    crc = 0
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return crc


def _write(path: Path, data: bytes, mode: str) -> None:
    with writing(path), open(path, mode) as file:
        file.write(data)
