"""The same numbers on any number of ranks, and no hang."""

import json

import pytest
import resumable
from helpers import ROOT, run


def test_the_parallel_tests_on_two_ranks():
    done = run("-m", "pytest", "-m", "parallel", "-q", "-x", "-p", "no:cacheprovider", ranks=2)
    assert done.stdout.count(" passed") == 2


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_forces(ranks):
    expected = resumable.results()
    lines = run(ROOT / "tests" / "resumable.py", ranks=ranks).stdout.splitlines()
    assert json.loads(lines[-1]) == pytest.approx(expected, rel=1e-8)
    assert sum(line.startswith("load factor 1.0000") for line in lines) == 1
