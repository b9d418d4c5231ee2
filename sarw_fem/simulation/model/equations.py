"""The body's internal forces and their tangent, from its UFL forms or from the kernels."""

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from ...materials.foundations.law import Deformation
from .. import jit
from .body import Body, assemble_owned
from .kernels.equations import KernelEquations
from .material_points import Gradients
from .weak_form import WeakForm


class FormEquations:
    """Vectors are the owned displacement entries and then the owned pressures."""

    def __init__(self, body: Body) -> None:
        self._residual, self._product = body.compiled("equations", lambda: _compile(body))
        self._gradients = Gradients(body, body.points)

    def deformation(self, cells: NDArray, invariants_only: bool) -> Deformation:
        """At the quadrature points. With ``invariants_only``, F may be left empty."""
        return self._gradients.deformation(cells)

    def residual(self) -> NDArray:
        """At the body's unknowns, from its tables of the laws' response."""
        return np.concatenate([assemble_owned(form) for form in self._residual])

    def product(self) -> NDArray:
        """Of the tangent there with ``body.direction``."""
        return np.concatenate([assemble_owned(form) for form in self._product])

    def tables_changed(self) -> None:
        """The forms read them anew at each call."""


def _compile(body: Body) -> tuple[list[fem.Form], list[fem.Form]]:
    form = WeakForm(body)
    v, q = body.tests
    tests = (v, None), (None, q)
    residual = [jit.form(body.comm, form.residual(test)) for test in tests]
    return residual, [jit.form(body.comm, form.tangent(test, body.direction)) for test in tests]


Equations = FormEquations | KernelEquations


def equations_of(body: Body) -> Equations:
    return KernelEquations(body) if KernelEquations.serves(body) else FormEquations(body)
