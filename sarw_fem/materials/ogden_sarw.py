"""The Ogden-type law of self-avoiding chains."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .eigenvalue_laws import EigenvalueMaterial
from .foundations.chain_functions import P
from .foundations.jet import Jet
from .foundations.ops import Scalar
from .foundations.parameters import BOLTZMANN, as_parameter, chain_constant, require, require_flag, thermal_modulus


@dataclass(frozen=True)
class OgdenSARW(EigenvalueMaterial):
    """f = μ₁ P(λ) + μ₂ P(1/λ), eq. (54). ``correction`` adds the term (50) to P.

    >>> round(float(sf.homogeneous.uniaxial(sf.OgdenSARW(mu1=0.39, mu2=0.27), 2)), 4)
    7.0815
    """

    mu1: Scalar
    mu2: Scalar = 0.0
    _: KW_ONLY
    correction: bool = False

    parameter_names = ("mu1", "mu2")

    def __post_init__(self) -> None:
        require_flag("correction", self.correction)
        super().__post_init__()

    @classmethod
    def from_paper(cls, mu1: Scalar, mu2: Scalar = 0.0, *, correction: bool = False) -> OgdenSARW:
        """The law from moduli as the paper prints them, which are twice the energy's.

        >>> sf.OgdenSARW.from_paper(mu1=0.39, mu2=0.27).mu1
        0.195
        """
        return cls(as_parameter("mu1", mu1) / 2, as_parameter("mu2", mu2) / 2, correction=correction)

    @classmethod
    def from_chains(
        cls,
        density: float,
        temperature: float,
        a: float = 1.0,
        *,
        correction: bool = False,
        corrected_constant: bool = False,
        boltzmann: float = BOLTZMANN,
    ) -> OgdenSARW:
        """μ₁ = a K k_B T M and μ₂ = (1−a) K k_B T M, eq. (55). Chains per m³ and kelvin give Pa.

        K is 1 as in the paper, or 3/5 with ``corrected_constant``.

        >>> round(sf.OgdenSARW.from_chains(density=1e26, temperature=300).mu1)
        414195
        """
        modulus = chain_constant(0.0, corrected_constant) * thermal_modulus(density, temperature, a, boltzmann)
        return cls(a * modulus, (1 - a) * modulus, correction=correction)

    def f(self, lam: Scalar, *parameters: Scalar) -> Jet:
        mu1, mu2 = parameters
        return P(lam, self.correction) * mu1 + P(1 / lam, self.correction).mirrored() * mu2

    def validate(self, *parameters: Scalar) -> None:
        mu1, mu2 = parameters
        require(mu1 >= 0, "mu1", mu1, "zero or positive")
        require(mu2 >= 0, "mu2", mu2, "zero or positive in the Ogden-type law (DesCloizeaux takes a negative mu2)")
        require(mu1 + mu2 > 0, "mu1 + mu2", mu1 + mu2, "positive")
