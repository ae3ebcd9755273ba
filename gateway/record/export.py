"""Stored readings as the log that `replay` reads, a row at a time."""

import json
from collections.abc import Iterable, Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any, TextIO

from gateway.site import Site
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
}


def _table(site: Site, rows: Iterable[Row]) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    fitted = [
        column for name, column in _OPTIONAL.items() if any(getattr(s.sensors, name) for s in site.siphons)
    ]
    cells = attrgetter(*LOG_COLUMNS[1:], *fitted, *_DERIVED.values())
    return [*LOG_COLUMNS, *fitted, *_DERIVED], ((iso_time(row.time_s), *cells(row)) for row in rows)


def write_csv(site: Site, rows: Iterable[Row], target: Path | TextIO) -> int:
    """Returns the number of rows."""
    columns, table = _table(site, rows)
    written = 0
    with CsvWriter(target, columns, ascii_only=True) as writer:
        for cells in table:
            writer.write(cells)
            written += 1
    return written


def write_json(site: Site, rows: Iterable[Row], stream: TextIO) -> None:
    columns, table = _table(site, rows)
    stream.write(f'{{"site": {json.dumps(site.id)}, "rows": [')
    for i, cells in enumerate(table):
        stream.write((",\n" if i else "\n") + json.dumps(dict(zip(columns, cells, strict=True))))
    stream.write("\n]}\n")
