"""The same numbers on any number of ranks, and no hang."""

import json

import pytest
import resumable
from helpers import ROOT, run


@pytest.mark.slow
def test_the_parallel_tests_on_two_ranks(request):
    long = ["--long"] if request.config.getoption("long") else []
    done = run("-m", "pytest", "-m", "parallel", *long, "-q", "-x", "-p", "no:cacheprovider", ranks=2, seconds=1800)
    assert done.stdout.count(" passed") == 2


def test_a_sweep_in_which_one_rank_alone_needs_slepc(tmp_path):
    (tmp_path / "sweep.py").write_text(
        "from helpers import COMM, MPI, box, on_rollers, sf\n"
        "part = box((1, 1), 'quadrilateral', comm=MPI.COMM_SELF)\n"
        "problem = on_rollers(part, sf.NeoHooke(1), kinematics='plane_strain')\n"
        "if COMM.rank == 0:\n"
        "    print(len(problem.modes(2, 1.0).frequencies))\n"
    )
    assert run(tmp_path / "sweep.py", ranks=2).stdout == "2\n"


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_forces(ranks):
    expected = resumable.results()
    lines = run(ROOT / "tests" / "resumable.py", ranks=ranks).stdout.splitlines()
    assert json.loads(lines[-1]) == pytest.approx(expected, rel=1e-8)
    assert sum(line.startswith("load factor 1.0000") for line in lines) == 1
