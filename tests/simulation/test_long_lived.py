"""Interrupts, kept results and failing disks leave a process that still works."""

import gc
import pickle
import signal
import time
import weakref

import dolfinx
import numpy as np
import pytest
from helpers import COMM, ROOT, box, clamped, run

import sarw_fem as sf

RUBBER = sf.MooneyRivlin(0.5)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.slow
def test_ctrl_c_at_any_moment(solver):
    problem, grip = clamped(box((8, 8), "triangle"), RUBBER, 0.2, kinematics="plane_strain", solver=solver)
    expected = problem.solve(2).force(grip)[-1]
    start = time.perf_counter()
    problem.solve(2)
    duration = time.perf_counter() - start
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for share in np.linspace(0.3, 1.5, 8):
            with pytest.raises(KeyboardInterrupt):
                # One rank alone is interrupted, in a solve that would not end for a long time.
                signal.setitimer(signal.ITIMER_REAL, (0.02 + share * duration) * (COMM.rank == 0))
                problem.solve(2000)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert problem.solve(2).force(grip)[-1] == pytest.approx(expected)


COMPILING = """
import os, pathlib, signal, sys
os.environ["XDG_CACHE_HOME"] = sys.argv[1]
from helpers import COMM, box
import ufl
from sarw_fem.simulation import jit

def press(*_):
    if any(file.stat().st_size for file in pathlib.Path(sys.argv[1]).rglob("*.c")):
        signal.setitimer(signal.ITIMER_REAL, 0)
        raise KeyboardInterrupt

form = 1 * ufl.dx(box())
signal.signal(signal.SIGALRM, press)
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
try:
    jit.form(COMM, form)
except KeyboardInterrupt:
    print("interrupted", jit.form(COMM, form).rank)
"""


def test_ctrl_c_while_compiling(tmp_path):
    assert run("-c", COMPILING, tmp_path, cwd=ROOT / "tests").stdout == "interrupted 0\n"


@pytest.mark.parallel
def test_a_history_is_plain_data(folder):
    problem, grip = clamped(box(), RUBBER, 0.1)
    history, mesh = problem.solve(1), weakref.ref(problem.mesh)
    del problem
    gc.collect()
    assert mesh() is None
    copy, handle = pickle.loads(pickle.dumps((history, grip)))
    assert copy.force(handle).tolist() == copy.force("support 2").tolist() == history.force(grip).tolist()
    history.write_csv(folder / "history.csv")
    assert (folder / "history.csv").read_text().startswith("load_factor,")
    with pytest.raises(sf.SetupError, match=r"names \['support', 'support 2'\]"):
        history.force("grip")


@pytest.mark.parallel
@pytest.mark.parametrize("fault", ["full", "folder"])
@pytest.mark.parametrize(
    "name",
    ["fields/point0001__p0_000000.vtu", "fields/point0001_000000.pvtu", "fields.pvd", "history.csv", "state1.bin"],
)
def test_a_failed_write(folder, name, fault):
    if COMM.rank == 0:
        (folder / "fields").mkdir()
        (folder / name).symlink_to("/dev/full") if fault == "full" else (folder / name).mkdir()
    COMM.barrier()
    with pytest.raises(sf.OutputError, match=name):
        clamped(box(), RUBBER, 0.1)[0].solve(1, output=folder, checkpoint=folder)


@pytest.mark.parallel
def test_an_unusable_cache(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setitem(dolfinx.jit.DOLFINX_DEFAULT_JIT_OPTIONS, "cache_dir", (folder / "file" / "cache", ""))
    monkeypatch.setattr("sarw_fem.simulation.body.kernels.library._loaded", {})  # As in a new process.
    with pytest.raises(sf.OutputError, match="XDG_CACHE_HOME"):
        clamped(box(), RUBBER, 0.1)[0].solve(1)
