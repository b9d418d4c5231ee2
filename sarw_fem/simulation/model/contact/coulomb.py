"""The tractions that enforce a gap: an augmented Lagrangian, with Coulomb's return map."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .obstacles import Gaps

OPEN = 0
STICKS = 1
SLIPS = 2


class Tractions(NamedTuple):
    """Per unloaded area, in the obstacle's frame."""

    pressure: NDArray
    shear: NDArray
    total: NDArray
    state: NDArray
    derivative: NDArray
    """Of the total, with respect to the point's position."""
    stiffness: NDArray
    """A symmetric stand-in for minus that derivative."""


def tractions(
    gaps: Gaps,
    travel: NDArray,
    multipliers: NDArray,
    penalty: NDArray,
    friction: float,
    touching: float,
) -> Tractions:
    """The pressure is λ − ε g where that is positive. The shear is τ − ε s, cut back to Coulomb's limit.

    Args:
        travel: Of each point along the obstacle since it last stuck, s.
        multipliers: (n, 4): λ and τ.
        touching: A gap that counts as closed, so that a part which just touches is held from the first iteration.
    """
    gap, n, curvature = gaps
    trial = multipliers[:, 0] - penalty * gap
    closed = trial >= -penalty * touching
    pressure = np.maximum(trial, 0)
    normal_part = _outer(n, n)
    stiff = (penalty * closed)[:, None, None]
    stiffness = stiff * normal_part - pressure[:, None, None] * curvature
    derivative = -stiffness
    shear = np.zeros_like(n)
    state = SLIPS * closed
    if friction:
        along = np.eye(3) - normal_part
        pull = multipliers[:, 1:] - penalty[:, None] * travel
        lift = np.sum(pull * n, axis=1)
        wanted = pull - lift[:, None] * n
        size = np.linalg.norm(wanted, axis=1)
        limit = friction * pressure
        slips = size > limit + penalty * touching * (pressure == 0)
        share = np.where(slips, limit / np.maximum(size, 1e-300), 1.0) * closed
        way = slips[:, None] * wanted / np.maximum(size, 1e-300)[:, None]
        shear = np.minimum(share, limit / np.maximum(size, 1e-300))[:, None] * wanted
        state = np.where(slips, SLIPS, STICKS) * closed
        cut = share[:, None, None] * (np.eye(3) - _outer(way, way))
        turning = lift[:, None, None] * curvature + _outer(n, np.einsum("pi,pij->pj", pull, curvature))
        derivative = derivative - cut @ (stiff * along + turning) - friction * stiff * _outer(way, n)
        stiffness = stiffness + stiff * cut @ along
    return Tractions(pressure, shear, pressure[:, None] * n + shear, state, derivative, stiffness)


def _outer(a: NDArray, b: NDArray) -> NDArray:
    return a[:, :, None] * b[:, None]
