"""How many of the family of contact jobs finish with the defaults, in balance, and with a force that more steps keep.

Usage: contact.py [obstacles | pairs | steps [seed ...]].
"""

from measure import finish, report, timed  # isort: skip

import sys
import warnings

import numpy as np
import seal_pairs
import seals

import sarw_fem as sf

BALANCE = 1e-3
# Of the largest force, and the load points in each interval of the run that it is compared with.
SAME_FORCE, FINE_POINTS = 0.01, 40


def finishes(job, seed):
    name, problem, points = job(seed)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            seconds, history = timed(lambda: problem.solve(points, progress=False))
        except sf.SarwError as error:
            print(f"{seed} {name}: FAILED. {error}", file=sys.stderr)
            return False
    # A contact with no obstacle, as a tie, acts within the part.
    within = [each for each in history.handles if each.kind in ("Contact", "Tie")]
    within = [each for each in within if f"rotation_x[{each.name}]" not in history.table()]
    forces = np.array([history.force(handle) for handle in history.handles if handle not in within])
    # Along the other axes, hoop stresses carry a force, or two supports share nodes and both count it.
    balanced = abs(forces.sum(axis=0)[:, problem.mesh.geometry.dim - 1]).max() <= BALANCE * abs(forces).max()
    steps = f"{len(history.residuals)} steps, {sum(len(norms) - 1 for norms in history.residuals)} iterations"
    said = [str(each.message)[:90] for each in seen]
    verdict = "" if balanced else "UNBALANCED, "
    print(f"{seed} {name}: {verdict}{seconds:.1f} s, {steps}, {forces[-1, -1].round(4)} {said}", file=sys.stderr)
    return balanced


def needs_no_more_steps(job, seed):
    name, problem, points = job(seed)
    fine = np.linspace([0, *points[:-1]], points, FINE_POINTS + 1)[1:].T.ravel()
    with warnings.catch_warnings(action="ignore"):
        few, many = (problem.solve(each, progress=False) for each in (points, fine))
    forces = few.force(few.handles[-1])[1:]
    expected = many.force(many.handles[-1])[FINE_POINTS::FINE_POINTS]
    error = abs(forces - expected).max() / abs(expected).max()
    print(f"{seed} {name}: {100 * error:.2f} % off", file=sys.stderr)
    return error <= SAME_FORCE


OBSTACLES, PAIRS = 8 * len(seals.KINDS), 3 * len(seal_pairs.KINDS)
ROWS = {
    "obstacles": ("Contact jobs that finish", finishes, seals.job, range(OBSTACLES), 0.97),
    "pairs": ("Jobs with pairs, ties and fluids that finish", finishes, seal_pairs.job, range(PAIRS), 0.9),
    "steps": (
        "Friction jobs that need no more steps",
        needs_no_more_steps,
        seals.job,
        seals.with_friction(OBSTACLES),
        0.95,
    ),
}

for row in sys.argv[1:2] or ROWS:
    title, passes, job, seeds, least = ROWS[row]
    outcomes = [passes(job, seed) for seed in map(int, sys.argv[2:] or seeds)]
    report(title, np.mean(outcomes), f"{sum(outcomes)} of {len(outcomes)}", at_least=least)
finish()
