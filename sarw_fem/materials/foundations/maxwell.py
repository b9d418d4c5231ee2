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
# A tangent is a fixed combination of the products of two components of β.
_COMBINATION = np.zeros((21, 21))
for row, (a, b) in zip(_COMBINATION, UPPER):
    (i, j), (k, l) = PAIRS[a], PAIRS[b]
    for factor, *pair in ((2 / 3, a, b), (-1, INDEX[i][k], INDEX[j][l]), (-1, INDEX[i][l], INDEX[j][k])):
        row[UPPER.index((min(pair), max(pair)))] += factor  # type: ignore[arg-type]


def relax(Ci: Six, start: Six, end: Six, steps: Scalar, phi: Scalar = None) -> tuple[Six, Scalar]:
    """Cᵢ after the time ``steps`` τ, in which C̄ goes straight from start to end; and the weight q of the end in it.

    With φ held, the equation is linear and is solved exactly. Scaling to det Cᵢ = 1 then makes the step of second
    order. It is stable at any length.
    """
    phi = contract(start, adjugate(Ci)) / 3 if phi is None else phi
    z = phi * steps
    decay = ops.exp(-z)
    late = relaxed_share(z)
    kept, early = phi * decay, 1 - decay - late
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
    """``Response.viscous``, from each branch's μ, Cᵢ⁻¹ and q.

    τ̄ = μ β with β = F̄ Cᵢ⁻¹ F̄ᵀ, and its tangent through Cᵢ is c̄ : e = 2μq ((β : e) β/3 − β e β).
    """
    table = np.zeros((27, *F.shape[2:]))
    for mu, inverse, q in branches:
        beta, start = np.array(pushed(F, inverse)), 6
        table[:6] += mu * beta
        for i, scaled in enumerate(beta * (mu * q)):
            table[start : start + 6 - i] += scaled * beta[i:]
            start += 6 - i
    table[6:] = np.tensordot(_COMBINATION, table[6:], 1)
    return table


def step_error(Ci: Six, new: Six, start: Six, end: Six, steps: Scalar, bend: Six) -> Scalar:
    """In the stress over μ. It comes of holding φ, and of C̄'s ``bend``, which is C̄″ Δt²/2."""
    inverse = adjugate(new)
    phi = (contract(start, adjugate(Ci)) + contract(end, inverse)) / 6
    better, z = relax(Ci, start, end, steps, phi)[0], phi * steps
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
    Ci, C = np.outer(IDENTITY, np.ones(len(tau))), right_cauchy_green(gradient(*path[0]))
    stresses, length = np.empty((6, len(path), len(tau))), np.inf
    strains = np.array([right_cauchy_green(gradient(*row)) for row in path]) - IDENTITY
    tolerance *= min(abs(strains).max(), 1) + 1e-9
    for i, row in enumerate(path):
        done, span = 0.0, time[i] - time[max(i - 1, 0)]
        while done < span:
            step = (span - done) / max(np.ceil((span - done) / length), 1)
            rows = path[i - 1] + np.outer(done + step * np.array([0, 0.5, 1]), row - path[i - 1]) / span
            middle, end = (right_cauchy_green(gradient(*each)) for each in rows[1:])
            first, second = (step / 2 * pace(*ends) / tau for ends in (rows[:2], rows[1:]))
            whole = np.array(relax(Ci, C, end, step * pace(*rows[::2]) / tau)[0])
            halves = np.array(relax(relax(Ci, C, middle, first)[0], middle, end, second)[0])
            error = (abs(halves - whole) / halves[:3].min(axis=0)).max() / tolerance
            length = step * np.clip(0.8 / np.cbrt(error + 1e-9), 0.1, 5)
            if not error > 1 or step < 1e-12 * span:
                Ci, C = halves + (halves - whole) / 3, end
                Ci, done = Ci / np.cbrt(determinant(Ci)), span if step >= span - done else done + step
        C = right_cauchy_green(F := gradient(*row))
        stresses[:, i] = pushed(F, adjugate(Ci))
    stresses[:3] -= stresses[:3].mean(axis=0)
    return stresses
