"""The options that every command which reads a table shares."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

from gateway.errors import InputError
from gateway.tables.options import DateOrder, Decimal, Reference, TableOptions

_MANY = list[str] | None
_ONE = str | None
# parameter: (type, what stands for its value, help)
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "column": (_MANY, "WHAT=HEADING", "Which column is which, by heading or number: reservoir_level=LEVEL."),
    "unit": (_MANY, "WHAT=UNIT", "A column's unit, where the file has none: reservoir_level=ft."),
    "decimal": (_ONE, "point|comma", "The decimal mark."),
    "date_order": (_ONE, "dmy|mdy|ymd", "The order of day, month and year."),
    "timezone": (_ONE, "ZONE", "The zone of times that name none: America/Denver or UTC-07:00."),
    "pressure": (_MANY, "vacuum|gauge|absolute", "What the apex's pressure is; WHAT=... for another column."),
    "air_pressure": (_ONE, "Q", "The air pressure to take from absolute pressures: '88 kPa'."),
    "sensor_elevation": (
        _MANY,
        "Q",
        "Where the level is a depth over a sensor: '1198 m'; outlet_level=... too.",
    ),
    "siphon": (_ONE, "ID", "The siphon to read, or the one that a log without a siphon column is of."),
    "assume_opening": (float | None, "PCT", "The valve's opening in a log that lacks it; by default 100."),
    "missing": (_MANY, "TEXT", "Another marker of a missing reading."),
    "sheet": (_ONE, "NAME", "The sheet of a workbook."),
    "delimiter": (_ONE, "CHAR", "What parts the cells: one character, tab or space."),
    "encoding": (_ONE, "NAME", "The code page, where it is not Unicode or Western: cp1250."),
}


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a typer command the table options in place of its parameter `options: TableOptions`.

    A parameter that the command declares under an option's name stays its own, and fills the option too.
    """
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "options"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind,
                typer.Option(
                    "--" + name.replace("_", "-"),
                    metavar=value,
                    help=text,
                    rich_help_panel="Reading the file",
                ),
            ],
        )
        for name, (kind, value, text) in _OPTIONS.items()
        if name not in signature.parameters
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        command(options=_gather(arguments), **{item.name: arguments[item.name] for item in own})

    run.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return run


def _gather(given: dict[str, Any]) -> TableOptions:
    from gateway.site.quantities import quantity_option

    opening, air = given["assume_opening"], given["air_pressure"]
    if opening is not None and not 0 <= opening <= 100:
        raise InputError(f"--assume-opening {opening:g} is not an opening. Write a number from 0 to 100.")
    pressures = _pairs("--pressure", given["pressure"], "apex_vacuum")
    elevations = _pairs("--sensor-elevation", given["sensor_elevation"], "reservoir_level")
    return TableOptions(
        columns=_pairs("--column", given["column"]),
        units=_pairs("--unit", given["unit"]),
        decimal=_choice(
            "--decimal", {".": "point", ",": "comma"}.get(given["decimal"], given["decimal"]), Decimal
        ),
        date_order=_choice("--date-order", given["date_order"], DateOrder),
        timezone=given["timezone"],
        encoding=given["encoding"],
        delimiter=given["delimiter"],
        sheet=given["sheet"],
        missing=tuple(given["missing"] or ()),
        pressures={role: _choice("--pressure", text, Reference) for role, text in pressures.items()},
        air_pressure_pa=None if air is None else quantity_option("pressure", "--air-pressure", air),
        sensor_elevations_m={
            role: quantity_option("length", "--sensor-elevation", text) for role, text in elevations.items()
        },
        siphon=given["siphon"],
        opening_pct=opening,
    )


def _pairs(flag: str, items: list[str] | None, usual_role: str | None = None) -> dict[str, str]:
    pairs = {}
    for item in items or ():
        role, equals, value = item.partition("=")
        if not equals and usual_role:
            role, value = usual_role, item
        elif not value.strip():
            raise InputError(
                f"{flag} {item} does not say what it is for. Write {flag} reservoir_level={item}."
            )
        pairs[role.strip().lower().replace("-", "_")] = value.strip()
    return pairs


def _choice(flag: str, text: str | None, literal: Any) -> Any:
    if text is not None and text.lower() not in get_args(literal):
        raise InputError(f"{flag} {text} is not known. Write one of {', '.join(get_args(literal))}.")
    return text and text.lower()
