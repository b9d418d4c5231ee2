"""Freeing a solver that was kept for the next stage, once its problem is gone.

PETSc's objects must be freed by all ranks together, but Python may collect the problem at another moment on each. So
under MPI the solver waits for the next solve on the same ranks.
"""

import uuid
import weakref
from collections.abc import Callable

from mpi4py import MPI

_abandoned: dict[uuid.UUID, tuple[MPI.Comm, Callable[[], None]]] = {}


def close_after(owner: object, comm: MPI.Comm, close: Callable[[], None]) -> weakref.finalize:
    """Have ``close`` called some time after the owner is collected, unless the result is detached."""
    entry = {comm.bcast(uuid.uuid4()): (comm, close)}
    finalizer = weakref.finalize(owner, close if comm.size == 1 else lambda: _abandoned.update(entry))
    finalizer.atexit = False
    return finalizer


def close_abandoned(comm: MPI.Comm) -> None:
    """Close what all of these ranks have abandoned."""
    if comm.size > 1:
        same = MPI.IDENT, MPI.CONGRUENT
        own = {key for key, (other, _) in list(_abandoned.items()) if MPI.Comm.Compare(comm, other) in same}
        for key in sorted(set.intersection(*comm.allgather(own))):
            _abandoned.pop(key)[1]()
