"""Runs the gateway's diagnosis over a recorded log."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.diagnosis import Diagnosis
from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.quantities.display import Display, duration
from gateway.site import Site
from gateway.tables import TableOptions, read_log

_COLUMNS = frozenset(("reservoir_level", "outlet_level", "apex_vacuum", "discharge_valve", "pump"))
# (field of Estimates, its name, its kind of quantity)
_SHOWN = (
    ("level_m", "level", "length"),
    ("drawdown_rate_m_s", "drawdown rate", "rate"),
    ("flow_m3_s", "flow", "flow"),
    ("air_m3", "air in the chamber", "small_volume"),
    ("air_inflow_m3_s", "air arriving", "air_flow"),
    ("vapour_margin_m", "above boiling", "length"),
)
_FORESEEN = (("next_purge_s", "purge due"), ("vapour_limit_in_s", "vapour margin"), ("target_in_s", "target"))


@dataclass(frozen=True, slots=True)
class Replay:
    """`active` and `estimates` are by siphon, at the log's end."""

    start: datetime
    duration_s: float
    rows: int
    alarms: list[AlarmChange]
    active: dict[str, list[str]]
    estimates: dict[str, Estimates]
    notes: list[str]

    def time_at(self, elapsed_s: float) -> str:
        return (
            (self.start + timedelta(seconds=elapsed_s)).isoformat(timespec="seconds").replace("+00:00", "Z")
        )

    def document(self) -> dict[str, Any]:
        return {
            "start": self.time_at(0),
            "duration_s": _plain(self.duration_s),
            "rows": self.rows,
            "alarms": [
                {
                    "time": self.time_at(change.elapsed_s),
                    "elapsed_s": _plain(change.elapsed_s),
                    "siphon": change.siphon,
                    "code": change.code,
                    "active": change.active,
                    "message": change.message,
                }
                for change in self.alarms
            ],
            "siphons": [
                {
                    "id": siphon_id,
                    "active": self.active[siphon_id],
                    "estimates": estimates_document(estimates),
                }
                for siphon_id, estimates in self.estimates.items()
            ],
            "notes": self.notes,
        }

    def summary(self, show: Display) -> str:
        lines = [f"{self.rows:,} rows over {duration(self.duration_s)}, from {self.time_at(0)}."]
        lines += [f"Note: {note}" for note in self.notes]
        lines.append("")
        for change in self.alarms:
            word = "ALARM" if change.active else "clear"
            lines += [f"{self.time_at(change.elapsed_s)}  {word}  {change.code}", f"    {change.message}"]
        if not self.alarms:
            lines.append("No alarms.")
        for siphon_id, estimates in self.estimates.items():
            active = ", ".join(self.active[siphon_id])
            lines += [
                "",
                f"Siphon {siphon_id} at the end" + (f", with {active} still active:" if active else ":"),
            ]
            lines += self._estimate_lines(estimates, show) or ["  The log is too short for any estimate."]
        return "\n".join(lines)

    def _estimate_lines(self, estimates: Estimates, show: Display) -> list[str]:
        lines = []
        for field, name, kind in _SHOWN:
            if known := getattr(estimates, field):
                lines.append(f"  {name:<20}{show(kind, known.value)} +/- {show(kind, known.uncertainty)}")
        for field, name in _FORESEEN:
            if (known := getattr(estimates, field)) and known.value:
                date = self.time_at(self.duration_s + known.value)
                lines.append(
                    f"  {name:<20}in {duration(known.value)} +/- {duration(known.uncertainty)}, at {date}"
                )
        return lines


def replay(
    site: Site,
    path: str | Path,
    options: TableOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Replay:
    """`progress` is given the fraction done. Raises InputError."""
    log = read_log(path, site, options, progress)
    absent = _COLUMNS - log.present
    diagnoses = {
        siphon.id: Diagnosis(site, siphon, absent=absent)
        for siphon in site.siphons
        if siphon.id in log.siphons
    }
    for diagnosis in diagnoses.values():
        diagnosis.share_reservoir(diagnoses.values())
    alarms: list[AlarmChange] = []
    for siphon_id, sample in log:
        alarms += diagnoses[siphon_id].step(sample)
    return Replay(
        log.start,
        log.duration_s,
        log.rows,
        alarms,
        {siphon_id: list(diagnosis.active) for siphon_id, diagnosis in diagnoses.items()},
        {siphon_id: diagnosis.estimates() for siphon_id, diagnosis in diagnoses.items()},
        log.notes,
    )


def _plain(seconds: float) -> float:
    return int(seconds) if seconds == int(seconds) else round(seconds, 3)


def estimates_document(estimates: Estimates) -> dict[str, Any]:
    values = {field.name: getattr(estimates, field.name) for field in fields(estimates)}
    return {name: value._asdict() if isinstance(value, Estimate) else value for name, value in values.items()}
