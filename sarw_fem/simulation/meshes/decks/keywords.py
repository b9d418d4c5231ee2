"""A deck as keywords with their parameters and data lines: includes, continuations, quotes and abbreviations."""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from ....encodings import decode
from ....errors import MeshError

PARAMETERS = {
    "INCLUDE": "INPUT PASSWORD",
    "PART": "NAME",
    "ENDPART": "",
    "ASSEMBLY": "NAME",
    "ENDASSEMBLY": "",
    "INSTANCE": "NAME PART INSTANCE LIBRARY",
    "ENDINSTANCE": "",
    "SYSTEM": "",
    "NODE": "NSET SYSTEM INPUT",
    "NGEN": "NSET LINE SYSTEM",
    "NFILL": "NSET BIAS TWOSTEP",
    "ELEMENT": "TYPE ELSET INPUT",
    "ELGEN": "ELSET ALLNODES",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "SURFACE": "NAME TYPE COMBINE INTERNAL TRIM PROPERTY FILLETRADIUS NOTHICK NOOFFSET MAXRATIO SCALETHICK",
}
"""Of the keywords that make the mesh. The blanks of a keyword do not count."""

_FLAGS = ("GENERATE", "INTERNAL", "UNSORTED")
_SHORTEST_ABBREVIATION = 3
_MOST_NESTED_FILES = 20
_STARRED_LINE = re.compile(r"\n[ \t]*(\*.*)")
_CELL = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
# Fortran writes 1.5D-3, or 1.5-3.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[DE]\s*([+-]?)|([+-]))(\d*)$")


@dataclass
class Keyword:
    """A keyword of a deck, with its parameters and its data lines."""

    name: str
    options: dict[str, str]
    """Their values keep any quotes."""
    place: str
    lines: list[str] = field(default_factory=list)
    ends_a_file: bool = False

    def rows(self) -> list[list[str]]:
        """The cells of each data line."""
        return [cells(line) for line in self.lines]

    def numbers(self) -> tuple[NDArray, NDArray]:
        """All of its data in one array, and how many each line has. An empty cell is zero."""
        lines = [line.rstrip(", \t") for line in self.lines]
        counts = np.array([line.count(",") + 1 for line in lines], dtype=int)
        if not any(lines):
            return np.zeros(len(lines)), counts
        with contextlib.suppress(ValueError):
            values = np.loadtxt(io.StringIO("\n".join(lines).replace(",", "\n")), comments=None, delimiter=",", ndmin=1)
            if len(values) == counts.sum():
                return values, counts
        return np.array([real(cell) for line in lines for cell in line.split(",")]), counts

    def table(self, width: int) -> NDArray:
        """The data as numbers (line, width), filled up with zeros."""
        values, counts = self.numbers()
        columns = np.arange(width)
        starts = np.cumsum(counts) - counts
        return np.where(columns < counts[:, None], values.take(starts[:, None] + columns, mode="clip"), 0.0)


@contextlib.contextmanager
def reading(keyword: Keyword) -> Iterator[None]:
    """A block in which any fault in a keyword's data becomes a MeshError that names its place."""
    try:
        yield
    except MeshError:
        raise
    except (ValueError, LookupError) as error:
        why = f"it lacks {error.args[0]}" if isinstance(error, KeyError) else error
        raise MeshError(f"has a *{keyword.name} in {keyword.place} that cannot be read: {why}.") from error


def cells(line: str) -> list[str]:
    """The cells of a line, which commas separate outside quotes."""
    return [cell.strip() for cell in (_CELL.findall(line) if '"' in line else line.split(","))]


def real(text: str) -> float:
    """The number in a cell, in any of Fortran's spellings. An empty cell is zero."""
    plain = _EXPONENT.sub(lambda m: f"E{m[1] or m[2] or ''}{m[3] or 0}", text.strip().upper())
    try:
        return float(plain or 0)
    except ValueError:
        advice = ". Write out the values of *PARAMETER" if "<" in text else ""
        raise ValueError(f"{text.strip()!r} is not a number{advice}") from None


def whole(values: NDArray) -> NDArray[np.int64]:
    """The values as integers. It raises if one cannot be the number of a node or an element."""
    for value in values[~((values == np.round(values)) & (abs(values) < 2**31))][:1]:
        raise ValueError(f"{value:g} is not the number of a node or an element")
    return values.astype(np.int64)


