"""A power of ten in a column's name or unit."""

import re
from typing import NamedTuple

from . import units

_POWER = r"10\s*(?:\^|\*\*)\s*\(?([-+−]?\d{1,2})\)?|(?:1(?:\.0*)?|10)?E([-+−]?\d{1,2})|(1(?:,?000)+|100?|0\.0*1)"
_MULTIPLIER = re.compile(
    rf"(?P<sign>(?:(?<![a-z])x|[×*·/])\s*)?(?<![\d.,])(?<![a-wyz_])(?:{_POWER})(?![\d.,])", re.IGNORECASE
)
_SUPERSCRIPTS = re.compile("(?<=10)([⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)")


class Multiplier(NamedTuple):
    """A factor on the numbers in the file, and its text if it could be meant either way."""

    factor: float = 1.0
    doubtful: str = ""
    """Its text, if that may also mean that the numbers have been multiplied already."""


def with_carets(text: str) -> str:
    """The text with a caret before each superscript. Unicode's normalisation would otherwise make 106 of 10⁶."""
    return _SUPERSCRIPTS.sub(r"^\1", text)


def split_multiplier(text: str, is_a_unit: bool = False) -> tuple[str, Multiplier]:
    """The text without it. One that stands before the unit, or in its place, belongs to the unit."""
    for match in _MULTIPLIER.finditer(text):
        power, exponent, plain = match.groups()[1:]
        before = text[: match.start()]
        after = text[match.end() :].lstrip(" *·")
        sign = (match["sign"] or "").strip()
        is_enclosed = bool(re.search(r"[(\[]\s*$", before)) or (is_a_unit and not before.strip())
        follows_the_name = is_enclosed or sign == "/" or bool(re.search(r"\bin\s+$", before))
        has_unit = units.is_unit(re.split(r"[)\]]", after)[0] or "?")
        is_times = sign not in ("", "/")
        # A bare number is more likely a load cell's range or a specimen's name, and E1 a modulus.
        if (plain or match[0].upper().startswith("E")) and not (
            is_times or (has_unit and _is_scale(plain, after, is_enclosed))
        ):
            continue
        factor = float(plain.replace(",", "")) if plain else 10.0 ** int((power or exponent).replace("−", "-"))
        is_clear = follows_the_name and (has_unit or not is_times)
        rest = f"{before}{sign if sign == '/' and has_unit else ' ' * (not is_enclosed)}{after}"
        return re.sub(r"[(\[]\s*[)\]]", "", rest).strip(), Multiplier(factor, "" if is_clear else match[0].strip())
    return text, Multiplier()


def _is_scale(plain: str | None, after: str, is_enclosed: bool) -> bool:
    """Whether a number beside a unit is a factor, as in (1000 psi).

    In (100 N) it is the load cell, and in (100 mm) the gauge.
    """
    return is_enclosed and (not plain or units.spelling(re.split(r"[)\]]", after)[0]) in units.STRESSES)
