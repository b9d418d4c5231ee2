"""The rows of an .xlsx or .xls sheet, as text."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ...errors import DataError
from .multipliers import with_carets

Rows = Iterator[tuple[int, list[str]]]
"""Each row with its line number."""


def sheets(data: bytes, most_bytes: int) -> dict[str, Callable[[], Rows]]:
    """The sheets of a workbook, each as a function that reads it."""
    try:
        return _new_sheets(data, most_bytes) if data.startswith(b"PK") else _old_sheets(data)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or library layer, each in its own way.
        if data.startswith(b"PK"):
            raise _damaged(error) from error
        raise DataError(
            f"is a damaged old Excel workbook, or has a password ({error}). Save it as .xlsx or CSV."
        ) from error


def _new_sheets(data: bytes, most_bytes: int) -> dict[str, Callable[[], Rows]]:
    import openpyxl  # Slow to import, and most files are text.

    def rows(page: Any) -> Rows:
        page.reset_dimensions()  # Some programs write wrong ones.
        try:
            for number, row in enumerate(page.iter_rows(), 1):
                yield number, [_text(cell.value, cell.number_format) for cell in row]
        except MemoryError:
            raise
        except Exception as error:
            raise _damaged(error) from error

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > most_bytes:
        raise DataError(f"unpacks to over the limit of {most_bytes // 10**6} MB. Export every n-th point.")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {page.title: partial(rows, page) for page in book.worksheets}


def _old_sheets(data: bytes) -> dict[str, Callable[[], Rows]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):
            return "#N/A"
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style and style.format_str)

    def rows(page: Any) -> Rows:
        return ((number, list(map(text, row))) for number, row in enumerate(page.get_rows(), 1))

    return {page.name: partial(rows, page) for page in book.sheets()}


def _text(value: Any, style: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A percentage is stored as a fraction. The exponent marks the point as a decimal one in any locale.
        return f"{100 * value:.16e}%" if "%" in re.sub(r'"[^"]*"|\\.', "", style or "") else f"{value:.16e}"
    return unicodedata.normalize("NFKC", with_carets(str(value)))


def _damaged(error: Exception) -> DataError:
    return DataError(f"is not a readable .xlsx workbook ({error}). Save it again, or as CSV.")
