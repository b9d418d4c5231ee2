"""The law of self-avoiding chains with the des Cloizeaux distribution."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass

from ..errors import ParameterError
from .eigenvalue_laws import EigenvalueMaterial
from .foundations.chain_functions import H, H_series, P
from .foundations.evaluate import evaluate
from .foundations.jet import Jet
from .foundations.ops import Scalar
from .foundations.parameters import (
    BOLTZMANN,
    as_parameter,
    chain_constant,
    require,
    require_flag,
    require_weight,
    thermal_modulus,
)


@dataclass(frozen=True)
class DesCloizeaux(EigenvalueMaterial):
    """f = a [μ₁ P(λ) − μ₂ H(λ)] + (1−a) [μ₁ P(1/λ) − μ₂ H(1/λ)], eq. (70).

    ``correction`` adds the term (50) to P. ``series_terms=n`` replaces H by n terms of its series, eq. (68),
    which converges only for stretches below √2 (where a > 0) and above 1/√2 (where a < 1).

    >>> round(float(sf.homogeneous.uniaxial(sf.DesCloizeaux(mu1=0.03, mu2=-2.7, a=0.7), 2)), 4)
    0.7317
    """

    mu1: Scalar
    mu2: Scalar
    a: Scalar = 1.0
    _: KW_ONLY
    correction: bool = False
    series_terms: int | None = None

    parameter_names = ("mu1", "mu2", "a")

    def __post_init__(self) -> None:
        require_flag("correction", self.correction)
        n = self.series_terms
        if n is not None and (isinstance(n, bool) or not isinstance(n, numbers.Integral) or n < 1):
            raise ParameterError(f"series_terms must be a whole number from 1, or None for the closed form, not {n!r}.")
        super().__post_init__()

    @classmethod
    def from_paper(
        cls, mu1: Scalar, mu2: Scalar, a: Scalar = 1.0, *, correction: bool = False, series_terms: int | None = None
    ) -> DesCloizeaux:
        """The law from moduli as the paper prints them, which are twice the energy's.

        >>> sf.DesCloizeaux.from_paper(mu1=0.023, mu2=-6.96).mu2
        -3.48
        """
        halved = as_parameter("mu1", mu1) / 2, as_parameter("mu2", mu2) / 2
        return cls(*halved, a, correction=correction, series_terms=series_terms)

    @classmethod
    def from_chains(
        cls,
        density: float,
        temperature: float,
        a: float = 1.0,
        *,
        alpha: float,
        correction: bool = False,
        series_terms: int | None = None,
        corrected_constant: bool = False,
        boltzmann: float = BOLTZMANN,
    ) -> DesCloizeaux:
        """μ₁ = K k_B T M and μ₂ = 2α k_B T M, eq. (71). Chains per m³ and kelvin give Pa.

        K is 1 + 2α/3 as in the paper, or (3 + 2α)/5 with ``corrected_constant``.

        >>> round(sf.DesCloizeaux.from_chains(density=1e26, temperature=300, alpha=-1.45).alpha(), 6)
        -1.45
        """
        modulus = thermal_modulus(density, temperature, a, boltzmann)
        mu1 = chain_constant(alpha, corrected_constant) * modulus
        return cls(mu1, 2 * alpha * modulus, a, correction=correction, series_terms=series_terms)

    def alpha(self, *, corrected_constant: bool = False) -> float:
        """The exponent α of the distribution (6), by inverting eq. (71)."""
        mu1, mu2 = evaluate(self.mu1), evaluate(self.mu2)
        return 1.5 * mu2 / ((5 if corrected_constant else 3) * mu1 - mu2)

    def f(self, lam: Scalar, *parameters: Scalar) -> Jet:
        mu1, mu2, a = parameters

        def chain(x: Scalar) -> Jet:
            h = H(x) if self.series_terms is None else H_series(x, self.series_terms)
            return P(x, self.correction) * mu1 + h * -mu2

        if isinstance(a, float) and a == 1:
            return chain(lam)
        return chain(lam) * a + chain(1 / lam).mirrored() * (1 - a)

    def validate(self, *parameters: Scalar) -> None:
        mu1, mu2, a = parameters
        require(mu1 > 0, "mu1", mu1, "positive (alpha > -3/2)")
        require(mu2 < 3 * mu1, "mu2", mu2, "below 3*mu1 (alpha > -3/2; mu2 is usually negative)")
        require_weight(a)

    def range_warning(self, smallest: float, largest: float) -> str | None:
        if self.series_terms is None:
            return None
        # Where a varies in space, both halves of the law are taken to be present.
        a = evaluate(self.a, lambda _: math.nan)
        if a != 0 and largest >= math.sqrt(2):
            stretch, limit = largest, "below √2 = 1.414"
        elif a != 1 and smallest <= math.sqrt(0.5):
            stretch, limit = smallest, "above 1/√2 = 0.707"
        else:
            return None
        return (
            f"A principal stretch of {stretch:.4g} is outside the region of convergence of the series form "
            f"(stretches {limit}), so the result is not that of law (70). Use series_terms=None for the closed form."
        )
