"""Krylov iterations for each Newton step on hard parts, over those in tension. Usage: robustness.py [size]."""

from measure import finish, report, timed  # isort: skip

import sys
from unittest import mock

from hard_parts import PARTS

from sarw_fem.simulation.solver.linear.linearisation import Linearisation

rates = []
for part in PARTS:
    problem, steps = part(int((sys.argv[1:] or [16])[0]))
    # Every linear solve counts, also those of rejected steps.
    counted = mock.patch.object(Linearisation, "review", autospec=True, side_effect=Linearisation.review)
    no_fallback = mock.patch.object(Linearisation, "use_direct_solver", side_effect=AssertionError("fell back"))
    with counted as solves, no_fallback:
        seconds, history = timed(lambda problem=problem, steps=steps: problem.solve(steps))
        rates.append(history.linear_iterations / solves.call_count)
    detail = f"{rates[-1]:.1f} a step, {seconds:.0f} s, {problem.u.x.array.size + problem.p.x.array.size:,} unknowns"
    report(f"Krylov iterations {part.__name__.replace('_', ' ')}", rates[-1] / rates[0], detail, at_most=3)
finish()
