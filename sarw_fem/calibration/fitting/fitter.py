"""Fitting a law to measured curves."""

import contextlib
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import DataError, DataWarning, ParameterError
from ...materials.base import Material
from ...materials.foundations.parameters import as_parameter
from ...materials.labels import difference_step
from ...materials.neo_hooke import NeoHooke
from ...materials.thermal import Thermal
from ...progress import Progress
from ..curve import ONE_AXIS_MODES, Curve
from ..models import MODELS, law_named, parameter_labels, with_values
from ..moduli import SmallStrainTest
from ..reading import units
from ..stability import is_stable
from .bulk_modulus import apart, with_bulk_modulus
from .chain_laws import CHAIN_LAWS, best_chain_law
from .classic_laws import best_classic_law
from .histories import Histories
from .memory_laws import Memory, MemoryFit
from .report import Residuals, report
from .result import Fit
from .samples import Samples
from .superposition import misfit_caution, superposition_of
from .uncertainty import differences

Test = Curve | SmallStrainTest
DEFAULT_MODELS = ("ogden-sarw", "des-cloizeaux", "mooney-rivlin")
_CORRECTED = DEFAULT_MODELS[:2]
_MOST_BRANCHES = 40
_SHIFT_LABELS = {"c1", "c2", "activation_energy"}


def fit(
    model: str,
    curves: Test | Iterable[Test],
    *,
    weights: str | None = None,
    fixed: Mapping[str, float] | None = None,
    correction: bool = False,
    terms: int = 3,
    mullins: bool = False,
    branches: int = 0,
    shift: str | None = None,
    reference_temperature: str | float | None = None,
    entropic: bool = False,
) -> Fit:
    """The least-squares optimum within the physical bounds, from a global search.

    Args:
        model: ``"ogden-sarw"``, ``"des-cloizeaux"``, ``"chain-network"``, ``"neo-hooke"``, ``"mooney-rivlin"``,
            ``"yeoh"``, ``"ogden"``, ``"arruda-boyce"``, ``"gent"`` or ``"extended-tube"``.
        weights: ``"absolute"`` is the paper's objective, the squared errors of the nominal stress. ``"relative"``
            divides each error by its stress, and ``"per-test"`` gives each curve the same say. If left out, curves
            are absolute and moduli relative.
        fixed: Parameters to hold, such as ``{"a": 1}``. Ogden's are ``mu1``, ``alpha1``, ….
        correction: Include the correction term (50).
        terms: Of the Ogden law.
        mullins: Also fit softening, to cyclic tests. Its parameters are ``r``, ``m`` and ``beta``.
        branches: Also fit this many Maxwell branches, to curves with times, ``Moduli`` or a ``Relaxation``. Their
            parameters are ``g1``, ``tau1``, ….
        shift: For moduli at several temperatures: ``"wlf"``, which is the default, with the parameters ``c1`` and
            ``c2``, or ``"arrhenius"`` with ``activation_energy``. The material is then ``Thermal``.
        reference_temperature: Of the master curve, in kelvin or as ``"20C"``. If left out, 20 °C or the nearest sweep.
        entropic: Whether the moduli also grow in proportion to the temperature.

    >>> curve = sf.Curve("uniaxial", [1.5, 2, 3], [0.528, 0.875, 1.444])
    >>> round(sf.fit("neo-hooke", curve).material.mu, 3)
    0.5
    """
    tests, volumetric = apart(comparable(curves))
    if not branches and any(isinstance(test, SmallStrainTest) for test in tests):
        raise DataError("Storage, loss and relaxation moduli need Maxwell branches. Say how many with --branches.")
    reference = None if reference_temperature is None else units.stated_temperature(reference_temperature)
    superposition, tables = superposition_of(_tables(tests), shift, reference, entropic)
    if mullins or branches:
        memory = replace(_memory(parameter_labels(model, terms), mullins, branches), superposition=superposition)
        histories = [test for test in tests if isinstance(test, Curve)]
        result = _fit_with_memory(model, histories, tables, weights, dict(fixed or {}), correction, terms, memory)
    else:
        result = _fit_elastic(model, tests, weights or "absolute", fixed or {}, correction, terms)
    return with_bulk_modulus(result, volumetric)