def in_full(word: str, known: Iterable[str]) -> str:
    """What it abbreviates, if that is clear."""
    longer = [name for name in known if name.startswith(word)]
    return longer[0] if len(longer) == 1 else word


class KeywordReader:
    """A reader of a deck and of the files that it includes.

    ``others`` are further keywords whose abbreviations count.
    """

    def __init__(self, job: Path, others: Iterable[str], doubts: list[str]) -> None:
        self._job = job
        self._known = [*PARAMETERS, *others]
        self._doubts = doubts
        self._in_a_step = False
        self._unknown: set[tuple[str, str]] = set()
        self.keywords: list[Keyword] = []
        self._read(job, 0)

    def _read(self, path: Path, depth: int) -> None:
        text = decode(path.read_bytes())[0].rstrip("\0\x1a").replace("\ufeff", "")
        data, *pieces = _STARRED_LINE.split("\n" + text.replace("\r\n", "\n").replace("\r", "\n"))
        del text
        self._add_data(_lines(data))
        number = data.count("\n")
        for line, data in zip(pieces[::2], pieces[1::2]):
            number += 1
            lines = _lines(data)
            if not line.startswith("**"):
                while lines and line.rstrip().endswith(",") and _has_parameters(lines[0]):
                    line += lines.pop(0)
                self._add_keyword(self._parse(line, f"line {number} of {path.name}"), path, depth)
            self._add_data(lines)
            number += data.count("\n")
        if self.keywords:
            self.keywords[-1].ends_a_file = True

    def _add_keyword(self, keyword: Keyword, path: Path, depth: int) -> None:
        self._in_a_step |= keyword.name == "STEP"
        if keyword.name != "INCLUDE":
            self.keywords.append(keyword)
        if keyword.name == "INCLUDE" or (keyword.name in PARAMETERS and "INPUT" in keyword.options):
            self._include(keyword.options.get("INPUT", "").strip("\"'"), path, depth)

    def _add_data(self, lines: list[str]) -> None:
        if self.keywords and lines:
            self.keywords[-1].lines += lines
            self.keywords[-1].ends_a_file = False

    def _parse(self, line: str, place: str) -> Keyword:
        name, *parameters = cells(line[1:])
        name = _squeezed(name)
        if name.removesuffix("S") in self._known:  # CalculiX looks only at its first letters.
            name = name.removesuffix("S")
        elif len(name) >= _SHORTEST_ABBREVIATION:
            name = in_full(name, self._known)
        known = PARAMETERS.get(name, "").split()
        options = {}
        for key, _, value in (parameter.partition("=") for parameter in parameters if parameter):
            key = in_full(_squeezed(key), known)
            options[key] = value.strip()
            if known and key not in known and (name, key) not in self._unknown:
                self._unknown.add((name, key))
                self._doubts.append(f"has the parameter {key} of *{name} in {place}, which is not read.")
        return Keyword(name, options, place)

    def _include(self, name: str, including: Path, depth: int) -> None:
        """The solvers look from the job's folder. A deck from another machine may have any case, or a full path."""
        if depth > _MOST_NESTED_FILES:
            raise MeshError(f"includes {name!r}, which includes itself. Take that *INCLUDE out.")
        given = Path(name.replace("\\", "/"))
        folders = self._job.parent, including.parent
        tails = [Path(*given.parts[i:]) for i in range(1, len(given.parts))]
        tries = [(folder, way) for way in (given, *tails, Path(PureWindowsPath(name).name)) for folder in folders]
        found, way = next(((file, way) for folder, way in tries if (file := _file(folder, way))), (None, None))
        if found and way != given:
            self._doubts.append(f"includes {name!r}, which is missing, so {found} was read in its place.")
        if found:
            self._read(found, depth + 1)
        elif self._in_a_step:
            self._doubts.append(f"includes {name!r} in a step. It is missing, and was taken to hold no mesh.")
        else:
            raise MeshError(f"includes {name!r}, which is missing. Copy it beside {self._job.name}.")


def _file(folder: Path, way: Path) -> Path | None:
    """Whatever the case of its letters."""
    path = folder
    for part in way.parts:
        if (path / part).exists() or not path.is_dir():
            path = path / part
        else:
            path = next((each for each in sorted(path.iterdir()) if each.name.lower() == part.lower()), path / part)
    return path if path.is_file() else None


def _lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip(", \t")]


def _squeezed(word: str) -> str:
    return "".join(word.split()).upper()


def _has_parameters(line: str) -> bool:
    return "=" in line or _squeezed(cells(line)[0]) in _FLAGS
