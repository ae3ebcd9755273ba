"""A stream gauge's record, or any table of times and flows."""

import logging
from pathlib import Path

from gateway.tables import roles
from gateway.tables.cells import column_unit, row_reader
from gateway.tables.numbers import SOMETIMES_MISSING
from gateway.tables.options import TableOptions
from gateway.tables.table import Table
from gateway.tables.times import Times

MARKER_RATIO = 10  # 9999 is a flow on a large river, and a marker on a creek whose other flows are far less

logger = logging.getLogger(__name__)


def read_inflow(path: str | Path, options: TableOptions | None = None) -> list[tuple[float, float]]:
    """(seconds from the first reading, m^3/s), in order. What was skipped is logged. Raises InputError."""
    table = Table(path, roles.INFLOW, options)
    times = Times(table, "UTC")
    unit = column_unit(table, "flow")
    read, place = row_reader(table, "flow", unit, table.decimal(["flow"])), table.places["flow"]
    markers = {marker * unit.size for marker in SOMETIMES_MISSING}
    flows: dict[float, float] = {}
    suspects: dict[float, int] = {}
    for time, line, cells in times.rows():
        flow = read(cells, line)
        if flow is None:
            if not cells[place].strip():
                table.notes.count("Rows without a flow, skipped", line)
        elif flow < 0:
            table.notes.count("Flows below zero, skipped", line, cells[place])
        elif time not in flows:
            flows[time] = flow
            if flow in markers:
                suspects[time] = line
        elif flows[time] != flow:
            raise table.error(
                "gives a second flow for a time above it. Keep one gauge's record, or one of the two rows.",
                line,
            )
    greatest = max((flow for time, flow in flows.items() if time not in suspects), default=0.0)
    for time, line in suspects.items():
        if flows[time] > MARKER_RATIO * greatest > 0:
            table.notes.count("Flows such as 9999, taken as missing", line)
            del flows[time]
    if not flows:
        raise table.error(" ".join(["has no row with both a time and a flow.", *table.notes.lines()]))
    for note in table.notes.lines():
        if not note.startswith("Times without a zone"):  # only their differences are used
            logger.warning("%s: %s", path, note)
    start = min(flows) if times.dated else 0.0
    return [(time - start, flows[time]) for time in sorted(flows)]