def _fit_elastic(
    model: str, curves: list[Curve], weights: str, fixed: Mapping[str, float], correction: bool, terms: int
) -> Fit:
    fixed = checked_fixed(model, fixed, terms, correction)
    samples = Samples.of(curves, weights)
    values, bound = best_values(model, samples, fixed, correction, terms)
    options = {"correction": True} if correction else {}
    material = with_values(model, values, **options)

    def predict(values: dict[str, float]) -> np.ndarray:
        return samples.predicted(with_values(model, values, **options).bind())

    free = {name: values[name] for name in parameter_labels(model, terms) if name not in fixed}
    jacobian = differences(predict, values, {name: difference_step(name, values, material) for name in free})
    residuals = Residuals(
        weighted=(predict(values) - samples.stress) * samples.factors,
        factors=samples.factors,
        counts=np.bincount(samples.curve).tolist(),
        jacobian=jacobian * samples.factors[:, None],
        informative=samples.loaded(),
    )
    cautions = coverage(model, material, curves)
    return report(model, material, curves, residuals, weights=weights, free=free, bound=bound, cautions=cautions)


def fit_all(
    curves: Test | Iterable[Test],
    *,
    weights: str | None = None,
    fixed: Mapping[str, float] | None = None,
    correction: bool = False,
    models: str | Iterable[str] | None = None,
    terms: int = 3,
    mullins: bool = False,
    branches: int = 0,
    progress: bool | None = None,
    shift: str | None = None,
    reference_temperature: str | float | None = None,
    entropic: bool = False,
) -> list[Fit]:
    """Fit several laws, the best first. A fixed parameter, or the correction, applies to the laws that have it.

    Args:
        models: ``"all"`` or some names; each fit then also has ``left_out``. If not given, the paper's two laws and
            Mooney–Rivlin.
        progress: Show a bar on a terminal, or else a line for each law. If left out, a long fit does.

    >>> curve = sf.Curve("uniaxial", [1.5, 2, 2.5, 3], [1.236, 2.333, 4.333, 13.0])
    >>> [fit.model for fit in sf.fit_all(curve, models=["neo-hooke", "gent"])]
    ['gent', 'neo-hooke']
    """
    curves = comparable(curves)
    fixed = dict(fixed or {})
    names = list(MODELS if models == "all" else [models] if isinstance(models, str) else models or DEFAULT_MODELS)
    of_shifts = {name: fixed.pop(name) for name in _SHIFT_LABELS & set(fixed)} if _tables(curves) else {}
    options = options_by_model(names, fixed, correction, terms, mullins, branches)
    fits = []
    refusals = []
    with Progress(progress, len(names)) as shown:
        for model, each in zip(names, options):
            shown.report(f"fitting {model}")
            own = each["fixed"]
            corrected = each["correction"]
            try:
                result = fit(
                    model,
                    curves,
                    weights=weights,
                    fixed=own | of_shifts,
                    correction=corrected,
                    terms=terms,
                    mullins=mullins,
                    branches=branches,
                    shift=shift,
                    reference_temperature=reference_temperature,
                    entropic=entropic,
                )
            except DataError as error:
                if models is None:
                    raise
                refusals.append(error)
                continue
            fits.append(
                result
                if models is None or mullins or branches
                else replace(result, left_out=_left_out(result, own, corrected, terms))
            )
    if not fits:
        raise refusals[0]
    for refusal in refusals:
        warnings.warn(f"Left out of the ranking: {refusal}", DataWarning, stacklevel=2)
    return sorted(fits, key=lambda result: result.objective)


