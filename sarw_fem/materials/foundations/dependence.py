"""Which fields a UFL expression is made of. It tells a parameter from a second use of the displacement."""

import warnings
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from ufl import classes
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from ...errors import ParameterError, ResultWarning
from .ops import Scalar

Component: TypeAlias = tuple[Expr, int]
"""A Function or a Constant, and the first index of a component. So the parts of a mixed Function are told apart."""

_LEAVES = classes.Coefficient, classes.Constant


def fields_of(*expressions: Scalar) -> set[Component]:
    """The components of Functions and Constants that the expressions use."""
    found: set[Component] = set()
    for expression in expressions:
        if isinstance(expression, _LEAVES):
            found |= _components(expression)
    for node in nodes_of(expressions):
        for operand in node.ufl_operands:
            if not isinstance(operand, _LEAVES):
                continue
            if isinstance(node, classes.Indexed) and isinstance(index := node.ufl_operands[1][0], classes.FixedIndex):
                found.add((operand, int(index)))
            else:
                found |= _components(operand)
    return found


def deformation_fields(F: Expr) -> set[Component]:
    """The fields that deform a body: those whose gradients are in F or, if there are none, the tensors in F."""
    gradients = [node for node in nodes_of([F]) if isinstance(node, classes.CompoundDerivative)]
    displacements = {field for field in fields_of(*gradients) if isinstance(field[0], classes.Coefficient)}
    return displacements or {field for field in fields_of(F) if len(field[0].ufl_shape) == 2}


def require_deformed_only_by(F: Expr, inputs: list[Scalar]) -> None:
    """Refuse a law whose inputs use the displacement, since a stress ∂w/∂F cannot see that use."""
    deforming = deformation_fields(F)
    shared = fields_of(*inputs) & deforming
    if not shared:
        return
    message = (
        "The law uses a field that F is made of, and its stress in F leaves out what that use adds. "
        "Keep such a term outside the law, or differentiate energy(F) with respect to the displacement."
    )
    # Where F is made of several fields, the one that the law uses may be a known, earlier displacement.
    if {leaf for leaf, _ in shared} == {leaf for leaf, _ in deforming}:
        raise ParameterError(message)
    warnings.warn(message, ResultWarning, stacklevel=3)


def nodes_of(expressions: Iterable[Scalar]) -> Iterator[Expr]:
    """The parts of these expressions, each once. Numbers have none."""
    visited: set[Expr] = set()
    for expression in expressions:
        if isinstance(expression, Expr):
            yield from unique_pre_traversal(expression, visited)


def _components(leaf: Expr) -> set[Component]:
    return {(leaf, index) for index in range(leaf.ufl_shape[0] if leaf.ufl_shape else 1)}


def leaves_of(*expressions: Scalar) -> list[Expr]:
    """The Functions and Constants that the expressions use, in the same order on every rank."""
    return [node for node in nodes_of(expressions) if isinstance(node, _LEAVES)]
