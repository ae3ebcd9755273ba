"""The JSON that programs read, on MQTT and from `status --json`. Keys may be added, never changed."""

import math
from dataclasses import fields
from typing import Any

from gateway.diagnosis.estimates import Estimates
from gateway.service.operator import SiphonView, Snapshot
from gateway.service.plan_view import standing_document
from gateway.site import Site
from gateway.store.records import Alarm, iso_time
from shared_model import messages

_READINGS = (
    "reservoir_level_m",
    "outlet_level_m",
    "apex_vacuum_kpa",
    "discharge_valve_pct",
    "planned_level_m",
)
_OPTIONAL_READINGS = ("valve_position_pct", "water_temperature_c", "barometer_kpa", "supply_v", "weir_head_m")
_FLAGS = {"enabled": messages.ENABLED, "primed": messages.PRIMED, "off_switch": messages.OFF_SWITCH}
# The rest are left to `status`, since telemetry is paid for by the byte.
_TELEMETRY_ESTIMATES = (
    "flow_m3_s",
    "predicted_vacuum_kpa",
    "air_fraction",
    "vapour_margin_m",
    "collapse_margin_m",
    "drawdown_rate_m_s",
    "target_in_s",
)
_ALL_ESTIMATES = tuple(field.name for field in fields(Estimates) if field.name != "learned")


def event_document(site: Site, alarm: Alarm, store_id: str, bench: bool, simulated: bool) -> dict[str, Any]:
    """An event, but for `seq` and `stored`, which are known only once it has been written."""
    return {
        "time": iso_time(alarm.time_s) if alarm.time_s else None,
        "elapsed_s": round(alarm.elapsed_s),
        "siphon": alarm.siphon,
        "code": alarm.code,
        "active": alarm.active,
        "message": alarm.message,
        "priority": alarm.priority,
        "shelved": alarm.shelved,
        "bench": bench,
        "simulated": simulated,
        "site": site.id,
        "name": site.title,
        "timezone": site.timezone,
        "store": store_id,
    }


def alarm_document(site: Site, alarm: Alarm, store_id: str, bench: bool, simulated: bool) -> dict[str, Any]:
    until_s = alarm.shelved_until_s
    return event_document(site, alarm, store_id, bench, simulated) | {
        "seq": alarm.seq,
        "state": alarm.state,
        "acknowledged": alarm.acknowledged,
        "acknowledged_by": alarm.acknowledged_by or None,
        "shelved_until": None if until_s is None else iso_time(until_s),
    }


def telemetry_document(
    view: SiphonView, now_s: float, alarms: list[str], estimates: tuple[str, ...] = _TELEMETRY_ESTIMATES
) -> dict[str, Any]:
    """A reading that is stale is null, so that no display goes on showing it."""
    sample = None if view.stale else view.sample
    document: dict[str, Any] = {
        "time": iso_time(view.time_s if sample and view.time_s else now_s),
        "elapsed_s": sample and round(sample.elapsed_s),
        "siphon": view.id,
        "stale": view.stale,
        "state": sample.state if sample else "unknown",
        "limit": (sample and sample.limit) or None,
        "pump": sample and sample.pump,
        "air_valve": sample and sample.air_valve,
    }
    document |= {name: sample and bool(sample.flags & flag) for name, flag in _FLAGS.items()}
    document |= {name: sample and _rounded(getattr(sample, name), 7) for name in _READINGS}
    for name in _OPTIONAL_READINGS:
        if sample and (value := getattr(sample, name)) is not None:
            document[name] = _rounded(value, 7)
    found = {name: getattr(view.estimates, name) if sample else None for name in estimates}
    for name, estimate in found.items():
        document[name] = estimate and _rounded(estimate.value, 7 if name == "level_m" else 4)
    document["uncertainty"] = {name: _rounded(known.uncertainty, 2) for name, known in found.items() if known}
    document["learned"] = view.estimates.learned
    document["bench"] = view.bench
    document["simulated"] = view.simulated
    document["plan"] = view.standing and standing_document(view.standing)
    document["board"] = view.identity and (view.identity.trouble or "ok")
    document["alarms"] = alarms
    return document


def status_document(site: Site, snapshot: Snapshot, store_id: str) -> dict[str, Any]:
    bench = {view.id for view in snapshot.siphons if view.bench}
    simulated = {view.id for view in snapshot.siphons if view.simulated}
    siphons = []
    for view in snapshot.siphons:
        active = [alarm.code for alarm in snapshot.alarms if alarm.active and alarm.siphon == view.id]
        siphons.append(
            {"id": view.id}
            | telemetry_document(view, snapshot.time_s, active, _ALL_ESTIMATES)
            | {
                "age_s": None if view.age_s is None else round(view.age_s, 1),
                "firmware": (view.identity and view.identity.firmware) or None,
                "notices": list(view.notices),
                "remarks": list(view.remarks),
            }
        )
    return {
        "running": True,
        "site": site.id,
        "name": site.title,
        "units": site.units,
        "timezone": site.timezone,
        "time": iso_time(snapshot.time_s),
        "target_level_m": site.reservoir.target,
        "max_drawdown_rate_m_s": site.reservoir.max_drawdown_rate,
        "broker_connected": snapshot.broker_connected,
        "outbox": snapshot.outbox,
        "notices": list(snapshot.notices),
        "siphons": siphons,
        "alarms": [
            alarm_document(site, alarm, store_id, alarm.siphon in bench, alarm.siphon in simulated)
            for alarm in snapshot.alarms
        ],
    }


def _rounded(value: float | None, digits: int) -> float | None:
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None
