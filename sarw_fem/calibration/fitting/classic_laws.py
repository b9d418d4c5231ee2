"""The best parameters of the classic laws. Their moduli are solved for, so only their shapes are searched."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, lsq_linear

from ...materials.arruda_boyce import ArrudaBoyce
from ...materials.eigenvalue_laws import EigenvalueLaw
from ...materials.extended_tube import ExtendedTube
from ...materials.foundations.law import Law
from ...materials.gent import Gent
from ...materials.invariant_laws import InvariantLaw
from ...materials.neo_hooke import NeoHooke
from ...materials.ogden import ogden_term
from ...materials.yeoh import Yeoh
from .samples import Samples

_LARGEST_EXPONENT = 20.0
# The share of the way to locking that stands for no locking at all, and the most that the data may reach.
_SHARES = 1e-8, 0.999


@dataclass(frozen=True)
class _Shape:
    """A parameter that is not linear, as a function of a coordinate between two bounds."""

    low: float
    high: float
    value: Callable[[float], float] = float


@dataclass(frozen=True)
class _Form:
    moduli: dict[str, float]
    """The lower bound of each."""
    terms: Callable[..., list[Law]]
    """From the shapes' values, the law of a unit of each modulus."""
    shapes: dict[str, _Shape] = field(default_factory=dict)


def _form(model: str, terms: int, reach: float) -> _Form:
    """A model's linear moduli and the shape parameters to search. ``reach`` is the largest I₁ − 3 of the data."""
    if model == "neo-hooke":
        return _Form({"mu": 0}, lambda: [NeoHooke(1).bind()])
    if model == "yeoh":
        powers: list[Law] = [InvariantLaw(lambda I1, I2, c=c: Yeoh(1).w(I1, I2, *c)) for c in np.eye(3)]  # type: ignore[misc]
        return _Form({"c10": 0, "c20": -np.inf, "c30": -np.inf}, lambda: powers)
    if model == "arruda-boyce":
        stretch = _Shape(*_SHARES, lambda x: x**-0.5)
        return _Form({"mu": 0}, lambda limit: [ArrudaBoyce(1, limit).bind()], {"locking_stretch": stretch})
    if model == "gent":
        return _Form({"mu": 0}, lambda jm: [Gent(1, jm).bind()], {"jm": _Shape(*_SHARES, lambda x: reach / x)})
    if model == "extended-tube":
        shapes = {"beta": _Shape(1e-3, 1), "delta": _Shape(0, _SHARES[1], lambda x: (x / max(reach, 2.1)) ** 0.5)}
        return _Form({"gc": 0, "ge": 0}, lambda *v: [p.bind() for p in ExtendedTube(1, 1, *v).parts()], shapes)
    # Solvers divide by an exponent, so none may be quite zero.
    exponent = _Shape(-_LARGEST_EXPONENT, _LARGEST_EXPONENT, lambda x: x if abs(x) > 1e-3 else 1e-3)
    return _Form(
        {f"mu{i + 1}": -np.inf for i in range(terms)},
        lambda *alphas: [EigenvalueLaw(lambda lam, alpha=alpha: ogden_term(lam, alpha)) for alpha in alphas],  # type: ignore[misc]
        {f"alpha{i + 1}": exponent for i in range(terms)},
    )


def best_classic_law(model: str, samples: Samples, fixed: dict[str, float], terms: int) -> tuple[dict, list[str]]:
    """The parameters, and those of them that are at a bound."""
    form = _form(model, terms, float((samples.stretches**2).sum(axis=0).max() - 3))
    free = {name: shape for name, shape in form.shapes.items() if name not in fixed}
    low, high = (np.array([getattr(shape, end) for shape in free.values()]) for end in ("low", "high"))

    def solved(x: NDArray, points: Samples) -> tuple[dict[str, float], NDArray]:
        values = fixed | {name: shape.value(at) for (name, shape), at in zip(free.items(), x)}
        laws = form.terms(*(values[name] for name in form.shapes))
        moduli, errors = _best_moduli(form, np.column_stack([points.predicted(law) for law in laws]), points, fixed)
        return values | moduli, errors

    def descend(x: NDArray, points: Samples, **options: float) -> NDArray:
        return least_squares(lambda x: solved(x, points)[1], x, bounds=(low, high), **options).x

    x = np.empty(0)
    if free:
        few = samples.thinned(100)

        def cost(x: NDArray) -> float:
            return float(np.linalg.norm(solved(x, few)[1]))

        if model == "ogden":
            starts = np.sort(np.random.default_rng(0).uniform(-8, 12, (60 * len(free), len(free))))
        else:
            starts = np.array(list(itertools.product(*np.linspace(low, high, 12)[1:-1].T)))
        found = [
            descend(start, few, max_nfev=25) for start in sorted(starts, key=cost)[: 12 if model == "ogden" else 3]
        ]
        x = descend(min(found, key=cost), samples.thinned(5000), max_nfev=100, xtol=1e-13, ftol=1e-13, gtol=1e-13)
        x = np.where(x - low < 1e-7 * (high - low), low, np.where(high - x < 1e-7 * (high - low), high, x))
    values = solved(x, samples)[0]
    bound = [name for name, at, *ends in zip(free, x, low, high) if at in ends]
    bound += [name for name, least in form.moduli.items() if values[name] == least and name not in fixed]
    return values, bound


def _best_moduli(form: _Form, A: NDArray, points: Samples, fixed: dict[str, float]) -> tuple[dict[str, float], NDArray]:
    """The free moduli, and the weighted errors relative to the data."""
    free = [name for name in form.moduli if name not in fixed]
    A = np.nan_to_num(A) * points.factors[:, None]
    size = np.linalg.norm(points.stress * points.factors)
    b = (points.stress * points.factors - A @ [fixed.get(name, 0.0) for name in form.moduli]) / size
    A = A[:, [name in free for name in form.moduli]]
    scale = np.maximum(np.linalg.norm(A, axis=0), 1e-300)
    # A trace of damping keeps nearly equal terms from cancelling in huge moduli.
    damped = np.vstack([A / scale, 1e-7 * np.eye(len(free))])
    target = np.append(b, np.zeros(len(free)))
    z = np.linalg.lstsq(damped, target)[0]
    least = np.array([form.moduli[name] for name in free])
    if (z < least).any():
        z = lsq_linear(damped, target, (least, np.inf), method="bvls").x
    return dict(zip(free, (z * size / scale).tolist())), damped @ z - target
