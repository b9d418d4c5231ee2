"""Finite-element simulation. Needs DOLFINx, PETSc and mpi4py, and Gmsh for meshing."""

import contextlib
import importlib
import re

from ..errors import InstallationError

_REMEDY = (
    'Run pip install ".[dolfinx]" in the sarw-fem checkout (Linux x86-64, Python 3.12 or later, in a venv), '
    "or use DOLFINx 0.11 from conda, Spack or the official Docker image."
)


def _require_dolfinx() -> None:
    try:
        # In this order: the wheel binds to the MPI library that mpi4py has loaded.
        _, dolfinx, petsc = (importlib.import_module(name) for name in ("mpi4py.MPI", "dolfinx", "petsc4py.PETSc"))
    except (ImportError, RuntimeError) as error:
        raise InstallationError(f"Simulation needs DOLFINx with PETSc and MPI ({error}). {_REMEDY}") from error
    if [int(part) for part in re.findall(r"\d+", dolfinx.__version__)[:2]] < [0, 11]:
        raise InstallationError(f"DOLFINx {dolfinx.__version__} is too old: 0.11 is needed. {_REMEDY}")
    if (scalar := petsc.ScalarType.__name__) != "float64":
        raise InstallationError(
            f"This DOLFINx computes in {scalar}, and sarw-fem needs the real float64 build. "
            f"In the Docker image, run 'source dolfinx-real-mode'. Otherwise: {_REMEDY}"
        )


def _import_slepc_on_all_ranks() -> None:
    """Its import adds a collective call at exit. That would hang, were it left to the ranks whose own parts buckle."""
    if importlib.import_module("mpi4py.MPI").COMM_WORLD.size > 1:
        with contextlib.suppress(ImportError):
            importlib.import_module("slepc4py.SLEPc")


_require_dolfinx()
_import_slepc_on_all_ranks()
