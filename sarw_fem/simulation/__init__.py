"""Finite-element simulation. Needs DOLFINx, PETSc and mpi4py, and Gmsh for meshing."""

import contextlib
import importlib

from .installation import require_dolfinx


def _import_slepc_on_all_ranks() -> None:
    """Import SLEPc now, since that adds a collective call at exit.

    The call would hang, were the import left to the ranks whose own parts buckle.
    """
    if importlib.import_module("mpi4py.MPI").COMM_WORLD.size > 1:
        with contextlib.suppress(ImportError):
            importlib.import_module("slepc4py.SLEPc")


require_dolfinx()
_import_slepc_on_all_ranks()
