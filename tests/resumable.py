"""A run for the MPI and checkpoint tests: resumable.py [checkpoint folder] [the write to be killed in].

The loaded face is at one end of a long bar, so most ranks own none of it.
"""

import json
import os
import signal
import sys
from pathlib import Path

from helpers import COMM, at, box

import sarw_fem as sf


def bar(mu1=0.03):
    problem = sf.Problem(box((9, 1, 1), size=(9, 1, 1)), sf.DesCloizeaux(mu1, -2.7, 0.7))
    fixed = problem.displace(at(0, 0), x=0, y=0, z=0)
    problem.displace(at(0, 9), y=0.5, z=0)
    return problem, fixed, problem.force(at(0, 9), x=0.5)


def results(checkpoint=None):
    problem, fixed, grip = bar()
    history = problem.solve(4, checkpoint=checkpoint, progress=True)
    return [*history.force(fixed)[1:, :2].ravel(), *history.displacement(grip)[1:, 0]]


def die_at_flush(number):
    """Kill this process as a checkpoint file is about to reach the disk, and leave that file half written."""
    flush, count = os.fsync, iter(range(1, 1000))

    def fsync(descriptor):
        if next(count) == number:
            path = Path(f"/proc/self/fd/{descriptor}").resolve()
            os.truncate(path, path.stat().st_size // 2)
            os.kill(os.getpid(), signal.SIGKILL)
        flush(descriptor)

    os.fsync = fsync


if __name__ == "__main__":
    if len(sys.argv) > 2:
        die_at_flush(int(sys.argv[2]))
    everyone = COMM.gather(results(*sys.argv[1:2]))
    if COMM.rank == 0:
        assert all(mine == everyone[0] for mine in everyone)
        print(json.dumps(everyone[0]))
