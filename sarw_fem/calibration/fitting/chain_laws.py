"""The best parameters of the chain laws, each a combination of fixed functions of λ and of 1/λ."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from ...materials.chain_network import DELTA_RANGE
from ...materials.eigenvalue_laws import EigenvalueLaw
from ...materials.foundations.chain_functions import H, L, P
from ...materials.foundations.jet import Jet
from ...materials.foundations.ops import Scalar
from ..models import MODELS
from .optimum import Objective
from .samples import Samples

CHAIN_LAWS = ("ogden-sarw", "des-cloizeaux", "mooney-rivlin", "chain-network")


def best_chain_law(model: str, samples: Samples, fixed: dict[str, float], correction: bool) -> tuple[dict, list[str]]:
    """The parameters, and those of them that are at a bound."""
    if model != "chain-network":
        first = (lambda lam: Jet(lam - 1, lam, lam)) if model == "mooney-rivlin" else lambda lam: P(lam, correction)
        return _objective(samples, first, MODELS[model].parameter_names, fixed, 3.0).best()

    def objective(delta: float, points: Samples) -> Objective:
        return _objective(points, lambda lam: L(lam, delta), ("mu1", "mu2", "a"), fixed, 2 * delta)

    if (delta := fixed.get("delta")) is None:
        few = samples.thinned(200)
        grid = np.geomspace(*DELTA_RANGE, 25)
        best = int(np.argmin([objective(delta, few).least() for delta in grid]))
        valley = grid[np.clip([best - 1, best + 1], 0, len(grid) - 1)]
        many = samples.thinned(3000)
        found = minimize_scalar(lambda d: objective(d, many).least(), bounds=valley, options={"xatol": 1e-9})
        delta = next((end for end in DELTA_RANGE if abs(found.x - end) < 1e-6), float(found.x))
    parameters, bound = objective(delta, samples).best()
    return parameters | {"delta": delta}, bound + ["delta"] * (delta in DELTA_RANGE and "delta" not in fixed)


def _objective(
    samples: Samples, first: Callable[[Scalar], Jet], names: tuple[str, ...], fixed: dict[str, float], ratio: float
) -> Objective:
    functions = [first, lambda lam: H(lam) * -1.0] if "a" in names else [first]
    mirrored = [lambda lam, f=f: f(1 / lam).mirrored() for f in functions]
    A = np.column_stack([samples.predicted(EigenvalueLaw(f)) for f in functions + mirrored])  # type: ignore[operator]
    return Objective(A * samples.factors[:, None], samples.stress * samples.factors, names, fixed, ratio)
