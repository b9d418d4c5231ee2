"""Numbers as people and spreadsheets write them."""

import re

import numpy as np
from numpy.typing import NDArray

from ...errors import DataError
from .units import is_unit

_NUMBER = re.compile(
    r"\s*'?"  # A spreadsheet's mark for text
    r"([-+−–]?(?:\d+|(?=[.,]\d))(?:[.,]\d+|['’ ]\d{3}(?!\d))*[.]?(?:[eE][-+−]?\d+)?)"
    r"\s*(%|[A-Za-z]\S*)?\s*"  # A unit
)
_CLEAN = str.maketrans("−–", "--", "'’ ")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"\s*\d+(:\d\d){1,2}([.,]\d+)?\s*")
_MISSING = re.compile(r"\s*(|-+|–|—|\?|nan|n/?a|n\.a\.|null|none|k\.a\.|#\S+)\s*", re.IGNORECASE)


def is_number(text: str) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    match = _NUMBER.fullmatch(text)
    return match is not None and (match[2] is None or is_unit(match[2]))


def is_clock(text: str) -> bool:
    """Whether a cell holds a time such as h:mm:ss."""
    return _CLOCK.fullmatch(text) is not None


def unit_of(text: str) -> str:
    """What follows the number in a cell."""
    match = _NUMBER.fullmatch(text)
    return (match and match[2]) or ""


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return _MISSING.fullmatch(text) is not None


def convert(columns: list[list[str]], lines: list[int], decimal: str | None) -> tuple[list[NDArray], list[str], str]:
    """The columns as floats (NaN where empty), the unit written in each one's cells, and the decimal mark."""
    if decimal not in (None, ".", ","):
        raise DataError(f"--decimal must be '.' or ',', not {decimal!r}.")
    if decimal != ",":
        try:
            return [np.array(column, dtype=float) for column in columns], [""] * len(columns), "."
        except ValueError:
            pass
    digits, units = zip(*(_separate(column, lines) for column in columns))
    decimal = decimal or _decimal_mark(digits, lines)
    grouping = "," if decimal == "." else "."

    def value(text: str, line: int) -> float:
        whole, mark, fraction = text.partition(decimal)
        try:
            if _GROUPED[grouping].fullmatch(whole):
                whole = whole.replace(grouping, "")
            elif grouping in whole and "e" not in whole:
                raise ValueError(text)
            return float(whole + (mark and ".") + fraction or "nan")
        except ValueError:
            raise DataError(
                f"line {line}: {text!r} is no number with the decimal mark {decimal!r}. Use one mark throughout, "
                "and name it with --decimal."
            ) from None

    return [np.array(list(map(value, column, lines))) for column in digits], list(units), decimal


def _separate(column: list[str], lines: list[int]) -> tuple[list[str], str]:
    digits = []
    units: dict[str, tuple[int, str]] = {}
    for text, line in zip(column, lines):
        match = _NUMBER.fullmatch(text)
        digits.append(match[1].translate(_CLEAN) if match else "")
        if match and (match[2] or match[1].strip("0.,e+-")):
            units.setdefault(match[2] or "", (line, text))
    if len(units) > 1:
        (first, one), (second, other), *_ = units.values()
        raise DataError(f"lines {first} and {second}: {one!r} and {other!r} are in different units. Use one.")
    return digits, next(iter(units), "")


def _decimal_mark(columns: tuple[list[str], ...], lines: list[int]) -> str:
    """Decided by the first number that can be read in only one way."""
    doubtful = None
    for line, *row in zip(lines, *columns):
        for text in row:
            marks = re.findall(r"[.,]", text)
            if len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else ",."[marks[0] == ","]
            if marks and not _GROUPED[marks[0]].fullmatch(text) and (marks[0] == "," or "e" not in text):
                return marks[0]
            if marks == [","]:
                doubtful = doubtful or (line, text)
    if doubtful:
        raise DataError(
            f"line {doubtful[0]}: the comma in {doubtful[1]!r} may be a decimal mark or may group thousands. "
            "Say which with --decimal , or --decimal ."
        )
    return "."
