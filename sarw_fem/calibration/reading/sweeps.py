"""Whether a DMA table is frequency sweeps, or some other test that looks like them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import DataError
from ..moduli import isotherms
from .tables import Table

# Ratios. Frequencies that differ by less are one, as measured; moduli that differ by more are not replicates.
_SAME_FREQUENCY = 1.02
_SAME_MODULUS = 1.1
_AMPLITUDE_SWEPT = 2.0
# In decades. Sweeps whose middles lie further apart have been shifted.
_SHIFTED = 1.5
# Shares of the rows.
_SOME = 0.1
_LEAST_DISTINCT = 0.6


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The rows of a DMA table, in Hz, MPa in shear, and kelvin."""

    frequency: NDArray
    storage: NDArray
    loss: NDArray
    temperature: NDArray | None
    amplitude: NDArray | None
    description: str

    @property
    def arrays(self) -> dict[str, NDArray]:
        """The columns that it has, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


def joined_if_one_test(sweeps: list[Sweep], tables: list[Table]) -> Sweep | None:
    """Tables of one specimen are one test if each is at its own temperature, or if the frequency runs on."""
    if len({table.identity for table in tables}) > 1 or len({tuple(sweep.arrays) for sweep in sweeps}) > 1:
        return None
    arrays = {name: np.concatenate([sweep.arrays[name] for sweep in sweeps]) for name in sweeps[0].arrays}
    steps = np.diff(arrays["frequency"])
    runs_on = (steps >= 0).all() or (steps <= 0).all()
    means = [np.nanmean(sweep.temperature) for sweep in sweeps if sweep.temperature is not None]
    is_stepped = bool(means) and len(set(isotherms(np.array(means)))) == len(sweeps)
    return replace(sweeps[0], **arrays) if runs_on or is_stepped else None  # type: ignore[arg-type]


def checked(sweep: Sweep, doubts: list[str]) -> Sweep:
    """The complete rows of a table. It raises if they are no frequency sweeps."""
    is_complete = np.isfinite([sweep.frequency, sweep.storage, sweep.loss]).all(axis=0)
    is_measured = is_complete & (sweep.frequency > 0) & (sweep.storage > 0)
    if not is_measured.any():
        raise DataError(f"has no row with a frequency and {sweep.description}.")
    if count := np.sum(is_complete & ~is_measured):
        doubts.append(f"{count} rows have no positive frequency or storage modulus, and are left out.")
    sweep = replace(sweep, **{name: values[is_measured] for name, values in sweep.arrays.items()})  # type: ignore[arg-type]
    sweep = replace(sweep, temperature=_temperatures(sweep, doubts))
    groups = np.zeros(len(sweep.frequency)) if sweep.temperature is None else isotherms(sweep.temperature)
    is_swept = sweep.amplitude is not None and _ratio(sweep.amplitude) > _AMPLITUDE_SWEPT
    if len(groups) > 1 and _ratio(sweep.frequency) < _SAME_FREQUENCY:
        kind = "a temperature sweep" if groups.any() else "an amplitude sweep" if is_swept else "a test in time"
        raise DataError(f"is {kind} at {sweep.frequency[0]:.3g} Hz. Maxwell branches need several frequencies.")
    if not groups.any() and _disagrees(sweep):
        if is_swept:
            raise DataError("has an amplitude sweep at each frequency. Keep the rows of one small amplitude.")
        if len(np.unique(sweep.frequency)) < _LEAST_DISTINCT * len(groups):
            raise DataError(
                "repeats its frequencies with other moduli, as in sweeps at several temperatures. Give one sweep, a "
                "master curve, or a column of temperatures."
            )
        doubts.append(
            "its frequencies come again with other moduli, as in sweeps at several temperatures or of several "
            "specimens, and all are taken as one curve. Give one sweep, or a column of temperatures."
        )
    return sweep


def _temperatures(sweep: Sweep, doubts: list[str]) -> NDArray | None:
    """The temperature of each row, where a missing one is that of the row before.

    It is None for a master curve that still lists them.
    """
    if sweep.temperature is None or not len(known := np.flatnonzero(np.isfinite(sweep.temperature))):
        return None
    temperature = sweep.temperature[known[np.maximum(np.searchsorted(known, range(len(sweep.loss)), "right") - 1, 0)]]
    groups = isotherms(temperature)
    middles = [np.median(np.log10(sweep.frequency[groups == group])) for group in set(groups)]
    if np.ptp(middles) > _SHIFTED and np.bincount(groups).min() > 1:
        doubts.append("its frequencies differ by decades between its temperatures, so it is taken as a master curve.")
        return None
    return temperature


def _disagrees(sweep: Sweep) -> bool:
    """Whether the sweep starts again, and then has other moduli."""
    directions = np.sign(np.diff(np.log(sweep.frequency)).round(2))
    if (directions > 0).all() or (directions < 0).all():
        return False
    order = np.argsort(sweep.frequency)
    apart = [
        _ratio(sweep.storage[[a, b]]) > _SAME_MODULUS * _ratio(sweep.frequency[[a, b]])
        for a, b in itertools.pairwise(order)
    ]
    return bool(np.mean(apart) > _SOME)


def _ratio(values: NDArray) -> float:
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0
