"""How the results at an equilibrium change with a parameter: dx/dθ = −K⁻¹ ∂R/∂θ, with the converged tangent K.

The partial derivatives are differences at a fixed state, which need no solve.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....errors import ConvergenceError, ParameterError
from ...parallel import largest
from ...system.parameters import Parameter
from ...system.system import System
from ...terms.interfaces import Term
from ..linear.linearisation import Linearisation

_LINEAR_TOLERANCE = 1e-9
# The share by which a step should change the forces: far above their rounding, and linear. It is left alone in a range.
_WANTED_EFFECT = 1e-6
_LEAST_EFFECT = 1e-7
_MOST_EFFECT = 2e-5
# The second difference over the first. The error of the derivative is about its square.
_MOST_BEND = 1e-3
_ROUNDING = 1e-12
_MOST_TRIES = 12
_MOST_GROWTH = 1e5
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


class Sensitivity:
    """The derivatives in one parameter. If a term remembers numbers that depend on it, every step needs them."""

    def __init__(self, parameter: Parameter) -> None:
        self._parameter = parameter
        self._slopes: dict[Term, NDArray | float] = {}

    def advance(self, linearisation: Linearisation) -> list[dict]:
        """The derivatives of the results at the state that has just been accepted, in which the system is left."""
        system = linearisation.system
        parameter = replace(self._parameter, shift=self._shift)
        x = system.x
        with _restoring(system, parameter, x):
            partial = _partial_derivative(system, parameter)
        if (by_state := linearisation.solve(-partial.derivative, _LINEAR_TOLERANCE)) is None:
            raise ConvergenceError(
                f"The tangent is singular at load factor {system.t:g}, so there are no derivatives there.", system.t
            )
        motion = partial.step * largest(system.comm, abs(by_state[system.layout.u])) / system.body.kinematics.size
        step = partial.step / max(motion / _LARGEST_MOTION, 1.0)
        stencil = partial.stencil
        terms = [(offset * step, weight / step) for offset, weight in zip(stencil.offsets, stencil.slope) if weight]
        results = []
        remembered: dict[Term, list] = {term: [] for term in system.terms if term.remembered() is not None}
        with _restoring(system, parameter, x):
            for change, _ in terms:
                _move(system, parameter, change, x + change * by_state)
                results.append(system.measure())
                for term, own in remembered.items():
                    own.append(term.remembered())
        weights = [weight for _, weight in terms]
        self._slopes = {term: np.tensordot(weights, own, 1) for term, own in remembered.items()}
        return [
            {name: np.tensordot(weights, [each[name] for each in same], 1).tolist() for name in same[0]}
            for same in zip(*results)
        ]

    def _shift(self, change: float) -> None:
        for term, slope in self._slopes.items():
            term.shift_remembered(change * slope)
        self._parameter.shift(change)


class _Difference(NamedTuple):
    """A finite difference of the residual with its reactions, at a fixed state."""

    stencil: _Stencil
    step: float
    derivative: NDArray
    effect: float
    """The relative change of the forces in one step."""
    bend: float

    @property
    def error(self) -> float:
        """Relative: from rounding, or from the stencil."""
        return max(_ROUNDING / self.effect, (self.bend / self.effect) ** 2) if self.effect else np.inf


def _partial_derivative(system: System, parameter: Parameter) -> _Difference:
    """∂R/∂θ. The parameter's value says little of its scale, so its step is fitted to its effect on the forces."""
    x = system.x
    here = system.layout.join(system.unbalanced)
    weights = system.scales.weights()
    # At rest there are no forces whose rounding could hide an effect, and a modulus has none.
    least_effect = _LEAST_EFFECT if largest(system.comm, abs(x)) > 0 else 0.0
    step = parameter.step
    too_long = np.inf
    tried = []
    for _ in range(_MOST_TRIES):
        if (found := _residuals(system, parameter, step, x)) is None:
            too_long = step
            step /= 100
            continue
        stencil, residuals = found
        slope, bend = np.dot([stencil.slope, stencil.bend], [here, *residuals])
        effect = system.scales.norm(slope, weights)
        tried.append(_Difference(stencil, step, slope / step, effect, system.scales.norm(bend, weights)))
        if effect > _MOST_EFFECT or tried[-1].bend > _MOST_BEND * effect + _ROUNDING:
            too_long = step
            step /= 100
        elif effect < least_effect and step < too_long / 10:
            step = min(step * _WANTED_EFFECT / max(effect, _WANTED_EFFECT / _MOST_GROWTH), too_long / 10)
        else:
            return tried[-1] if effect >= least_effect else min(tried, key=lambda each: each.error)
    if not tried:
        raise ParameterError(f"{parameter.key} cannot change either way and leave a valid material.")
    return min(tried, key=lambda each: each.error)


def _residuals(system: System, parameter: Parameter, step: float, x: NDArray) -> tuple[_Stencil, list] | None:
    """The first stencil that keeps the parameter and the state valid, and the residuals at its other points."""
    for stencil in _STENCILS:
        residuals = []
        with contextlib.suppress(ParameterError):
            for offset in stencil.offsets[1:]:
                if _move(system, parameter, offset * step, x):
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
