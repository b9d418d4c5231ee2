"""A Maxwell branch: the energy μ/2 (C̄ : Cᵢ⁻¹ − 3), with dCᵢ/dt = (C̄ − φ Cᵢ)/τ and φ = C̄ : Cᵢ⁻¹/3."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import ops
from .ops import Scalar
from .symmetric import IDENTITY, INDEX, PAIRS, UPPER, Six, adjugate, contract, determinant, pushed, right_cauchy_green

# In relaxation times. Below it, the closed form of the relaxed share cancels.
_SHORT_STEP = 1e-3
# A step of a homogeneous history changes by a factor in this range, and aims at this share of the tolerance.
_STEP_CHANGE = (0.1, 5)
_ERROR_MARGIN = 0.8
# Of the time between two rows.
_SHORTEST_STEP = 1e-12


def _tangent_combination() -> NDArray:
    """The matrix that gives each entry of a branch's tangent from the products of two components of β."""
    combination = np.zeros((21, 21))
    for row, (a, b) in zip(combination, UPPER):
        i, j = PAIRS[a]
        k, l = PAIRS[b]
        products = (2 / 3, a, b), (-1, INDEX[i][k], INDEX[j][l]), (-1, INDEX[i][l], INDEX[j][k])
        for factor, first, second in products:
            row[UPPER.index((min(first, second), max(first, second)))] += factor
    return combination


_COMBINATION = _tangent_combination()


def relax(Ci: Six, start: Six, end: Six, steps: Scalar, phi: Scalar = None) -> tuple[Six, Scalar]:
    """Cᵢ after the time ``steps`` τ, in which C̄ goes straight from start to end; and the weight q of the end in it.

    With φ held, the equation is linear and is solved exactly. Scaling to det Cᵢ = 1 then makes the step of second
    order. It is stable at any length.
    """
    phi = contract(start, adjugate(Ci)) / 3 if phi is None else phi
    z = phi * steps
    decay = ops.exp(-z)
    late = relaxed_share(z)
    kept = phi * decay
    early = 1 - decay - late
    mixed = [kept * Ci[i] + early * start[i] + late * end[i] for i in range(6)]
    scale = determinant(mixed) ** (-1 / 3)
    return [scale * each for each in mixed], late * scale


def relaxed_share(z: Scalar) -> Scalar:
    """How much of a strain that grows steadily for z relaxation times has relaxed by then: 1 − (1 − exp(−z))/z."""
    small = ops.smaller(z, _SHORT_STEP)
    series = small * (1 / 2 - small * (1 / 6 - small / 24))
    return ops.where(ops.less(z, _SHORT_STEP), series, 1 - (1 - ops.exp(-z)) / ops.larger(z, _SHORT_STEP))


def dissipated(start: Any, end: Any, old_inverse: Six, new_inverse: Six) -> Scalar:
    """What a step dissipates, over μ, from C̄ and Cᵢ⁻¹ at both its ends.

    The energy is linear in C̄, so this is exactly the trapezoidal work less the energy's change.
    """
    mean = (start + end) / 2
    return ops.larger(contract(mean, old_inverse) - contract(mean, new_inverse), 0.0) / 2


def response(F: NDArray, branches: list[tuple[Scalar, Six, Scalar]]) -> NDArray:
    """The table of the branches' stress and tangent for ``Response.viscous``, from each branch's μ, Cᵢ⁻¹ and q.

    τ̄ = μ β with β = F̄ Cᵢ⁻¹ F̄ᵀ, and its tangent through Cᵢ is c̄ : e = 2μq ((β : e) β/3 − β e β).
    """
    table = np.zeros((27, *F.shape[2:]))
    for mu, inverse, q in branches:
        beta = np.array(pushed(F, inverse))
        start = 6
        table[:6] += mu * beta
        for i, scaled in enumerate(beta * (mu * q)):
            table[start : start + 6 - i] += scaled * beta[i:]
            start += 6 - i
    table[6:] = np.tensordot(_COMBINATION, table[6:], 1)
    return table


