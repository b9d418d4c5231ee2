"""A script in stages, whose damage depends on its own results. Usage: staged_script.py folder [row to be killed at]."""

import os
import signal
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from helpers import COMM, at, box

import sarw_fem as sf
from sarw_fem.simulation.stages.run import Run


def run(folder=None, stroke=0.3, stages=5):
    """The history, after so many stages."""
    part = box((4, 2), "quadrilateral", (3, 1))
    damage = fem.Function(fem.functionspace(part, ("DG", 0)))
    problem = sf.Problem(part, sf.Viscoelastic(sf.NeoHooke(1 - damage), [(0.5, 2.0)]), "plane_strain")
    problem.displace(at(1, 0), x=0, y=0, name="base")
    plate = problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=-0.05, name="plate")

    def slide():
        problem.change(plate, friction=0.2, x=stroke)

    def wear():
        damage.x.array[:] = COMM.allreduce(abs(problem.u.x.array).max(initial=0), MPI.MAX)

    def hand_over():
        problem.remove(plate)
        problem.displace(at(1, 1), y=0, name="clamp")

    files = {"checkpoint": folder and Path(folder, "checkpoint"), "output": folder and Path(folder, "output")}
    history = problem.solve(2, duration=1.0, **files)
    for prepare in [slide, wear, hand_over, lambda: problem.change("clamp", y=0.02)][: stages - 1]:
        prepare()
        history = problem.advance(2)
    return history


def results(history):
    return np.column_stack([history.force("base"), history.work, history.dissipated_energy, history.time])


if __name__ == "__main__":
    record = Run._record

    def record_or_die(self):
        if len(self._history) == int(sys.argv[2]):
            os.kill(os.getpid(), signal.SIGKILL)
        record(self)

    Run._record = record_or_die
    run(sys.argv[1])
