"""The paper's functions P, G, H and L of an eigenvalue λ of C."""

import numpy as np

from . import ops
from .jet import Jet
from .ops import Scalar

P_TERMS = {5: 1 / 6, 3: 5 / 24, 1: 5 / 16}
"""P(λ) = Σ cₙ (kⁿ − 1) with k = √λ, as {n: cₙ}."""

# Within this distance of λ = 1 the closed form of H cancels, and 15 terms of its series are exact to rounding.
SERIES_RADIUS = 0.125
_TAIL = [(-1) ** k / (2 * k + 5) for k in range(15)]


def _crowded_rule(count: int) -> list[tuple[float, float]]:
    """z² and the weights of Gauss's rule in s, with z = 3s² − 2s³. It crowds where L's integrand is steep."""
    s, weights = np.polynomial.legendre.leggauss(count)
    s = (s + 1) / 2
    return list(zip(((3 * s**2 - 2 * s**3) ** 2).tolist(), (3 * weights * s * (1 - s)).tolist()))


_RULE = _crowded_rule(40)


def P(lam: Scalar, correction: bool = False) -> Jet:
    """P = λ^(5/2)/6 + 5 λ^(3/2)/24 + 5 λ^(1/2)/16 − 11/16, eq. (54); the correction (50) adds 5 (G − 1)/16."""
    k = ops.sqrt(lam)
    k3 = k * lam
    powers = {1: k, 3: k3, 5: k3 * lam}
    value, slope, curvature = (sum(c * (n / 2) ** order * powers[n] for n, c in P_TERMS.items()) for order in range(3))
    jet = Jet(value - 11 / 16, slope, curvature)
    return jet + (G(lam) - Jet(1.0)) * (5 / 16) if correction else jet


def H(lam: Scalar) -> Jet:
    """H = ∫₀¹ (1 + (λ−1) z²)⁻¹ dz − 1, eq. (66).

    With u = λ − 1 and Sₙ = Σₖ (−u)ᵏ/(2k + 2n + 1), H is −u S₁, and its derivatives follow from S₁ and S₂.
    """
    u = lam - 1
    distance = abs(u)
    near = ops.less(distance, SERIES_RADIUS)
    # Both branches are evaluated, so each gets an argument at which it is finite.
    u_far = ops.where(near, 1.0, u)
    root = ops.sqrt(abs(u_far))
    angle = ops.where(ops.less(u, 0.0), ops.ln((1 + root) / ops.sqrt(lam)), ops.atan(root))
    s1_far = (1 - angle / root) / u_far
    s2 = ops.where(near, ops.polynomial(_TAIL, ops.where(near, u, 0.0)), (1 / 3 - s1_far) / u_far)
    s1 = ops.where(near, 1 / 3 - u * s2, s1_far)
    slope = 0.5 * (lam * s1 - 1)
    return Jet(-(u * s1), slope, 0.5 * lam * (s1 + 1.5 * (lam * s2) - 0.5))


def G(lam: Scalar) -> Jet:
    """G = ∫₀¹ (1 + (λ−1) z²)^(−1/2) dz, eq. (51), through the identity G(λ) = (1 + H(1/λ))/√λ."""
    h = H(1 / lam).mirrored() + Jet(1.0)
    return Jet(h.value, h.slope - 0.5 * h.value, h.curvature - h.slope + 0.25 * h.value) * (1 / ops.sqrt(lam))


def L(lam: Scalar, delta: Scalar) -> Jet:
    """L = ∫₀¹ (1 + (λ−1) z²)^δ dz, from Appendix C, to 2e-9 for ½ ≤ δ ≤ 6 and any λ.

    One fixed rule has no branch, so its error is smooth in λ and δ, and nothing amplifies it.
    """
    terms = []
    for z2, weight in _RULE:
        base = (1 - z2) + z2 * lam
        power, share = weight * base**delta, z2 * lam / base
        terms.append((power, power * share, power * share * share))
    value, first, second = (ops.polynomial(column, 1.0) for column in zip(*terms))
    return Jet(value, delta * first, delta * (first + (delta - 1) * second))


def H_series(lam: Scalar, terms: int) -> Jet:
    """Σₖ₌₁ⁿ (1−λ)ᵏ/(2k+1), eq. (E-2). Summed over the eigenvalues, these are the traces of eq. (68)."""
    x = 1 - lam
    orders = range(1, terms + 1)
    return Jet.from_derivatives(
        lam,
        x * ops.polynomial([1 / (2 * k + 1) for k in orders], x),
        ops.polynomial([-k / (2 * k + 1) for k in orders], x),
        ops.polynomial([k * (k - 1) / (2 * k + 1) for k in orders[1:]], x),
    )
