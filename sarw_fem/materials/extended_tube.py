"""The extended tube law of Kaliske and Heinrich."""

from dataclasses import dataclass

from .base import Composite, Material
from .eigenvalue_laws import EigenvalueMaterial
from .foundations import ops
from .foundations.jet import Jet
from .foundations.law import Derivatives
from .foundations.ops import Scalar
from .foundations.parameters import require
from .invariant_laws import InvariantMaterial
from .ogden import ogden_term


@dataclass(frozen=True)
class ExtendedTube(Composite):
    """w = G_c/2 [(1−δ²) x/(1 − δ²x) + ln(1 − δ²x)] + 2G_e/β² Σ (kₘ^−β − 1), with x = I₁ − 3.

    It locks where δ²x reaches 1, and is NaN beyond.

    >>> round(sf.ExtendedTube(gc=0.2, ge=0.1, beta=0.5, delta=0.0).shear_modulus, 6)
    0.3
    """

    gc: Scalar
    ge: Scalar
    beta: Scalar
    delta: Scalar

    parameter_names = ("gc", "ge", "beta", "delta")

    def parts(self) -> list[Material]:
        return [_Crosslinks(self.gc, self.delta), _Entanglements(self.ge, self.beta)]

    def validate(self, *parameters: Scalar) -> None:
        gc, ge, beta, delta = parameters
        require(gc >= 0, "gc", gc, "zero or positive")
        require(ge >= 0, "ge", ge, "zero or positive")
        require(beta > 0, "beta", beta, "positive (usually at most 1)")
        require((delta >= 0) & (delta < 1), "delta", delta, "from 0 to below 1")
        modulus = gc * (1 - 2 * delta**2) + ge
        require(modulus > 0, "The shear modulus, gc (1 - 2 delta^2) + ge,", modulus, "positive")


@dataclass(frozen=True)
class _Crosslinks(InvariantMaterial):
    gc: Scalar
    delta: Scalar

    parameter_names = ("gc", "delta")

    def w(self, I1: Scalar, I2: Scalar, *parameters: Scalar) -> Derivatives:
        half, d, x = parameters[0] / 2, parameters[1] ** 2, I1 - 3
        slack = ops.positive_or_nan(1 - d * x)
        return Derivatives(
            half * ((1 - d) * x / slack + ops.ln(slack)),
            half * ((1 - d) / slack - d) / slack,
            w11=half * d * (2 * (1 - d) / slack - d) / (slack * slack),
        )


@dataclass(frozen=True)
class _Entanglements(EigenvalueMaterial):
    ge: Scalar
    beta: Scalar

    parameter_names = ("ge", "beta")

    def f(self, lam: Scalar, *parameters: Scalar) -> Jet:
        return ogden_term(lam, -parameters[1]) * parameters[0]

    def omitted_logarithm(self) -> Scalar:
        return -self.ge / self.beta
