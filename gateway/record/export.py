"""Stored readings as the log that `replay` reads, a row at a time."""

import io
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Any, TextIO

from gateway.quantities.display import Display
from gateway.site import Site
from gateway.store.archive import Archive
from gateway.store.records import Row, iso_time
from gateway.tables import LOG_COLUMNS, CsvWriter

# A column is written only for a sensor that is fitted, since empty cells would replay as its fault.
_OPTIONAL = {
    "valve_position": "valve_position_pct",
    "water_temperature": "water_temperature_c",
    "barometer": "barometer_kpa",
    "supply_voltage": "supply_v",
    "weir_head": "weir_head_m",
}
# What was not measured says so in its heading.
_DERIVED = {
    "planned_level_m": "planned_level_m",
    "predicted_vacuum_kpa": "predicted_vacuum_kpa",
    "estimated_flow_m3_s": "flow_m3_s",
    "flow_uncertainty_m3_s": "flow_uncertainty_m3_s",
    "bench": "bench",
    "simulated": "bench",
}
# The end of a heading in SI: the end in US units, the kind of quantity, and what makes it that kind's SI.
_US = {
    "_m3_s": ("_cfs", "flow", 1.0),
    "_m": ("_ft", "length", 1.0),
    "_kpa": ("_inhg", "vacuum", 1000.0),
    "_c": ("_degf", "temperature", 1.0),
}
US_DECIMALS = 4
CHUNK_ROWS = 5000


def rows_to_export(
    archive: Archive, start_s: float, end_s: float, siphon: str | None = None
) -> Iterator[Row]:
    """Simulated rows are left out of a record that has real ones."""
    real = archive.has_real_readings()
    return (row for row in archive.rows(start_s, end_s, siphon) if not (real and row.bench))


def _table(site: Site, rows: Iterable[Row], units: str = "si") -> tuple[list[str], Iterator[Sequence[Any]]]:
    fitted = [
        column for name, column in _OPTIONAL.items() if any(getattr(s.sensors, name) for s in site.siphons)
    ]
    cells = attrgetter(*LOG_COLUMNS[1:], *fitted, *_DERIVED.values())
    columns = [*LOG_COLUMNS, *fitted, *_DERIVED]
    table = ((iso_time(row.time_s), *cells(row)) for row in rows)
    if units == "si":
        return columns, table
    show, changes = Display(units), []
    for i, column in enumerate(columns):
        if end := next((end for end in _US if column.endswith(end)), None):
            columns[i] = column.removesuffix(end) + _US[end][0]
            changes.append((i, *_US[end][1:]))

    def converted(row: Sequence[Any]) -> list[Any]:
        values = list(row)
        for i, kind, factor in changes:
            if values[i] is not None:
                values[i] = round(show.convert(kind, values[i] * factor), US_DECIMALS)
        return values

    return columns, map(converted, table)


def write_csv(site: Site, rows: Iterable[Row], target: Path | TextIO, units: str = "si") -> int:
    """Returns the number of rows."""
    columns, table = _table(site, rows, units)
    written = 0
    with CsvWriter(target, columns, ascii_only=True) as writer:
        for cells in table:
            writer.write(cells)
            written += 1
    return written


def csv_chunks(site: Site, rows: Iterable[Row], units: str) -> Iterator[str]:
    """The same, a part at a time."""
    (columns, table), text = _table(site, rows, units), io.StringIO()
    writer = CsvWriter(text, columns)
    while text.tell():
        yield text.getvalue()
        text.seek(0)
        text.truncate()
        for cells in islice(table, CHUNK_ROWS):
            writer.write(cells)


def write_json(site: Site, rows: Iterable[Row], stream: TextIO) -> None:
    columns, table = _table(site, rows)
    stream.write(f'{{"site": {json.dumps(site.id)}, "rows": [')
    for i, cells in enumerate(table):
        stream.write((",\n" if i else "\n") + json.dumps(dict(zip(columns, cells, strict=True))))
    stream.write("\n]}\n")
