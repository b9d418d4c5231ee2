"""How many of the family of contact jobs finish with the defaults, in balance, and with a force that more steps keep.

Usage: contact.py [ROW [seed ...]], with a row of ROWS.
"""

from measure import finish, report, timed  # isort: skip

import sys
import warnings
from functools import partial
from operator import methodcaller

import crushed_edges
import numpy as np
import seal_pairs
import seals

import sarw_fem as sf

BALANCE = 1e-3
# Of the largest force, and the load points in each interval of the run that it is compared with.
SAME_FORCE, FINE_POINTS = 0.01, 40
SAME_FORCE_OR_WARNED = 0.02
# Of the largest derivative, and the change of c01 with which it is compared.
SAME_DERIVATIVE, CHANGE = 0.02, 2e-3


def finishes(job, seed, allow_void=True):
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
    verdict = "" if balanced or not allow_void else "UNBALANCED, "
    print(f"{seed} {name}: {verdict}{seconds:.1f} s, {steps}, {forces[-1, -1].round(4)} {said}", file=sys.stderr)
    # The solver's own audit checks the balance too, and knows which supports share nodes.
    return balanced if allow_void else not any(each.category is sf.ResultWarning for each in seen)


def subdivided(points, count):
    return np.linspace([0, *points[:-1]], points, count + 1)[1:].T.ravel()


def needs_no_more_steps(job, seed, tolerance=SAME_FORCE, may_warn=False):
    name, problem, points = job(seed)
    with warnings.catch_warnings(record=True, action="always") as seen:
        few = problem.solve(points, progress=False)
    if may_warn and any("may depend on the steps" in str(each.message) for each in seen):
        print(f"{seed} {name}: warns", file=sys.stderr)
        return True
    with warnings.catch_warnings(action="ignore"):
        many = problem.solve(subdivided(points, FINE_POINTS), progress=False)
    forces = few.force(few.handles[-1])[1:]
    expected = many.force(many.handles[-1])[FINE_POINTS::FINE_POINTS]
    error = abs(forces - expected).max() / abs(expected).max()
    print(f"{seed} {name}: {100 * error:.2f} % off", file=sys.stderr)
    return error <= tolerance


def has_the_derivative_of_differences(job, seed):
    name, problem, points = job(seed)

    def solved(c01, **options):
        problem.set_material(sf.MooneyRivlin(0.4, c01))
        with warnings.catch_warnings(action="ignore"):
            return problem.solve(subdivided(points, 10), progress=False, **options)

    history = solved(0.1, derivatives=["c01"])
    tool = history.handles[-1]
    # A tool that a force drives responds by its travel.
    response = methodcaller("displacement" if name.startswith("weighted") else "force", tool)
    differences = (response(solved(0.1 + CHANGE)) - response(solved(0.1 - CHANGE))) / (2 * CHANGE)
    error = abs(response(history.derivative("c01")) - differences).max() / abs(differences).max()
    print(f"{seed} {name}: {100 * error:.3f} % off", file=sys.stderr)
    return error <= SAME_DERIVATIVE


OBSTACLES, PAIRS = 8 * len(seals.KINDS), 3 * len(seal_pairs.KINDS)
EDGES = 6 * len(crushed_edges.KINDS)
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
    "warned-steps": (
        "Friction jobs that are within 2 %, or warn",
        partial(needs_no_more_steps, tolerance=SAME_FORCE_OR_WARNED, may_warn=True),
        seals.job,
        seals.with_friction(OBSTACLES),
        1.0,
    ),
    "edges": (
        "Jobs with crushed edges that finish with no void result",
        partial(finishes, allow_void=False),
        crushed_edges.job,
        range(EDGES),
        0.9,
    ),
    "edge-steps": (
        "Rough rollers and gaskets that need no more steps, or warn",
        partial(needs_no_more_steps, tolerance=SAME_FORCE_OR_WARNED, may_warn=True),
        crushed_edges.job,
        [seed for seed in range(EDGES) if crushed_edges.KINDS[seed % len(crushed_edges.KINDS)] in crushed_edges.ROUGH],
        1.0,
    ),
    "derivatives": (
        "Friction jobs whose derivatives are those of differences",
        has_the_derivative_of_differences,
        seals.job,
        [0, 4, 8, 10, 12, 17, 20, 22, 23, 30],
        1.0,
    ),
}

for row in sys.argv[1:2] or ROWS:
    title, passes, job, seeds, least = ROWS[row]
    outcomes = [passes(job, seed) for seed in map(int, sys.argv[2:] or seeds)]
    report(title, np.mean(outcomes), f"{sum(outcomes)} of {len(outcomes)}", at_least=least)
finish()
