"""pydantic's findings as sentences that name the place as the user sees it, and the mend."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from gateway.quantities.units import find_unit, without_datum
from gateway.site.quantities import NoUnit
from gateway.site.toml_text import holds_secret
from gateway.tables.notes import printable, quoted
from gateway.tables.numbers import split_number

Place = tuple[str | int, ...]

MOST_DESCRIBED = 500  # ten times what is shown
_ABSENT = object()
_ITEMS = {"profile": "profile point", "storage": "storage row", "loss_curve": "loss_curve point"}
_BOUNDS = {
    "greater_than": ("gt", "too small", "more than {}"),
    "greater_than_equal": ("ge", "too small", "{} or more"),
    "less_than": ("lt", "too large", "less than {}"),
    "less_than_equal": ("le", "too large", "{} or less"),
}
_EXPECTED = {
    "string": "is not text. Put it in quotes.",
    "path": "is not a path. Put it in quotes.",
    "bool": "is not true or false. Write one of those, without quotes.",
    "int": "is not a whole number. Write one, without quotes or a unit.",
    "float": "is not a plain number. Write one, without quotes or a unit.",
    "finite": "is not a finite number. Write one.",
    "tuple": 'is not a pair. Write two values in [ ], as the rows of storage do: ["1200 m", "12000 m^3"].',
    "datetime": "is not a time. Write one such as 2026-05-01T08:00:00Z.",
}
# What to write for a key that is missing.
_EXAMPLES = {
    "format": "format = 1 at the top of the file",
    "id": 'a short name, as in id = "a"',
    "reservoir": "a [reservoir] table with level and target",
    "outlet": "an [outlet] table with the tailwater's level",
    "siphon": "a [[siphon]] table with id, diameter, material and profile",
    "level": 'the water\'s elevation, as in level = "1203.0 m"',
    "target": 'the elevation to draw down to, as in target = "1200.5 m"',
    "diameter": 'the inside diameter, as in diameter = "150 mm"',
    "material": 'what the pipe is made of, as in material = "hdpe"',
    "profile": 'the pipe\'s points, or a table of them, as in profile = "profile.csv"',
    "to": 'the elevation that the stage ends at, as in to = "1201 m"',
    "duration": 'how long it lasts, as in duration = "12 h"',
}
# Words that people reach for, and that no likeness of spelling would lead to the key.
_OTHER_WORDS = {
    "tailwater": "outlet",
    "pump": "priming",
    "valve": "discharge_valve",
    "chamber": "air_chamber",
    "bore": "diameter",
    "dr": "dimension_ratio",
    "sdr": "dimension_ratio",
    "rate": "max_drawdown_rate",
    "temperature": "water_temperature",
    "broker": "host",
    "host": "listen",
    "port": "listen",
}


def describe(error: ValidationError, model: type[BaseModel], document: Mapping[str, Any]) -> list[str]:
    """One sentence for each problem. A misspelt key is one problem, not an unknown and a missing one."""
    found = error.errors(include_url=False)[:MOST_DESCRIBED]
    meant = {
        (*item["loc"][:-1], _nearest(str(item["loc"][-1]), model, document, item["loc"][:-1]))
        for item in found
        if item["type"] == "extra_forbidden"
    }
    sentences: dict[str, None] = {}
    for item in found:
        if item["type"] != "missing" or item["loc"] not in meant:
            sentences |= dict.fromkeys(_sentences(item, model, document))
    return list(sentences)


def _sentences(item: Mapping[str, Any], model: type[BaseModel], document: Mapping[str, Any]) -> Iterator[str]:
    kind, context, place = item["type"], item.get("ctx", {}), item["loc"]
    if kind == "missing" and isinstance(place[-1], int):
        kind, place = "tuple_type", place[:-1]
    name, value = _locate(document, place, keep_last=kind == "missing")
    if kind == "extra_forbidden":
        yield f"{name} is not a known key. {_mend_key(model, document, place)}"
    elif kind == "missing":
        yield f"{name} is missing. Add {_EXAMPLES.get(str(place[-1]), 'it')}."
    else:
        shown = _show(value, name)
        for line in _fault(kind, context, value, place, item["msg"]).split("\n"):
            yield f"{name}{shown} {line}".strip()


def _fault(kind: str, context: Mapping[str, Any], value: Any, place: Place, fallback: str) -> str:
    key = next((part for part in reversed(place) if isinstance(part, str)), "")
    if kind in ("value_error", "assertion_error"):
        cause = context["error"]
        if (
            isinstance(cause, NoUnit)
            and cause.kind == "length"
            and not key.endswith(("diameter", "roughness"))
        ):
            number = printable(str(value).strip()[:20])
            return f'has no unit. Write "{number} m" or "{number} ft".'
        return str(cause)
    if kind in _BOUNDS:
        name, what, allowed = _BOUNDS[kind]
        return f"is {what}. Write {allowed.format(_in_users_unit(context[name], value))}."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'|(\d+)", context["expected"])
        if key == "format":
            return "is not a format that this release reads. Write format = 1, without quotes."
        names = [text or number for text, number in choices]
        near = difflib.get_close_matches(str(value).lower()[:64], names, 1)
        listed = ", ".join(f'"{text}"' if text else number for text, number in choices)
        return (
            "is not known. " + (f'Did you mean "{near[0]}"? ' if near else "") + f"The choices are {listed}."
        )
    if kind == "string_pattern_mismatch" and key in ("id", "site", "sites"):
        return 'cannot be an id. Write up to 48 letters, digits, - and _, such as "mill-pond".'
    if kind == "list_type":
        table = isinstance(value, dict)
        return (
            f"is one of a list. Begin each with [[{key}]]."
            if table
            else "is not a list. Put its items in [ ]."
        )
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        if key == "profile":
            return 'is not a point. Write { distance = "18 m", elevation = "1204.5 m" }.'
        return f"is not a table. Write {key} = {{ key = value }}, or give it a heading in single [ ]."
    if kind in ("too_short", "too_long"):
        limit = (
            f"at least {context['min_length']}"
            if kind == "too_short"
            else f"at most {context['max_length']:,}"
        )
        return f"has {context['actual_length'] or 0} items. Give it {limit}."
    return _EXPECTED.get(kind.split("_")[0], f"is not valid: {fallback[0].lower()}{fallback[1:]}.")


def _in_users_unit(bound: float, value: Any) -> str:
    written = split_number(value)[1] if isinstance(value, str) else ""
    unit = find_unit(without_datum(written)) if written else None
    return quoted(f"{(bound - unit.zero) / unit.size:.6g} {written}") if unit else f"{bound:.10g}"


def _show(value: Any, name: str) -> str:
    if value is _ABSENT or isinstance(value, dict | list):
        return ""
    if isinstance(value, str):
        secret = holds_secret(value) or holds_secret(name.rpartition(" ")[2])
        return "" if secret else f" = {quoted(value)}"
    if isinstance(value, int) and abs(value) > 1e30:
        return ""
    return f" = {str(value).lower() if isinstance(value, bool) else value}"


def _locate(document: Any, place: Place, keep_last: bool = False) -> tuple[str, Any]:
    """A place in words, as in 'siphon "a", profile point 3, elevation', and the value written there."""
    words: list[str] = []
    node = document
    for depth, part in enumerate(place):
        if isinstance(part, int) and isinstance(node, list | tuple) and part < len(node):
            node = node[part]
            if isinstance(place[depth - 1], str):
                label = node.get("id") if isinstance(node, dict) else None
                which = quoted(label) if isinstance(label, str) and label else part + 1
                words[-1] = f"{_ITEMS.get(words[-1], words[-1])} {which}"
        elif isinstance(node, dict) and part in node:
            node = node[part]
            words.append(part if re.fullmatch(r"[\w-]{1,60}", part) else quoted(part))  # type: ignore[arg-type]
        elif keep_last and depth == len(place) - 1:
            words.append(str(part))
            node = _ABSENT
        # Anything else is pydantic's name for a member of a union, or is in a table read from a file.
    return ", ".join(words), node


def _fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def tables_of(
    model: type[BaseModel], above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """Every table that a file may have: its path of keys, and its own keys."""
    yield above, list(_fields(model))
    for key, field in _fields(model).items():
        for inner in _models_in(field.annotation):
            yield from tables_of(inner, (*above, key))


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    from gateway.site.table_files import TableFile

    tables = dict(tables_of(model))
    path: tuple[str, ...] = ()
    for part in place:
        if (*path, part) in tables:  # not a list's index, nor a name that the user chose
            path = (*path, str(part))
    if place and place[-1] in ("storage", "profile", "inflow"):
        return ["path" if place[-1] != "inflow" else "scale", "table", *TableFile.model_fields]
    return tables[path]


def _nearest(key: str, model: type[BaseModel], document: Mapping[str, Any], place: Place) -> str | None:
    table = _locate(document, place)[1]
    known = _keys_at(model, place)
    word = re.sub(r"[ -]", "_", key[:64].lower())
    for choices in ([name for name in known if not isinstance(table, dict) or name not in table], known):
        near = difflib.get_close_matches(word, choices, 1, 0.7)
        near += [name for name in choices if name == _OTHER_WORDS.get(word) or word.startswith(name + "_")]
        if near:
            return near[0]
    return None


def _mend_key(model: type[BaseModel], document: Mapping[str, Any], place: Place) -> str:
    key = str(place[-1])
    if near := _nearest(key, model, document, place[:-1]):
        return f"Did you mean {near}?"
    homes: Sequence[tuple[str, ...]] = [path for path, keys in tables_of(model) if key in keys]
    if homes:
        home = min(homes, key=len)
        return f"It belongs {f'under [{_dotted(home)}]' if home else 'at the top, above the first [table]'}."
    known = _keys_at(model, place[:-1])
    loose = difflib.get_close_matches(key[:64].lower(), known, 1, 0.5)
    return f"Did you mean {loose[0]}?" if loose else f"The keys here are {', '.join(known)}."


def _dotted(path: tuple[str, ...]) -> str:
    return "[siphon]" if path == ("siphon",) else ".".join(path)
