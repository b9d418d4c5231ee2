"""Which points of a test to use, how to correct them, and what is doubtful about them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...errors import DataError
from .branches import Record, noise
from .origin import preload, slack

# Young's moduli in MPa, from a soft gel to a hard thermoplastic elastomer.
_MODULI = 0.005, 500.0


@dataclass
class Points:
    """A file's complete rows. The stretches and stresses have a column for each axis."""

    lines: NDArray
    stretch: NDArray
    stress: NDArray
    time: NDArray | None
    unit: str | None
    headless: bool
    """Only their order says which column is which."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def keep(self, rows: NDArray) -> None:
        """Drop all but these rows."""
        self.lines = self.lines[rows]
        self.stretch = self.stretch[rows]
        self.stress = self.stress[rows]
        self.time = None if self.time is None else self.time[rows]

    def place(self, index: int) -> str:
        """A point's line and stretch, for a message."""
        return f"line {self.lines[index]} (stretch {self.stretch[index, 0]:.4g})"


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What the user has asked for."""

    mode: str
    min_stretch: float | None
    max_stretch: float | None
    first_loading: bool
    envelope: bool
    cyclic: bool
    origin: float | str | None
    tare: bool

    def apply(self, points: Points) -> None:
        """Correct the points, and drop those that are not selected."""
        self._correct(points)
        k = points.stretch
        keep = self._in_range(points)
        if k.shape[1] == 1:
            keep &= self._branches(points, keep)
        elif self.envelope:
            axis = int(np.argmax(abs(k - 1).max(axis=0)))
            keep &= self._chosen(Record(k[:, axis], np.nan_to_num(points.stress[:, axis])))
        if not keep.any():
            raise DataError(f"has no point in the chosen range: its stretches are {k.min():g} to {k.max():g}.")
        points.keep(keep)

    def _in_range(self, points: Points) -> NDArray[np.bool_]:
        """The rubber remembers the rows that are out of range, so a history ends at the first."""
        k = points.stretch - (self.mode == "simple-shear")
        low = -np.inf if self.min_stretch is None else self.min_stretch
        high = np.inf if self.max_stretch is None else self.max_stretch
        keep = ((k >= low) & (k <= high)).all(axis=1)
        has_left = np.maximum.accumulate(np.maximum.accumulate(keep) & ~keep)
        if (has_left & keep).any() and self.cyclic:
            first = int(np.argmax(has_left))
            option = "--max-stretch" if (k[first] > high).any() else "--min-stretch"
            points.doubts.append(f"the test is ended at line {points.lines[first]}, where it first passes {option}.")
            keep &= ~has_left
        return keep

    def _correct(self, points: Points) -> None:
        one_axis = points.stretch.shape[1] == 1
        if self.origin is not None and not one_axis:
            raise DataError("is biaxial, and --origin applies to tests along one axis.")
        farthest = points.stretch[np.arange(len(points.lines)), abs(points.stretch - 1).argmax(axis=1)] - 1
        loads = np.array([preload(farthest, np.nan_to_num(stress)) for stress in points.stress.T])
        if self.tare:
            loads = loads if loads.any() else np.nan_to_num(points.stress[0]) * (abs(farthest[0]) > 0)
            points.stress = points.stress - loads
            points.notes.append(f"a stress of {', '.join(f'{load:.4g}' for load in loads)} is tared")
        elif abs(loads).max() > 0.03 * np.nanmax(abs(points.stress)) + 4 * noise(np.nan_to_num(points.stress[:, 0])):
            load = f"{loads[abs(loads).argmax()]:.4g} {points.unit or ''}".strip()
            points.doubts.append(
                f"there is a stress of {load} at zero strain. If that is a preload, --tare subtracts it."
            )
            if points.headless:
                points.doubts[-1] += " If the column order is stress and then stretch, " + _SWAP
        if not one_axis:
            return
        record = Record(points.stretch[:, 0], points.stress[:, 0])
        first = slice(record.first_loading())
        foot, idle = slack(points.stretch[first, 0] - 1, points.stress[first, 0])
        if self.origin is not None:
            sign = np.sign(farthest[np.argmax(abs(farthest))])
            foot = foot if self.origin == "auto" else float(self.origin) * (sign if float(self.origin) > 0 else 1)
            points.keep(sign * (points.stretch[:, 0] - 1 - foot) >= -2e-3 * abs(foot))
            points.stretch = 1 + sign * np.maximum(sign * (points.stretch - 1 - foot), 0)
            points.notes.append(f"the origin is moved to a strain of {foot:.4g}, and the points before it are left out")
        elif idle:
            points.doubts.append(
                f"there is no load until a strain of {foot:.3g}: slack, or a position that does not start at zero. It "
                "lowers the modulus; --origin auto moves the origin there."
            )

    def _branches(self, points: Points, in_range: NDArray) -> NDArray[np.bool_]:
        record = Record(points.stretch[:, 0], points.stress[:, 0])
        keep = self._chosen(record)
        cycles = f", {record.cycles} cycles in all," * (record.cycles > 1)
        events = [(record.rupture, "the stress collapses, as after rupture, beyond", "--first-loading leaves them out")]
        if not self.cyclic:
            remedy = "--first-loading leaves them out, and --envelope keeps each new maximum"
            events.append((record.unloading, f"unloading branches{cycles} follow", remedy))
            events.append(
                (record.hold, "there is relaxation at a held stretch from", "--first-loading leaves them out")
            )
        for index, what, remedy in events:
            if index is not None and not self.envelope and (keep & in_range)[index + 1 :].any():
                points.doubts.append(
                    f"{what} {points.place(index)}. An elastic law cannot describe those points; {remedy}."
                )
        return keep

    def _chosen(self, record: Record) -> NDArray[np.bool_]:
        keep = record.envelope() if self.envelope else np.ones(len(record.strain), dtype=bool)
        if self.first_loading:
            keep[record.first_loading() :] = False
        return keep


_SWAP = "give --strain-column 2 --stress-column 1."


def check_sense(points: Points, mode: str, megapascals: float | None) -> None:
    """Note what no rubber does. ``megapascals`` is the size of the stresses' unit, if it is known."""
    k = points.stretch[:, 0]
    stress = points.stress[:, 0]
    if points.stretch.shape[1] == 1 and (level := noise(stress) / (abs(stress).max() or 1)) > 0.005:
        text = f"the stress has noise of {100 * level:.1f} % of its largest value"
        points.doubts.append(f"{text}. Check the load cell's range.") if level > 0.05 else points.notes.append(text)
    loaded = np.flatnonzero((abs(k - 1) > 0.2 * min(abs(k - 1).max(), 1)) & np.isfinite(stress) & (stress != 0))
    loaded = loaded[np.argsort(abs(k[loaded] - 1), kind="stable")]
    if not len(loaded) or mode == "volumetric":
        return
    moduli = abs(3 * stress[loaded] / (k[loaded] - (1 if mode == "simple-shear" else k[loaded] ** -2)))
    modulus = float(np.median(moduli[: max(len(moduli) // 3, 1)]))
    if megapascals and not _MODULI[0] < modulus * megapascals < _MODULI[1]:
        points.doubts.append(
            f"as read, Young's modulus is about {modulus * megapascals:.2g} MPa, which no rubber has. Check the units, "
            "the kind of strain, --length and --area."
        )
    # Rubber's secant slope falls at first. With the columns exchanged, it rises.
    secants = (stress[loaded] / (k[loaded] - 1))[: max(len(loaded) // 2, 3)]
    if (
        points.headless
        and mode != "simple-shear"
        and len(secants) > 2
        and (k >= 1).all()
        and (np.diff(secants) > 0).mean() > 0.8
        and secants[-1] > 1.1 * secants[0]
    ):
        points.doubts.append(
            f"the curve stiffens from its start, which rubber seldom does. If the columns are swapped, {_SWAP}"
        )
