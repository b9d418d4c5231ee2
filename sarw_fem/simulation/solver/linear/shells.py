"""NumPy functions as PETSc's matrices and preconditioners."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from mpi4py import MPI

from numpy.typing import NDArray
from petsc4py import PETSc

from ...interrupts import calling_petsc, guarded


class Shell:
    """The context of a Python matrix or preconditioner that maps a rank's entries by a function."""

    def __init__(self, function: Callable[[NDArray], NDArray]) -> None:
        def call(_: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
            y.array[:] = function(x.array_r)

        self.mult = self.apply = guarded(call)


@contextlib.contextmanager
def shell_matrix(comm: MPI.Comm, size: int, function: Callable[[NDArray], NDArray]) -> Iterator[PETSc.Mat]:
    """A PETSc matrix that multiplies by a function, for the length of a block."""
    sizes = size, comm.allreduce(size)
    matrix = PETSc.Mat().createPython((sizes, sizes), Shell(function), comm=comm)
    matrix.setUp()
    try:
        yield matrix
    finally:
        matrix.destroy()


@contextlib.contextmanager
def destroying(item: Any) -> Iterator[Any]:
    """PETSc's objects are freed collectively, so they cannot wait for Python's garbage collector."""
    try:
        yield item
    finally:
        item.destroy()


def shell_preconditioner(ksp: PETSc.KSP, function: Callable[[NDArray], NDArray]) -> None:
    """Make a function the preconditioner of a KSP."""
    ksp.getPC().setType("python")
    ksp.getPC().setPythonContext(Shell(function))


def solve(comm: MPI.Comm, ksp: PETSc.KSP, right_side: NDArray) -> NDArray:
    """Solve with an operator that calls back into Python. Ask the KSP whether it has converged."""
    with destroying(PETSc.Vec().createMPI((len(right_side), None), comm=comm)) as b, destroying(b.duplicate()) as x:
        b.array[:] = right_side
        with calling_petsc(comm):
            ksp.solve(b, x)
        return x.array_r.copy()
