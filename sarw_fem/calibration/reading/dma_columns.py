"""What the columns of a DMA's or a rheometer's table hold, from their names and their units together."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ...errors import DataError
from . import units
from .columns import Column, describe, find

DEFORMATIONS = ("shear", "tension")

_PRIME = "['′’`´]"
_SYMBOL = r"(?<![a-z])[gem]"
_NAMES = {
    "frequency": r"freq|\bomega\b|ω|^\W*(f|w)(?![a-z])|^\W*a_?t\W*[fw]\b",
    "storage": rf"storage|speicher|elastic[_ ]mod|{_SYMBOL} ?{_PRIME}(?!{_PRIME})|^\W*[ge][_ ]?(p|prime|stor)(?![a-z])",
    "loss": rf"loss[_ ]?mod|verlustmod|viscous[_ ]mod|{_SYMBOL} ?({_PRIME}{{2}}|[\"″”])"
    r"|^\W*[ge][_ ]?(pp|loss|double[_ ]?prime)(?![a-z])",
    "loss alone": r"^\W*loss\W*(\(|\[|_\w*pa|\w*pa\b|$)",
    "tan-delta": r"(?<![a-z])tan(?!k)|loss[_ ]?(factor|tangent)|verlustfaktor|damping|d.mpfung",
    "phase": r"phase|loss[_ ]angle|verlustwinkel|^\W*(delta|δ)(?![a-z])",
    "complex": rf"complex[_ ](shear[_ ])?mod|komplexer? mod|{_SYMBOL} ?\*|^\W*[ge][_ ]?(abs|star)(?![a-z])",
    "temperature": r"temp(?!s\b|o\b)|^\W*t[sr]?(?![a-z])",
    "amplitude": r"amplitude|strain|dehnung|γ",
    "modulus": r"modul|^\W*[ge](?![a-z'′])|^\W*[ge]rel",
}
_OTHER_QUANTITIES = (
    r"complian|nachgieb|viscosit|stiffness|steifig|normali[sz]|\bfit|\bstd|error|deviation|resonan|eigen"
)
_REDUCED = r"reduc|reduz|shift|master|(?<![a-z])(a_?t|red)(?![a-z])"
_FREQUENCY_IN_A_NAME = re.compile(r"[(\[@]\s*(\d[\d.,]*)\s*Hz\s*[)\]]?")
_TEMPERATURE_UNIT = re.compile(
    r"(?:[^\x00-\x7f]\s*|deg\W*|(?<=[\s_/(\[])|^)(C|F|K|celsius|kelvin|fahrenheit)[)\]]?$", re.IGNORECASE
)
_FAMILIES = {
    "shear": r"shear|schub|(?<![a-z])g(?![a-z]{2})",
    "tension": r"tensi|compress|young|(?<![a-z])e(?![a-z]{2})",
}


def named(columns: list[Column], kind: str, chosen: Mapping[str, str | int | None]) -> list[Column]:
    """The likeliest columns of a kind, or the one that the user has chosen. Each has the kind as its role."""
    if chosen.get(kind) is not None:
        return [replace(find(columns, str(chosen[kind])), role=kind)]
    found = [column for column in columns if _is(column, kind)]
    if kind == "loss" and not found:
        found = [column for column in columns if _is(column, "loss alone")]
    if kind == "frequency":
        found = [column for column in found if is_reduced(column)] or found
    with_units = [column for column in found if units.is_unit(column.unit)]
    return [replace(column, role=kind) for column in with_units or found]


def of_one_deformation(columns: list[Column], wanted: str | None) -> list[Column]:
    """The columns of one deformation. Where a table has both G and E, that is the wanted one, or else shear."""
    for family in (wanted or "shear", None):
        if own := [column for column in columns if _family(column) == family]:
            return own
    return columns


def deformation_of(column: Column, given: str | None) -> str:
    """Whether a column of moduli is in "shear" or in "tension". It raises if its name and the user disagree."""
    found = _family(column)
    if given and found and given != found:
        raise DataError(f"has moduli in {found} by the name {column.title!r}, and the option says {given}.")
    if not (deformation := given or found):
        raise DataError(
            f"does not say whether {column.title!r} is in shear or in tension. Give deformation=shear or tension."
        )
    return deformation


def partners(columns: list[Column], storage: Column) -> list[Column]:
    """The columns that may belong with this storage modulus, since they are not plainly of another deformation."""
    own = _family(storage)
    alike = [column for column in columns if _family(column) == own]
    return alike or [column for column in columns if None in (own, _family(column))]


def is_reduced(column: Column) -> bool:
    """Whether its frequencies are those of a master curve."""
    return bool(re.search(_REDUCED, column.title, re.IGNORECASE))


def stated_frequency(column: Column) -> float | None:
    """The frequency in Hz that a name states, as E'(1.000 Hz)/MPa does."""
    match = _FREQUENCY_IN_A_NAME.search(column.title)
    return float(match[1].replace(",", ".")) if match else None


def without_frequency(column: Column) -> Column:
    """A column whose stated frequency is no longer taken for its unit. It keeps its title."""
    if stated_frequency(column) is None:
        return column
    others = [unit for unit in column.unit.split(" or ") if units.spelling(unit) not in units.FREQUENCIES]
    return replace(describe(column.index, _FREQUENCY_IN_A_NAME.sub("", column.title), others), title=column.title)


def temperature_unit(column: Column) -> str:
    """C, F, K, or nothing."""
    match = _TEMPERATURE_UNIT.search(column.unit) or _TEMPERATURE_UNIT.search(column.title)
    return match[1][0].upper() if match else ""


def _is(column: Column, kind: str) -> bool:
    title = column.title.lower()
    unit = units.spelling(column.unit)
    has_name = bool(re.search(_NAMES[kind], title)) and not re.search(_OTHER_QUANTITIES, title)
    match kind:
        case "frequency":
            is_other = units.is_unit(unit) and unit not in units.FREQUENCIES
            return (has_name and not is_other) or unit in units.FREQUENCIES.keys() - {"1/s"}
        case "tan-delta":
            return has_name and (not unit or unit in units.RATIOS)
        case "phase":
            return has_name and not _is(column, "tan-delta")
        case "temperature":
            return has_name and bool(
                temperature_unit(column) or (title.lstrip("#").startswith("temp") and unit in ("", "-"))
            )
        case "amplitude":
            return has_name and not re.search(r"stat|rate", title)
    is_a_ratio = re.search(_NAMES["tan-delta"], title) or re.search(rf"[ge]{_PRIME}*\s*/\s*[ge]{_PRIME}", title)
    return has_name and not is_a_ratio and (unit in units.STRESSES or not units.is_unit(unit) or unit == "-")


def _family(column: Column) -> str | None:
    found = [kind for kind, pattern in _FAMILIES.items() if re.search(pattern, column.title, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None
