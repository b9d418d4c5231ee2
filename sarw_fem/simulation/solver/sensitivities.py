"""How the results at an equilibrium change with a parameter: dx/dθ = −K⁻¹ ∂R/∂θ, with the converged tangent K.

The partial derivatives are differences at a fixed state, which need no solve.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ConvergenceError, ParameterError
from ..model.parameters import Parameter
from ..model.system import System
from ..parallel import largest
from .linearisation import Linearisation

_LINEAR_TOLERANCE = 1e-9
# A step should change the forces by about this share, far above their rounding. It is left alone down to the second.
_WANTED_EFFECT = 1e-5
_LEAST_EFFECT = 1e-7
# The second difference over the first. The error of the derivative is about its square.
_MOST_BEND = 1e-3
_ROUNDING = 1e-13
_MOST_TRIES = 12
_LARGEST_RESCALING = 1e4
# Of the part's size. The results are linear in a motion that is no larger.
_LARGEST_MOTION = 1e-4


class _Stencil(NamedTuple):
    offsets: tuple[int, ...]
    slope: tuple[float, ...]
    bend: tuple[float, ...]


# Of second order: central, and to either side of a bound.
_STENCILS = (
    _Stencil(offsets=(0, 1, -1), slope=(0.0, 0.5, -0.5), bend=(-2, 1, 1)),
    _Stencil(offsets=(0, 1, 2), slope=(-1.5, 2.0, -0.5), bend=(1, -2, 1)),
    _Stencil(offsets=(0, -1, -2), slope=(1.5, -2.0, 0.5), bend=(1, -2, 1)),
)


def sensitivity(linearisation: Linearisation, parameter: Parameter) -> list[dict]:
    """The derivatives of the system's results at its present state, in which it is left."""
    system = linearisation.system
    x = system.x
    with _restoring(system, parameter, x):
        stencil, by_parameter = _partial_derivative(system, parameter)
    if (by_state := linearisation.solve(-by_parameter, _LINEAR_TOLERANCE)) is None:
        raise ConvergenceError(
            f"The tangent is singular at load factor {system.t:g}, so there are no derivatives there.", system.t
        )
    motion = parameter.step * largest(system.comm, abs(by_state[system.layout.u])) / system.body.kinematics.size
    step = parameter.step / max(motion / _LARGEST_MOTION, 1.0)
    terms = [(offset * step, weight / step) for offset, weight in zip(stencil.offsets, stencil.slope) if weight]
    results = []
    with _restoring(system, parameter, x):
        for change, _ in terms:
            _move(system, parameter, change, x + change * by_state)
            results.append(system.measure())
    weights = [weight for _, weight in terms]
    return [
        {name: np.tensordot(weights, [each[name] for each in same], 1).tolist() for name in same[0]}
        for same in zip(*results)
    ]


def _partial_derivative(system: System, parameter: Parameter) -> tuple[_Stencil, NDArray]:
    """∂R/∂θ. The parameter's value says little of its scale, so its step is fitted to its effect on the forces."""
    x = system.x
    weights = system.scales.weights()
    here = system.layout.join(system.unbalanced)
    first_step = parameter.step
    too_long = np.inf
    best = None
    for _ in range(_MOST_TRIES):
        step = parameter.step
        if (found := _differences(system, parameter, x, here)) is None:
            too_long = step
            parameter.step = step / 10 if best is None else np.sqrt(step * best[1])
            continue
        stencil, residuals = found
        slope = np.dot(stencil.slope, residuals)
        effect = system.scales.norm(slope, weights)
        bend = system.scales.norm(np.dot(stencil.bend, residuals), weights)
        error = max(_ROUNDING / effect, (bend / effect) ** 2) if effect else np.inf
        if best is None or error < best[0]:
            best = error, step, stencil, slope / step
        if bend > _MOST_BEND * effect + _ROUNDING:
            too_long = step
            parameter.step = step * max(_MOST_BEND * effect / bend / 10, 1 / _LARGEST_RESCALING)
        elif effect < _LEAST_EFFECT and 100 * step < too_long:
            growth = _WANTED_EFFECT / max(effect, _WANTED_EFFECT / _LARGEST_RESCALING)
            parameter.step = min(step * growth, too_long / 10)
        else:
            break
    if best is None:
        raise ParameterError(f"{parameter.name} cannot change either way and leave a valid material.")
    error, parameter.step, stencil, derivative = best
    if error == np.inf:
        parameter.step = min(parameter.step, first_step)
    return stencil, derivative


def _differences(system: System, parameter: Parameter, x: NDArray, here: NDArray) -> tuple[_Stencil, list] | None:
    """The first stencil that keeps the parameter valid, and the residuals with their reactions at its points."""
    for stencil in _STENCILS:
        residuals = [here]
        with contextlib.suppress(ParameterError):
            for offset in stencil.offsets[1:]:
                if _move(system, parameter, offset * parameter.step, x):
                    break
                residuals.append(system.layout.join(system.unbalanced))
            else:
                return stencil, residuals
    return None


def _move(system: System, parameter: Parameter, change: float, x: NDArray) -> str | None:
    parameter.shift(change)
    system.take_parameters()
    return system.move_to(system.prescribed(x))


@contextlib.contextmanager
def _restoring(system: System, parameter: Parameter, x: NDArray) -> Iterator[None]:
    try:
        yield
    finally:
        parameter.shift(0.0)
    system.take_parameters()
    system.move_to(x)
