"""Compiling the solver's forms and kernels: flags that suit every rank, and a cache that survives a killed run."""

import contextlib
import ctypes
import fcntl
import functools
import hashlib
import os
import platform
import shlex
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx.jit
import ufl
from cffi import VerificationError
from dolfinx import fem
from numpy.typing import NDArray

from ..errors import InstallationError, OutputError
from . import interrupts
from .parallel import on_root, together

# Reassociation lets the quadrature loops vectorise. It is safe here: the delicate arithmetic is not in the forms.
_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
_VECTOR_FLAGS: dict[int, list[str]] = {16: [], 32: ["-mavx2", "-mfma"], 64: ["-mavx512f", "-mfma"]}


def form(comm: MPI.Comm, integrals: ufl.Form) -> fem.Form:
    """A compiled form, with our flags and our cache."""
    with _options(comm) as options:
        return fem.form(integrals, jit_options=options)


def expression(comm: MPI.Comm, value: Any, points: NDArray) -> fem.Expression:
    """A compiled expression at some points of each cell, with our flags and our cache."""
    with _options(comm) as options:
        return fem.Expression(value, points, comm=comm, jit_options=options)


def vector_bytes(comm: MPI.Comm) -> int:
    """The widest vectors that every rank has. SARW_FEM_VECTOR_BYTES can narrow them."""
    features = _features()
    widest = 16 if not {"avx2", "fma"} <= features else 64 if "avx512f" in features else 32
    wanted = {"16": 16, "32": 32}.get(os.environ.get("SARW_FEM_VECTOR_BYTES", ""), 64)
    return comm.allreduce(min(widest, wanted), op=MPI.MIN)


def library(comm: MPI.Comm, source: str) -> ctypes.CDLL:
    """Compile C, once for each kind of processor."""
    cache = _cache()
    flags = ["-O2", "-fno-math-errno", "-shared", "-fPIC", *_VECTOR_FLAGS[vector_bytes(comm)]]
    path = cache / f"kernels_{hashlib.sha256(repr((source, flags, platform.machine())).encode()).hexdigest()[:32]}.so"

    def build() -> None:
        if path.exists():
            return
        compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
        with _compiling_in(cache), tempfile.TemporaryDirectory(dir=cache) as folder:
            command = [*compiler, *flags, "-x", "c", "-", "-o", f"{folder}/new.so", "-lm"]
            try:
                # In a session of its own, so that Ctrl-C reaches only us.
                subprocess.run(
                    command, input=source, text=True, capture_output=True, check=True, start_new_session=True
                )
            except (OSError, subprocess.CalledProcessError) as error:
                raise _compiler_failed(getattr(error, "stderr", str(error))[-300:].strip(), cache) from error
            os.replace(f"{folder}/new.so", path)

    with interrupts.deferred(comm):
        try:
            on_root(comm, build)
            with together(comm):
                build()  # A node may have a cache of its own.
                return ctypes.CDLL(str(path))
        except OSError as error:
            raise (error if isinstance(error, OutputError) else _unusable(cache, error)) from None


def _cache() -> Path:
    return Path(dolfinx.jit.get_options()["cache_dir"]) / "sarw_fem"


@contextlib.contextmanager
def _options(comm: MPI.Comm) -> Iterator[dict[str, Any]]:
    # The flags are part of the cache key, so unlike -march=native these are safe in a cache shared between nodes.
    vector_flags = _VECTOR_FLAGS[min(vector_bytes(comm), 32)]
    cache = _cache()
    with interrupts.deferred(comm), contextlib.ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(_compiling_in(cache)))
        try:
            yield {"cache_dir": cache, "cffi_extra_compile_args": _FLAGS + vector_flags, "timeout": 300}
        except KeyboardInterrupt:
            _sweep.cache_clear()
            raise
        except Exception as error:
            # DOLFINx raises on every rank, but only rank 0 knows why.
            on_root(comm, lambda error=error: _explain(error, cache))  # type: ignore[misc]
            raise


def _explain(error: Exception, cache: Path) -> None:
    causes = [error, error.__cause__, error.__context__]
    if any(isinstance(cause, VerificationError) for cause in causes):
        raise _compiler_failed(error, cache)
    if any(isinstance(cause, OSError | ImportError) for cause in causes):
        raise _unusable(cache, error)


def _compiler_failed(reason: object, cache: Path) -> InstallationError:
    return InstallationError(
        f"The C compiler failed ({reason}). Check that cc and the Python headers are installed, and that the disk "
        f"of {cache} is not full."
    )


def _unusable(cache: Path, error: Exception) -> OutputError:
    return OutputError(
        f"Cannot use {cache} for compiled forms ({error}). Delete it, or set XDG_CACHE_HOME to a folder in which you "
        "can write and run programs."
    )


@contextlib.contextmanager
def _compiling_in(cache: Path) -> Iterator[None]:
    _sweep(cache)
    try:
        cache.mkdir(parents=True, exist_ok=True)
        lock = open(cache / "lock", "a+")  # noqa: SIM115
    except OSError as error:
        raise _unusable(cache, error) from error
    with lock:
        with contextlib.suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_SH)
        yield


@functools.cache
def _sweep(cache: Path) -> None:
    """FFCx waits in vain on a source file that a killed run left. Remove those, once nobody is compiling."""

    def unfinished() -> list[str]:
        names = set(os.listdir(cache))
        return [name for name in names if name.endswith(".c") and f"{name}.cached" not in names]

    with contextlib.suppress(OSError), open(cache / "lock", "a+") as lock:
        if unfinished():
            fcntl.flock(lock, fcntl.LOCK_EX)
            for name in unfinished():
                (cache / name).unlink()


@functools.cache
def _features() -> set[str]:
    try:
        return set(Path("/proc/cpuinfo").read_text().split())
    except OSError:
        return set()
