"""Scalar UFL expressions as a list of single operations, from which source code is written."""

from collections.abc import Callable, Mapping, Sequence

from ufl import classes
from ufl.core.expr import Expr

from .ops import Scalar

Statement = tuple[str, str, list[str]]
"""The name of the result, the name of UFL's class for the operation, and the operands' names."""


def listing(
    expressions: Sequence[Scalar], names: Mapping[Expr, str], leaf: Callable[[Scalar], str]
) -> tuple[list[Statement], list[str]]:
    """The statements, and the name of each expression's value.

    ``names`` has the inputs. ``leaf`` spells a number, or anything else that is no operation on scalars.
    """
    known: dict[int, str] = {id(expression): name for expression, name in names.items()}
    made: dict[tuple[str, ...], str] = {}
    statements: list[Statement] = []
    # By a stack and by identity: the expressions are too deep for recursion, and too shared for comparison.
    pending = [e for e in expressions if isinstance(e, Expr)]
    while pending:
        e = pending[-1]
        operands = e.ufl_operands[:1] if isinstance(e, _TRANSPARENT) else e.ufl_operands
        if id(e) in known:
            pending.pop()
        elif isinstance(e, classes.Variable) and e in names:
            known[id(e)] = names[e]
        elif not isinstance(e, _TRANSPARENT + _OPERATIONS):
            known[id(e)] = leaf(e)
        elif missing := [x for x in operands if id(x) not in known]:
            pending += missing
        elif isinstance(e, _TRANSPARENT):
            known[id(e)] = known[id(operands[0])]
        else:
            key = type(e).__name__, *(known[id(x)] for x in operands)
            if key not in made:
                made[key] = f"{'b' if isinstance(e, classes.Condition) else 't'}{len(made)}"
                statements.append((made[key], key[0], list(key[1:])))
            known[id(e)] = made[key]
    return statements, [known[id(e)] if isinstance(e, Expr) else leaf(e) for e in expressions]


_TRANSPARENT = classes.Variable, classes.Real, classes.Conj
_OPERATIONS = (
    *(classes.Sum, classes.Product, classes.Division, classes.Power, classes.Abs, classes.MathFunction, classes.Atan2),
    *(classes.MaxValue, classes.MinValue, classes.Conditional, classes.Condition),
)
