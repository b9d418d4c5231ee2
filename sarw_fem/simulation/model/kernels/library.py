"""Compiling the kernels for a kind of cell, and calling them with NumPy arrays."""

import ctypes
from collections.abc import Callable
from importlib import resources
from typing import Any

from mpi4py import MPI

import basix
import numpy as np
from numpy.typing import NDArray

from ... import jit

# In bytes: the widest vector.
_ALIGNMENT = 64


class Library:
    """Its attributes are the C functions. Integers go in as int64, arrays as pointers, and None as a null one.

    Args:
        gradients: (point, node, axis), of the displacement's basis.
        pressures: (point, function), of the pressure's.
    """

    def __init__(self, comm: MPI.Comm, dtype: Any, gradients: NDArray, pressures: NDArray, weights: NDArray) -> None:
        self.dtype = dtype
        self.points = len(gradients)
        size = jit.vector_bytes(comm)
        self.lanes = size // np.dtype(dtype).itemsize
        double = dtype == np.float64
        sizes = {"BYTES": size, "POINTS": self.points, "NODES": gradients.shape[1], "PRESSURES": pressures.shape[1]}
        tables = {"GRADIENT": gradients, "PRESSURE": pressures, "WEIGHT": weights, **_line_tables()}
        lines = [f"typedef {'double' if double else 'float'} real;", *(f"#define {k} {v}" for k, v in sizes.items())]
        for name, table in tables.items():
            values = str(table.tolist()).replace("[", "{").replace("]", "}")
            lines.append(f"static const real {name}{''.join(f'[{n}]' for n in table.shape)} = {values};")
        for name in ("cells.c", "tangent.c", "stress.c")[: 2 + double]:
            lines.append(resources.files(__package__).joinpath(name).read_text(encoding="ascii"))
        self._functions = jit.library(comm, "\n".join(lines))

    def table(self, cells: int, entries: int) -> NDArray:
        """(group of cells, point, entry, lane), aligned for the widest vectors."""
        shape = -(-cells // self.lanes), self.points, entries, self.lanes
        size = int(np.prod(shape)) * np.dtype(self.dtype).itemsize
        room = np.zeros(size + _ALIGNMENT, dtype=np.uint8)
        return room[-room.ctypes.data % _ALIGNMENT :][:size].view(self.dtype).reshape(shape)

    def __getattr__(self, name: str) -> Callable[..., None]:
        function = getattr(self._functions, name)
        return lambda *arguments: function(*map(_converted, arguments))


def _converted(argument: Any) -> Any:
    if not isinstance(argument, np.ndarray):
        return None if argument is None else ctypes.c_int64(argument)
    assert argument.flags.c_contiguous
    return ctypes.c_void_p(argument.ctypes.data)


def _line_tables() -> dict[str, NDArray]:
    """From a line's three nodes to its Gauss points, and from the values there to the slopes."""
    x = basix.make_quadrature(basix.CellType.interval, 4)[0][:, 0]
    powers = np.vander(x, 3)
    slopes = np.column_stack([2 * x, np.ones(3), np.zeros(3)])
    return {"VALUE": powers @ np.linalg.inv(np.vander([0, 0.5, 1], 3)), "SLOPE": slopes @ np.linalg.inv(powers)}
