"""Compiling C functions, and calling them with NumPy arrays."""

import ctypes
import re
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import cffi
from numpy.typing import NDArray

from ... import jit

_FFI = cffi.FFI()
_ADDRESS = _FFI.typeof("size_t")
# A C function that is not static: its name, and its parameters.
_DEFINITION = re.compile(r"^void (\w+)\(([^)]*)\)", re.MULTILINE)

Kernel = Callable[..., None]


def compile_kernels(comm: MPI.Comm, source: str) -> dict[str, Kernel]:
    """The functions of a C source, by name. Integers go in as int64, arrays as pointers, and None as a null one."""
    compiled = jit.library(comm, source)
    return {name: _kernel(compiled[name], parameters) for name, parameters in _DEFINITION.findall(source)}


def address(array: NDArray) -> int:
    """The address at which an array's data start. NumPy's own ``ctypes.data`` takes longer than a small kernel."""
    return int(_FFI.cast(_ADDRESS, _FFI.from_buffer(array)))


def _kernel(compiled: Any, parameters: str) -> Kernel:
    """CFFI makes the call, since it passes an array sooner than ctypes. It refuses one that is not contiguous."""
    are_pointers = ["*" in parameter for parameter in parameters.split(",")]
    types = ", ".join("void *" if is_pointer else "int64_t" for is_pointer in are_pointers)
    function = _FFI.cast(f"void (*)({types})", ctypes.cast(compiled, ctypes.c_void_p).value)

    def call(*arguments: Any) -> None:
        pairs = zip(arguments, are_pointers, strict=True)
        function(*[_pointer(argument) if is_pointer else argument for argument, is_pointer in pairs])

    return call


def _pointer(argument: NDArray | ctypes.Structure | None) -> Any:
    return _FFI.NULL if argument is None else _FFI.from_buffer(argument)
