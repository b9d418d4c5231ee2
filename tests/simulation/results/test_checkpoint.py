"""A killed run resumes to the same answer, and a checkpoint is never taken for another problem's."""

import functools
import json
import shutil
import signal

from mpi4py import MPI

import dolfinx
import pytest
import released
import resumable
import ufl
from helpers import ROOT, at, box, clamped, on_rollers, run
from memory_cases import SOFT

import sarw_fem as sf
from sarw_fem.simulation import jit

SCRIPT = ROOT / "tests" / "resumable.py"


@functools.cache
def uninterrupted():
    return pytest.approx(resumable.results(), rel=1e-8)


@pytest.mark.parametrize(("flush", "ranks"), [(5, 2), (6, 1)], ids=["in the state", "in the index"])
@pytest.mark.slow
def test_killed_while_writing(tmp_path, flush, ranks):
    expected = uninterrupted()
    run(SCRIPT, tmp_path, flush, status=-signal.SIGKILL)
    lines = run(SCRIPT, tmp_path, ranks=ranks).stdout.splitlines()
    assert lines[0].startswith("resuming at load factor 0.")
    assert json.loads(lines[-1]) == expected


def test_the_sample_of_format_1_from_two_ranks_resumes(tmp_path, capsys):
    expected = resumable.results()
    shutil.copytree(ROOT / "tests" / "samples" / "checkpoint-v1", tmp_path / "saved")
    found = resumable.results(tmp_path / "saved")
    stored = json.loads((ROOT / "tests" / "samples" / "checkpoint-v1" / "checkpoint.json").read_text())["rows"]
    assert found[:4] == [force for row in stored[1:] for force in row["results"][0]["force"][:2]]
    assert found[4:8] + found[10:] == pytest.approx(expected[4:8] + expected[10:], rel=1e-8)
    assert "resuming at load factor 0.5000" in capsys.readouterr().out


@pytest.mark.parallel
def test_another_problem_is_refused_and_nothing_is_lost(folder):
    resumable.bar()[0].solve([0.25, 0.5], checkpoint=folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    other_mesh = on_rollers(box(), sf.MooneyRivlin(1))
    other_mesh.displace(at(0, 1), x=1)
    cases = [(resumable.bar(0.04)[0], 4, "materials"), (resumable.bar()[0], 3, "load points"), (other_mesh, 4, "mesh")]
    for problem, steps, cause in cases:
        with pytest.raises(sf.CheckpointError, match=f"another problem.*{cause}"):
            problem.solve(steps, checkpoint=folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("state*.bin", lambda data: data[:-8] + b"12345678", "damaged"),
        ("checkpoint.json", lambda data: data[:50], "damaged"),
        ("checkpoint.json", lambda data: data.replace(b'"version": 1', b'"version": 99'), "later sarw-fem"),
    ],
)
def test_a_damaged_checkpoint(tmp_path, name, change, message):
    shutil.copytree(ROOT / "tests" / "samples" / "checkpoint-v1", tmp_path / "saved")
    for path in (tmp_path / "saved").glob(name):
        path.write_bytes(change(path.read_bytes()))
    with pytest.raises(sf.CheckpointError, match=message):
        resumable.results(tmp_path / "saved")


def test_a_run_killed_while_compiling_does_not_block_the_next(tmp_path, monkeypatch):
    monkeypatch.setitem(dolfinx.jit.DOLFINX_DEFAULT_JIT_OPTIONS, "cache_dir", (tmp_path, ""))
    part = box(comm=MPI.COMM_SELF)
    jit.form(part.comm, 1 * ufl.dx(part))
    (finished,) = tmp_path.rglob("*.c.cached")
    finished.unlink()
    jit._sweep.cache_clear()  # As in a new process.
    assert dolfinx.fem.assemble_scalar(jit.form(part.comm, 1 * ufl.dx(part))) == pytest.approx(1)


def test_format_1_of_a_part_in_uneven_strain_resumes_with_its_history(tmp_path):
    problem = sf.Problem(sf.specimens.button(dim=2, size=3), sf.OgdenSARW(0.39, 0.27), "axisymmetric", 200.0)
    problem.displace("bottom", x=0, y=0)
    problem.displace("top", x=0, y=-3.0)
    shutil.copytree(ROOT / "tests" / "samples" / "checkpoint-v1-button", tmp_path / "saved")
    stored = json.loads((tmp_path / "saved" / "checkpoint.json").read_text())["rows"]
    history = problem.solve(4, checkpoint=tmp_path / "saved")
    assert history.force("top")[:3].tolist() == [row["results"][1]["force"] for row in stored]
    assert history.force("top")[3:] == pytest.approx(problem.solve(4).force("top")[3:], rel=1e-8)
    assert history.stable.tolist() == [None, None, None, True, True]


