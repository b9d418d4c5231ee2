"""The family of laws w = Σ f(λₘ), where λₘ are the eigenvalues of the isochoric part of C."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from .base import Material
from .foundations import expansion
from .foundations.evaluate import Lookup, uniform
from .foundations.jet import Jet
from .foundations.law import Derivatives, Law, Principal
from .foundations.ops import Scalar
from .foundations.tensors import Invariants


@dataclass(frozen=True)
class EigenvalueLaw(Law):
    """The NumPy form of a law w = Σ f(λₘ)."""

    f: Callable[[Scalar], Jet]

    def derivatives(self, I1: NDArray, I2: NDArray) -> Derivatives:
        return expansion.numeric_derivatives(self.f, I1, I2)

    def principal(self, lam: NDArray) -> Principal:
        jet = self.f(lam)
        value, slope, curvature = np.broadcast_arrays(jet.value, jet.slope, jet.curvature)
        return Principal(value.sum(axis=0), slope, np.einsum("ij,i...->ij...", np.eye(3), curvature))


class EigenvalueMaterial(Material):
    """A material whose energy is Σ f(λₘ). A subclass gives ``f`` and ``validate``."""

    def f(self, lam: Scalar, *inputs: Scalar) -> Jet:
        """The function of one eigenvalue, for NumPy arrays and UFL expressions alike."""
        raise NotImplementedError

    def bind(self, lookup: Lookup = uniform) -> Law:
        values = self.checked_inputs(lookup)
        return EigenvalueLaw(lambda lam: self.f(lam, *values))

    def invariant_energy(self, I1: Expr, I2: Expr) -> Expr:
        return expansion.symbolic_energy(lambda lam: self.f(lam, *self.inputs()), I1, I2)

    def swollen_energy(self, at: Invariants) -> Expr:
        energy = expansion.symbolic_energy(lambda lam: self.f(lam, *self.inputs()), at.I1, at.I2, at.dilation)
        return energy + self.omitted_logarithm() * 3 * ufl.ln(at.dilation)

    def omitted_logarithm(self) -> Scalar:
        """The multiple of ln λ that ``f`` leaves out, since it adds up to nothing where the volume is kept."""
        return 0.0

    def symbolic_modulus(self) -> Expr:
        return 2 * self.f(ufl.as_ufl(1.0), *self.inputs()).curvature
