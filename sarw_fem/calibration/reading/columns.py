"""What a column holds, from its name and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import DataError
from . import units
from .multipliers import Multiplier, split_multiplier
from .vocabulary import spaced, words_in

STRAIN_TYPES = ("stretch", "strain", "percent", "true", "displacement", "length")
STRESS_TYPES = ("nominal", "true", "force")

_BRACKETS = r"[(\[{<]([^)\]}>]*)[)\]}>]"
_NO_UNITS = ("", "-", "1", "/")
_NO_MULTIPLIER = Multiplier()
# What the columns are called in one mode alone.
_OWN_NAMES = {
    "simple-shear": {r"^(γ|gamma)\b": ("strain", "strain"), r"^(τ|tau)\b": ("stress", "nominal")},
    "volumetric": {
        r"vol\w* ?(ratio|verh)|relative? vol|^v ?/ ?v ?0|^j\b": ("strain", "stretch"),
        r"vol\w* ?(change|.nderung)|[δd] ?v ?/ ?v|dilatation": ("strain", "strain"),
        r"pressure|^druck\b|pression|^p\b": ("stress", "nominal"),
    },
}


@dataclass(frozen=True)
class Column:
    """A column of a table, and what its name and its unit say that it holds."""

    index: int
    title: str
    unit: str
    role: str | None
    """'strain' for any measure of deformation, 'stress' for any measure of load, or 'time'."""
    type: str | None
    """One of STRAIN_TYPES or STRESS_TYPES, where the header settles it."""
    words: frozenset[str] = frozenset()
    """The kinds of word in its name."""
    by_unit: bool = False
    """Its name says nothing, and only its unit gives it a role."""
    axis: int | None = None
    remark: str = ""
    """A short text in brackets that may be a unit we do not know."""
    multiplier: Multiplier = _NO_MULTIPLIER

    @property
    def assumed(self) -> bool:
        """Called just stress or strain, and so taken to be nominal."""
        return self.type in ("strain", "nominal") and "nominal" not in self.words

    def multiplier_doubts(self) -> list[str]:
        """A warning about any factor in the column's name that could be meant either way."""
        factor, text = self.multiplier
        return [
            f"{self} has the factor {text!r}, and its numbers are multiplied by {factor:g}. If they have been already, "
            "take it out of the name, or name their true unit."
        ] * bool(text)

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" {self.title!r}" if self.title else "")


def describe(index: int, title: str, unit_cells: Sequence[str]) -> Column:
    """The Column with this title and these cells of units."""
    title = " ".join(title.strip().lstrip("#").split())
    plain, multiplier = split_multiplier(title)
    name, unit = _split_unit(plain)
    cells = [split_multiplier(cell.strip().strip("#()[]{}<> "), is_a_unit=True) for cell in unit_cells]
    multiplier = next((own for _, own in cells if own.factor != 1), multiplier)
    stated = [unit, *(text for text, _ in cells)]
    # A dash yields to a real unit. Two real ones that differ make an unknown unit, which is refused later.
    real = {units.meaning(text): text for text in stated if units.spelling(text) not in _NO_UNITS}
    unit = " or ".join(real.values()) or max(stated, key=len)
    words = words_in(name)
    role, kind = _by_name(words, units.spelling(unit))
    by_unit = role is None and "summary" not in words
    if by_unit:
        role, kind = _by_unit(words, units.spelling(unit))
    axis = re.search(r"\b(?:(1|11|[fuesdl]?x|xx)|(2|22|[fuesdl]?y|yy))\b|[λσε](?:([1x])|([2y]))", spaced(name))
    remarks = [text for text in re.findall(_BRACKETS, name) if re.fullmatch(r"\S{1,7}", text) and not words_in(text)]
    return Column(
        index,
        title,
        unit,
        role,
        None if "other measure" in words else kind,
        frozenset(words),
        by_unit,
        axis and int(bool(axis[2] or axis[4])),  # type: ignore[arg-type]
        next((text for text in remarks if not unit and not re.fullmatch(r"(?i)[xyz]{1,2}|\w*\d+|avg|mean", text)), ""),
        multiplier,
    )


def in_mode(column: Column, mode: str) -> Column:
    """A column with the meaning that its name has in this kind of test."""
    name = " ".join(_split_unit(column.title)[0].lower().replace("_", " ").split())
    for pattern, (role, kind) in _OWN_NAMES.get(mode, {}).items():
        if re.search(pattern, name) and "summary" not in column.words:
            return replace(column, role=role, type=kind, by_unit=False, words=column.words | {"nominal"})
    return column


def likeliest_times(columns: list[Column]) -> list[Column]:
    """A named one first, and the whole test's before that of a step."""
    times = [column for column in columns if column.role == "time"]
    return sorted(times, key=lambda column: (column.by_unit, "restarts" in column.words))


