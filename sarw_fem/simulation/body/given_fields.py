"""A user's UFL for a parameter or a temperature, which a Problem evaluates as given data."""

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from ...errors import SetupError
from ...materials.foundations.dependence import fields_of
from ...materials.foundations.ops import Scalar
from .. import jit
from ..forms.quadrature import rule_of
from ..meshes.validity import QUADRATURE_DEGREE
from .body import Body


class GivenField:
    """A scalar expression at the same points of every cell.

    A quadrature Function is known only at the solver's own points. Any other point gets the nearest one's value.
    """

    def __init__(self, body: Body, expression: Expr, points: NDArray, what: str) -> None:
        if any(domain is not body.mesh.ufl_domain() for domain in extract_domains(expression)):
            raise SetupError(f"{what} is a Function of another mesh. Interpolate it into a space on problem.mesh.")
        self._mesh = body.mesh
        self._columns: NDArray | slice = slice(None)
        if rule := rule_of(expression):
            if not rule.has_points(body.points):
                raise SetupError(
                    f"{what} is a quadrature Function whose points are not the solver's. Give its element the degree "
                    f"{QUADRATURE_DEGREE} and the default scheme, or project it into a DG space."
                )
            self._columns = np.linalg.norm(points[:, None] - body.points, axis=-1).argmin(axis=1)
            points = body.points
        self._count = len(points)
        self._expression = jit.expression(body.comm, expression, points)

    def __call__(self, cells: NDArray) -> NDArray:
        """The present values, as an array (cell, point)."""
        return self._expression.eval(self._mesh, cells).reshape(len(cells), self._count)[:, self._columns]


def require_given(body: Body, expressions: list[Scalar], what: str) -> None:
    """Refuse data that depend on the unknowns. They are read before a step, and would not follow it."""
    if any(leaf is body.u or leaf is body.p for leaf, _ in fields_of(*expressions)):
        raise SetupError(
            f"{what} depends on problem.u or problem.p, and Problem takes it as given. For an earlier result, use a "
            "copy, such as problem.u.copy(). For a term in the unknowns, add it to a MixedForm in a script of your own."
        )
