"""Small meshes, supports and subprocesses that many tests need."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import mesh
from dolfinx.fem.petsc import assemble_matrix

import sarw_fem as sf

COMM = MPI.COMM_WORLD
ROOT = Path(__file__).resolve().parents[1]


def box(cells=(2, 2, 2), kind="hexahedron", size=(1, 1, 1), distort=False, comm=COMM):
    """A box from the origin; a rectangle where two numbers of cells are given."""
    dim = len(cells)
    create = mesh.create_box if dim == 3 else mesh.create_rectangle
    part = create(comm, [np.zeros(dim), np.array(size[:dim], dtype=float)], cells, mesh.CellType[kind])
    if distort:
        x = part.geometry.x[:, :dim]
        unit = x / size[:dim]
        x += 0.1 * np.sin(np.pi * unit) * np.cos(5 * np.roll(unit, 1, axis=1) + 1) * size[:dim]
    return part


def at(axis, value, scale=1):
    return lambda x: np.isclose(x[axis] / scale, value)


def on_rollers(part, material, **options):
    """A problem that slides on the coordinate planes."""
    problem = sf.Problem(part, material, **options)
    for axis in range(problem.mesh.topology.dim):
        problem.displace(at(axis, 0), **{"xyz"[axis]: 0})
    return problem


def clamped(part, material, travel, scale=1, **options):
    """A unit block, clamped at both ends and pulled along x, and its grip."""
    problem = sf.Problem(part, material, **options)
    problem.displace(at(0, 0, scale), x=0, y=0, z=0)
    return problem, problem.displace(at(0, 1, scale), x=travel * scale, y=0, z=0)


@contextlib.contextmanager
def stepper_of(problem, points=None, duration=None):
    """The solver of a problem, at rest or else after these load points."""
    from sarw_fem.simulation.stages.run import Options  # The benchmarks use this module with released packages too.

    with problem._from_rest()._first_stage(Options(duration=duration, stability=False)) as (stepper, run):
        if points:
            run.follow(points)
        yield stepper


def tangent_and_differences(system, x, direction, step):
    """Two derivatives of a system's residual at x."""
    residuals = []
    for change in (step, -step, 0):
        system.move_to(x + change * direction)
        residuals.append(system.residual)
    return system.tangent(direction), (residuals[0] - residuals[1]) / (2 * step)


def dense(form):
    """The matrix of a compiled form, on one rank."""
    matrix = assemble_matrix(form)
    matrix.assemble()
    return matrix.convert("dense").getDenseArray().copy()


def few_of(cases, *quick):
    """Parameters of a test, of which all but these are marked as long."""
    import pytest  # The benchmarks do without it.

    return [case if case in quick else pytest.param(case, marks=pytest.mark.long) for case in cases]


def write(path, text):
    COMM.barrier()
    if COMM.rank == 0:
        path.write_text(text, encoding="utf-8")
    COMM.barrier()
    return path


def compile_quickly_in(folder):
    """Have scripts that run in this folder optimise their forms less, which saves a third of their time."""
    (folder / "dolfinx_jit_options.json").write_text('{"cffi_extra_compile_args": ["-O1", "-g0"]}')


def command(*arguments, ranks=1):
    """A Python command line, under the mpiexec that belongs to this Python."""
    launcher = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return [*([launcher, "-n", str(ranks)] if ranks > 1 else []), sys.executable, *map(str, arguments)]


ENVIRONMENT = os.environ | {
    # MPICH's ranks would spin while they wait, and there may be fewer cores than ranks.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "200",
    "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests")])),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def run(*arguments, ranks=1, cwd=ROOT, status=0, seconds=600):
    """Run Python. The time limit turns a hang into a failure."""
    done = subprocess.run(
        command(*arguments, ranks=ranks), cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, timeout=seconds
    )
    assert done.returncode == status, done.stdout[-6000:] + done.stderr[-6000:]
    return done
