"""Text files as Windows and loggers save them, as rows of cells."""

import codecs
import csv
import io
import stat
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from gateway.errors import InputError
from gateway.tables.limits import MAX_LINE_CHARACTERS

Row = tuple[int, list[str]]  # the line's number, and its cells

BLOCK_BYTES = 1 << 14  # few enough rows that the garbage collector never takes them for long-lived
QUOTED_LINES = 20  # a quote still open after so many lines was never meant to span them
SPACES = " "  # as a delimiter: any run of white space
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Put its table in a spreadsheet, and save that as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"{\\rtf": "rich text. Save it as plain text",
    b"SQLite format": "a database. `siphonctl export` writes a site's history as CSV",
    b"<?xml": "XML. Export it as CSV",
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Digits and delimiters are the same in every Windows code page, so taking the wrong one can garble a
# heading, which is then not recognised, but never a number.
WESTERN = "siphonctl-western"
codecs.register_error(WESTERN, _as_western)


def first_bytes(path: Path, max_bytes: int) -> bytes:
    """The start of a file, once it is known to be an ordinary one of a size that we read."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path}: is {what}. Name a saved file.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path}: is {status.st_size / 2**20:,.1f} MB, and the limit for this kind of file is "
                f"{max_bytes / 2**20:,.0f} MB. Check that it is the right file, or cut it down."
            )
        with path.open("rb") as file:
            return file.read(4096)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {_look_alike(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def _look_alike(path: Path) -> str:
    # Notepad adds .txt, and Explorer hides it.
    with_txt = path.parent / f"{path.name}.txt"
    return f"There is {with_txt.name}: rename it." if with_txt.exists() else "Check its name and folder."


def find_encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"{path}: is {what}.")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(0 < byte < 9 or 13 < byte < 26 for byte in start) > max(4, len(start) / 50):
        raise InputError(f"{path}: is not text. Export it as CSV from the program that made it.")
    return "utf-8"


class TextFile:
    """Can be read any number of times, and gives the same lines even if a logger is still adding to it."""

    def __init__(self, path: Path, encoding: str) -> None:
        self.path = path
        self.encoding = encoding
        self.size = path.stat().st_size
        self.fraction_read = 0.0
        self.unended_line = 0  # the number of a last line that has no line end

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Whole lines, some hundred at a time, with the number of the first."""
        number, rest = 1, ""
        for text in self._decoded():
            # A power cut leaves NULs, DOS an end mark, and a joined download a second byte-order mark.
            lines = (rest + text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")).split("\n")
            if max(map(len, lines)) > MAX_LINE_CHARACTERS:
                line = number + next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_CHARACTERS)
                raise InputError(
                    f"{self.path}: line {line} is longer than the limit of {MAX_LINE_CHARACTERS:,} "
                    "characters. "
                    "Save the table with one row to a line."
                )
            keep = len(lines) - 1 - (_open_quote_lines(lines[:-1]) if '"' in text else 0)
            lines, rest = lines[:keep], "\n".join(lines[keep:])
            yield number, lines
            number += len(lines)
        if rest:
            lines = rest.split("\n")
            self.unended_line = number + len(lines) - 1 if lines[-1] else 0
            yield number, lines

    def _decoded(self) -> Iterator[str]:
        errors = WESTERN if self.encoding == "utf-8" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)(errors), True)
        try:
            with self.path.open("rb") as file:
                while data := file.read(min(BLOCK_BYTES, self.size - file.tell())):
                    self.fraction_read = file.tell() / self.size
                    yield decoder.decode(data)
            yield decoder.decode(b"", True)
        except (OSError, UnicodeError) as error:
            raise InputError(f"{self.path}: cannot be read: {error}.") from None

    def rows(self, delimiter: str) -> Iterator[list[Row]]:
        for number, lines in self.blocks():
            yield split_lines(number, lines, delimiter)


def _open_quote_lines(lines: list[str]) -> int:
    """How many lines at the end of a block may belong to a quoted cell that goes on in the next."""
    opened = -QUOTED_LINES - 1
    for i in [i for i, line in enumerate(lines) if line.count('"') % 2]:
        opened = i if i - opened >= QUOTED_LINES else -QUOTED_LINES - 1
    return len(lines) - opened if len(lines) - opened < QUOTED_LINES else 0


def split_lines(number: int, lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == SPACES:
        lines = [" ".join(line.split()) for line in lines]
    if '"' not in "".join(lines):
        return list(zip(count(number), [line.split(delimiter) for line in lines]))
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        if len(rows) == len(lines):
            return list(zip(count(number), rows))
    except csv.Error:
        pass
    return list(_split_with_care(number, lines, delimiter))


def _split_with_care(number: int, lines: list[str], delimiter: str) -> Iterator[Row]:
    """A cell may hold line ends, but a stray or cut-off quote must not swallow the rows after it."""
    i = 0
    while i < len(lines):
        ahead = (line + "\n" for line in lines[i : i + QUOTED_LINES])
        reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
            used = reader.line_num
        except csv.Error:
            cells, used = [], 0
        # Two ditto marks in a column of remarks look like one cell with whole rows inside it.
        if not used or (used > 1 and _hides_rows(cells, delimiter)):
            whole = lines[i].count('"') % 2 == 0
            cells = next(csv.reader([lines[i]], delimiter=delimiter, skipinitialspace=True)) if whole else []
            cells, used = cells or [cell.strip('"') for cell in lines[i].split(delimiter)], 1
        yield number + i, cells
        i += used


def _hides_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line[:1].isdigit() and delimiter in line for line in inner)
