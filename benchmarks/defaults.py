"""Jobs of everyday size with the default solver, against the third release. Usage: defaults.py [row ...]."""

from measure import THIRD_RELEASE, chosen, in_a_process, report, timed  # isort: skip

import tempfile
from functools import partial

import numpy as np
import seal_pairs
import seals

# The release has no barrier at the nodes, which acts at the bonded edge of a fine mesh.
SAME_FORCE = 1e-4
MOST_SLOWING = 1.15


def in_turns(jobs, rounds):
    """For each job that both finish: today's best (seconds, force, verdict), and the release's."""
    runs = [
        [in_a_process("default_jobs.py", *jobs, commit=each) for each in (None, THIRD_RELEASE)] for _ in range(rounds)
    ]
    finished = [job for job in jobs if all(run[job] for turn in runs for run in turn)]
    return {job: [min(run[job] for run in same) for same in zip(*runs)] for job in finished}


def compare(what, job, at_least, rounds=2):
    (ours, force, verdict), (released, *expected) = in_turns([job], rounds)[job]
    assert abs(force / expected[0] - 1) <= SAME_FORCE and verdict == expected[1], (force, verdict, expected)
    report(what, released / ours, f"{ours:.3g} against {released:.3g} s", at_least=at_least)


def speeds(jobs, rounds):
    """Each job's speed over the release, and that of all together."""
    times = np.array([[run[0] for run in both] for both in in_turns(jobs, rounds).values()])
    return times[:, 1] / times[:, 0], times[:, 1].sum() / times[:, 0].sum()


def report_the_slowest(what, ratios):
    detail = f"{np.sum(ratios < 1 / MOST_SLOWING)} of {len(ratios)} are beyond the bound"
    report(f"{what}: the greatest slowing", 1 / ratios.min(), detail, at_most=MOST_SLOWING)


def small_parts():
    compare("A clamped cube of 8³ hexahedra", "cube:8", 3)
    compare("A cube of 15,000 unknowns in tetrahedra", "tetrahedral_cube:8", 2.5)
    compare("A button of 16,000 unknowns in tetrahedra", "button:2.9", 2.5)
    compare("The README's dumbbell", "dumbbell", 1.3, rounds=3)


def larger_parts():
    compare("A clamped cube of 12³ hexahedra", "cube:12", 3, rounds=1)
    compare("A button of 27,000 unknowns in tetrahedra", "button:2.4", 2.5)
    compare("A button of 58,000 unknowns in tetrahedra", "button:1.8", 2.5, rounds=1)


def actuator():
    compare("A thin-walled actuator with self-contact", "actuator", 3, rounds=1)


def pairs():
    kinds = seal_pairs.KINDS
    seeds = [seed for seed in range(2 * len(kinds)) if kinds[seed % len(kinds)] is not seal_pairs.crossed_bars]
    ratios, together = speeds([f"seal_pairs:{seed}" for seed in seeds], rounds=1)
    detail = f"{len(ratios)} jobs; {together:.2f} in all"
    report("2D pairs, ties and fluids: the median", np.median(ratios), detail, at_least=2)
    report_the_slowest("2D pairs, ties and fluids", ratios)


def obstacles():
    ratios, together = speeds([f"seals:{seed}" for seed in range(len(seals.KINDS))], rounds=2)
    report_the_slowest(f"Obstacles, at a speed of {together:.2f} in all", ratios)


def first_run():
    """Whole processes, with an empty cache and then with a filled one. It has no bound."""
    for job in ("seal_pairs:2", "dumbbell", "cube:8"):
        with tempfile.TemporaryDirectory() as cache:
            run = partial(in_a_process, "default_jobs.py", "--cold", job, XDG_CACHE_HOME=cache)
            cold, warm = (timed(run)[0] for _ in range(2))
        print(f"| A first run of {job} | {cold / warm:.2f} × | | {cold:.1f} against {warm:.1f} s |", flush=True)


chosen(small_parts, larger_parts, actuator, pairs, obstacles, first_run)
