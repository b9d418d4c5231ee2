"""Tests as histories: what softening and Maxwell branches predict for each of their points."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ...errors import DataError
from ...materials.foundations import maxwell
from ...materials.foundations.inelastic_law import InelasticLaw
from ..curve import LATERAL_EXPONENTS, Curve
from ..moduli import Moduli
from .samples import Samples, error_factors

_TIMES_A_DECADE, _MOST_ROWS = 6, 600


class Histories:
    """The curves' stresses and then the moduli, as one vector.

    A branch's stress is its modulus times a function of its relaxation time, which is tabulated once.
    """

    def __init__(self, curves: list[Curve], moduli: list[Moduli], weights: str, viscous: bool) -> None:
        self.curves, self.samples = curves, Samples.of(curves, weights)
        self.stress = np.concatenate([self.samples.stress, *(each.stress.ravel() for each in moduli)])
        factors = [error_factors(each.stress.ravel(), weights) * each.weight**0.5 for each in moduli]
        self.factors = np.concatenate([self.samples.factors, *factors])
        self._omega = 2 * np.pi * np.concatenate([[], *(each.frequency for each in moduli)])
        self._ends = np.flatnonzero(np.diff(self.samples.curve)) + 1
        if not viscous:
            return
        times = [curve.checked_time() for curve in curves]
        shortest = [np.quantile(np.diff(np.unique(t)), 0.02) for t in times]
        self.window = min([*shortest, *1 / self._omega]), max([*(np.ptp(t) for t in times), *1 / self._omega])
        """The times that the tests resolve."""
        self.reach = self.window[0] / 10, self.window[1] * 30
        self.times = np.geomspace(*self.reach, int(_TIMES_A_DECADE * np.log10(self.reach[1] / self.reach[0])))
        table = np.vstack([np.empty((0, len(self.times))), *(_branch_stresses(c, self.times) for c in curves)])
        self._spline = CubicSpline(np.log(self.times), table, axis=1) if curves else None

    def branch(self, tau: float) -> NDArray:
        """What a branch of unit modulus adds."""
        modulus = 1j * self._omega * tau / (1 + 1j * self._omega * tau)
        stresses = self._spline(np.log(np.clip(tau, *self.reach))) if self._spline else []
        return np.concatenate([stresses, np.column_stack([modulus.real, modulus.imag]).ravel()])

    def predicted(self, law: InelasticLaw) -> NDArray:
        stress = self.long_term(law)
        if law.softening and self.curves:
            w = np.maximum(law.principal(self.samples.stretches**2).w, 0)
            stress[: len(w)] *= law.softening.factor(w, self._largest(w))
        return stress + sum(mu * self.branch(tau) for mu, tau in law.branches)

    def long_term(self, law: InelasticLaw) -> NDArray:
        """Of an elastic law, or of any on its first loading."""
        c = law.principal(np.ones(3)).curvatures
        return np.concatenate([self.samples.predicted(law), np.tile([2 * (c[0, 0] - c[0, 1]), 0], len(self._omega))])

    def first_loading(self) -> NDArray[np.bool_]:
        """The samples that are stretched further than any before them."""
        reach = (self.samples.stretches**2).sum(axis=0) - 3
        return reach >= 0.98 * self._largest(reach)

    def _largest(self, values: NDArray) -> NDArray:
        return np.concatenate([np.maximum.accumulate(each) for each in np.split(values, self._ends)])


def _branch_stresses(curve: Curve, times: NDArray) -> NDArray:
    """(sample, relaxation time). A long record is followed on rows that are spread evenly along its course."""
    k, t = curve.stretch.reshape(len(curve.stretch), -1), curve.checked_time()
    course = np.column_stack([k, t, np.nan_to_num(curve.stress)])
    course = abs(np.diff(course, axis=0)) / np.maximum(np.ptp(course, axis=0), 1e-300)
    travel = course[:, : k.shape[1]].sum()
    most = _MOST_ROWS * int(np.clip(travel / 6, 1, 20))
    marks = np.floor(most * np.cumsum(course.sum(axis=1)) / course.sum()) if len(t) > most else np.arange(len(t) - 1)
    # Both sides of a sudden change are kept.
    changes = np.flatnonzero(np.diff(marks, prepend=-1))
    rows = np.unique([*changes[np.diff(marks, prepend=-1)[changes] > 1], *(changes + 1), 0, len(t) - 1])

    def gradient(k1: float, k2: float | None = None) -> NDArray:
        return maxwell.stretching(k1, k1 ** LATERAL_EXPONENTS[curve.mode] if k2 is None else k2)

    cauchy = maxwell.follow(gradient, k[rows], t[rows], times, 1e-4)
    nominal = (cauchy[: k.shape[1]] - cauchy[2]).swapaxes(0, 1) / k[rows][:, :, None]
    if not np.isfinite(nominal).all():
        raise DataError(f"{curve.name} has stretches that no rubber reaches. Check the kind of strain.")
    after = np.clip(np.searchsorted(rows, np.arange(len(t))), 1, len(rows) - 1)
    start, end = t[rows[after - 1]], t[rows[after]]
    share = np.where(end > start, (t - start) / np.maximum(end - start, 1e-300), np.arange(len(t)) >= rows[after])[
        :, None, None
    ]
    return ((1 - share) * nominal[after - 1] + share * nominal[after])[~np.isnan(curve.stress.reshape(k.shape))]