def step_error(Ci: Six, new: Six, start: Six, end: Six, steps: Scalar, bend: Six) -> Scalar:
    """The error of a step in a branch's stress, over its μ.

    It comes of holding φ, and of C̄'s ``bend``, which is C̄″ Δt²/2.
    """
    inverse = adjugate(new)
    phi = (contract(start, adjugate(Ci)) + contract(end, inverse)) / 6
    better = relax(Ci, start, end, steps, phi)[0]
    z = phi * steps
    error = [phi * (better[i] - new[i]) + z / (6 + z * z) * bend[i] for i in range(6)]
    return np.sqrt(abs(contract(pushed(np.array([[inverse[k] for k in row] for row in INDEX]), error), error)))


def stretching(k1: float, k2: float) -> NDArray:
    """F, from two principal stretches."""
    return np.diag([k1, k2, 1 / (k1 * k2)])


def shearing(gamma: float) -> NDArray:
    """F of a simple shear."""
    return np.array([[1, gamma, 0], [0, 1, 0], [0, 0, 1]])


def follow(
    gradient: Callable[..., NDArray],
    path: NDArray,
    time: NDArray,
    tau: Any,
    tolerance: float,
    pace: Callable[[NDArray, NDArray], float] = lambda start, end: 1.0,
) -> NDArray:
    """The deviatoric stress over μ, (6, row, τ), along a homogeneous history whose first row is reached at once.

    ``gradient`` gives F from a row of the path, which is straight in time between rows. Each step is compared with
    two halves, and extrapolated from them. ``pace`` gives the mean of 1/a_T on the way between two rows.
    """
    tau = np.atleast_1d(tau)
    Ci = np.outer(IDENTITY, np.ones(len(tau)))
    stresses = np.empty((6, len(path), len(tau)))
    strains = np.array([right_cauchy_green(gradient(*row)) for row in path]) - IDENTITY
    tolerance *= min(abs(strains).max(), 1) + 1e-9
    length = np.inf
    for i, row in enumerate(path):
        span = time[i] - time[max(i - 1, 0)]
        done = 0.0
        while done < span:
            left = span - done
            step = left / max(np.ceil(left / length), 1)
            shares = (done + step * np.array([0, 0.5, 1])) / span
            rows = path[i - 1] + np.outer(shares, row - path[i - 1])
            whole, halves = _whole_and_halves(Ci, gradient, rows, step / tau, pace)
            error = (abs(halves - whole) / halves[:3].min(axis=0)).max() / tolerance
            length = step * np.clip(_ERROR_MARGIN / np.cbrt(error + 1e-9), *_STEP_CHANGE)
            if error > 1 and step >= _SHORTEST_STEP * span:
                continue
            Ci = halves + (halves - whole) / 3
            Ci /= np.cbrt(determinant(Ci))
            done = span if step >= left else done + step
        stresses[:, i] = pushed(gradient(*row), adjugate(Ci))
    stresses[:3] -= stresses[:3].mean(axis=0)
    return stresses


def _whole_and_halves(
    Ci: NDArray,
    gradient: Callable[..., NDArray],
    rows: NDArray,
    steps: NDArray,
    pace: Callable[[NDArray, NDArray], float],
) -> tuple[NDArray, NDArray]:
    """Cᵢ after one whole step and after two half steps. ``rows`` are the path at the step's start, middle and end."""
    start, middle, end = (right_cauchy_green(gradient(*row)) for row in rows)
    whole, _ = relax(Ci, start, end, steps * pace(rows[0], rows[2]))
    halfway, _ = relax(Ci, start, middle, steps / 2 * pace(rows[0], rows[1]))
    halves, _ = relax(halfway, middle, end, steps / 2 * pace(rows[1], rows[2]))
    return np.array(whole), np.array(halves)