@pytest.mark.parallel
def test_a_submesh(folder):
    whole = box((4, 2, 2), size=(2, 1, 1))
    part = dolfinx.mesh.create_submesh(whole, 3, dolfinx.mesh.locate_entities(whole, 3, lambda x: x[0] < 1.01))[0]
    problem, grip = clamped(part, sf.MooneyRivlin(0.5), 0.5)
    problem.solve([0.5], checkpoint=folder)
    resumed = clamped(box(), sf.MooneyRivlin(0.5), 0.5)[0].solve(2, checkpoint=folder)
    assert resumed.force("support 2") == pytest.approx(problem.solve(2).force(grip), abs=1e-8)


def sample(name, tmp_path):
    return shutil.copytree(ROOT / "tests" / "samples" / f"checkpoint-{name}", tmp_path / "copy")


def stored_forces(folder, index):
    return [row["results"][index]["force"] for row in json.loads((folder / "checkpoint.json").read_text())["rows"]]


@pytest.mark.parametrize(
    ("name", "build", "points"),
    [
        ("v2-sliding", released.sliding, [0.5, 1]),
        ("v2-cycle", released.cycle, [0.5, 1, 1.5]),
        ("v3", released.rubbed, [1, 0.7]),
    ],
)
def test_a_sample_keeps_its_rows_and_goes_on(tmp_path, name, build, points):
    folder = sample(name, tmp_path)
    stored = stored_forces(folder, -1)
    history, fresh = build().solve(points, checkpoint=folder, duration=1), build().solve(points, duration=1)
    assert history.force("plate")[:-1].tolist() == stored
    for quantity in (sf.History.force, sf.History.displacement):
        assert quantity(history, "plate")[-1] == pytest.approx(quantity(fresh, "plate")[-1], rel=1e-3, abs=1e-9)
    assert build().solve(points, checkpoint=folder, duration=1).rows == history.rows


def test_the_sample_of_format_2_with_friction_and_a_memory(tmp_path):
    """It goes on with its own volume penalty, so it gives the force of release 650ccc5, to the 1 % to which
    contact on two cells is accurate."""
    folder = sample("v2", tmp_path)
    stored = stored_forces(folder, 1)
    released.rubbed().solve([1, 0.85], checkpoint=folder, duration=1)
    history = released.rubbed().solve([1, 0.85, 0.7], checkpoint=folder, duration=1)
    assert history.force("plate")[:2].tolist() == stored
    assert history.force("plate")[3, 1] == pytest.approx(-0.4768, rel=0.01)
    assert history.stored_energy + history.dissipated_energy == pytest.approx(history.work, rel=1e-3)


def test_the_sample_of_format_2_with_a_loose_part_in_a_groove(tmp_path):
    history = released.groove().solve([0.6, 1], checkpoint=sample("v2-groove", tmp_path))
    fresh = released.groove().solve([0.6, 1])
    assert history.force("plate")[-1, 1] == pytest.approx(fresh.force("plate")[-1, 1], rel=1e-3)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("change", [{"mu": 2.0}, {"travel": 0.3}, {"travel": 0.0}])
def test_one_that_ends_at_rest_still_knows_its_problem(tmp_path, version, change):
    folder = sample("v2-cycle", tmp_path) if version == 2 else tmp_path
    released.cycle().solve([0.5, 1], checkpoint=folder)
    with pytest.raises(sf.CheckpointError, match="loads|materials"):
        released.cycle(**change).solve([0.5, 1], checkpoint=folder)


@pytest.mark.parallel
def test_the_whole_path_so_far_counts_and_the_rest_does_not(folder):
    def sheet(extra=lambda t: 0.0, rubber=SOFT, probe=(0.5, 0.5), **options):
        problem = on_rollers(box((2, 2), "triangle"), rubber, kinematics="plane_stress", **options)
        problem.displace(at(0, 1), x=lambda x, t: 0.2 * t + extra(t))
        problem.probe(probe)
        return problem

    def pulse(middle):
        return lambda t: 0.5 * max(1 - abs(t - middle) / 0.002, 0)

    sheet().solve([1, 0.0], checkpoint=folder)
    others = {
        "loads at load factor": sheet(pulse(0.4321)),
        "places": sheet(probe=(0.5, 0.6)),
        "thickness": sheet(thickness=2),
        "materials": sheet(rubber=sf.Mullins(sf.Gent(1.0, 1e3), r=2.5, m=0.3, beta=0.1)),
    }
    for cause, problem in others.items():
        with pytest.raises(sf.CheckpointError, match=cause):
            problem.solve([1, 0.0], checkpoint=folder)
    later = sheet(pulse(1.5))
    assert later.solve([1, 0, 2], checkpoint=folder).work == pytest.approx(later.solve([1, 0, 2]).work, rel=1e-3)


def test_the_same_law_by_another_name_resumes(tmp_path):
    clamped(box((1, 1, 1)), sf.NeoHooke(1.0), 0.2)[0].solve([0.5], checkpoint=tmp_path)
    assert len(clamped(box((1, 1, 1)), sf.Ogden([1.0], [2.0]), 0.2)[0].solve(2, checkpoint=tmp_path)) == 3
