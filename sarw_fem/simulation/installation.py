"""Checks that the installed DOLFINx and PETSc suit sarw-fem, each with a remedy that suits this environment."""

import importlib
import importlib.util
import re
import sys
from pathlib import Path

from ..errors import InstallationError

OLDEST_DOLFINX = (0, 10)

_IN_CONDA = (
    'Run conda install -c conda-forge "fenics-dolfinx>=0.10" "petsc=*=real*", or make a new environment from '
    "environment.yml in the sarw-fem checkout."
)
_NEW_ENVIRONMENT = (
    "Make a new environment with conda, from environment.yml in the sarw-fem checkout, or use DOLFINx 0.11 from "
    "Spack or the official Docker image."
)
_WHEEL = 'Run pip install ".[dolfinx]" in the sarw-fem checkout (Linux x86-64, Python 3.12 or later, in a venv).'


def require_dolfinx() -> None:
    """Raise InstallationError unless DOLFINx is there, is new enough, and computes in real double precision."""
    try:
        # In this order: the wheel binds to the MPI library that mpi4py has loaded.
        _, dolfinx, petsc = (importlib.import_module(name) for name in ("mpi4py.MPI", "dolfinx", "petsc4py.PETSc"))
    except (ImportError, RuntimeError) as error:
        raise InstallationError(f"Simulation needs DOLFINx with PETSc and MPI ({error}). {_remedy()}") from error
    if version_of(dolfinx.__version__) < OLDEST_DOLFINX:
        raise InstallationError(f"DOLFINx {dolfinx.__version__} is too old: 0.10 or later is needed. {_remedy()}")
    if (scalar := petsc.ScalarType.__name__) != "float64":
        raise InstallationError(
            f"This DOLFINx computes in {scalar}, and sarw-fem needs the real float64 build. "
            f"In the Docker image, run 'source dolfinx-real-mode'. Otherwise: {_remedy()}"
        )


def require_mumps() -> None:
    """Raise InstallationError unless PETSc was built with MUMPS."""
    if not importlib.import_module("petsc4py.PETSc").Sys.hasExternalPackage("mumps"):
        raise InstallationError(
            "This PETSc was built without MUMPS, which factorises the tangent. Build it with MUMPS (petsc+mumps in "
            "Spack, or --download-mumps --download-scalapack), or use conda-forge's, as environment.yml does."
        )


def gmsh_remedy() -> str:
    """How to get Gmsh's Python module in this environment."""
    if _is_conda():
        return "Run 'conda install -c conda-forge python-gmsh'."
    return (
        "Run 'pip install gmsh'. It needs these system libraries, by their Debian names: "
        "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1."
    )


def version_of(text: str) -> tuple[int, ...]:
    """The major and the minor number of a version."""
    return tuple(int(part) for part in re.findall(r"\d+", text)[:2])


def _remedy() -> str:
    """The wheel brings its own MPI and PETSc, so it would break a DOLFINx or a conda environment that it is laid on."""
    if _is_conda():
        return _IN_CONDA
    if sys.modules.get("dolfinx") or importlib.util.find_spec("dolfinx"):
        return _NEW_ENVIRONMENT
    return f"{_WHEEL} Otherwise: {_NEW_ENVIRONMENT}"


def _is_conda() -> bool:
    return Path(sys.prefix, "conda-meta").is_dir()
