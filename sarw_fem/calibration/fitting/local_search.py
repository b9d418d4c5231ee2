"""The search from good starting values to the nearest optimum, within the physical bounds."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...errors import ParameterError
from ...materials.chain_network import DELTA_RANGE
from ...materials.labels import is_modulus

Values = dict[str, float]
_POSITIVE = 0.0, np.inf
# Of a parameter's usual size.
_SMALL = 1e-2
_AT_A_BOUND = 1e-6
_ON_A_BOUND = 1e-9


def _limits(model: str) -> dict[str, tuple[float, float]]:
    """The bounds of those parameters that have simple ones. The law itself refuses other bad values."""
    own = {
        "ogden-sarw": {"mu1": _POSITIVE, "mu2": _POSITIVE},
        "des-cloizeaux": {"mu1": _POSITIVE},
        "chain-network": {"mu1": _POSITIVE, "delta": DELTA_RANGE},
        "mooney-rivlin": {"c01": _POSITIVE},
        "extended-tube": {"beta": (1e-3, 1.0), "delta": (0.0, 1.0)},
    }
    shared = dict.fromkeys(("mu", "c10", "jm", "gc", "ge"), _POSITIVE) | {
        "a": (0.0, 1.0),
        "locking_stretch": (1.0, np.inf),
    }
    return shared | own.get(model, {})


def descend(
    model: str,
    errors: Callable[[Values], NDArray],
    derivatives: Callable[[Values], NDArray],
    start: Values,
    free: list[str],
    bounds: dict[str, tuple[float, float]],
    **options: Any,
) -> tuple[Values, list[str], bool]:
    """The values, those of them that are at a bound, and whether the search has converged.

    A trial whose errors are not finite, or that is no valid material, only shortens the step. ``bounds`` are those of
    any parameters besides the law's own.
    """
    bounds = _limits(model) | bounds
    if model not in ("des-cloizeaux", "chain-network") or "mu2" not in free:
        return _descend(errors, derivatives, start, free, bounds, **options)

    # So that the search can slide along the bound μ₂ < 2δ μ₁, the room that is left to it stands for μ₂.
    def ratio(values: Values) -> float:
        return (2 * values["delta"] if model == "chain-network" else 3) * (1 - 1e-14)

    def swapped(values: Values) -> Values:
        return values | {"mu2": ratio(values) * values["mu1"] - values["mu2"]}

    def chained(values: Values) -> NDArray:
        jacobian = derivatives(swapped(values))
        slopes = {"mu1": ratio(values), "mu2": -2.0, "delta": 2 * values["mu1"]}
        return jacobian + np.outer(jacobian[:, free.index("mu2")], [slopes.get(name, 0.0) for name in free])

    found = _descend(
        lambda v: errors(swapped(v)), chained, swapped(start), free, bounds | {"mu2": _POSITIVE}, **options
    )
    return swapped(found[0]), *found[1:]


def _descend(
    errors: Callable[[Values], NDArray],
    derivatives: Callable[[Values], NDArray],
    start: Values,
    free: list[str],
    bounds: dict[str, tuple[float, float]],
    **options: Any,
) -> tuple[Values, list[str], bool]:
    if not free:
        return start, [], True
    first = errors(start)
    scale = np.array([_size(name, start) for name in free])
    # Relaxation times span decades, so their logarithms are searched.
    is_time = np.array([name.startswith("tau") for name in free])
    x, low, high = np.transpose([(start[name], *bounds.get(name, (-np.inf, np.inf))) for name in free]) / scale
    for each in (x, low, high):
        each[is_time] = np.log(each[is_time]) + 1
    size = np.linalg.norm(first) or 1.0

    def slopes(x: NDArray) -> NDArray:
        return scale * np.exp(is_time * (x - 1))

    def values(x: NDArray) -> Values:
        return start | dict(zip(free, np.where(is_time, slopes(x), x * scale).tolist()))

    def residuals(x: NDArray) -> NDArray:
        with contextlib.suppress(ParameterError), np.errstate(all="ignore"):
            return errors(values(x)) / size
        return np.full(len(first), np.nan)

    x = np.clip(x, low, high)
    found = least_squares(
        residuals, x, lambda x: derivatives(values(x)) * slopes(x) / size, (low, high), **{"x_scale": "jac"} | options
    )
    at_bound = [name for name, gap in zip(free, np.minimum(found.x - low, high - found.x)) if gap < _AT_A_BOUND]
    return values(found.x), at_bound, found.status > 0


def _size(name: str, start: Values) -> float:
    """A parameter's own, unless it is small beside its usual one. The branches' moduli may span decades."""
    if name.startswith("tau"):
        return start[name]
    if not is_modulus(name):
        return max(abs(start[name]), _SMALL)
    moduli = {label: abs(value) for label, value in start.items() if is_modulus(label)}
    usual = max(value for label, value in moduli.items() if not re.fullmatch(r"g\d+", label)) or max(moduli.values())
    return usual if moduli[name] < _ON_A_BOUND * usual else max(moduli[name], _SMALL * usual)
