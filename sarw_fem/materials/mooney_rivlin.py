"""The law of Gaussian chains."""

from __future__ import annotations

from dataclasses import dataclass

from ufl.core.expr import Expr

from .foundations.law import Derivatives
from .foundations.ops import Scalar
from .foundations.parameters import BOLTZMANN, require, thermal_modulus
from .foundations.tensors import Invariants
from .invariant_laws import InvariantMaterial


@dataclass(frozen=True)
class MooneyRivlin(InvariantMaterial):
    """w = c₁₀ (I₁ − 3) + c₀₁ (I₂ − 3), eq. (15); neo-Hooke, eq. (1), where c₀₁ = 0.

    >>> round(float(sf.homogeneous.uniaxial(sf.MooneyRivlin(c10=0.4, c01=0.1), 2)), 3)
    1.575
    """

    c10: Scalar
    c01: Scalar = 0.0

    parameter_names = ("c10", "c01")

    @classmethod
    def from_chains(
        cls, density: float, temperature: float, a: float = 1.0, *, boltzmann: float = BOLTZMANN
    ) -> MooneyRivlin:
        """c₁₀ = a k_B T M/2 and c₀₁ = (1−a) k_B T M/2, eq. (79). Chains per m³ and kelvin give Pa.

        >>> round(sf.MooneyRivlin.from_chains(density=1e26, temperature=300).shear_modulus)
        414195
        """
        modulus = thermal_modulus(density, temperature, a, boltzmann) / 2
        return cls(a * modulus, (1 - a) * modulus)

    def w(self, I1: Scalar, I2: Scalar, *parameters: Scalar) -> Derivatives:
        c10, c01 = parameters
        return Derivatives(c10 * (I1 - 3) + c01 * (I2 - 3), c10, c01)

    def swollen_energy(self, at: Invariants) -> Expr:
        """Gaussian chains have tr C⁻¹ in place of I₂, eq. (40)."""
        return self.invariant_energy(at.dilation * at.I1, at.I2 / at.dilation)

    def validate(self, *parameters: Scalar) -> None:
        c10, c01 = parameters
        require(c10 >= 0, "c10", c10, "zero or positive")
        require(c10 + c01 > 0, "c10 + c01", c10 + c01, "positive")