def choose(
    columns: list[Column], role: str, wanted: Sequence[str | int], count: int, raw: bool = False, shear: bool = False
) -> list[Column]:
    """The ``count`` columns of a role: those asked for, or else the ones of the most direct type."""
    flag = f"--{role}-column"
    listing = ", ".join(str(c) for c in columns if c.title) or "without names"
    if wanted:
        if len(wanted) != count:
            raise DataError(f"{flag} needs {count} column{'s, separated by a comma' if count > 1 else ''} here.")
        found = [find(columns, str(name)) for name in wanted]
        return [c if c.role == role else replace(c, role=role, type=None) for c in found]
    order = [*(("displacement", "force") if raw else ()), *(STRAIN_TYPES if role == "strain" else STRESS_TYPES), None]
    candidates = [c for c in columns if c.role == role]
    if not candidates:
        what = "stretch, strain or displacement" if role == "strain" else "stress or force"
        garbled = "" if listing.isascii() else " If those names are garbled, give --encoding."
        raise DataError(f"has no column of {what}. Its columns are {listing}. Choose one with {flag}.{garbled}")

    def rank(column: Column) -> tuple:
        return column.by_unit, order.index(column.type), "position" in column.words, ("shear" in column.words) != shear

    best = [c for c in candidates if rank(c) == min(map(rank, candidates))]
    if count == 2 and {c.axis for c in best} == {0, 1} and len(best) == 2:
        return sorted(best, key=lambda c: c.axis or 0)
    if count == 2 and role == "stress" and len(best) == 1 and best[0].axis is not None:
        return best
    if count == 2:
        raise DataError(f"needs a {role} column for each of the axes 1 and 2 (or x and y), or {flag} A,B: {listing}.")
    if len(best) > 1:
        raise DataError(f"has several {role} columns: {', '.join(map(str, best))}. Choose one with {flag}.")
    return best


def find(columns: list[Column], name: str) -> Column:
    """The column that the user has named by its title, by its name without the unit, or by its number."""
    key = " ".join(name.split()).casefold()
    found = [c for c in columns if c.title.casefold() == key]
    found = found or [c for c in columns if _split_unit(c.title)[0].casefold() == key or str(c.index + 1) == key]
    if len(found) != 1:
        listing = ", ".join(str(c) for c in columns if c.title) or f"1 to {len(columns)}"
        raise DataError(
            f"has {'several columns' if found else 'no column'} {name!r}. Give a name or a number from: {listing}."
        )
    return found[0]


def _by_name(words: set[str], unit: str) -> tuple[str | None, str | None]:
    true = "true" in words
    if "summary" in words:
        return None, None
    if "time" in words and (unit in units.TIMES or not words & {"stress", "force", "strain", "stretch", "travel"}):
        return ("time", None) if unit in units.TIMES or not units.is_unit(unit) or unit in _NO_UNITS else (None, None)
    if words & {"stress", "force"}:
        if unit in units.FORCES or ("stress" not in words and unit not in units.STRESSES):
            return "stress", "force"
        return "stress", "true" if true else "nominal"
    if not words & {"stretch", "strain", "travel"}:
        return None, None
    if unit in units.LENGTHS:
        return "strain", "displacement"
    if "stretch" in words:
        return "strain", None if units.RATIOS.get(unit) == 0.01 or true else "stretch"
    if "strain" in words or unit in units.RATIOS:
        return "strain", "true" if true else "strain"
    return "strain", None


def _by_unit(words: set[str], unit: str) -> tuple[str | None, str | None]:
    if unit in units.STRESSES or unit in units.FORCES:
        return "stress", "force" if unit in units.FORCES else "true" if "true" in words else "nominal"
    if unit in units.LENGTHS:
        return "strain", "length" if "length" in words else "displacement"
    if unit in units.RATIOS and unit not in _NO_UNITS:
        return "strain", "true" if "true" in words else "strain"
    return ("time" if unit in units.TIMES else None), None


def _split_unit(title: str) -> tuple[str, str]:
    """The name and the unit, as in 'Stress (MPa)', 'Stress in MPa', 'stress_MPa', '% Strain' and 'Force kN Ch2'."""
    brackets = list(re.finditer(_BRACKETS, title))
    for match in reversed(brackets):
        # The brackets may hold more, as in (true, MPa).
        for text in (match[1], *re.split(r"[,;]\s*|\s+in\s+|\s", match[1])[::-1]):
            if units.is_unit(text) and text.strip() != "1":
                rest = match[1].replace(text, "").strip(",; ")
                return f"{title[: match.start()]}{rest and f'({rest})'}{title[match.end() :]}".strip(), text.strip()
    for match in re.finditer(r"\s+in\s+|[\s_,/]+|(?=%)|(?<=[a-z])(?=(?:[kMG]Pa|[km]N)$)", title):
        rest = title[match.end() :]
        for unit in (rest, re.sub(r"_per_|_", "/", rest)):
            if match.start() and rest not in _NO_UNITS and units.is_unit(unit):
                return title[: match.start()], unit
    for match in re.finditer(r"%|[^\s_,:%]+", title):
        # Inside a name, a short word is more likely a word.
        word = match[0]
        if (
            units.is_unit(word)
            and (word in ("%", "N") or len(word) > 1)
            and word.lower() not in ("in", "min", "second")
        ):
            return f"{title[: match.start()]} {title[match.end() :]}".strip(" _"), word
    # A text in the last brackets that looks like a unit is one that we must not ignore.
    if brackets and re.fullmatch(r"(?i)\S{0,2}(pa|si)|\S*[/^]\S*", brackets[-1][1]):
        return title[: brackets[-1].start()].strip(), brackets[-1][1]
    return title, ""
