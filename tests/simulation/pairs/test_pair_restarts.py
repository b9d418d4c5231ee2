"""A pair, a tie, a gas and a fluid together: on other ranks, and through a checkpoint."""

import json

import numpy as np
import pytest
from helpers import ROOT, run
from pair_cases import sealed_joint, sleeve

import sarw_fem as sf


@pytest.mark.long
def test_other_ranks_and_a_restart_on_another_count(tmp_path):
    def results(*arguments, ranks=1):
        return np.array(json.loads(run(ROOT / "tests" / "pair_cases.py", *arguments, ranks=ranks).stdout))

    whole = results("1,2,3")
    assert results("1,2,3", ranks=3) == pytest.approx(whole, rel=1e-6, abs=1e-9)
    assert results("1,2", tmp_path, ranks=2) == pytest.approx(whole[:2], rel=1e-6, abs=1e-9)
    # On the way back the friction is not yet reversed, which only the stored state can tell.
    assert results("1,2,3", tmp_path) == pytest.approx(whole, rel=2e-3) and whole[-1, 0] > 0
    assert 1 < whole[-1, 2] < 3


def test_a_finished_checkpoint_gives_its_fields(folder):
    first, second = sealed_joint(), sealed_joint()
    for problem in (first, second):
        problem.solve([1, 2], checkpoint=folder)
    for name in ("contact_pressure", "contact_state", "wetted"):
        assert second.fields()[name].x.array == pytest.approx(first.fields()[name].x.array, abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*seal leaks")
def test_a_checkpoint_remembers_a_leak_and_knows_its_source(tmp_path):
    leak = sleeve().solve([0.06], checkpoint=tmp_path).leak_pressure("oil")
    assert leak and sleeve().solve([0.06, 0.01], checkpoint=tmp_path).leak_pressure("oil") == leak
    with pytest.raises(sf.CheckpointError, match="places"):
        sleeve(source=(10, 7)).solve([0.06, 0.01], checkpoint=tmp_path)
