"""The scenario file: how long a run lasts, how the plant differs from the site file, and what goes wrong."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from gateway.board.wiring import channels
from gateway.errors import InputError
from gateway.plan.rows import Change
from gateway.site import Site
from gateway.site.loading import read_toml, validate
from gateway.site.quantities import (
    Duration,
    Flow,
    Fraction,
    Length,
    Pressure,
    Speed,
    Table,
    Temperature,
    Voltage,
    parse_quantity,
)
from gateway.site.table_files import TableFile, beside
from gateway.tables import read_inflow

LONGEST_RUN_S = 5 * 366 * 86400.0
MOST_EVENTS = 10_000
GREATEST_FLOW_M3_S = 1e4
DEFAULT_START = datetime(2026, 5, 1, 8, tzinfo=UTC)

# What each setting of `conditions` multiplies the size of every ordinary condition by.
SEVERITIES = {"ideal": 0.0, "ordinary": 1.0, "harsh": 1.5}

Command = Literal["start", "stop", "purge", "hold", "resume", "plan", "gauge"]
PLAIN_COMMANDS = ("start", "stop", "purge", "hold", "resume")

Fault = Literal[
    "air_leak",
    "prime_break",
    "intake_blockage",
    "outlet_blockage",
    "vortex",
    "sensor_open",
    "sensor_short",
    "sensor_frozen",
    "sensor_drift",
    "pump_failure",
    "valve_stuck",
    "power_loss",
    "low_supply",
    "board_reset",
    "link_loss",
    "off_switch",
    "storm",
    "tailwater_rise",
    "cold",
    "usb_host_gone",
    "usb_host_stalled",
    "converter_12_bit",
    "converter_slow",
    "mains_hum",
    "clamp_leakage",
    "ground_offset",
]
# fault: (the keys that it needs, the keys that it may have), beside `at`, `until` and `siphon`.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "air_leak": (("rate",), ("over", "doubles_every")),
    "intake_blockage": (("loss",), ("over",)),
    "outlet_blockage": (("loss",), ("over",)),
    "vortex": ((), ("calms_at",)),
    "sensor_open": (("sensor",), ()),
    "sensor_short": (("sensor",), ()),
    "sensor_frozen": (("sensor",), ()),
    "sensor_drift": (("sensor", "offset"), ("over",)),
    "pump_failure": ((), ("remaining",)),
    "low_supply": ((), ("voltage", "over")),
    "storm": (("rate",), ("over",)),
    "tailwater_rise": (("height",), ("over",)),
    "cold": ((), ("temperature", "over", "freezes_in")),
    "usb_host_gone": ((), ("micropython",)),
    "usb_host_stalled": ((), ("micropython",)),
    "mains_hum": (("sensor", "current"), ("mains_hz",)),
    "clamp_leakage": (("sensor", "current"), ()),
    "ground_offset": (("voltage",), ()),
    "plan": ((), ("to", "rate", "hold", "resume")),
    "gauge": ((), ("level",)),
}
_EXAMPLES = {
    "rate": '"0.5 L/min"',
    "loss": "5",
    "sensor": '"apex_vacuum"',
    "offset": '"0.2 m" or "5 kPa"',
    "height": '"1 m"',
    "current": '"1 mA" or "0.1 uA"',
    "voltage": '"2 mV"',
}
_ANY_EVENT = {"at", "until", "siphon", "fault", "command"}

Sensor = Literal[
    "reservoir_level",
    "outlet_level",
    "apex_vacuum",
    "valve_position",
    "water_temperature",
    "barometer",
    "supply_voltage",
    "weir_head",
]
_DRIFT_KINDS = {
    "reservoir_level": "length",
    "outlet_level": "length",
    "weir_head": "length",
    "apex_vacuum": "pressure",
    "barometer": "pressure",
    "supply_voltage": "voltage",
}
_MILLIAMPERES = {"m": 1.0, "u": 1e-3, "µ": 1e-3, "μ": 1e-3, "n": 1e-6}


def _current_ma(text: Any) -> float:
    match = isinstance(text, str) and re.fullmatch(r" *([-+]?[0-9]*\.?[0-9]+) *([muµμn])A *", text)
    if not match:
        raise ValueError(f"is not a current. Write {_EXAMPLES['current']}.")
    return float(match[1]) * _MILLIAMPERES[match[2]]


class Event(Table):
    """A fault, or an operator's command. Without `siphon` it befalls every siphon."""

    at: Duration = Field(default=0.0, ge=0)
    until: Duration | None = None
    siphon: str | None = None
    fault: Fault | None = None
    command: Command | None = None

    over: Duration | None = Field(default=None, gt=0)  # it grows evenly to its full size in this time
    rate: float | None = Field(default=None, ge=0, le=GREATEST_FLOW_M3_S)  # a flow, or a plan's rate of fall
    doubles_every: Duration | None = Field(default=None, ge=1)
    loss: float | None = Field(default=None, ge=0, le=1e12)
    calms_at: Fraction | None = Field(default=None, ge=0.01, le=1)  # of the flow when it begins
    sensor: Sensor | None = None
    offset: float | None = None
    remaining: Fraction | None = Field(default=None, ge=0, le=1)
    voltage: Voltage | None = Field(default=None, ge=-60, le=60)
    height: Length | None = Field(default=None, ge=-100, le=100)
    temperature: Temperature | None = Field(default=None, ge=0, le=50)
    freezes_in: Duration | None = Field(default=None, gt=0)
    current: Annotated[float, BeforeValidator(_current_ma)] | None = Field(default=None, ge=-20, le=20)
    mains_hz: float | None = Field(default=None, ge=45, le=65)
    micropython: Literal["1.25", "1.28"] | None = None
    to: Length | None = None
    hold: bool = False
    resume: bool = False
    level: Length | None = Field(default=None, ge=-1e5, le=1e5)  # without it, the staff gauge is read

    @property
    def change(self) -> Change:
        return Change(self.to, self.rate, self.hold, self.resume)

    @field_validator("rate", mode="before")
    @classmethod
    def _of_flow_or_fall(cls, text: Any, info: ValidationInfo) -> float:
        return parse_quantity("speed" if info.data.get("command") == "plan" else "flow", text)

    @field_validator("offset", mode="before")
    @classmethod
    def _in_the_sensors_unit(cls, text: Any, info: ValidationInfo) -> float | None:
        sensor = info.data.get("sensor")
        if sensor is None:
            return None  # the missing or misspelt sensor is the error to report
        if sensor not in _DRIFT_KINDS:
            raise ValueError(f"cannot be given for {sensor}. These can drift: {', '.join(_DRIFT_KINDS)}.")
        return parse_quantity(_DRIFT_KINDS[sensor], text)

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        if (self.fault is None) == (self.command is None):
            raise ValueError('needs a fault or a command, and not both. Write fault = "prime_break".')
        name = self.fault or (self.command if self.command in _KEYS else "a command")
        needed, optional = _KEYS.get(name, ((), ()))
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"lacks {key}, which {name} needs. Write {key} = {_EXAMPLES[key]}.")
        if foreign := sorted(self.model_fields_set - _ANY_EVENT - {*needed, *optional}):
            own = ", ".join((*needed, *optional, "until", "siphon"))
            raise ValueError(f"has {', '.join(foreign)}, which {name} does not take. It takes {own}.")
        if self.fault == "low_supply" and (self.voltage or 0) < 0:
            raise ValueError('has a supply below zero. Write voltage = "11 V".')
        if self.command == "plan" and (fault := self.change.fault()):
            raise ValueError(f"cannot change the plan: {fault}.")
        if self.command and self.until is not None:
            raise ValueError('has until, but a command does not end. Add an event with command = "start".')
        if self.until is not None and self.until <= self.at:
            raise ValueError("ends before it begins. Count until, like at, from the start of the run.")
        return self


