"""The check on a function that a user writes for a law."""

import math
from collections.abc import Callable

import ufl
from ufl.classes import ScalarValue
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from ...errors import ParameterError


def require_symbolic(name: str, function: Callable[..., Expr], count: int) -> None:
    """Raise ParameterError unless a user's function turns so many UFL arguments into a scalar expression."""
    advice = "Write it with arithmetic and ufl.ln, ufl.sqrt, ufl.conditional, …, not with math or NumPy."
    # math.log(lam) quietly takes a variable's present value, so a NaN there shows up as a number in the result.
    placeholder = ufl.as_ufl(math.nan)
    try:
        value = ufl.as_ufl(function(*(ufl.variable(placeholder) for _ in range(count))))
    except (TypeError, ValueError, AttributeError) as error:
        raise ParameterError(f"{name} cannot be applied to a UFL expression ({error}). {advice}") from error
    undefined = [x for x in unique_pre_traversal(value) if isinstance(x, ScalarValue) and math.isnan(float(x))]
    if value.ufl_shape != () or len(undefined) != 1 or undefined[0] is not placeholder:
        raise ParameterError(f"{name} must return a scalar expression of its argument{'s' * (count > 1)}. {advice}")
