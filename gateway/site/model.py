"""The site file's format."""

from typing import Annotated, Literal

from pydantic import Field

from gateway.alarm_codes import Priority
from gateway.site.panel import Board, Sensors
from gateway.site.pipework import (
    AirChamber,
    Burial,
    DischargeValve,
    Friction,
    Intake,
    Joints,
    Material,
    Priming,
    ProfilePoint,
    VacuumBreaker,
)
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
    Volume,
)
from gateway.site.services import History, Mqtt
from gateway.site.web import Web

# An id goes into topics, frames and file names as it is.
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,47}$")]


class Reservoir(Table):
    level: Length
    target: Length
    max_drawdown_rate: Speed | None = Field(default=None, gt=0)
    water_temperature: Temperature = Field(default=15.0, ge=0, le=50)
    storage: list[tuple[Length, Volume]] | None = None  # levels rise
    inflow: Flow = Field(default=0.0, ge=0)  # assumed by the design check
    high_level: Length | None = None


class Outlet(Table):
    level: Length
    max_level: Length | None = None
    erosion_protection: bool = False


class Limits(Table):
    vapour_margin: Length = Field(default=2.0, ge=0)
    max_flow: Flow | None = Field(default=None, gt=0)  # of all the siphons together
    low_supply: Voltage = Field(default=11.5, gt=0)
    freezing: Temperature = 1.0


class Control(Table):
    on_sensor_loss: Literal["hold", "stop"] = "hold"
    blind_time: Duration = Field(default=6 * 3600.0, ge=0)  # how long "hold" lasts without a level reading
    on_freeze: Literal["alarm", "flow", "drain"] = "alarm"
    restart_above: Length = Field(default=0.05, ge=0.02)  # over the target


class AlarmSettings(Table):
    """What is left out is the alarm's own default."""

    priority: Priority | None = None
    on_delay: Duration | None = Field(default=None, ge=0)
    off_delay: Duration | None = Field(default=None, ge=0)


class Siphon(Table):
    id: Id
    port: str | None = None
    material: Material
    diameter: Length = Field(gt=0)
    dimension_ratio: float | None = Field(default=None, gt=2)
    pipe_stiffness: Pressure | None = Field(default=None, gt=0)
    ovality: Fraction | None = Field(default=None, ge=0, lt=1)
    load_duration: Duration | None = Field(default=None, gt=0)
    joints: Joints | None = None
    buried: Burial | None = None
    friction: Friction = Field(default_factory=Friction)
    entrance_loss: float = Field(default=0.8, ge=0)
    exit_loss: float = Field(default=1.0, ge=0)
    profile: list[ProfilePoint] = Field(min_length=2)
    intake: Intake = Field(default_factory=Intake)
    air_chamber: AirChamber | None = None
    priming: Priming | None = None
    discharge_valve: DischargeValve | None = None
    vacuum_breaker: VacuumBreaker | None = None
    sensors: Sensors = Field(default_factory=Sensors)
    board: Board = Field(default_factory=Board)


class Site(Table):
    format: Literal[1]
    id: Id
    name: str | None = None
    units: Literal["si", "us"] = "si"
    altitude: Length | None = None
    timezone: str = "UTC"
    reservoir: Reservoir
    outlet: Outlet
    limits: Limits = Field(default_factory=Limits)
    control: Control = Field(default_factory=Control)
    alarms: dict[str, AlarmSettings] = Field(default_factory=dict)
    siphons: list[Siphon] = Field(alias="siphon", min_length=1)
    mqtt: Mqtt | None = None
    history: History = Field(default_factory=History)
    web: Web = Field(default_factory=Web)

    @property
    def title(self) -> str:
        return self.name or self.id
