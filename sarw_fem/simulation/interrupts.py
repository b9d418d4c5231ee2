"""Holding Ctrl-C back until a moment at which stopping is safe, and is the same on every rank.

An exception that passes through PETSc leaves it unusable, and one that passes through the form compiler leaves half a
file in the cache. So signal handlers still run at once, but what they raise waits for the next ``check``.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from mpi4py import MPI

from .parallel import anywhere

# Seconds. A second Ctrl-C after this long is not held back, so that a user's own endless loop can be stopped.
_PATIENCE = 2.0


class _Held(threading.local):
    error: BaseException | None = None
    since = 0.0
    depth = 0
    in_petsc = 0


_held = _Held()


@contextlib.contextmanager
def deferred(comm: MPI.Comm) -> Iterator[None]:
    """An interrupt inside this block is raised by a ``check``, or at its end."""
    handlers = {}
    try:
        if not _held.depth and threading.current_thread() is threading.main_thread():
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, _holding(handler))
        _held.depth += 1
        try:
            yield
            check(comm)
        finally:
            _held.depth -= 1
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        # Ctrl-C also kills the compiler, and the interrupt is then the true cause of its failure.
        if not _held.depth:
            _raise_held()


@contextlib.contextmanager
def calling_petsc(comm: MPI.Comm) -> Iterator[None]:
    """A block for a call in which PETSc calls back. The callbacks ask ``pending`` whether to give up."""
    _held.in_petsc += 1
    try:
        yield
    finally:
        _held.in_petsc -= 1
    check(comm)


def guarded(callback: Callable[..., Any], instead: Any = None) -> Callable[..., Any]:
    """A callback for PETSc whose own errors, such as a lack of memory, are held back likewise."""

    def call(*arguments: Any) -> Any:
        try:
            return callback(*arguments)
        except BaseException as error:
            _held.error = _held.error or error
            return instead

    return call


def pending(comm: MPI.Comm) -> bool:
    """Whether any rank is holding back an interrupt or an error."""
    return anywhere(comm, _held.error is not None)


def check(comm: MPI.Comm) -> None:
    """Raise on every rank, if any was interrupted."""
    if not _held.in_petsc and pending(comm):
        _raise_held()
        raise KeyboardInterrupt


def _raise_held() -> None:
    error = _held.error
    _held.error = None
    if error is not None:
        raise error from None


def _holding(handler: Callable[..., Any]) -> Callable[[int, FrameType | None], None]:
    def run(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            if _held.error is None:
                _held.error = error
                _held.since = time.monotonic()
            elif not _held.in_petsc and time.monotonic() > _held.since + _PATIENCE:
                _raise_held()

    return run