def options_by_model(
    models: list[str],
    fixed: Mapping[str, float],
    correction: bool,
    terms: int,
    mullins: bool = False,
    branches: int = 0,
) -> list[dict[str, Any]]:
    """The options for each model: those of the fixed parameters that it has, and the correction if it takes one."""
    labels = [parameter_labels(model, terms) for model in models]
    labels = [own + _memory(own, mullins, branches).labels for own in labels]
    if unknown := set(fixed).difference(*labels):
        raise ParameterError(f"No law has the parameter {unknown.pop()!r}.")
    return [
        {
            "fixed": {name: fixed[name] for name in fixed if name in own},
            "correction": correction and model in _CORRECTED,
        }
        for model, own in zip(models, labels)
    ]


def best_values(
    model: str, samples: Samples, fixed: dict[str, float], correction: bool, terms: int
) -> tuple[dict[str, float], list[str]]:
    """The parameters of a valid material by their labels, and those of them that are at a bound."""
    needed = max(len(parameter_labels(model, terms)) - len(fixed), 1)
    loaded = samples.loaded() * samples.stress.any()
    if loaded < needed:
        raise DataError(f"{model} needs at least {needed} points with a load, and there are {loaded}.")
    if model in CHAIN_LAWS:
        values, bound = best_chain_law(model, samples, fixed, correction)
    else:
        values, bound = best_classic_law(model, samples, fixed, terms)
    try:
        law = with_values(model, values).bind()
    except ParameterError as error:
        raise DataError(f"No valid {model} material fits: {error} Check the signs and the kind of strain.") from error
    if not np.isfinite(samples.thinned(5000).predicted(law)).all():
        raise DataError(f"With the fixed parameters, {model} locks before the largest measured stretch. Free them.")
    return values, bound


def comparable(curves: Any) -> list[Any]:
    """The curves in the first stated unit."""
    curves = [curves] if isinstance(curves, Test) else list(curves)
    if not curves or not all(isinstance(curve, Test) for curve in curves):
        raise DataError(
            "A fit needs at least one Curve. Use read_curve or Curve(...); a Specimen is for fit_specimens."
        )
    unit = next((curve.unit for curve in curves if curve.unit), "")
    return [
        c.scaled(units.megapascals(c.unit) / units.megapascals(unit), unit) if c.unit and c.unit != unit else c
        for c in curves
    ]


def checked_fixed(model: str, fixed: Mapping[str, float], terms: int, correction: bool) -> dict[str, float]:
    """The fixed parameters as numbers. It raises if the model, their names or their values are invalid."""
    law_named(model)
    if not isinstance(terms, numbers.Integral) or not 1 <= terms <= 6:
        raise ParameterError(f"terms must be a whole number from 1 to 6, not {terms!r}.")
    if correction and model not in _CORRECTED:
        raise ParameterError(f"{model} has no correction term.")
    labels = parameter_labels(model, terms)
    if unknown := set(fixed) - set(labels):
        raise ParameterError(f"{model} has no parameter {unknown.pop()!r}; it has {', '.join(labels)}.")
    values = {name: as_parameter(name, value) for name, value in fixed.items()}
    # Complete them to a material that is valid if they are, so that a bad value is refused by its own name.
    large = 2 + sum(abs(value) for value in values.values() if math.isfinite(value))
    spare = {"a": 1.0, "delta": 0.5} | ({"mu2": -large} if "a" in labels else {})
    with_values(model, {name: values.get(name, spare.get(name, large)) for name in labels})
    return values


def coverage(model: str, material: Material, curves: list[Curve]) -> list[str]:
    """What the tests leave open."""
    cautions = []
    modes = {curve.mode.replace("simple", "pure") for curve in curves}  # Both have the same stretches.
    if not modes & {"equibiaxial", "biaxial"}:
        missing = " and ".join(mode for mode in ONE_AXIS_MODES if mode not in modes)
        reason = "Tension says little about the other modes"
        if model in CHAIN_LAWS:
            reason = "The terms in 1/λ hardly show in tension, but with them the equibiaxial stress of the SARW laws "
            reason += "grows like k⁹"
        cautions.append(f"Nothing was measured in {missing}. {reason}: look at the plot before you trust it there.")
    if len({curve.unit is None for curve in curves}) > 1:
        unstated = ", ".join(curve.name for curve in curves if curve.unit is None)
        cautions.append(f"No stress unit is stated in {unstated}; it is taken to be that of the other tests.")
    if any(not is_stable(material, *curve.in_plane()).all() for curve in curves):
        cautions.append("The fitted law is not Drucker-stable at some of the measured points.")
    return cautions


