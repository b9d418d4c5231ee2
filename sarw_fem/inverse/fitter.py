"""Fitting an elastic law through finite-element models."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from .. import homogeneous
from ..calibration.curve import Curve
from ..calibration.fitting.bulk_modulus import apart, with_bulk_modulus
from ..calibration.fitting.fitter import checked_fixed, comparable, coverage, fit
from ..calibration.fitting.local_search import Values, descend
from ..calibration.fitting.replay import Replay
from ..calibration.fitting.report import Residuals, report
from ..calibration.fitting.result import Fit
from ..calibration.fitting.samples import Samples, error_factors
from ..calibration.fitting.uncertainty import differences
from ..calibration.models import name_of, parameter_labels, with_values
from ..errors import ConvergenceError, DataError, ParameterError, ResultWarning
from ..materials.base import Material
from ..materials.labels import difference_step, is_modulus, values_of
from ..progress import Progress
from .crosshead import CrossheadTest
from .specimen import Specimen

_MOST_SOLVES = 40


def fit_specimens(
    model: str,
    tests: Specimen | Iterable[Specimen | Curve],
    *,
    weights: str = "absolute",
    fixed: Mapping[str, float] | None = None,
    correction: bool = False,
    terms: int = 3,
    start: Material | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a law to specimens, alone or with homogeneous curves. The other arguments are those of ``fit``.

    Args:
        start: A material of this model from which to search. If left out, it is the homogeneous fit or, where there
            is nothing to make one from, the nearest to the first specimen's own material.
        progress: As for ``Problem.solve``.

    Raises:
        ConvergenceError: No starting material could be taken through the tests.

    >>> button = sf.bonded_button_test(travel=[-0.5, -1], force=[-70, -150])
    >>> fit = sf.fit_specimens("neo-hooke", button)
    >>> fit.material.mu < fit.homogeneous.mu  # The bond stiffens the button.
    True
    """
    tests, volumetric = apart(list(tests) if isinstance(tests, Iterable) else [tests])
    specimens, curves = ([test for test in tests if isinstance(test, kind)] for kind in (Specimen, Curve))
    if not specimens or len(specimens) + len(curves) < len(tests):
        raise DataError("fit_specimens takes at least one Specimen, and any homogeneous Curves. It fits elastic laws.")
    if start is not None and name_of(start) != model:
        raise ParameterError(f"start must be a {model} material, not {start!r}.")
    options: dict[str, Any] = {"weights": weights, "correction": correction, "terms": terms}
    options["fixed"] = fixed = checked_fixed(model, fixed or {}, terms, correction)
    free = [name for name in parameter_labels(model, terms) if name not in fixed]
    with Progress(progress if MPI.COMM_WORLD.rank == 0 else False) as shown:
        errors = _Errors(model, specimens, curves, free, options, shown)
        starts = [start] if start else (errors.homogeneous_fit(amplified) for amplified in (1, 1.15, 1.35, 1.6, 2))
        values = next((v for each in starts if np.isfinite(errors(v := values_of(each) | fixed)).all()), None)
        if values is None:
            raise ConvergenceError(f"No {model} material to start from gets through the tests. {errors.failure}")
        values = errors.rescaled(values)
        tolerances = {"x_scale": 1.0, "ftol": 1e-4, "xtol": 1e-5, "gtol": 1e-9, "max_nfev": _MOST_SOLVES}
        values, bound, converged = descend(model, errors, errors.derivatives, values, free, {}, **tolerances)
        result = errors.report(values, bound)
    if result.unit:
        volumetric = comparable([Curve("uniaxial", np.ones(1), np.zeros(1), unit=result.unit), *volumetric])[1:]
    result = with_bulk_modulus(result, volumetric)
    unfinished = f"The search was still gaining after {_MOST_SOLVES} solves. Fix a parameter, or go on with start=."
    return result if converged else replace(result, cautions=(unfinished, *result.cautions))


