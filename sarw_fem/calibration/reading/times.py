"""A column of times, in seconds."""

import re

import numpy as np
from numpy.typing import NDArray

from ...errors import DataError
from . import numbers, units
from .columns import Column

# Elsewhere than in the name of a time, these mean something else.
_SHORT_UNITS = {"d": 86400.0, "a": 31557600.0, "y": 31557600.0}


def seconds(column: Column, cells: list[str], lines: list[int], decimal: str | None, given: str | None) -> NDArray:
    """A column of times in seconds.

    ``given`` is the unit that the user has named. With no unit anywhere, they are seconds already.
    """
    if any(map(numbers.is_clock, cells[:10])):
        return _clock_times(column, cells)
    (values,), (in_cells,), _ = numbers.convert([cells], lines, decimal)
    if given:
        return values * units.TIMES[units.spelling(given)]
    last_word = re.split(r"[\s_/]", column.title)[-1]
    unit = in_cells or column.unit or column.remark or (last_word if last_word in _SHORT_UNITS else "s")
    known = units.TIMES | _SHORT_UNITS
    if units.spelling(unit) not in known:
        raise DataError(f"has the unknown unit {unit!r} in {column}. Name the unit with --time-unit.")
    return values * column.multiplier.factor * known[units.spelling(unit)]


def _clock_times(column: Column, cells: list[str]) -> NDArray:
    """Times such as h:mm:ss in seconds. They count from the first row, since they may be the time of day."""
    parts = [cell.replace(",", ".").split(":") if numbers.is_clock(cell) else [] for cell in cells]
    last_unit = 1.0
    if max(map(len, parts)) == 2 and not re.search(r"(?i)m:s|min:s", column.title + column.unit):
        if not re.search(r"(?i)h:m", column.title + column.unit):
            raise DataError(f"does not say whether {column} is h:mm or mm:ss. Add that to its name.")
        last_unit = 60.0
    times = np.array([np.polyval(list(map(float, own)), 60) if own else np.nan for own in parts])
    return last_unit * (times - times[np.isfinite(times)][0])
