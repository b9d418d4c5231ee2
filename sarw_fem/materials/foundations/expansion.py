"""Σ f(λₘ) as a smooth function of the isochoric invariants, whatever eigenvalues coincide.

The sum is expanded in (I₁, I₂) about a state whose eigenvalues are distinct. Parting two
eigenvalues by δ moves the invariants only by δ², so that state can be far enough from coincidence for the
rounding error and close enough for the truncation error. docs/theory.md has the argument in full.

A state is (s, h): the isolated eigenvalue is exp(−2s) and the closer pair is exp(s ± h).
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import ufl
from ufl.domain import extract_domains

from ...errors import InstallationError
from . import ops
from .jet import Jet
from .law import Derivatives
from .ops import Scalar
from .tensors import is_single_precision

# Parting a pair by h costs about h² by truncation, and ε/h² by rounding in the third derivative; likewise s.
MIN_H = 3e-5
MIN_S = 4e-4
# In single precision, ε^(1/4) is so many times larger.
_WIDER_IN_SINGLE_PRECISION = 150.0
# Of the eigenvalues. It is below their rounding, and its power of 3/2 is still a single-precision number.
_LEAST_VARIANCE = 1e-24
_FROZEN_RANGE = 16.0
_FROZEN_BITS = 24
# An older UFL compares two expressions along every path through them, and the bisection has 2²⁴ paths.
_OLDEST_UFL = (2025, 2)


class _Expansion(NamedTuple):
    """Σ f about a state: its invariants, its derivatives in them, and its Taylor polynomial."""

    I1: Scalar
    I2: Scalar
    at: Derivatives
    cubic: Callable[[list[Scalar], Scalar, Scalar], Scalar]


def symbolic_energy(f: Callable[[Scalar], Jet], I1: Scalar, I2: Scalar, dilation: Scalar = None) -> Scalar:
    """Σ f(λₘ) in UFL, or Σ f(dilation λₘ). Only a cubic is left for UFL to differentiate.

    The cubic is in I₁, I₂ and ln dilation. A derivative in the last is the same sum, of the next derivative of f.
    """
    s, h = _frozen_state(I1, I2)
    frozen_logarithm = 0.0 if dilation is None else _frozen_logarithm(dilation)
    jets: list[Jet] = []
    thirds: list[Scalar] = []

    def jets_of_f(eigenvalues: list[Scalar]) -> list[Jet]:
        for lam in eigenvalues:
            lam = ops.exp(frozen_logarithm) * lam
            variable = ufl.variable(lam)
            jets.append(f(variable))
            thirds.append(lam * ufl.diff(ufl.as_ufl(jets[-1].curvature), variable))
        return jets

    about = _expand(jets_of_f, s, h)
    d1, d2 = I1 - about.I1, I2 - about.I2
    energy = about.cubic(thirds, d1, d2)
    if dilation is None:
        return energy
    of_slope = _expand(lambda _: [Jet(jet.slope, jet.curvature, third) for jet, third in zip(jets, thirds)], s, h).at
    of_curvature = _expand(lambda _: [Jet(jet.curvature, third) for jet, third in zip(jets, thirds)], s, h).at
    first = _shifted(of_slope, d1, d2).w
    second = of_curvature.w + of_curvature.w1 * d1 + of_curvature.w2 * d2
    d3 = ufl.ln(dilation) - frozen_logarithm
    return energy + d3 * (first + d3 * (second / 2 + d3 * (sum(thirds) / 6)))


def numeric_derivatives(f: Callable[[Scalar], Jet], I1: Scalar, I2: Scalar) -> Derivatives:
    """Σ f(λₘ) and its derivatives, for arrays of invariants."""
    side, s, h = _separated_state(I1, I2)

    def in_one_call(eigenvalues: list[Scalar]) -> Iterable[Jet]:
        lam = np.array(eigenvalues)
        jet = f(lam)
        return map(Jet, *np.broadcast_arrays(lam, jet.value, jet.slope, jet.curvature)[1:])

    I1_0, I2_0, at, _ = _expand(in_one_call, side * s, h)
    return _shifted(at, I1 - I1_0, I2 - I2_0)


def _shifted(at: Derivatives, d1: Scalar, d2: Scalar) -> Derivatives:
    """The Taylor polynomial of second order, where the invariants are larger by d1 and d2."""
    w1, w2 = at.w1 + (at.w11 * d1 + at.w12 * d2), at.w2 + (at.w12 * d1 + at.w22 * d2)
    return at._replace(w=at.w + 0.5 * (d1 * (at.w1 + w1) + d2 * (at.w2 + w2)), w1=w1, w2=w2)


def _frozen_state(I1: Scalar, I2: Scalar) -> tuple[Scalar, Scalar]:
    """The state (s, h) to expand about, in UFL whose derivative is zero."""
    if not extract_domains(I1):
        # F is made of plain numbers. float() walks an expression as a tree, and would never finish a bisection.
        side, s, h = _separated_state(float(I1), float(I2))
        return ufl.as_ufl(float(side * s)), ufl.as_ufl(float(h))
    if tuple(map(int, ufl.__version__.split(".")[:2])) < _OLDEST_UFL:
        raise InstallationError(
            f"UFL {ufl.__version__} can take for ever to compile a law in the eigenvalues. Use DOLFINx 0.10 or later, "
            "as environment.yml in the sarw-fem checkout does, or a law in the invariants, such as MooneyRivlin."
        )
    side, s, h = _separated_state(I1, I2, _WIDER_IN_SINGLE_PRECISION if is_single_precision(I1) else 1.0)
    return side * _freeze(s), _freeze(h)


def _frozen_logarithm(x: Scalar) -> Scalar:
    """ln x, in UFL whose derivative is zero."""
    if not extract_domains(x):
        return math.log(float(x))
    return _freeze(ufl.ln(x) + _FROZEN_RANGE / 2) - _FROZEN_RANGE / 2


def _separated_state(I1: Scalar, I2: Scalar, widening: float = 1.0) -> tuple[Scalar, Scalar, Scalar]:
    """The sign of s, |s| and h, the last two raised to their minima times ``widening``."""
    min_h = widening * MIN_H
    min_s = widening * MIN_S
    # C and its inverse swap I₁ and I₂. In the one with the larger trace, the largest eigenvalue z is isolated.
    mean, minors = ops.larger(I1, I2) / 3, ops.smaller(I1, I2)
    spread = ops.sqrt(ops.larger(mean * mean - minors / 3, _LEAST_VARIANCE))
    cosine = (mean * (mean * mean - 0.5 * minors) + 0.5) / (spread * spread * spread)
    z = mean + 2 * spread * ops.cos(ops.acos(ops.smaller(ops.larger(cosine, 0.0), 1.0)) / 3)
    cosh_h = ops.larger((minors - 1 / z) / (2 * ops.sqrt(z)), math.cosh(min_h))
    h = ops.ln(cosh_h + ops.sqrt((cosh_h - 1) * (cosh_h + 1)))
    s = 0.5 * ops.ln(z)
    # Near a triple eigenvalue all three are parted alike: raising s alone would move further than h can bear.
    return ops.where(ops.less(I1, I2), 1.0, -1.0), ops.larger(s, min_s), ops.larger(h, min_s - 0.25 * s)


def _freeze(x: Scalar) -> Scalar:
    """x to within 1e-6, found by bisection: it enters only through comparisons, so its derivative is zero."""
    step = _FROZEN_RANGE / 2
    frozen: Scalar = step
    for _ in range(_FROZEN_BITS):
        # A choice between a step and zero compiles to a mask, where ±step would be a branch that is hard to predict.
        frozen = (frozen - step / 2) + ufl.conditional(ufl.lt(frozen, x), step, 0)
        step /= 2
    return frozen


def _expand(jets_of: Callable[[list[Scalar]], Iterable[Jet]], s: Scalar, h: Scalar) -> _Expansion:
    """The invariants of the state (s, h), and the derivatives of Σ f there.

    In terms of m = exp(s) and c = cosh h, I₁ = m⁻² + 2mc and I₂ = m² + 2c/m. The sum is differentiated with
    respect to (s, c), and the chain rule is solved for the derivatives with respect to (I₁, I₂).
    """
    m, ratio, sinh_h = ops.exp(s), ops.exp(h), ops.sinh(h)
    n, c = 1 / m, ratio - sinh_h
    mm, nn, mc, nc = m * m, n * n, m * c, n * c
    lone, upper, lower = jets_of([nn, m * ratio, m / ratio])

    w_s = upper.slope + lower.slope - 2 * lone.slope
    w_c = (upper.slope - lower.slope) / sinh_h
    pair_curvature = upper.curvature + lower.curvature
    w_ss = pair_curvature + 4 * lone.curvature
    w_sc = (upper.curvature - lower.curvature) / sinh_h
    w_cc = (pair_curvature - c * w_c) / (sinh_h * sinh_h)

    # cosh 3s − cosh h as a product, which keeps its relative accuracy near a triple eigenvalue.
    pivot = m / (8 * ops.sinh(1.5 * s + 0.5 * h) * ops.sinh(1.5 * s - 0.5 * h))
    multiplier = c - nn * n

    def to_invariants(by_s: Scalar, by_c: Scalar) -> tuple[Scalar, Scalar]:
        # Back-substitution confines the rounding error to the direction in which the invariants hardly move.
        by_I2 = (by_s - multiplier * by_c) * pivot
        return n * (0.5 * by_c - n * by_I2), by_I2

    w1, w2 = to_invariants(w_s, w_c)
    rest_ss = w_ss - w1 * (4 * nn + 2 * mc) - w2 * (4 * mm + 2 * nc)
    rest_sc = w_sc - 2 * (w1 * m - w2 * n)
    w1_s, w2_s = to_invariants(rest_ss, rest_sc)
    w1_c, w2_c = to_invariants(rest_sc, w_cc)
    w11, w12 = to_invariants(w1_s, w1_c)
    _, w22 = to_invariants(w2_s, w2_c)
    w = lone.value + upper.value + lower.value

    def cubic(thirds: list[Scalar], d1: Scalar, d2: Scalar) -> Scalar:
        """From d³f/dℓ³ at the three eigenvalues. It stays in (s, c), where its large rounding errors do no harm."""
        of_lone, of_upper, of_lower = thirds
        pair, w_ssc = of_upper + of_lower, (of_upper - of_lower) / sinh_h
        sss = pair - 8 * of_lone - w1 * (2 * mc - 8 * nn) - w2 * (8 * mm - 2 * nc)
        sss -= 3 * (w1_s * (4 * nn + 2 * mc) + w2_s * (4 * mm + 2 * nc))
        ssc = w_ssc - w1_c * (4 * nn + 2 * mc) - w2_c * (4 * mm + 2 * nc) - (4 * w1_s + 2 * w1) * m
        ssc += (4 * w2_s - 2 * w2) * n
        scc = (pair - c * w_sc) / (sinh_h * sinh_h) - 4 * (w1_c * m - w2_c * n)
        ccc = (w_ssc - w_c - 3 * c * w_cc) / (sinh_h * sinh_h)
        # ds = pivot x and dc = n y/2. Every operation on x or y is done for 81 components of the tangent, so the
        # factors go into the coefficients.
        a, b, by_y = pivot, 0.5 * n, w1 + nn * w2
        shear = multiplier * a / b
        x = d2 - nn * d1
        y = d1 - shear * x
        xx = a * a * rest_ss / 2 + (a * a * a * sss / 6) * x + (a * a * b * ssc / 2) * y
        yy = b * b * w_cc / 2 + (a * b * b * scc / 2) * x + (b * b * b * ccc / 6) * y
        return w + x * (w2 + shear * by_y + x * xx) + y * (by_y + (a * b * rest_sc) * x + y * yy)

    return _Expansion(nn + 2 * mc, mm + 2 * nc, Derivatives(w, w1, w2, w11, w12, w22), cubic)
