"""Opening a file as a table: its encoding and delimiter, or its sheet."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gateway.tables.layout import Layout, Unclear, find_layout, is_data
from gateway.tables.limits import MAX_COLUMNS, MAX_HEADER_LINE
from gateway.tables.notes import quoted
from gateway.tables.options import TableOptions
from gateway.tables.roles import Form
from gateway.tables.text import SPACES, Row, TextFile, find_encoding, first_bytes, split_lines

if TYPE_CHECKING:
    from gateway.tables.workbook import Workbook

DELIMITERS = ("\t", ";", ",", "|", SPACES)  # of equals the first wins, being less likely inside a cell
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
TOP_CHARACTERS = 1 << 17  # searched for the header


class Opened(NamedTuple):
    source: "TextFile | Workbook"
    delimiter: str  # empty for a workbook
    layout: Layout
    top: list[Row]  # the file's first rows


def open_table(path: Path, form: Form, options: TableOptions) -> Opened:
    """Raises Unclear or InputError."""
    start = first_bytes(path, form.max_bytes)
    if path.suffix.lower() == ".toml":
        raise Unclear("is a site or scenario file, where a table is wanted. Name a CSV file or a workbook.")
    opened = (
        _open_sheet(path, form, options)
        if start.startswith(b"PK\3\4")
        else _open_text(path, start, form, options)
    )
    if opened is None:
        raise Unclear(
            "has no table: a row of headings with rows of values under it, in two or more columns "
            f"(at most {MAX_COLUMNS:,}), within its first {MAX_HEADER_LINE:,} lines."
            if start.strip()
            else "is empty."
        )
    return opened


def _merit(opened: Opened) -> tuple[int, bool, bool]:
    """Columns known by name; rows of data as wide as the header; a header at all."""
    layout = opened.layout
    data = next((cells for line, cells in opened.top if line > layout.last_line and is_data(cells)), [])
    fits = len(data) == len(layout.columns)
    # Split at its spaces, any title has words that are headings.
    named = len(layout.matches) if fits or opened.delimiter != SPACES else -1
    return named, fits, layout.line > 0


def _open_text(path: Path, start: bytes, form: Form, options: TableOptions) -> Opened | None:
    source = TextFile(path, _codec(options.encoding) if options.encoding else find_encoding(path, start))
    lines: list[str] = []
    for _, block in source.blocks():
        lines += block
        if len(lines) >= MAX_HEADER_LINE or sum(map(len, lines)) > TOP_CHARACTERS:
            break
    del lines[MAX_HEADER_LINE:]
    candidates: list[Opened] = []
    for delimiter in [_delimiter(options.delimiter)] if options.delimiter else DELIMITERS:
        if delimiter == SPACES and any(found.layout.line for found in candidates):
            break
        if delimiter == SPACES or any(delimiter in line for line in lines):
            top = split_lines(1, lines, delimiter)
            if layout := find_layout(top, form, options):
                candidates.append(Opened(source, delimiter, layout, top))
    return max(candidates, key=_merit, default=None)


def _codec(name: str) -> str:
    try:
        b"\n\0\0\0".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise Unclear(f"{quoted(name)} is not an encoding. Write one such as cp1250 or utf-16.") from None


def _delimiter(text: str) -> str:
    delimiter = _DELIMITER_NAMES.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise Unclear(f'{quoted(text)} is not a delimiter. Write one character, "tab" or "space".')
    return delimiter


def _open_sheet(path: Path, form: Form, options: TableOptions) -> Opened | None:
    from gateway.tables.workbook import Workbook

    book = Workbook(path, form.max_bytes)
    names = book.sheet_names
    if options.sheet is not None:
        names = [name for name in names if name.strip().casefold() == options.sheet.strip().casefold()]
        if not names:
            sheets = ", ".join(map(quoted, book.sheet_names))
            raise Unclear(f"has no sheet {quoted(options.sheet)}. Its sheets are {sheets}.")
    found = {}
    for name in names:
        top = book.top(name)
        if layout := find_layout(top, form, options):
            found[name] = Opened(book, "", layout, top)
    whole = [name for name, opened in found.items() if not form.lacks(opened.layout.matches.keys())]
    if len(whole) > 1:
        raise Unclear(
            f"the sheets {', '.join(map(quoted, whole))} each hold such a table. "
            f"Say which, as in {options.spell('sheet', whole[0])}."
        )
    if not found:
        return None
    name = whole[0] if whole else max(found, key=lambda name: _merit(found[name]))
    book.choose(name)
    return found[name]
