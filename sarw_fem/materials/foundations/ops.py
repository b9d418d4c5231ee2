"""Elementary functions of a UFL expression or a NumPy array, so that each formula is written once."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import ufl
from ufl.core.expr import Expr

Scalar: TypeAlias = Any
"""A number, a NumPy array of numbers or a scalar UFL expression."""


def _either(symbolic: Callable[..., Scalar], numeric: Callable[..., Scalar]) -> Callable[..., Scalar]:
    def apply(*operands: Scalar) -> Scalar:
        return (symbolic if any(isinstance(x, Expr) for x in operands) else numeric)(*operands)

    return apply


sqrt = _either(ufl.sqrt, np.sqrt)
exp = _either(ufl.exp, np.exp)
expm1 = _either(lambda x: ufl.exp(x) - 1, np.expm1)
ln = _either(ufl.ln, np.log)
cos = _either(ufl.cos, np.cos)
acos = _either(ufl.acos, np.arccos)
atan = _either(ufl.atan, np.arctan)
erf = _either(ufl.erf, lambda x: importlib.import_module("scipy.special").erf(x))  # SciPy is slow to import.
sinh = _either(ufl.sinh, np.sinh)
larger = _either(ufl.max_value, np.maximum)
smaller = _either(ufl.min_value, np.minimum)
less = _either(ufl.lt, np.less)
where = _either(ufl.conditional, np.where)


def positive_or_nan(x: Scalar) -> Scalar:
    """x, or NaN with all its derivatives where it is negative. The slope of ln x alone would stay finite there."""
    root = sqrt(x)
    return root * root


def polynomial(coefficients: Sequence[float], x: Scalar) -> Scalar:
    """Σ cₖ xᵏ by Estrin's scheme, whose shallow expression tree stays within the recursion limit."""
    terms: list[Scalar] = list(coefficients) or [0.0]
    while len(terms) > 1:
        terms = [terms[i] + terms[i + 1] * x if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        x = x * x
    return terms[0]
