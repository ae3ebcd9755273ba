"""What a column's heading says: what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gateway.quantities.units import AmbiguousUnit, Unit, find_unit, without_datum

LONGEST_HEADING = 200  # characters; anything longer is a remark
LONGEST_UNIT_WORDS = 5  # "cubic feet per second", "1000 acre ft"


class Role(NamedTuple):
    """Something that a column can hold."""

    name: str
    kinds: tuple[str, ...]  # of unit; none for text and for on or off
    headings: tuple[str, ...]  # each a list parted by commas; a heading in an earlier list wins


class Heading(NamedTuple):
    words: frozenset[str]  # without the unit
    unit: str  # as written; it may be one that we do not know
    remarks: str  # what else stood in brackets


# USGS names a column by its parameter's code, which fixes the unit too.
_USGS = {
    "00060": ("discharge", "cfs"),
    "00061": ("discharge", "cfs"),
    "30208": ("discharge", "m3/s"),
    "00065": ("gage height", "ft"),
    "00062": ("reservoir elevation", "ft"),
    "62614": ("reservoir elevation", "ft"),
    "62615": ("reservoir elevation", "ft"),
    "00054": ("storage", "acre-ft"),
    "00010": ("water temperature", "degC"),
}
_USGS_HEADING = re.compile(r"(?:X|\d+)_(\d{5})(?:_\d{5})?")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*(?:\([^()]*\))?)[)\]}]")
_HOBO_SERIAL = re.compile(r"\((?:LGR|SEN) S/N[^)]*\)|, LGR S/N.*|^Ch: ?\d+ - ", re.IGNORECASE)
MULTIPLE = re.compile(
    r"(?:[x×] ?|\b)(?:1[0,]{3,}|000|10\^[36]|1e[36])'?s?\b|10\^|thousands?|millions?|\bmio\b", re.IGNORECASE
)
_WORD = re.compile(r"[^\W_]+|[%°\"'/^]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])")
# Words that do not change what a column is, among them Campbell's for how it was sampled.
_FILLERS = {
    "the",
    "of",
    "in",
    "at",
    "/",
    "^",
    "measured",
    "observed",
    "reading",
    "value",
    "average",
    "mean",
    "avg",
    "smp",
}
# These do, even in brackets.
_QUALIFIERS = {
    "horizontal", "horiz", "plan", "incremental", "increment", "cumulative", "total", "imperial", "imp", "uk",
    "below", "depth", "invert", "ground", "change", "crown", "top",
}  # fmt: skip
_SHORT = {
    "elev": "elevation",
    "el": "elevation",
    "lvl": "level",
    "res": "reservoir",
    "vol": "volume",
    "stor": "storage",
    "dist": "distance",
    "dia": "diameter",
    "diam": "diameter",
    "temp": "temperature",
    "pres": "pressure",
    "press": "pressure",
    "vac": "vacuum",
    "abs": "absolute",
    "gage": "gauge",
    "baro": "barometer",
    "barom": "barometer",
    "barometric": "barometer",
    "batt": "battery",
    "bat": "battery",
    "cum": "cumulative",
    "inc": "incremental",
    "incr": "incremental",
    "pos": "position",
}


def is_unit(text: str) -> bool:
    try:
        return find_unit(text) is not None
    except AmbiguousUnit:
        return True


def known_unit(text: str) -> Unit | None:
    try:
        return find_unit(text)
    except AmbiguousUnit:
        return None


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", re.sub("10([³⁶])", r"10^\1", text).replace("º", "°"))


def qualifies(cell: str) -> bool:
    """Whether a cell over or under a heading changes its sense, as "Incremental" and "x 1000" do."""
    text = _normal(cell).strip(" ()[]'")
    words = _words(_WORD.findall(text))
    return bool(MULTIPLE.fullmatch(text)) or (bool(words) and words <= _QUALIFIERS)


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """
    >>> parse_heading("Flow_L_s").unit, parse_heading("Stage (ft NAVD88)").unit
    ('L s', 'ft')
    """
    text = _HOBO_SERIAL.sub("", _normal(text)).strip().lstrip("#")
    if len(text) > LONGEST_HEADING:
        return Heading(frozenset(), "", "")
    if (usgs := _USGS_HEADING.fullmatch(text)) and usgs[1] in _USGS:
        name, unit = _USGS[usgs[1]]
        return Heading(_words(name.split()), unit, "")
    bracketed = [without_datum(inside) for inside in _BRACKETS.findall(text)]
    name = _BRACKETS.sub(" ", text)
    if "," in name:  # HOBO: "Water Level, feet"
        name, _, after = name.rpartition(",")
        bracketed.append(without_datum(after))
    tokens = _WORD.findall(without_datum(name.replace("_", " ")))
    unit = next((inside for inside in bracketed if is_unit(inside)), "")
    if not unit:
        tokens, unit = _take_unit(tokens)
    if not unit:
        tokens, unit = _take_unit(_WORD.findall(_CAMEL.sub(" ", " ".join(tokens))))
    multiples = [token for token in tokens if MULTIPLE.fullmatch(token)]
    tokens = [token for token in tokens if token not in multiples]
    remarks = " ".join(inside for inside in (*multiples, *bracketed) if inside and inside != unit)
    words = _words(_CAMEL.sub(" ", " ".join(tokens)).split()) | (_words(_WORD.findall(remarks)) & _QUALIFIERS)
    return Heading(words, unit, remarks)


def _take_unit(tokens: list[str]) -> tuple[list[str], str]:
    """The longest run of words at the end that spells a unit."""
    if len(tokens) > 2 and tokens[-1].lower() in ("avg", "smp"):
        tokens = tokens[:-1]
    for start in range(max(1, len(tokens) - LONGEST_UNIT_WORDS), len(tokens)):
        unit = " ".join(tokens[start:]).replace(" / ", "/").replace(" ^ ", "^")
        if is_unit(unit):
            return tokens[:start], unit
    return tokens, ""


def _words(tokens: Sequence[str]) -> frozenset[str]:
    plain = (
        "".join(c for c in unicodedata.normalize("NFD", t.lower()) if not unicodedata.combining(c))
        for t in tokens
    )
    return frozenset(_SHORT.get(word, word) for word in plain) - _FILLERS


@lru_cache(maxsize=64)
def _ranks(role: Role) -> dict[frozenset[str], int]:
    ranks: dict[frozenset[str], int] = {}
    for rank, headings in enumerate(role.headings):
        for heading in headings.split(","):
            ranks.setdefault(_words(heading.split()), rank)
            ranks.setdefault(frozenset([heading.replace(" ", "")]), rank)
    return ranks


def rank(role: Role, heading: Heading) -> int | None:
    """How well a heading names a role, 0 being best; None where it does not."""
    return _ranks(role).get(heading.words)
