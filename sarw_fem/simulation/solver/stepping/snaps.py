"""Pseudo-transient continuation: the part moves through a viscous medium until it comes to rest."""

import math

from numpy.typing import NDArray

from ... import interrupts, tolerances
from ...system.system import System
from ..linear.linearisation import Linearisation
from .increments import RAN_AWAY, Increments, Trial


def damp_to_rest(increments: Increments, linearisation: Linearisation, t: float) -> Trial:
    """The undamped equilibrium at t where the part arrives, not yet accepted. After a failure nothing has changed."""
    system = linearisation.system
    before = system.state()
    system.work.begin_snap()
    trial = _follow(increments, linearisation, t, system.accepted_x)
    system.stabilisation.set(0.0)
    linearisation.expire()
    if trial.failure:
        increments.restart(before)
    return trial


def _follow(increments: Increments, linearisation: Linearisation, target: float, start: NDArray) -> Trial:
    """Take pseudo-steps until the part comes to rest.

    Each is one of the backward Euler method, and the damping falls as long as they converge.
    """
    system = linearisation.system
    step = target - system.accepted_t
    damping = tolerances.FIRST_DAMPING
    is_slow = False
    slow = residual = tolerances.SLOW
    for _ in range(tolerances.MOST_PSEUDO_STEPS):
        interrupts.check(system.comm)
        # More damping stands for a shorter time, in which the loads change less.
        change = step * tolerances.FIRST_DAMPING / damping
        t = target if is_slow or abs(change) >= abs(target - system.accepted_t) else system.accepted_t + change
        system.stabilisation.set(0.0 if is_slow else damping, system.layout.split(system.accepted_x))
        linearisation.expire()
        increments.predictor.forget()
        trial = increments.attempt(t)
        if trial.failure and is_slow:
            is_slow = False
            slow = residual
        elif trial.failure:
            damping *= tolerances.DAMPING_RISE
            if damping > tolerances.MOST_DAMPING:
                return trial
        elif is_slow and trial.t == target:
            return trial
        elif increments.has_run_away(start):
            break
        else:
            increments.accept()
            residual = _undamped_residual(system) if trial.t == target else math.inf
            is_slow = residual < slow
            damping /= tolerances.DAMPING_FALL
    return Trial(system.accepted_t, target, RAN_AWAY)


def _undamped_residual(system: System) -> float:
    system.stabilisation.set(0.0)
    system.move_to(system.x)
    return system.residual_norm()
