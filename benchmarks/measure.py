"""What the benchmarks share. Import it first: it gives every library one thread."""

import os
import sys
import time
from pathlib import Path

os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
# The tests' meshes and their drivers for FElupe and CalculiX.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import mpi4py.MPI  # noqa: E402, F401

missed = []


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def side_by_side(works, rounds):
    """The best time and the result of each of {name: work}, taking turns so that all meet the same machine."""
    best = {}
    for _ in range(rounds):
        for name, work in works.items():
            seconds, result = timed(work)
            best[name] = min(seconds, best.get(name, (seconds,))[0]), result
    return best


def report(what, ratio, detail, at_most=None, at_least=None):
    met = ratio <= at_most if at_least is None else ratio >= at_least
    bound = f"≤ {at_most}" if at_least is None else f"≥ {at_least}"
    print(f"| {what} | {ratio:.2f} × | {bound}{'' if met else ', MISSED'} | {detail} |", flush=True)
    if not met:
        missed.append(what)


def finish():
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
