"""The law of Gaussian chains."""

from __future__ import annotations

from dataclasses import dataclass

from ufl.core.expr import Expr

from .base import Material
from .jet import Jet
from .ops import Scalar
from .parameters import BOLTZMANN, require, thermal_modulus


@dataclass(frozen=True)
class MooneyRivlin(Material):
    """w = c₁₀ (I₁ − 3) + c₀₁ (I₂ − 3), eq. (15); neo-Hooke, eq. (1), where c₀₁ = 0."""

    c10: Scalar
    c01: Scalar = 0.0

    _parameter_names = ("c10", "c01")

    @classmethod
    def from_chains(
        cls, density: float, temperature: float, a: float = 1.0, *, boltzmann: float = BOLTZMANN
    ) -> MooneyRivlin:
        """c₁₀ = a k_B T M/2 and c₀₁ = (1−a) k_B T M/2, eq. (79). Chains per m³ and kelvin give Pa."""
        modulus = thermal_modulus(density, temperature, a, boltzmann) / 2
        return cls(a * modulus, (1 - a) * modulus)

    def _f(self, lam: Scalar, *parameters: Scalar) -> Jet:
        c10, c01 = parameters
        inverse = 1 / lam
        return Jet(lam - 1, lam, lam) * c10 + Jet(inverse - 1, -inverse, inverse) * c01

    def _validate(self, *parameters: Scalar) -> None:
        c10, c01 = parameters
        require(c10 >= 0, "c10", c10, "zero or positive")
        require(c10 + c01 > 0, "c10 + c01", c10 + c01, "positive")

    def _symbolic_energy(self, I1: Expr, I2: Expr) -> Expr:
        return self.c10 * (I1 - 3) + self.c01 * (I2 - 3)
