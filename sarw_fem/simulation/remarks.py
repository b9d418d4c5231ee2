"""The warnings about a solve's results. Each kind is given once, and again by a run that resumes those results."""

from mpi4py import MPI

from .. import errors
from .parallel import warn


class Remarks:
    """The warnings of a solve and of the stages after it."""

    def __init__(self, comm: MPI.Comm) -> None:
        self._comm = comm
        self.given: dict[str, list[str]] = {}
        """By their kind: the name of the warning's class, and its message. A checkpoint stores them so."""

    def say(self, kind: str, message: str, category: type[Warning]) -> None:
        """Warn, unless a warning of this kind has been given already."""
        if kind not in self.given:
            self.given[kind] = [category.__name__, message]
            warn(self._comm, message, category)

    def repeat(self, stored: dict[str, list[str]]) -> None:
        """Give those of an earlier run."""
        for kind, (category, message) in stored.items():
            self.say(kind, message, getattr(errors, category))