class InflowTable(TableFile):
    table: str
    scale: float = Field(default=1.0, ge=0)


class OutletPool(Table):
    """The tailwater stands `rise` higher while the siphons discharge `flow`."""

    rise: Length = Field(ge=0, le=100)
    flow: Flow = Field(gt=0)


Mismatch = Annotated[Fraction, Field(ge=-0.9, le=10)]  # "20 %" is a fifth more than the site file says
Part = Annotated[Fraction, Field(ge=0, le=1)]
Travel = Annotated[Fraction, Field(ge=0, le=0.4)]  # of the valve's stroke
SpanError = Annotated[Fraction, Field(ge=-0.1, le=0.1)]
Lag = Annotated[Duration, Field(ge=0, le=60)]
Height = Annotated[Length, Field(ge=0, le=5)]


class PlantSettings(Table):
    """What is left out is drawn from the seed."""

    ideal: bool = False  # what is left out is as the site file says instead, and sensors have no offset
    friction: Mismatch | None = None
    fittings: Mismatch | None = None
    valve: Mismatch | None = None
    travel_time: Mismatch | None = None
    pump: Mismatch | None = None
    pump_vacuum: Mismatch | None = None
    dissolved_air: Fraction | None = Field(default=None, ge=0, le=1)
    vacuum_noise: Pressure | None = Field(default=None, ge=0)
    vacuum_offset: Pressure | None = None
    level_noise: Length | None = Field(default=None, ge=0)
    level_offset: Length | None = None
    outlet_offset: Length | None = None
    waves: Length | None = Field(default=None, ge=0)
    outlet_pool: OutletPool | None = None

    # These are drawn only in ordinary conditions, and are otherwise absent unless given.
    motor_delay: Lag | None = None
    motor_coast: Lag | None = None
    ignored_pulse: Lag | None = None
    reversal_pause: Lag | None = None
    closing_time: Mismatch | None = None
    backlash: Travel | None = None
    dead_travel: Travel | None = None
    deadband: Travel | None = None
    weep: Fraction | None = Field(default=None, ge=0, le=0.01)
    pulsation: Part | None = None
    purge_jolt: Height | None = None
    gauge_sun: SpanError | None = None
    condensate: Height | None = None
    level_temperature: SpanError | None = None
    vent_lag: Height | None = None
    bad_readings: Height | None = None
    calm: bool | None = None
    wind_setup: Height | None = None
    seiche: Height | None = None
    seiche_period: Duration | None = Field(default=None, ge=4)
    storm_waves: Height | None = None
    outgassing_swing: Part | None = None
    air_slugs: Part | None = None
    seep: Flow | None = Field(default=None, ge=0, le=1e-3)
    trapped_air: Height | None = None
    leaves: float | None = Field(default=None, ge=0, le=1e6)
    slime: Fraction | None = Field(default=None, ge=0, le=10)
    storage: Mismatch | None = None
    inflow_swing: Part | None = None
    storms: Fraction | None = Field(default=None, ge=0, le=100)
    evaporation: Speed | None = Field(default=None, ge=0, le=1e-5)