def _memory(labels: list[str], mullins: bool, branches: int) -> Memory:
    if not isinstance(branches, numbers.Integral) or not 0 <= branches <= _MOST_BRANCHES:
        raise ParameterError(f"branches must be a whole number from 0 to {_MOST_BRANCHES}, not {branches!r}.")
    return Memory(labels, bool(mullins), int(branches))


def _fit_with_memory(
    model: str,
    curves: list[Curve],
    moduli: list[SmallStrainTest],
    weights: str | None,
    fixed: dict,
    correction: bool,
    terms: int,
    memory: Memory,
) -> Fit:
    own = checked_fixed(model, {k: v for k, v in fixed.items() if k not in memory.labels}, terms, correction)
    fixed = {name: as_parameter(name, value) for name, value in fixed.items()}
    memory.wrap(NeoHooke(1.0), dict.fromkeys(memory.labels, 2e3) | fixed)  # A bad value is refused by its own name.
    if not curves and model != "neo-hooke":
        raise DataError(f"Moduli show only small strain. Add a stress-strain test for {model}, or fit neo-hooke.")
    options = {"correction": True} if correction else {}
    histories = Histories(curves, moduli, weights, bool(memory.branches), memory.superposition, fixed)
    search = MemoryFit(
        model,
        memory,
        histories,
        fixed,
        lambda values: with_values(model, values, **options),
        lambda samples: best_values(model, samples.thinned(300), own, correction, terms)[0],
    )
    values, bound, cautions = (*search.best(), []) if weights else search.best_with_its_plateau()
    material = search.material(values)
    residuals = Residuals(
        weighted=search.errors(values),
        factors=histories.factors,
        counts=[int(np.sum(~np.isnan(test.stress))) for test in curves] + [each.stress.size for each in moduli],
        jacobian=search.derivatives(values),
        informative=len(histories.factors),
    )
    free = {name: values[name] for name in search.free}
    cautions += coverage(model, material, curves) if curves else []
    if weights in ("absolute", "per-test") and any(np.ptp(np.log10(each.stress[:, 0])) > 1 for each in moduli):
        cautions.append("The moduli span decades, so these weights ignore the rubbery plateau. Leave the weights out.")
    if isinstance(material, Thermal):
        if curves:
            cautions.append(f"The curves are taken to be at {material.reference:g} K, the reference temperature.")
        if misfit := misfit_caution(moduli, material):
            warnings.warn(misfit, DataWarning, stacklevel=3)
            cautions.append(misfit)
    weights = weights or ("absolute" if curves else "relative")
    result = report(
        model, material, [*curves, *moduli], residuals, weights=weights, free=free, bound=bound, cautions=cautions
    )
    return replace(result, cautions=(*search.cautions(values, result.standard_errors), *result.cautions))


def _tables(tests: list) -> list[SmallStrainTest]:
    return [test for test in tests if isinstance(test, SmallStrainTest)]


def _left_out(result: Fit, fixed: dict[str, float], correction: bool, terms: int) -> dict[str, float]:
    """The RMS error of each mode under the law that is fitted to the other modes."""
    curves, _ = apart(list(result.curves))
    modes = dict.fromkeys((curve.mode for curve in curves), math.inf)
    for mode in modes if len(modes) > 1 else ():
        seen, unseen = (
            Samples.of([c for c in curves if (c.mode == mode) == wanted], result.weights) for wanted in (False, True)
        )
        with contextlib.suppress(DataError):
            values, _ = best_values(result.model, seen, fixed, correction, terms)
            law = with_values(result.model, values, **({"correction": True} if correction else {})).bind()
            error = float(np.sqrt(np.mean((unseen.predicted(law) - unseen.stress) ** 2)))
            modes[mode] = error if math.isfinite(error) else math.inf
    return modes if len(modes) > 1 else {}
