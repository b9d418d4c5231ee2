"""One history, one output series and one checkpoint through all stages."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import staged_script
from helpers import ENVIRONMENT, ROOT, at, box, command, on_rollers
from staged_script import results

import sarw_fem as sf


@pytest.fixture(scope="module")
def expected():
    return results(staged_script.run())


@pytest.mark.parametrize(("row", "ranks"), [(4, 1), (8, 2)])
@pytest.mark.slow
def test_a_killed_script_resumes_in_its_stage(tmp_path, expected, row, ranks):
    killed = subprocess.run(command(staged_script.__file__, tmp_path, row, ranks=ranks), env=ENVIRONMENT, timeout=300)
    first_frame = tmp_path / "output" / "fields" / "point0001_000000.pvtu"
    written = first_frame.stat().st_mtime_ns
    assert killed.returncode and len((tmp_path / "output" / "history.csv").read_text().splitlines()) == row + 1

    history = staged_script.run(tmp_path)
    assert results(history) == pytest.approx(expected, rel=1e-3, abs=1e-6)
    frames = ElementTree.parse(tmp_path / "output" / "fields.pvd").iter("DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == history.load_factors.tolist()
    assert first_frame.stat().st_mtime_ns == written
    assert results(staged_script.run(tmp_path)).tolist() == results(history).tolist()


def test_the_stored_sample_goes_on(tmp_path, expected):
    shutil.copytree(ROOT / "tests" / "samples" / "checkpoint-v4", tmp_path / "checkpoint")
    assert results(staged_script.run(tmp_path)) == pytest.approx(expected, rel=1e-3, abs=1e-6)
    assert not (tmp_path / "output" / "fields" / "point0005_000000.pvtu").exists()


@pytest.mark.parallel
def test_another_stage_is_refused_and_its_checkpoint_kept(folder):
    stored = results(staged_script.run(folder, stages=2))
    with pytest.raises(sf.CheckpointError, match="stage2 belongs to another problem: it differs in the loads"):
        staged_script.run(folder, stroke=0.31, stages=2)
    assert results(staged_script.run(folder, stages=2)).tolist() == stored.tolist()


@pytest.mark.filterwarnings("ignore::sarw_fem.StabilityWarning")
def test_a_script_that_catches_failed_stages_runs_again(tmp_path):
    def forces(points=1):
        problem = on_rollers(box((1, 1), "quadrilateral"), sf.Gent(1.0, 3.0), kinematics="plane_strain")
        grip = problem.displace(at(0, 1), x=0.2)
        problem.solve(points, checkpoint=tmp_path)
        problem.change(grip, x=5.0)
        for steps in (1, [0.1, 1]):
            with pytest.raises(sf.ConvergenceError):
                problem.advance(steps)
        problem.change(grip, x=0.4)
        return problem.advance(1).force(grip).tolist()

    assert forces() == forces()
    with pytest.raises(sf.CheckpointError, match="the state from which its stage starts"):
        forces([1, 0.5])
