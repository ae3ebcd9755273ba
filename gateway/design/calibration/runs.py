"""Measured runs, and reading them from a table of heads and flows."""

from pathlib import Path
from typing import NamedTuple

from gateway import tables
from gateway.errors import InputError
from gateway.site.hydraulics import SiphonModel
from shared_model.weir import weir_flow


class Run(NamedTuple):
    head_m: float
    flow_m3_s: float
    opening_pct: float = 100.0


class Measured(NamedTuple):
    runs: list[Run]
    notes: list[str]


class Weir(NamedTuple):
    angle_deg: float
    coefficient: float

    def flow(self, head_m: float) -> float:
        return weir_flow(head_m, self.angle_deg, self.coefficient)

    def note(self) -> str:
        return (
            f"Flows are those of a {self.angle_deg:g}° V-notch with Cd {self.coefficient:g} (--weir-angle)."
        )


def runs_of_table(path: Path, model: SiphonModel, weir: Weir, options: tables.TableOptions) -> Measured:
    table = tables.read_runs(path, options)
    runs, notes = [], list(table.notes)
    for row in table.rows:
        head_m = row.head_m
        if row.reservoir_level_m is not None:
            tailwater_m = model.site.outlet.level if row.outlet_level_m is None else row.outlet_level_m
            # Levels on the site's own datum tell a free outlet from a submerged one; a staff gauge's do not.
            on_datum = model.pipe.intake_m < row.reservoir_level_m < model.top_m + model.boiling_vacuum_m
            if head_m is None and not on_datum:
                raise InputError(
                    f"{path}: line {row.line}: the level is not over this siphon's intake. "
                    "Give elevations as in the site file, or a head column."
                )
            if head_m is None or (on_datum and row.outlet_level_m is not None):
                head_m = model.pipe.head(row.reservoir_level_m, tailwater_m)
        flow = weir.flow(row.weir_head_m or 0.0) if row.flow_m3_s is None else row.flow_m3_s
        opening_pct = 100.0 if row.opening_pct is None else row.opening_pct
        if head_m is not None and min(head_m, flow, opening_pct) > 0:
            runs.append(Run(head_m, flow, opening_pct))
    if len(runs) < len(table.rows):
        notes.append(f"Runs with no head or no flow, skipped: {len(table.rows) - len(runs)}.")
    if any(row.flow_m3_s is None for row in table.rows):
        notes.append(weir.note())
    if model.valve is not None and all(row.opening_pct is None for row in table.rows):
        notes.append("The file has no opening column, so the valve is taken as fully open.")
    return Measured(runs, notes)
