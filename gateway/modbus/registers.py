"""One siphon's registers. docs/modbus.md is the map: things may be added at the ends, and never moved."""

import math
import struct

from gateway.service.operator import SiphonView, Snapshot
from shared_model import messages

COUNT = 40
GOOD, UNCERTAIN, BAD, SIMULATED = range(4)
STATES = (
    *("stopped", "priming", "resting", "running", "purging"),
    *("holding", "at_target", "breaking", "failed", "testing"),
)
ALARM_BITS = (
    *("loss_of_prime", "air_accumulation", "air_leak", "vapour_limit", "vapour_limit_forecast"),
    *("collapse_risk", "intake_blocked", "outlet_restricted", "low_submergence", "prime_failed"),
    *("pump_fault", "valve_fault", "sensor_fault", "drawdown_rate", "below_target", "no_progress"),
    *("high_level", "freeze_risk", "low_supply", "link_lost", "controller_reset", "storage_fault"),
    *("settings_differ", "switched_off"),
)
_FLAGS = (messages.ENABLED, messages.PRIMED, messages.OFF_SWITCH)
_DAY_S = 86400


def registers(snapshot: Snapshot, view: SiphonView, heartbeat: int) -> list[int]:
    """No reading outlives its board's silence."""
    sample = None if view.stale else view.sample
    alarms = [alarm for alarm in snapshot.alarms if alarm.siphon == view.id and alarm.code in ALARM_BITS]
    active = sum(1 << ALARM_BITS.index(alarm.code) for alarm in alarms if alarm.active)
    waiting = sum(1 << ALARM_BITS.index(alarm.code) for alarm in alarms if not alarm.acknowledged)
    quality, state, flags = BAD, 0, 0
    values: list[float | None] = []
    if sample is not None:
        values = [sample.reservoir_level_m, sample.outlet_level_m, sample.apex_vacuum_kpa]
        doubted = None in values or active >> ALARM_BITS.index("sensor_fault") & 1
        quality = SIMULATED if view.simulated else UNCERTAIN if doubted else GOOD
        state = STATES.index(sample.state) + 1 if sample.state in STATES else 0
        bits = (*(sample.flags & flag for flag in _FLAGS), sample.pump, sample.air_valve)
        flags = sum(bool(bit) << number for number, bit in enumerate(bits))
        found = view.estimates
        values += [sample.discharge_valve_pct, sample.planned_level_m]
        values += [it and it.value for it in (found.flow_m3_s, found.vapour_margin_m, found.air_fraction)]
        values += [found.drawdown_rate_m_s and found.drawdown_rate_m_s.value * _DAY_S, sample.supply_v]
    stage = view.standing.stage if sample and view.standing else 0
    head = struct.pack(">6H2I", heartbeat % 65536, quality, state, flags, stage, 0, active, waiting)
    values += [None] * ((COUNT - len(head) // 2) // 2 - len(values))
    body = b"".join(struct.pack(">f", math.nan if value is None else value) for value in values)
    return list(struct.unpack(f">{COUNT}H", head + body))
