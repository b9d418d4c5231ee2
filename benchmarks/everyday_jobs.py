"""The jobs that everyday.py times. It runs them with today's package and with a release's, so they use what both have.

Usage: everyday_jobs.py JOB [SEED]. It prints the best time and its result, or null if the job does not finish.
"""

from measure import timed  # isort: skip

import contextlib
import io
import json
import runpy
import signal
import sys
import tempfile
import warnings

import numpy as np
import seals
from helpers import ROOT, at, box

import sarw_fem as sf

RUBBER = sf.OgdenSARW(0.39, 0.27)
# In seconds: a short job is repeated for this long, and a contact job is given up after that long.
REPEATED_FOR, GIVEN_UP_AFTER = 3, 120


def small_model():
    """A tube under pressure, meshed and solved as one round of a parameter study would do it."""
    part = box((6, 8), "quadrilateral", (2, 4))
    part.geometry.x[:, 0] += 4
    problem = sf.Problem(part, RUBBER, "axisymmetric")
    problem.displace(at(1, 0), x=0, y=0)
    grip = problem.displace(at(1, 4), x=0, y=1.0)
    problem.pressure(at(0, 4), 0.5)
    return problem.solve(4, progress=False).force(grip)[-1, 1]


def sheet():
    problem = sf.Problem(box((48, 48), "quadrilateral"), RUBBER, "plane_strain")
    problem.displace(at(0, 0), x=0, y=0)
    grip = problem.displace(at(0, 1), x=1, y=0)
    return problem.solve(10, progress=False).force(grip)[-1, 0]


def ball():
    sys.path.append(str(ROOT / "demos"))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        sys.argv[1:] = ["--output", folder]
        return runpy.run_path(str(ROOT / "demos" / "ball_on_pad.py"))["down"][-1]


def master_curve():
    """A synthetic one over twelve decades, with 1 % of noise. The result is the RMS of the relative errors."""
    frequency, times = np.geomspace(1e-3, 1e9, 150), np.geomspace(1e-11, 1e3, 60)
    rate = 2j * np.pi * np.outer(frequency, times)
    moduli = 1 + rate / (1 + rate) @ (20 / (1 + (times / 1e-7) ** 0.4))
    storage, loss = np.array([moduli.real, moduli.imag]) * np.random.default_rng(0).normal(1, 0.01, (2, len(moduli)))
    rubber = sf.fit("neo-hooke", sf.Moduli(frequency, storage, loss), branches=10, weights="relative").material
    return np.sqrt(np.mean((np.divide(sf.homogeneous.dynamic_moduli(rubber, frequency), [storage, loss]) - 1) ** 2))


def all_laws():
    """Synthetic cycles of rising stretch at two rates, with softening and two branches."""
    soft = sf.Mullins(sf.DesCloizeaux(0.03, -2.7, 1.0), r=2.5, m=0.5, beta=0.1)
    rubber, random, curves = sf.Viscoelastic(soft, [(0.5, 2.0), (0.3, 40.0)]), np.random.default_rng(0), []
    for duration in (20, 400):
        time = np.linspace(0, duration, 241)
        k = np.interp(time, np.linspace(0, duration, 7), [1, 1.5, 1.1, 2.2, 1.2, 3, 1.3])
        stress = sf.homogeneous.uniaxial(rubber, k, time=time) + random.normal(0, 0.003, len(k))
        curves.append(sf.Curve("uniaxial", k, stress, time=time))
    return sum(fit.rms for fit in sf.fit_all(curves, models="all", mullins=True, branches=2, progress=False))


def contact(seed):
    signal.alarm(GIVEN_UP_AFTER)
    try:
        _, problem, points = seals.job(int(seed))
        seconds, history = timed(lambda: problem.solve(points, progress=False))
    except (sf.SarwError, KeyboardInterrupt):
        return None
    finally:
        signal.alarm(0)
    return seconds, np.linalg.norm(history.force(history.handles[-1])[-1])


def best_of_several(work):
    """The first run may have had to compile."""
    runs = [work()]
    while runs[-1] and sum(seconds for seconds, _ in runs[1:]) < REPEATED_FOR:
        runs.append(work())
    return runs[-1] and min(runs)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    name, *seed = sys.argv[1:]
    best = best_of_several(lambda: contact(*seed) if seed else timed(globals()[name]))
    print(json.dumps({"package": sf.__file__, "best": best}))
