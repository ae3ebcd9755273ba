"""What the data folder holds. Times are Unix seconds."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from gateway.alarms.codes import Priority


def iso_time(time_s: float) -> str:
    return datetime.fromtimestamp(int(time_s), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True, slots=True)
class Alarm:
    """One alarm of one siphon, now."""

    siphon: str
    code: str
    priority: Priority
    active: bool = False  # the condition, acknowledged or not
    acknowledged: bool = True
    message: str = ""  # of the last change
    time_s: float = 0.0  # of the last change
    elapsed_s: float = 0.0
    seq: int | None = None  # of the last change's event
    acknowledged_by: str = ""
    shelved_until_s: float | None = None

    @property
    def shelved(self) -> bool:
        return self.shelved_until_s is not None

    @property
    def state(self) -> Literal["normal", "unacknowledged", "acknowledged", "returned", "shelved"]:
        """ISA-18.2's states. `returned` is back to normal before anybody acknowledged it."""
        if self.shelved:
            return "shelved"
        if self.active:
            return "acknowledged" if self.acknowledged else "unacknowledged"
        return "normal" if self.acknowledged else "returned"


class Entry(NamedTuple):
    """A line of the journal."""

    time_s: float
    siphon: str  # empty for the gateway's own
    kind: Literal["alarm", "action", "board", "gateway"]
    # alarm: its code. action: start, stop, purge, plan, gauge, ack, shelve, unshelve,
    # or command if unreadable.
    # board: one of messages.EVENTS, or identity. gateway: started, stopped, clock, broker, record.
    name: str
    text: str  # for people, in the site's units
    ok: bool = True  # of an alarm, whether it became active; of an action, whether it was done
    who: str = ""
    seq: int | None = None
    bench: bool = False  # simulated, on a desk or wholly


class Terms(NamedTuple):
    """What was in force on one siphon's board, from `time_s` on."""

    time_s: float
    siphon: str
    target_m: float  # these two as deployed
    max_rate_m_s: float | None
    rate_m_s: float | None
    min_flow_m3_s: float | None = None
    ramp_m3_s: float | None = None
    stage: int = 0
    phase: str = ""
    changes: int = 0
    aim_m: float | None = None
    correction_m: float = 0.0
    sensor: str = ""  # the level sensor's range
    rows: list[list[int]] | None = None  # the board's stages, if they are known


class StaffReading(NamedTuple):
    time_s: float
    siphon: str
    staff_m: float
    sensor_m: float | None  # as it was shown just before
    corrected: bool
    who: str


class Row(NamedTuple):
    """One stored reading. It begins with the log's columns."""

    time_s: int
    siphon: str
    reservoir_level_m: float | None
    outlet_level_m: float | None
    apex_vacuum_kpa: float | None
    discharge_valve_pct: float | None
    pump: int
    air_valve: int
    planned_level_m: float | None = None
    predicted_vacuum_kpa: float | None = None
    flow_m3_s: float | None = None
    flow_uncertainty_m3_s: float | None = None
    bench: int = 0
    valve_position_pct: float | None = None
    water_temperature_c: float | None = None
    barometer_kpa: float | None = None
    supply_v: float | None = None
    weir_head_m: float | None = None


class Point(NamedTuple):
    """Means over `step_s` from `time_s`. The volume moved is `flow_m3_s * covered_s`."""

    time_s: int
    step_s: int
    covered_s: int  # seconds that have a reading
    pump_s: int
    bench: bool  # some of the readings were simulated on a desk
    vacuum_min_kpa: float | None
    vacuum_max_kpa: float | None
    reservoir_level_m: float | None
    outlet_level_m: float | None
    apex_vacuum_kpa: float | None
    discharge_valve_pct: float | None
    planned_level_m: float | None
    predicted_vacuum_kpa: float | None
    flow_m3_s: float | None
    flow_uncertainty_m3_s: float | None
