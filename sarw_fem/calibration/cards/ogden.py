"""Ogden laws w = Σ c (k₁ⁿ + k₂ⁿ + k₃ⁿ − 3): the exact one of a material, or the nearest with a few terms."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, nnls

from ...materials.base import Material, Sum
from ...materials.foundations.chain_functions import P_TERMS
from ...materials.foundations.evaluate import evaluate
from ...materials.mooney_rivlin import MooneyRivlin
from ...materials.neo_hooke import NeoHooke
from ...materials.ogden import Ogden
from ...materials.ogden_sarw import OgdenSARW
from ..curve import LATERAL_EXPONENTS, ONE_AXIS_MODES
from ..stability import positive_definite

Terms = list[tuple[float, float]]
"""(c, n) for each term."""

_LARGEST_EXPONENT = 12.0


def exact_terms(material: Material) -> Terms | None:
    """The terms (c, n) of the Ogden law that equals a material, or None if there is none."""
    if isinstance(material, Sum):
        parts = [exact_terms(term) for term in material.terms]
        merged = defaultdict[float, float](float)
        if None in parts:
            return None
        for c, n in itertools.chain(*filter(None, parts)):
            merged[n] += c
        terms = [(c, n) for n, c in merged.items()]
    elif isinstance(material, Ogden):
        terms = [(2 * evaluate(mu) / evaluate(n) ** 2, evaluate(n)) for mu, n in zip(material.mu, material.alpha)]
    elif isinstance(material, NeoHooke):
        terms = [(evaluate(material.mu) / 2, 2.0)]
    elif isinstance(material, MooneyRivlin):
        terms = [(evaluate(material.c10), 2.0), (evaluate(material.c01), -2.0)]
    elif isinstance(material, OgdenSARW) and not material.correction:
        halves = (evaluate(material.mu1), 1.0), (evaluate(material.mu2), -1.0)
        terms = [(mu * c, sign * n) for mu, sign in halves for n, c in P_TERMS.items()]
    else:
        return None
    return [(c, n) for c, n in terms if c != 0]


def nearest_terms(material: Material, count: int, low: float, high: float) -> tuple[Terms, dict[str, float]]:
    """The nearest Ogden law of at most ``count`` terms, and its largest relative stress error in each mode.

    The range is low to high in uniaxial, and 1 to high in the other modes, whose compression is the same states.
    """
    modes = {mode: _stretches(low if mode == "uniaxial" else 1.0, high) for mode in ONE_AXIS_MODES}
    modes = {mode: k for mode, k in modes.items() if len(k)}
    k1 = np.concatenate(list(modes.values()))
    k2 = np.concatenate([k ** LATERAL_EXPONENTS[mode] for mode, k in modes.items()])
    target = np.concatenate([ONE_AXIS_MODES[mode](material, k) for mode, k in modes.items()])

    def design(exponents: NDArray) -> NDArray:
        """Each term's nominal stress over the target, for a unit value of c n²."""
        first = np.log(k1)[:, None]
        third = -np.log(k1 * k2)[:, None]
        n = np.where(exponents == 0, 1e-12, exponents)
        return (np.expm1(n * first) - np.expm1(n * third)) / n / (k1 * target)[:, None]

    # Positive terms are stable at every stretch. Mixed signs can be closer, and are kept if they are much closer
    # and stable throughout the range.
    best = _search(design, count, positive=True)
    mixed = _search(design, count, positive=False)
    if mixed[0] < 0.7 * best[0] and best[0] > 1e-3 and _stable(*mixed[1:], k1, k2):
        best = mixed
    _, moduli, exponents = best
    errors = np.split(abs(design(exponents) @ moduli - 1), np.cumsum([len(k) for k in modes.values()])[:-1])
    terms = [(float(m / n**2), float(n)) for m, n in zip(moduli, exponents) if m != 0]
    return sorted(terms, key=lambda term: -term[1]), {mode: float(e.max()) for mode, e in zip(modes, errors)}


def _stretches(low: float, high: float) -> NDArray:
    sides = [np.geomspace(1, end, 41) for end in (low, high) if end != 1]
    # The stress is zero at 1, so the point there moves out a little and stands for the modulus.
    return np.concatenate([[], *(np.append(side[1] ** 0.01, side[1:]) for side in sides)])


def _search(design: Callable[[NDArray], NDArray], count: int, positive: bool) -> tuple[float, NDArray, NDArray]:
    """The largest error, c n² and n. The moduli are linear, so only the exponents are searched, from many starts."""

    def moduli(A: NDArray, weights: NDArray) -> NDArray:
        scale = np.linalg.norm(A, axis=0)
        # A little damping keeps nearly equal terms from cancelling in huge coefficients.
        damped = np.vstack([A * weights[:, None] / scale, 1e-5 * np.eye(count)])
        b = np.append(weights, np.zeros(count))
        return (nnls(damped, b, maxiter=1000)[0] if positive else np.linalg.lstsq(damped, b)[0]) / scale

    def errors(exponents: NDArray, weights: NDArray) -> NDArray:
        A = design(exponents)
        return weights * (A @ moduli(A, weights) - 1)

    def descend(start: Sequence[float] | NDArray, weights: NDArray) -> NDArray:
        limits = -_LARGEST_EXPONENT, _LARGEST_EXPONENT
        return least_squares(errors, start, args=(weights,), bounds=limits, max_nfev=30).x

    weights = np.ones(len(design(np.ones(count))))
    starts = np.random.default_rng(0).uniform(-6, 6, (12, count))
    exponents = min((descend(start, weights) for start in starts), key=lambda n: np.linalg.norm(errors(n, weights)))
    found = []
    for _ in range(15):  # Lawson's reweighting moves from least squares towards the smallest largest error.
        rounded = np.where(abs(exponents) < 0.01, 0.01, exponents.round(5))  # Solvers divide by the exponent.
        A = design(rounded)
        solution = moduli(A, weights)
        error = abs(A @ solution - 1)
        found.append((error.max(), solution, rounded))
        weights = weights * np.sqrt(error / error.max() + 0.01)
        weights /= weights.max()
        exponents = descend(exponents, weights)
    return min(found, key=lambda candidate: candidate[0])


def _stable(moduli: NDArray, exponents: NDArray, k1: NDArray, k2: NDArray) -> bool:
    curvatures = np.array([k[:, None] ** exponents @ moduli for k in (k1, k2, 1 / (k1 * k2))])
    return bool(positive_definite(np.eye(3)[:, :, None] * curvatures).all())
