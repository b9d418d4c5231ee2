"""The parts of a recorded test that no elastic law describes: unloading, holds, and what follows rupture."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

# Fractions of the largest strain and of the peak stress, beyond what a machine's backlash does.
_REVERSAL = 0.03
_RUPTURE = 0.8
_FEWEST_FOR_NOISE = 30
# At a held stretch, only a stress that falls from the first share to the second within so many rows has ruptured.
_STILL_LOADED = 0.5
_UNLOADED = 0.1
_SUDDEN = 5


def noise(values: NDArray) -> float:
    """The standard deviation of what is not smooth, from third differences. It is zero unless the values jitter."""
    steps = np.sign(np.diff(values))
    steps = steps[steps != 0]
    # Coarsely sampled cycles have large third differences too, but seldom turn.
    if len(steps) < _FEWEST_FOR_NOISE or (steps[1:] != steps[:-1]).mean() < 0.3:
        return 0.0
    return float(np.median(abs(np.diff(values, 3))) / 0.6745 / 20**0.5)


class Record:
    """A test in the order in which it was recorded. Its events are found on a smoothed copy if it is noisy."""

    def __init__(self, stretch: NDArray, stress: NDArray) -> None:
        self._raw = stretch - 1
        (self.strain, self.strain_noise) = _smoothed(stretch - 1)
        (self.stress, self.stress_noise) = _smoothed(stress)
        self._range = abs(self.strain).max()
        self._band = 1e-3 * self._range + 6 * self.strain_noise
        """Within which a stretch counts as held."""

    @cached_property
    def unloading(self) -> int | None:
        """The index of the last point before the specimen first moves back towards its unloaded length."""
        strain = self.strain
        margin = _REVERSAL * self._range + 5 * self.strain_noise
        rise = (strain - np.minimum.accumulate(strain)).max()
        fall = (np.maximum.accumulate(strain) - strain).max()
        if min(rise, fall) <= margin:
            return None  # Sorted, in either direction.
        turns = []
        for side in (strain, -strain):
            most = np.maximum.accumulate(side)
            # A table that runs from compression to tension also starts by moving back, but has never moved out.
            back = (side < most - margin) & (most > max(side[0], 0) + margin)
            # One that joins two tests jumps from the end of one to the start of the other, and never returns.
            back &= (side > margin) | (np.maximum.accumulate(side[::-1])[::-1] > margin)
            if back.any():
                turns.append(int(np.argmax(side[: np.argmax(back)])))
        return min(turns, default=None)

    @cached_property
    def cycles(self) -> int:
        """How often the specimen is let back."""
        size = abs(self.strain)
        margin = _REVERSAL * self._range + 5 * self.strain_noise
        turning = np.flatnonzero(np.diff(np.sign(np.diff(size)))) + 1
        count = 0
        extreme = size[0]
        rising = True
        for value in [*size[turning].tolist(), size[-1]]:
            if (value > extreme) == rising:
                extreme = value
            elif abs(value - extreme) > margin:
                count = count + rising
                extreme = value
                rising = not rising
        return count

    @cached_property
    def rupture(self) -> int | None:
        """The index of the peak stress, if the stress collapses after it while the specimen is not released."""
        peak = int(np.argmax(self.stress))
        if self.stress[peak] <= 0 or self.strain[peak] <= 0:
            return None
        strain = self.strain[peak:]
        share = self.stress[peak:] / self.stress[peak]
        is_held = strain >= (1 - _REVERSAL / 3) * strain[0]
        just_before = np.append(np.ones(_SUDDEN), share)[: len(share)]
        if (is_held & (share < _UNLOADED) & (just_before > _STILL_LOADED)).any():
            return peak
        # A slower fall counts only while the specimen is pulled on. Holds and later cycles lower the stress too.
        is_pulled_on = np.minimum.accumulate(is_held) & (strain > strain[0] + self._band)
        has_fallen = share < _RUPTURE - 5 * self.stress_noise / self.stress[peak]
        return peak if self.hold is None and (is_pulled_on & has_fallen).any() else None

    @cached_property
    def hold(self) -> int | None:
        """The index at which the stress first starts to relax at a held stretch."""
        size = abs(self.strain)
        load = abs(self.stress)
        band = self._band
        most = np.maximum.accumulate(size)
        # For each point, the last one before the specimen has moved on, or has been let back.
        at_front = np.flatnonzero(size >= most - band)
        front = most[at_front]
        ends = np.searchsorted(front, front + band, side="right") - 1
        counts = ends - np.arange(len(ends))
        unbroken = at_front[ends] - at_front <= 1.5 * counts
        usual = (
            0
            if len(front) == counts[0] + 1
            else np.median(counts[np.searchsorted(front, np.linspace(front[0], front[-1], 51)[:-1])])
        )
        before = load[at_front]
        after = load[at_front[ends]]
        relaxed = (
            (after < 0.97 * before - 5 * self.stress_noise) & (after > 0.1 * before) & (before > 0.05 * load.max())
        )
        found = np.flatnonzero((counts >= 5 * usual + 3) & unbroken & relaxed)
        if not len(found):
            return None
        start = at_front[found[0]]
        end = at_front[ends[found[0]]]
        return int(start + np.argmax(load[start : end + 1]))

    def first_loading(self) -> int:
        """The number of points before anything else happens."""
        return (
            min((i for i in (self.unloading, self.hold, self.rupture) if i is not None), default=len(self.strain) - 1)
            + 1
        )

    def envelope(self) -> NDArray[np.bool_]:
        """The points at which the specimen is further out than it has ever been, in tension or in compression."""
        kept = np.arange(len(self.strain)) == 0
        for side in (self.strain, -self.strain):
            kept[1:] |= side[1:] > np.maximum(np.maximum.accumulate(side)[:-1], 0)
        if self.hold is not None:  # Noise at a held stretch keeps setting records, at a relaxed stress.
            load = abs(self.stress)
            kept &= ~((abs(self._raw - self._raw[self.hold]) <= self._band) & (load < 0.97 * load[self.hold]))
        kept[self.rupture + 1 if self.rupture is not None else len(kept) :] = False
        return kept


def _smoothed(values: NDArray) -> tuple[NDArray, float]:
    """The values, and the noise that is left in them."""
    level = noise(values)
    window = int(min((level / (2e-3 * abs(values).max() or 1)) ** 2, len(values) / 20, 101)) // 2 * 2 + 1
    return (
        (median_filter(values, window, mode="nearest"), 1.25 * level / window**0.5) if window > 1 else (values, level)
    )
