"""An .xlsx workbook, as rows of cells like a text file's."""

import datetime
import pickle
import tempfile
import warnings
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.tables.limits import (
    MAX_COLUMNS,
    MAX_HEADER_LINE,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_PART_BYTES,
)
from gateway.tables.numbers import Exact
from gateway.tables.text import Row

BLOCK_ROWS = 1000
EXCEL_ROWS = 1_048_576
UNPACKED_PER_BYTE = 8  # a sheet's XML against the same table as CSV


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that we do not need
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip, XML and number parsers raise
        raise InputError(
            f"{path}: is not a workbook that can be read ({type(error).__name__}). Save it as .xlsx or CSV."
        ) from error


class Workbook:
    """Its XML is slow to parse and a table is read several times, so the chosen sheet is parsed once."""

    unended_line = 0

    def __init__(self, path: Path, max_bytes: int) -> None:
        import openpyxl

        self.path = path
        self.fraction_read = 0.0
        self._offsets: list[int] = []
        with _reading(path):
            _check_size(path, min(MAX_UNPACKED_BYTES, UNPACKED_PER_BYTE * max_bytes))
            file = path.open("rb")  # by name, openpyxl would go by the extension
            weakref.finalize(self, file.close)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        if len(self._sheets) > MAX_SHEETS:
            raise InputError(f"{path}: has more than {MAX_SHEETS} sheets. Save the table's sheet by itself.")
        self._parsed = tempfile.TemporaryFile()  # noqa: SIM115  (lives as long as this object)
        weakref.finalize(self, self._parsed.close)

    @property
    def sheet_names(self) -> list[str]:
        return list(self._sheets)

    def top(self, sheet: str) -> list[Row]:
        with _reading(self.path):
            return list(islice(self._rows(sheet), MAX_HEADER_LINE))

    def choose(self, sheet: str) -> None:
        with _reading(self.path):
            rows = self._rows(sheet)
            while block := list(islice(rows, BLOCK_ROWS)):
                self._offsets.append(self._parsed.tell())
                pickle.dump(block, self._parsed)

    def rows(self, delimiter: str) -> Iterator[list[Row]]:
        for done, offset in enumerate(self._offsets, 1):
            self._parsed.seek(offset)
            self.fraction_read = done / len(self._offsets)
            yield pickle.load(self._parsed)  # our own unnamed file

    def _rows(self, name: str) -> Iterator[Row]:
        sheet = self._sheets[name]
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut the table short
        for number, cells in enumerate(islice(sheet.iter_rows(), EXCEL_ROWS), 1):
            yield number, [_text(cell) for cell in cells[: MAX_COLUMNS + 1]]


def _check_size(path: Path, max_unpacked_bytes: int) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    held_whole = (
        part for part in parts if "worksheets/" not in part.filename and part.filename.endswith("xml")
    )
    if sum(part.file_size for part in parts) > max_unpacked_bytes or any(
        part.file_size > MAX_WORKBOOK_PART_BYTES for part in held_whole
    ):
        raise InputError(
            f"{path}: unpacks to more than the limit for a workbook. Save the table's sheet as CSV."
        )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, int | float):
        # A cell shown as 50% holds 0.5; a quoted or escaped sign is only a label.
        shown = cell.number_format.replace('"%"', "").replace('" %"', "").replace("\\%", "")
        return Exact(f"{value * 100:.12g}%" if "%" in shown else repr(value))
    if isinstance(value, datetime.timedelta):
        return Exact(f"{value.total_seconds()!r} s")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value.isoformat())
