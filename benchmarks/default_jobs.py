"""The jobs that defaults.py times, with today's package or with a release's. It prints their times and forces.

Usage: default_jobs.py JOB ..., such as cube:8 or seal_pairs:3. With --cold, the compiler's time counts too.
"""

from measure import timed  # isort: skip

import json
import signal
import sys
import warnings

import everyday_parts
import numpy as np
import seal_pairs
import seals

import sarw_fem as sf

FAMILIES = {"seals": seals, "seal_pairs": seal_pairs}
# In seconds.
GIVEN_UP_AFTER = 240
SMALL_LOAD_FACTOR = 1e-6


def build(job):
    name, *arguments = job.split(":")
    if name in FAMILIES:
        return FAMILIES[name].job(int(*arguments))[1:]
    return getattr(everyday_parts, name)(*arguments)


def run(job, is_cold):
    """None if it does not finish."""
    signal.alarm(GIVEN_UP_AFTER)
    try:
        if not is_cold:
            build(job)[0].solve([SMALL_LOAD_FACTOR], progress=False)
        problem, points = build(job)
        seconds, history = timed(lambda: problem.solve(points, progress=False))
    except (sf.SarwError, KeyboardInterrupt):
        return None
    finally:
        signal.alarm(0)
    return seconds, np.linalg.norm(history.force(history.handles[-1])[-1]), history.stable.tolist()[-1]


warnings.simplefilter("ignore")
signal.signal(signal.SIGALRM, signal.default_int_handler)
results = {job: run(job, "--cold" in sys.argv) for job in sys.argv[1:] if job != "--cold"}
print(json.dumps({"package": sf.__file__, **results}))
