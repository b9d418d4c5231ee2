"""The body's internal forces and their tangent, from its UFL forms or from the kernels."""

import numpy as np
from numpy.typing import NDArray

from ...materials.foundations.law import Deformation
from .. import jit
from .body import Body, assemble_owned
from .kernels.equations import KernelEquations


class FormEquations:
    """Vectors are the owned displacement entries and then the owned pressures."""

    def __init__(self, body: Body) -> None:
        (v, q), self._mesh = body.tests, body.mesh
        self._residual = [jit.form(body.comm, body.residual(*test)) for test in ((v, None), (None, q))]
        self._product = [jit.form(body.comm, body.tangent(test, body.direction)) for test in ((v, None), (None, q))]
        self._F = jit.expression(body.comm, body.F, body.points)

    def deformation(self, cells: NDArray, invariants_only: bool) -> Deformation:
        """At the quadrature points. With ``invariants_only``, F may be left empty."""
        return Deformation.of(np.ascontiguousarray(self._F.eval(self._mesh, cells).transpose(2, 3, 0, 1)))

    def residual(self) -> NDArray:
        """At the body's unknowns, from its tables of the laws' response."""
        return np.concatenate([assemble_owned(form) for form in self._residual])

    def product(self) -> NDArray:
        """Of the tangent there with ``body.direction``."""
        return np.concatenate([assemble_owned(form) for form in self._product])


def equations_of(body: Body) -> FormEquations | KernelEquations:
    return KernelEquations(body) if KernelEquations.serves(body) else FormEquations(body)
