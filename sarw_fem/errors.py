"""The exceptions and warnings that sarw-fem raises on purpose."""

from typing import Any


class SarwError(Exception):
    """Base of every sarw-fem error. Under MPI it is raised on all ranks."""

    history: Any = None
    """The results so far, if the solver, the memory or the disk has failed during a solve."""


class ParameterError(SarwError, ValueError):
    """A material parameter or another argument is invalid."""


class DataError(SarwError, ValueError):
    """A test file or a material file cannot be understood."""


class MeshError(SarwError, ValueError):
    """A mesh cannot be read, or does not suit the problem."""


class SetupError(SarwError, ValueError):
    """The loads, supports or options do not define a problem."""


class OutputError(SarwError, OSError):
    """A result cannot be written."""


class CheckpointError(SarwError, ValueError):
    """A checkpoint or a saved state is damaged or belongs to another problem."""


class ResourceError(SarwError, MemoryError):
    """A solve has run out of memory, or MUMPS has failed for another reason than the model."""


class InstallationError(SarwError, ImportError):
    """DOLFINx or Gmsh is missing or unsuitable."""


class ConvergenceError(SarwError, RuntimeError):
    """The error of a solve that found no equilibrium beyond ``load_factor``. ``history`` holds the results so far."""

    def __init__(self, message: str, load_factor: float = 0.0, history: Any = None) -> None:
        super().__init__(message)
        self.load_factor = load_factor
        self.history = history


class SeriesWarning(UserWarning):
    """The series form is used where it does not converge to the des Cloizeaux law."""


class DataWarning(UserWarning):
    """A test file may have been misread, or holds points that the law cannot describe."""


class MeshWarning(UserWarning):
    """A mesh is usable, but may not be the part that was meant."""


class StabilityWarning(UserWarning):
    """A state or a pair of elements is unstable, or the part has snapped from one state to another."""


class ResultWarning(UserWarning):
    """A result is in doubt: material is crushed or has collapsed, or a recorded state has failed a check."""
