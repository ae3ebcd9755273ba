"""TOML as it is typed in Notepad, with its usual slips explained."""

import logging
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.tables.notes import printable
from gateway.tables.text import WESTERN, find_encoding, first_bytes

MAX_TOML_BYTES = 2 * 2**20  # the longest profile, written inline, takes a third of this
MAX_KEY_PARTS = 32  # tomllib's time and memory grow with the square of a dotted key's length
MOST_SLIPS = 20
RETRY_CHARACTERS = 2**20  # each slip costs another parse, so a long file gets fewer
SHOWN_LINE = 160

_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_SECRET = re.compile(r"passw|token|secret|(?<!socket)://|:[^ ]*@", re.IGNORECASE)
_END = r"(?=\s*(?:[,}\]#]|$))"
# (pattern, replacement, what was wrong)
_SLIPS = (
    (r"[\xa0\u2000-\u200b\u202f\ufeff]", " ", "has an invisible character that is not a plain space"),
    (r'([=\[,]\s*)[“”„"]([^“”"]*)[“”"]', r'\1"\2"', "has curly quotes, as a word processor types them"),
    (r"([=\[,]\s*)[‘’]([^‘’]*)[‘’]", r'\1"\2"', "has curly quotes, as a word processor types them"),
    (r'"([^"=]*[0-9]) ?""' + _END, r'"\1 in"', "has an inch mark that ends the quotes"),
    (r'"([0-9.]+) ?"Hg"', r'"\1 inHg"', "has an inch mark that ends the quotes"),
    (r'(=\s*)([0-9.]+) ?"' + _END, r'\1"\2 in"', "has an inch mark outside quotes"),
    (r'"([^"\']*\\[^"\']*)"' + _END, r"'\1'", "has backslashes, which need single quotes"),
    (r"(=\s*)(?:True|TRUE|yes|Yes)" + _END, r"\1true", "has a word for true that TOML does not know"),
    (r"(=\s*)(?:False|FALSE|no|No)" + _END, r"\1false", "has a word for false that TOML does not know"),
    (r"(=\s*-?[0-9]+),([0-9]+)" + _END, r"\1.\2", "has a decimal comma in a plain number"),
    (r"([=\[,]\s*-?)\.([0-9]+)" + _END, r"\g<1>0.\2", "has a number that begins with its point"),
    (r"^(\s*\w+)\s*:\s+", r"\1 = ", "has a colon in place of an equals sign"),
    (r'^([^"]*=\s*"[^"#]*?)\s*$', r'\1"', "lacks its closing quote"),
    (
        r"""(=\s*)(?!true\b|false\b)((?=[^"'#,}\]]*[A-Za-z%°])[^\s"'\[{#,}\]][^"'#,}\]]*?)""" + _END,
        r'\1"\2"',
        "has text or a quantity without quotes",
    ),
)

logger = logging.getLogger(__name__)


def holds_secret(text: str) -> bool:
    return _SECRET.search(text) is not None


def read_text(path: Path) -> str:
    start = first_bytes(path, MAX_TOML_BYTES)
    if start.startswith(b"PK\3\4"):
        raise InputError(f"{path}: is an Office file or an archive. Name a plain text file in TOML.")
    encoding = find_encoding(path, start)
    try:
        data = path.read_bytes()
        text = data.decode(encoding, WESTERN if encoding == "utf-8" else "strict")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Save it again as UTF-8.") from None
    # In another code page the same bytes are other letters, which would show in a name.
    if encoding == "utf-8" and (guessed := set(text) - set(data.decode("utf-8", "ignore")) - set("°²³µ")):
        letters = printable(" ".join(sorted(guessed)[:8]))
        logger.warning("%s: is not UTF-8, and is read as Western text (%s). Save it as UTF-8.", path, letters)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse(text: str, path: Path) -> tuple[dict[str, Any] | None, list[str]]:
    """The document and its slips. Those that have one plain mend are mended, so as to find the rest."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        key = line.partition("=")[0].partition("#")[0]
        if key.count(".") > MAX_KEY_PARTS and "," not in key:
            return None, [f"{path}: line {number} has a key of more than {MAX_KEY_PARTS} parts. Remove it."]
    slips: list[str] = []
    for _ in range(max(1, min(MOST_SLIPS, RETRY_CHARACTERS // (len(text) + 1)))):
        try:
            return tomllib.loads("\n".join(lines)), slips
        except (RecursionError, ValueError) as error:
            found = _PLACE.fullmatch(str(error))
        if found is None:
            return None, [*slips, f"{path}: has a number too long, or brackets too deep, to read. Remove it."]
        number = int(found[2] or len(lines))
        line = lines[number - 1]
        mended, why = next(_mends(line), ("", ""))
        if not mended:
            return None, [*slips, f"{path}: {_explain(found[1], number if found[2] else 0, line)}"]
        mend = "" if holds_secret(line) else f" Write: {printable(mended.partition(' #')[0].strip())}"
        slips.append(f"{path}: line {number} {why}.{mend}")
        lines[number - 1] = mended
    return None, slips


def _mends(line: str) -> Iterator[tuple[str, str]]:
    if len(line) > 10 * SHOWN_LINE or _parses(line):
        return
    reasons: dict[str, None] = {}
    for pattern, replacement, why in _SLIPS:
        mended = re.sub(pattern, replacement, line)
        if mended != line:
            line, reasons[why] = mended, None
            if _parses(line):
                yield line, " and ".join(reasons)


def _parses(line: str) -> bool:
    """By itself, or as a row of a list, or as the first line of one."""
    for text in (line, f"x = [\n{line}\n]", f"{line}\n]"):
        try:
            tomllib.loads(text)
        except (ValueError, RecursionError):
            continue
        return True
    return False


def _explain(reason: str, number: int, line: str) -> str:
    if reason.startswith("Cannot overwrite"):
        mend = "sets a key that is already set. Keep one of the two"
    elif reason.startswith(("Cannot declare", "Cannot mutate", "Cannot redefine")):
        mend = (
            "opens a table that is already there. Put its keys under the first; each siphon begins [[siphon]]"
        )
    elif reason.startswith("Unclosed array"):
        mend = "is in a list that has not ended. Put a comma after each row above it, and ] after the last"
    elif "inline table" in reason or ("{" in line and "}" not in line):
        mend = (
            "has a table in { } that does not end on its line. Keep it to one line, with commas between keys"
        )
    elif "=" not in line and re.search(r"\w[,;\t]\w", line):
        mend = "looks like a row of a table. The site file comes first on the command line"
    elif reason.startswith("Expected '='"):
        mend = "is not key = value. Begin a remark with #, and join a key's words with _"
    else:
        mend = (
            f"is not TOML ({printable(reason[:SHOWN_LINE]).lower()}). Check its quotes, commas and brackets"
        )
    if not number:
        return "ends inside a list, a table or quotes. Add the closing bracket or quote."
    shown = "" if holds_secret(line) else f"\n    {printable(line.strip()[:SHOWN_LINE])}"
    return f"line {number} {mend}.{shown}"