class _Errors:
    """The weighted errors of the curves and then the specimens, as a function of the parameters."""

    def __init__(
        self, model: str, specimens: list, curves: list, free: list[str], options: dict, progress: Progress
    ) -> None:
        self._model, self._specimens, self._free, self._options, self._progress = (
            model,
            specimens,
            free,
            options,
            progress,
        )
        readings = [curve for specimen in specimens if (curve := specimen.as_homogeneous())]
        self._readings = readings
        self._curves = comparable(readings + curves)[len(readings) :] if curves else []
        if len({curve.unit for curve in readings} - {None}) > 1:
            raise DataError("Give all the specimens in one unit.")
        self._samples = Samples.of(self._curves, options["weights"])
        # A specimen's errors count as nominal stresses: by its area, or else as if it reached the others' largest.
        largest = max((np.nanmax(abs(curve.stress)) for curve in readings + self._curves), default=None)
        largest = largest or abs(specimens[0].measured).max()
        self._scales = [
            1 / s.area if isinstance(s, CrossheadTest) else largest / abs(s.measured).max() for s in specimens
        ]
        measured = [specimen.measured * scale for specimen, scale in zip(specimens, self._scales)]
        factors = [error_factors(m, options["weights"]) * s.weight**0.5 for m, s in zip(measured, specimens)]
        self._measured, self._factors = (
            np.concatenate([self._samples.stress, *measured]),
            np.concatenate([self._samples.factors, *factors]),
        )
        if len(self._measured) < len(free):
            raise DataError(f"{model} needs at least {len(free)} points, and there are {len(self._measured)}.")
        self._solved: dict[tuple, tuple[list[NDArray] | None, list[str]]] = {}
        self.failure = ""

    def __call__(self, values: Values) -> NDArray:
        if (solved := self._solve(values)) is None:
            return np.full(len(self._measured), np.nan)
        predicted = [self._stresses(values), *(rows[0] * scale for rows, scale in zip(solved, self._scales))]
        return (np.concatenate(predicted) - self._measured) * self._factors

    def derivatives(self, values: Values) -> NDArray:
        steps = {name: difference_step(name, values, self._material(values)) for name in self._free}
        own = [rows[1:].T * scale for rows, scale in zip(self._solve(values) or [], self._scales)]
        return np.vstack([differences(self._stresses, values, steps), *own]) * self._factors[:, None]

    def rescaled(self, values: Values) -> Values:
        """The moduli times one factor, if that is better. It removes most of a bias, and keeps the law's shape."""
        errors, measured = self(values), self._measured * self._factors
        factor = (errors + measured) @ measured / max(np.sum((errors + measured) ** 2), 1e-300)
        scaled = values | {name: factor * values[name] for name in self._free if is_modulus(name)}
        with contextlib.suppress(ParameterError):
            return scaled if np.linalg.norm(self(scaled)) < np.linalg.norm(errors) else values
        return values

    def homogeneous_fit(self, amplified: float) -> Material:
        """A specimen strains more in places than on average, so a law that locks may need its strain amplified."""
        curves = [curve for specimen in self._specimens if (curve := specimen.as_homogeneous(amplified))] + self._curves
        if not curves:
            first, k = self._specimens[0], np.linspace(0.7, 1.6, 10)
            own = first.problem.material(first.group)
            if name_of(own) == self._model and set(values_of(own)) >= set(self._free):
                return own
            curves = [Curve("uniaxial", k**amplified, homogeneous.uniaxial(getattr(own.isothermal, "elastic", own), k))]
        return fit(self._model, curves, **self._options).material

    def report(self, values: Values, bound: list[str]) -> Fit:
        material = self._material(values)
        residuals = Residuals(
            weighted=self(values),
            factors=self._factors,
            counts=[*np.bincount(self._samples.curve), *(len(specimen.measured) for specimen in self._specimens)],
            jacobian=self.derivatives(values),
            informative=len(self._factors),
        )
        naive = values_of(self.homogeneous_fit(1)) if self._readings or self._curves else None
        biased = naive and self._solve(naive)
        replays = [
            _replay(specimen, rows[0], biased[i][0] if biased else None)
            for i, (specimen, rows) in enumerate(zip(self._specimens, self._solve(values) or []))
        ]
        cautions = coverage(self._model, material, self._readings + self._curves) if self._readings else []
        result = report(
            self._model,
            material,
            [*self._curves, *replays],
            residuals,
            weights=self._options["weights"],
            free={name: values[name] for name in self._free},
            bound=bound,
            cautions=[*cautions, *self._solved[_key(values)][1]],
        )
        return replace(result, homogeneous=self._material(naive) if naive else None)

    def _material(self, values: Values) -> Material:
        return with_values(self._model, values, **({"correction": True} if self._options["correction"] else {}))

    def _stresses(self, values: Values) -> NDArray:
        return self._samples.predicted(self._material(values).bind())

    def _solve(self, values: Values) -> list[NDArray] | None:
        """The prediction for each specimen with its derivatives, or None if one does not converge."""
        if (key := _key(values)) not in self._solved:
            material, solved = self._material(values), None
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ResultWarning)
                try:
                    solved = [specimen.predicted(material, self._free) for specimen in self._specimens]
                except ConvergenceError as error:
                    self.failure = str(error)
            self._solved[key] = solved, list(dict.fromkeys(str(warning.message) for warning in caught))
            outcome = (
                f"error {np.linalg.norm(self(values)) / np.linalg.norm(self._measured * self._factors):.3%}"
                if solved
                else "no equilibrium"
            )
            self._progress.report(f"{self._model}, solve {len(self._solved)}: {outcome}")
        return self._solved[key][0]


def _key(values: Values) -> tuple:
    """SciPy nudges a start off its bounds, which needs no new solve."""
    return tuple(f"{values[name]:.9e}" for name in sorted(values))


def _replay(specimen: Specimen, fitted: NDArray, biased: NDArray | None) -> Replay:
    columns = specimen.load_factors, specimen.measured, fitted, biased
    if isinstance(specimen, CrossheadTest):
        return Replay(
            specimen.mode, specimen.name, specimen.curve.unit, specimen.curve.notes, ("travel", "force"), *columns
        )
    return Replay("specimen", specimen.name, None, (), ("load factor", "measured value"), *columns)
