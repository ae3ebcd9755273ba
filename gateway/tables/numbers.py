"""Numbers with either decimal mark, and the markers that stand for a missing one."""

import math
import re
from collections.abc import Iterable

from gateway.tables.options import Decimal


class Exact(str):
    """A workbook's numeric cell, which has a decimal point whatever the text cells around it have."""

    __slots__ = ()


class OtherMark(ValueError):
    """A number, but only with the other decimal mark."""


_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {ord(letter) + 0xFEE0: letter for letter in "0123456789.,+-"}  # the full-width forms


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?: \d{{3}})+|(?:'\d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|{lakhs}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}
_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_DIGITS = re.compile(r"[-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?", re.ASCII)
LONGEST_NUMBER = 100  # characters, with its unit

# Below -999 a row of nines is no reading in any unit of ours. Campbell's older loggers write -6999 and
# -7999, HOBO writes -888.88, and 16-bit registers -32768.
ALWAYS_MISSING = frozenset(
    {-float("9" * whole + "." + "9" * part) for whole in range(3, 10) for part in range(5)}
    | {-6999.0, -7999.0, -888.88, -888.9, -8888.0, -32768.0, -32767.0}
)
# These are missing only where they cannot be a reading: 7999 ft is a reservoir in Colorado.
SOMETIMES_MISSING = frozenset({-marker for marker in ALWAYS_MISSING} | {-99.0, -99.9, -99.99, 65535.0})
LARGEST = 1e15  # loggers also mark a missing reading with the largest float that they have


def split_number(text: str) -> tuple[str, str]:
    """The number that `text` begins with, and what follows it. The first is empty where there is none."""
    text = text.translate(_SIGNS).strip()
    match = _DIGITS.match(text) if len(text) <= LONGEST_NUMBER else None
    return (match[0], text[match.end() :].strip()) if match else ("", text)


def parse_number(digits: str, decimal: Decimal) -> float:
    """Raises ValueError, or OtherMark.

    >>> parse_number("1.203,5", "comma"), parse_number("12 000", "point")
    (1203.5, 12000.0)
    """
    if _PATTERNS[decimal].fullmatch(digits):
        return float(digits.translate(_PLAIN[decimal]))
    raise OtherMark(digits) if possible_marks(digits) else ValueError(digits)


def possible_marks(digits: str) -> list[Decimal]:
    """The decimal marks with which this is a number: both for 1,234 and for 12."""
    marks: tuple[Decimal, ...] = ("point", "comma")
    return [mark for mark in marks if _PATTERNS[mark].fullmatch(digits)]


def is_marker(value: float) -> bool:
    return value in ALWAYS_MISSING or not math.fabs(value) < LARGEST


class MarkEvidence:
    """The first cell seen that needs a decimal point, that needs a comma, and that reads either way."""

    def __init__(self) -> None:
        self.needs: dict[Decimal, tuple[int, str]] = {}
        self.either: dict[str, tuple[int, str]] = {}  # by the sign in it

    def add(self, line: int, cells: Iterable[str]) -> None:
        for cell in cells:
            if ("." in cell or "," in cell) and not isinstance(cell, Exact):
                digits, rest = split_number(cell)
                marks = possible_marks(digits)
                if rest[:1] in (":", "/", "-") or not ("." in digits or "," in digits):
                    continue
                if len(marks) == 2:
                    self.either.setdefault("." if "." in digits else ",", (line, digits))
                elif marks and not is_marker(parse_number(digits, marks[0])):
                    self.needs.setdefault(marks[0], (line, digits))
