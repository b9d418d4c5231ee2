"""What every law offers, given its function of one eigenvalue."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import ClassVar

import numpy as np
import ufl
from ufl.core.expr import Expr

from . import expansion
from .evaluate import Lookup, NotUniformError, evaluate, uniform
from .jet import Jet
from .ops import Scalar
from .parameters import as_parameter
from .tensors import isochoric_invariants, require_3x3


class Material:
    """An isotropic law w = Σ f(λₘ), where λₘ are the eigenvalues of the isochoric part of C.

    Write a law of your own with ``Spectral``.
    """

    # A law is a frozen dataclass that names its parameters here and defines _f and _validate.
    _parameter_names: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in self._parameter_names:
            object.__setattr__(self, name, as_parameter(name, getattr(self, name)))
        # A fem.Function may be filled later, so Problem checks it at the quadrature points.
        with contextlib.suppress(NotUniformError):
            self._numeric()

    def energy(self, F: Expr) -> Expr:
        """The energy per reference volume of the isochoric part of a 3×3 F; zero at F = I.

        Its first and second derivatives with respect to F are right at every F with det F > 0, as are any
        derivatives of those with respect to the parameters. **Third derivatives with respect to F are not.**
        Do not print the expression: it shares parts so heavily that its text is astronomically long.
        """
        return self._symbolic_energy(*isochoric_invariants(require_3x3(F)))

    def stress(self, F: Expr) -> Expr:
        """The first Piola–Kirchhoff stress ∂w/∂F, with no pressure. It can be differentiated once more."""
        variable = ufl.variable(require_3x3(F))
        return ufl.diff(self.energy(variable), variable)

    def second_piola_stress(self, F: Expr) -> Expr:
        """S = F⁻¹ P, with no pressure."""
        return ufl.inv(require_3x3(F)) * self.stress(F)

    def cauchy_stress(self, F: Expr) -> Expr:
        """The deviatoric Cauchy stress P Fᵀ/J. The total is this minus p I."""
        return self.stress(F) * F.T / ufl.det(F)

    @property
    def parameters(self) -> dict[str, Scalar]:
        """The parameters by name, as they were given."""
        return {name: getattr(self, name) for name in self._parameter_names}

    @property
    def shear_modulus(self) -> Scalar:
        """The small-strain shear modulus: a number, or a UFL expression where a parameter varies in space."""
        try:
            return float(2 * self._numeric()(np.float64(1.0)).curvature)
        except NotUniformError:
            return 2 * self._symbolic(ufl.as_ufl(1.0)).curvature

    @property
    def youngs_modulus(self) -> Scalar:
        """The small-strain Young's modulus of the incompressible material."""
        return 3 * self.shear_modulus

    def _f(self, lam: Scalar, *parameters: Scalar) -> Jet:
        raise NotImplementedError

    def _validate(self, *parameters: Scalar) -> None:
        raise NotImplementedError

    def _range_warning(self, smallest: float, largest: float) -> str | None:
        """Why the law is not to be trusted between these principal stretches, if it is not."""
        return None

    def _inputs(self) -> list[Scalar]:
        """Everything that the law evaluates besides λ."""
        return list(self.parameters.values())

    def _symbolic(self, lam: Scalar) -> Jet:
        return self._f(lam, *self.parameters.values())

    def _numeric(self, lookup: Lookup = uniform) -> Callable[[Scalar], Jet]:
        """f for NumPy arrays, with the parameters' present values."""
        values = [evaluate(parameter, lookup) for parameter in self.parameters.values()]
        self._validate(*values)
        return lambda lam: self._f(lam, *values)

    def _symbolic_energy(self, I1: Expr, I2: Expr) -> Expr:
        return expansion.symbolic_energy(self._symbolic, I1, I2)
