"""A function of an eigenvalue together with its first two derivatives."""

from __future__ import annotations

from dataclasses import dataclass

from .ops import Scalar


@dataclass(frozen=True)
class Jet:
    """f, df/dℓ and d²f/dℓ², where ℓ = ln λ. Jets add, and scale by a factor on their right."""

    value: Scalar
    slope: Scalar = 0.0
    curvature: Scalar = 0.0

    @classmethod
    def from_derivatives(cls, lam: Scalar, value: Scalar, first: Scalar, second: Scalar) -> Jet:
        """The jet of f, from f(λ), f′(λ) and f″(λ)."""
        slope = lam * first
        return cls(value, slope, slope + lam * lam * second)

    def __add__(self, other: Jet) -> Jet:
        return Jet(self.value + other.value, self.slope + other.slope, self.curvature + other.curvature)

    def __sub__(self, other: Jet) -> Jet:
        return self + other * -1.0

    def __mul__(self, factor: Scalar) -> Jet:
        return Jet(self.value * factor, self.slope * factor, self.curvature * factor)

    def mirrored(self) -> Jet:
        """Given the jet of f at 1/λ, the jet of λ ↦ f(1/λ)."""
        return Jet(self.value, -self.slope, self.curvature)
