"""What the benchmarks share. Import it first: it gives every library one thread."""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
# The tests' meshes and their drivers for FElupe and CalculiX.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import mpi4py.MPI  # noqa: E402, F401

FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE = "59b7207", "650ccc5", "54f8448"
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


@cache
def release(commit):
    """A folder with the package as it was released, from this repository's history."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", commit, "sarw_fem"], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def in_a_process(script, *arguments, ranks=1, commit=None, **variables):
    """The results that a script prints as JSON, with today's package or that of a release."""
    from helpers import ENVIRONMENT, command

    package = release(commit).name if commit else str(Path(__file__).resolve().parents[1])
    environment = ENVIRONMENT | {"MPIR_CVAR_CH4_PROGRESS_THROTTLE": "0", "PYTHONPATH": package} | variables
    line = command(Path(__file__).with_name(script), *arguments, ranks=ranks)
    result = json.loads(subprocess.run(line, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    assert result.pop("package").startswith(package)
    print(f"{arguments} on {ranks}, {commit or 'today'}: {result}", file=sys.stderr)
    return result


def block(*arguments, ranks=1, released=False):
    return in_a_process("block.py", *arguments, ranks=ranks, commit=FIRST_RELEASE if released else None)


def chosen(*rows):
    """Run the functions that the command line names, or all."""
    for row in rows:
        if row.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            row()
    finish()


def report(what, ratio, detail, at_most=None, at_least=None):
    met = ratio <= at_most if at_least is None else ratio >= at_least
    bound = f"≤ {at_most}" if at_least is None else f"≥ {at_least}"
    print(f"| {what} | {ratio:.2f} × | {bound}{'' if met else ', MISSED'} | {detail} |", flush=True)
    if not met:
        missed.append(what)


def finish():
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