def _inflow_rows(value: Any, info: ValidationInfo) -> list[tuple[float, float]]:
    if isinstance(value, dict):
        source = InflowTable.model_validate(value)
        try:
            rows = read_inflow(beside(source.table, info), source.options())
        except InputError as error:
            raise ValueError(f"cannot be read: {error}") from error
        rows = [(time_s, flow * source.scale) for time_s, flow in rows]
    else:
        try:
            rows = [(0.0, parse_quantity("flow", value))]
        except ValueError as error:
            raise ValueError(f'{error} For a record, write {{ table = "creek.csv" }}.') from error
    if not all(0 <= flow <= GREATEST_FLOW_M3_S for _, flow in rows):
        raise ValueError(f"is not a flow into a pond. Keep it between 0 and {GREATEST_FLOW_M3_S:g} m^3/s.")
    return rows


Inflow = Annotated[list[tuple[float, float]], BeforeValidator(_inflow_rows)]  # (s, m^3/s)


class Scenario(Table):
    format: Literal[1] = 1
    duration: Duration = Field(ge=1, le=LONGEST_RUN_S)
    seed: int = Field(default=0, ge=0)
    start: datetime = DEFAULT_START  # the sun keeps this time
    conditions: Literal["ideal", "ordinary", "harsh"] = "ideal"
    primed: bool = False  # the pipes are full at the start
    inflow: Inflow = Field(default_factory=lambda: [(0.0, 0.0)])
    plant: PlantSettings = Field(default_factory=PlantSettings)
    events: list[Event] = Field(default_factory=list, alias="event", max_length=MOST_EVENTS)
    _source: str = PrivateAttr(default="scenario")

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime) -> datetime:
        if not 1900 <= start.year <= 9000:
            raise ValueError("is out of range. Write a time such as 2026-05-01T08:00:00Z.")
        return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)

    @property
    def severity(self) -> float:
        return SEVERITIES[self.conditions]

    def require_fit(self, site: Site) -> None:
        """Raises InputError where an event names a part that the site does not have."""
        problems = [
            f"{self._source}: event {number}, {problem}"
            for number, event in enumerate(self.events, 1)
            if (problem := misfit(event, site))
        ]
        if problems:
            raise InputError("\n".join(problems))


def misfit(event: Event, site: Site) -> str:
    """Why the event cannot happen on this site, or nothing."""
    siphons = [siphon for siphon in site.siphons if event.siphon in (None, siphon.id)]
    if not siphons:
        ids = ", ".join(f'"{siphon.id}"' for siphon in site.siphons)
        return f'siphon = "{event.siphon}" is not in the site file. Write one of {ids}.'
    if event.sensor and not any(event.sensor in channels(site, siphon) for siphon in siphons):
        return f'sensor = "{event.sensor}" is not fitted. Name it under [siphon.sensors] in the site file.'
    return ""


def event_from_dict(document: dict[str, Any]) -> Event:
    """An event written as in a scenario file. Raises InputError."""
    return validate(Event, document, Path("event"))


def scenario_from_dict(document: dict[str, Any], path: Path = Path("scenario")) -> Scenario:
    scenario = validate(Scenario, document, path)
    scenario._source = str(path)
    return scenario


def load_scenario(path: str | Path) -> Scenario:
    """The scenario in a file. Raises InputError."""
    return scenario_from_dict(read_toml(Path(path)), Path(path))
