"""Files that are not a table in columns, turned into one."""

import itertools
import re

from ...errors import DataError
from .numbers import is_missing, is_number
from .workbooks import Rows

_ABAQUS_MODES = {"UNIAXIAL": "uniaxial", "BIAXIAL": "equibiaxial", "PLANAR": "pure-shear", "VOLUMETRIC": "volumetric"}
_TEST_DATA = re.compile(r"(?im)^[ \t]*\*[ \t]*(\w[\w ]*?)[ \t]*TEST[ \t]*DATA")
_MOST_ROWS_ACROSS = 12
_MOST_ROWS_OF_SETTINGS = 1000


def is_abaqus(text: str) -> bool:
    """Whether the text has a block of Abaqus test data."""
    return _TEST_DATA.search(text[:5_000_000]) is not None


def abaqus_rows(text: str, mode: str) -> Rows:
    """The test-data blocks of this mode, each under a header. Abaqus gives the nominal stress first."""
    kinds = [kind.upper() for kind in _TEST_DATA.findall(text)]
    if mode not in map(_ABAQUS_MODES.get, kinds):
        found = ", ".join(f"*{k} TEST DATA" + (f" (--{_ABAQUS_MODES[k]})" if k in _ABAQUS_MODES else "") for k in kinds)
        raise DataError(f"has no {mode} block of test data. It has {found}.")
    inside = False
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.startswith("*") and not line.startswith("**"):
            keyword = _TEST_DATA.match(line)
            if inside := keyword is not None and _ABAQUS_MODES.get(keyword[1].upper()) == mode:
                yield (
                    number,
                    ["pressure", "volume ratio"] if mode == "volumetric" else ["nominal stress", "nominal strain"],
                )
        elif inside and not line.startswith("**"):
            yield number, re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", line).split(",")[:2]


def with_named_signals(rows: Rows) -> Rows:
    """TA Instruments name the columns in lines Sig1, Sig2, …, which become a header in place of StartOfData."""
    names = []
    for number, row in itertools.islice(rows, _MOST_ROWS_OF_SETTINGS):
        first = row[0].strip() if row else ""
        if match := re.fullmatch(r"Sig\d+\s*(.*)", first):
            names.append(" ".join([match[1], *row[1:]]).strip())
        else:
            yield number, names if first == "StartOfData" and names else row
    yield from rows


def upright(rows: Rows) -> tuple[Rows, bool]:
    """The rows or, if a few long ones hold the curve, the columns; and whether it was turned."""
    head = list(itertools.islice(rows, 100))
    long = [cells for _, cells in head if sum(map(is_number, cells)) >= 2]
    width = max((sum(map(is_number, cells)) for cells in long), default=0)
    long = [cells for cells in long if sum(map(is_number, cells)) > width / 2]
    named_columns = any(sum(not (is_number(c) or is_missing(c)) for c in cells) >= width - 1 for _, cells in head)
    if len(head) == 100 or named_columns or not 2 <= len(long) <= min(_MOST_ROWS_ACROSS, width - 2):
        return itertools.chain(head, rows), False
    return enumerate(map(list, itertools.zip_longest(*long, fillvalue="")), 1), True
