"""The tables that people type: stage and storage, a pipe's profile, and calibration runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from gateway.tables import roles
from gateway.tables.cells import PLAIN_NUMBER, column_unit, number_reader
from gateway.tables.headings import known_unit
from gateway.tables.layout import Unclear
from gateway.tables.notes import quoted
from gateway.tables.opening import open_table
from gateway.tables.options import TableOptions
from gateway.tables.table import Table

Row = TypeVar("Row")


@dataclass(frozen=True)
class Rows(Generic[Row]):
    rows: list[Row]
    notes: list[str]  # what was assumed and skipped


class StorageRow(NamedTuple):
    line: int
    level_m: float
    volume_m3: float


class ProfileRow(NamedTuple):
    line: int
    distance_m: float  # along the pipe
    elevation_m: float
    loss: float
    diameter_m: float | None


class Run(NamedTuple):
    """It has a flow or a weir's head, and a head or at least the reservoir's level."""

    line: int
    head_m: float | None
    flow_m3_s: float | None
    weir_head_m: float | None
    reservoir_level_m: float | None
    outlet_level_m: float | None
    opening_pct: float | None


def _numbers(table: Table) -> Iterator[tuple[int, dict[str, float]]]:
    """Each row's numbers by role, in SI, without those that are missing."""
    decimal = table.decimal(table.columns)
    readers = {
        role: number_reader(
            table, role, PLAIN_NUMBER if role == "loss" else column_unit(table, role), decimal
        )
        for role in table.columns
    }
    for line, cells in table.rows():
        values = {role: read(cell, line) for (role, read), cell in zip(readers.items(), cells, strict=True)}
        yield line, {role: value for role, value in values.items() if value is not None}


def _enough(table: Table, rows: list[Row], least: int) -> Rows[Row]:
    if len(rows) < least:
        raise table.error(
            " ".join(
                [f"has {len(rows)} whole rows of numbers, and needs {least} or more.", *table.notes.lines()]
            )
        )
    return Rows(rows, table.notes.lines())


def read_storage(path: str | Path, options: TableOptions | None = None) -> Rows[StorageRow]:
    """Lowest first, however the file runs, and without repeats. Raises InputError."""
    table = Table(path, roles.STORAGE, options)
    rows: dict[tuple[float, float], StorageRow] = {}
    for line, values in _numbers(table):
        if len(values) < 2:
            table.notes.count("Rows that lack a level or a volume, skipped", line)
        else:
            row = StorageRow(line, values["level"], values["volume"])
            rows.setdefault((row.level_m, row.volume_m3), row)
    return _enough(table, [rows[key] for key in sorted(rows)], 2)


def read_profile(path: str | Path, options: TableOptions | None = None) -> Rows[ProfileRow]:
    """From the intake on. A point is never skipped, since it might be the apex. Raises InputError."""
    table = Table(path, roles.PROFILE, options)
    along = "distance" if "distance" in table.columns else "horizontal_distance"
    rows: list[ProfileRow] = []
    for line, values in _numbers(table):
        for role in (along, "elevation"):
            if role not in values:
                raise table.error(f"{table.name(role)} has no number. Fill it in, or remove the row.", line)
        if values.get("loss", 0) < 0 or values.get("diameter", 1) <= 0:
            raise table.error(
                "has a negative loss, or a diameter of zero or less. Mend it or leave it empty.", line
            )
        row = ProfileRow(
            line, values[along], values["elevation"], values.get("loss", 0.0), values.get("diameter")
        )
        if rows and row[1:] == rows[-1][1:]:
            table.notes.count("Repeated rows, skipped", line)
        else:
            rows.append(row)
    if len(rows) > 1 and all(a.distance_m > b.distance_m for a, b in pairwise(rows)):
        rows.reverse()
        table.notes.say(
            "The distances fall, so the rows are read from the last: the least distance is the intake."
        )
    if along == "horizontal_distance":
        rows = _along_the_pipe(rows)
    elif table.columns[along].heading.words & {"station", "sta", "chainage"}:
        mend = table.options.spell("column", table.columns[along].name, "horizontal_distance")
        table.notes.say(
            f"{table.name(along)} is read as distance along the pipe. If it is horizontal, add {mend}."
        )
    _name_unread(table, "loss", {"loss", "losses", "k"})
    _name_unread(table, "diameter", {"diameter", "id", "od", "d", "dn", "size", "bore"})
    return _enough(table, rows, 2)


def _name_unread(table: Table, role: str, words: set[str], kind: str = "") -> None:
    """Note each column that, by a word or by its unit, may hold what the table seems to lack."""
    for column in () if role in table.columns else table.layout.columns:
        unit = known_unit(column.heading.unit or column.stated_unit)
        if (
            column.heading.words & words or (unit and unit.kind == kind)
        ) and column not in table.columns.values():
            mend = table.options.spell("column", column.name, role)
            table.notes.say(f"{quoted(column.name)} is not read. If it is the {role}, add {mend}.")


def _along_the_pipe(rows: list[ProfileRow]) -> list[ProfileRow]:
    along = rows[:1]
    for before, row in pairwise(rows):
        run = (
            row.distance_m - before.distance_m
        )  # one that runs back still does, for the site's check to name
        length = math.copysign(math.hypot(run, row.elevation_m - before.elevation_m), run)
        along.append(row._replace(distance_m=along[-1].distance_m + length))
    return along


def read_runs(path: str | Path, options: TableOptions | None = None) -> Rows[Run]:
    """Measured heads and flows. Raises InputError."""
    table = Table(path, roles.RUNS, options)
    runs = []
    rows = list(_numbers(table))
    has_openings = any("discharge_valve" in values for _, values in rows)
    for line, values in rows:
        level, outlet = values.get("reservoir_level"), values.get("outlet_level")
        head = values.get("head", None if level is None or outlet is None else level - outlet)
        flow, weir, opening = values.get("flow"), values.get("weir_head"), values.get("discharge_valve")
        level_will_do = level is not None and table.columns.keys().isdisjoint(("head", "outlet_level"))
        if (
            (head is None and not level_will_do)
            or (flow is None and weir is None)
            or (opening is None and has_openings)
        ):
            table.notes.count("Runs that lack a reading, skipped", line)
            continue
        if any(value is not None and value < 0 for value in (head, flow, weir)):
            raise table.error("has a head or a flow below zero. Mend the run, or remove it.", line)
        if opening is not None and not 0 <= opening <= 1 + 1e-9:
            raise table.error(
                f"has the valve {100 * opening:g}% open. Write an opening from 0 to 100%.", line
            )
        opening_pct = None if opening is None else round(100 * opening, 9)
        runs.append(Run(line, head, flow, weir if flow is None else None, level, outlet, opening_pct))
    _name_unread(table, "discharge_valve", {"valve", "gate", "opening"}, "fraction")
    if "head" not in table.columns:
        _name_unread(table, "outlet_level", set(), "length")
    return _enough(table, runs, 1)


def is_log(path: str | Path, options: TableOptions | None = None) -> bool:
    """Whether a file has times and no measured flow, as a log has, or is to be read as runs."""
    options = options or TableOptions()
    if not options.columns.keys().isdisjoint(("head", "flow")):
        return False
    either = roles.LOG._replace(roles=(*roles.LOG.roles, roles.FLOW))
    try:
        found = open_table(Path(path), either, options).layout.matches.keys()
    except Unclear:
        return False  # reading it as runs will say why
    measured = not found.isdisjoint(("flow", "weir_head")) and "apex_vacuum" not in found
    return not found.isdisjoint(("time", "date")) and not measured
