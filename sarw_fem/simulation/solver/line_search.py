"""Shortening a Newton step where contact makes the equations far from their linearisation."""

import numpy as np
from numpy.typing import NDArray

from ..model.system import System
from ..parallel import largest, total

_SHORTEST = 1e-12
# The work of the residual along the step may overshoot zero by this share of its first value.
_OVERSHOOT = 0.3
_BRACKET = 1.05


def step_length(system: System, step: NDArray, searches: bool) -> float:
    """The share of a step to take from the present state.

    It never carries a point deep into an obstacle. If it ``searches``, it also stops where the work of the residual
    along it changes sign, with the body taken as linear. That needs only the contact, and ends its cycling.
    """
    direction = system.set_direction(step)

    def errors(share: float) -> tuple[float, float]:
        works, penetrations = zip(*(contact.linearisation_error(direction, share) for contact in system.contacts))
        return float(total(system.comm, sum(works))), largest(system.comm, penetrations)

    share = 1.0
    work, penetration = errors(share)
    while penetration > 1 and share > _SHORTEST:
        share *= max(0.8 / penetration, 0.01)
        work, penetration = errors(share)
    slope = abs(float(total(system.comm, system.residual @ step)))
    if not searches or work <= (1 + _OVERSHOOT - share) * slope:
        return share
    low = 0.0
    for _ in range(30):
        middle = np.sqrt(low * share) if low else share / 4
        if errors(middle)[0] > (1 - middle) * slope:
            share = middle
        else:
            low = middle
        if share < _BRACKET * low:
            break
    return share
