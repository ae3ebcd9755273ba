"""The site file's format."""

import difflib
import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from gateway.alarms.codes import ALARMS, Priority
from gateway.quantities.display import Display
from gateway.site.geometry import BORES_M, HIGHEST_M, load_profile, load_storage, shower
from gateway.site.panel import Board, Sensors
from gateway.site.pipework import (
    AirChamber,
    Burial,
    DischargeValve,
    EntranceLoss,
    Friction,
    Intake,
    Joints,
    Material,
    Priming,
    ProfilePoint,
    VacuumBreaker,
)
from gateway.site.quantities import (
    Area,
    Duration,
    Flow,
    Fraction,
    Head,
    Length,
    Pressure,
    Speed,
    Table,
    Temperature,
    Voltage,
    Volume,
    flow_per_area,
    parse_quantity,
)
from gateway.site.services import History, Mqtt
from gateway.site.stage import Stage, unix_s
from gateway.site.web import Modbus, Web
from shared_model.stages import MOST_STAGES

FORMAT = 1
MOST_SIPHONS = 1000
LAND_M = (-500.0, 7000.0)  # from the Dead Sea to above the highest lake
LONGEST_WAIT_S = 366 * 86400.0

# An id goes into topics, frames and file names as it is.
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,47}$")]
Elevation = Annotated[Length, Field(ge=-HIGHEST_M, le=HIGHEST_M)]
Wait = Annotated[Duration, Field(ge=0, le=LONGEST_WAIT_S)]


def _alarm_code(code: str) -> str:
    if code not in ALARMS:
        near = difflib.get_close_matches(code[:64], ALARMS, 1)
        mend = f"Did you mean {near[0]}?" if near else f"The codes are {', '.join(ALARMS)}."
        raise ValueError(f"is not an alarm's code. {mend}")
    return code


class Reservoir(Table):
    level: Elevation
    target: Elevation
    max_drawdown_rate: Speed | None = Field(default=None, gt=0)
    water_temperature: Temperature = Field(default=15.0, ge=0, le=50)
    storage: Annotated[list[tuple[Length, Volume]] | None, WrapValidator(load_storage)] = None  # both rise
    inflow: Flow = Field(default=0.0, ge=0)  # assumed by the design check
    high_level: Elevation | None = None

    @field_validator("target")
    @classmethod
    def _not_above_the_level(cls, target: float, info: ValidationInfo) -> float:
        # Equal is a canal's turnout, whose level stays. The margin lets one be in feet and one in metres.
        level = info.data.get("level", target)
        if target > level + 1e-9:
            raise ValueError(
                f"is impossible: it is above the level, {shower(info)('length', level)}, "
                "and a siphon only lowers "
                "water. Write the elevation to draw down to."
            )
        return min(target, level)

    @field_validator("high_level")
    @classmethod
    def _above_the_target(cls, high_level: float | None, info: ValidationInfo) -> float | None:
        if high_level is not None and high_level <= info.data.get("target", -HIGHEST_M):
            raise ValueError(
                "is not above the target, so its alarm could never clear. Write a higher elevation."
            )
        return high_level


class Outlet(Table):
    level: Elevation
    max_level: Elevation | None = None
    erosion_protection: bool = False


class Limits(Table):
    vapour_margin: Head = Field(default=2.0, ge=0)
    max_flow: Flow | None = Field(default=None, gt=0)  # of all the siphons together
    low_supply: Voltage = Field(default=11.5, gt=0)
    freezing: Temperature = 1.0
    catchment: Area | None = Field(default=None, gt=0)
    min_flow: float | None = Field(default=None, gt=0, le=1e3)  # of all together, as is the next
    max_flow_change_per_hour: Flow | None = Field(default=None, gt=0, le=1e3)

    @field_validator("min_flow", mode="before")
    @classmethod
    def _also_by_catchment(cls, given: Any, info: ValidationInfo) -> float:
        if (per_m2 := flow_per_area(given)) is None:
            flow_m3_s = parse_quantity("flow", given)
        elif info.data.get("catchment"):
            flow_m3_s = per_m2 * info.data["catchment"]
        else:
            raise ValueError('needs the catchment\'s area. Add catchment = "12 mi^2" under [limits].')
        if flow_m3_s >= (info.data.get("max_flow") or math.inf):
            raise ValueError("is not under max_flow. Lower it, or raise max_flow.")
        return flow_m3_s


class Control(Table):
    on_sensor_loss: Literal["hold", "stop"] = "hold"
    blind_time: Wait = 6 * 3600.0  # how long "hold" lasts without a level reading
    on_freeze: Literal["alarm", "flow", "drain"] = "alarm"
    restart_above: Length = Field(default=0.05, ge=0.02)  # over the target
    routine_checks: bool | None = None  # reference checks; by default on, unless they would cost too much
    requested_checks: bool = True
    max_correction: Length = Field(default=0.15, ge=0, le=1)  # of the level, by staff readings in all


class AlarmSettings(Table):
    """What is left out is the alarm's own default."""

    priority: Priority | None = None
    on_delay: Wait | None = None
    off_delay: Wait | None = None


class Siphon(Table):
    id: Id
    port: str | None = None
    material: Material
    diameter: Length = Field(ge=BORES_M[0], le=BORES_M[1])
    dimension_ratio: float | None = Field(default=None, gt=2, le=10_000)
    pipe_stiffness: Pressure | None = Field(default=None, gt=0)
    ovality: Fraction | None = Field(default=None, ge=0, lt=1)
    load_duration: Duration | None = Field(default=None, gt=0)
    joints: Joints | None = None
    buried: Burial | None = None
    friction: Friction = Field(default_factory=Friction)
    entrance_loss: EntranceLoss = 0.8
    exit_loss: float = Field(default=1.0, ge=0, le=1e6)
    profile: Annotated[list[ProfilePoint], WrapValidator(load_profile)]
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
    altitude: Length | None = Field(default=None, ge=LAND_M[0], le=LAND_M[1])
    timezone: str = "UTC"
    reservoir: Reservoir
    outlet: Outlet
    limits: Limits = Field(default_factory=Limits)
    control: Control = Field(default_factory=Control)
    alarms: dict[Annotated[str, AfterValidator(_alarm_code)], AlarmSettings] = Field(default_factory=dict)
    stages: list[Stage] = Field(default_factory=list, alias="stage", max_length=MOST_STAGES)
    siphons: list[Siphon] = Field(alias="siphon", min_length=1, max_length=MOST_SIPHONS)
    mqtt: Mqtt | None = None
    history: History = Field(default_factory=History)
    web: Web = Field(default_factory=Web)
    modbus: Modbus = Field(default_factory=Modbus)
    _source: str = PrivateAttr(default="site")

    def model_post_init(self, context: Any, /) -> None:
        self._source = (context or {}).get("source", self._source)

    @field_validator("name")
    @classmethod
    def _on_one_line(cls, name: str | None) -> str | None:
        if name is not None and (
            len(name) > 200 or any(letter < " " or "\x7f" <= letter < "\xa0" for letter in name)
        ):
            raise ValueError("cannot be shown as a name. Write up to 200 characters on one line.")
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        from gateway.tables.zones import named_zone, zone_mend

        if name != "UTC" and named_zone(name) is None:
            raise ValueError(f"is not a time zone. {zone_mend(name)}")
        return name

    @field_validator("reservoir")
    @classmethod
    def _on_land(cls, reservoir: Reservoir, info: ValidationInfo) -> Reservoir:
        if info.data.get("altitude", 0) is None and not LAND_M[0] <= reservoir.target <= LAND_M[1]:
            raise ValueError(
                f"is impossible at {shower(info)('length', reservoir.target)} above sea level. "
                "Check the unit; "
                "if the survey has a datum of its own, give the site's altitude."
            )
        return reservoir

    @model_validator(mode="after")
    def _stages_fit(self) -> Self:
        reservoir, show = self.reservoir, Display(self.units)
        faults, most_m_s = [], reservoir.max_drawdown_rate or math.inf
        dates = []
        for number, stage in enumerate(self.stages, 1):
            if stage.to < reservoir.target - 5e-4:
                faults.append(
                    f"stage {number}, to is under reservoir.target, {show('length', reservoir.target)}, "
                    "which the board never passes. Raise it, or lower the target and deploy."
                )
            if (stage.rate or 0) > most_m_s * 1.001:
                faults.append(
                    f"stage {number}, rate is over max_drawdown_rate, {show('rate', most_m_s)}. "
                    "Lower it, or raise that limit and deploy."
                )
            for key in ("not_before", "hold_until"):
                if moment := getattr(stage, key):
                    dates.append((unix_s(moment, self.timezone), f"stage {number}, {key}"))
        faults += [
            f"{later} is before {earlier}. Put the stages in order, and check the year."
            for (then_s, earlier), (now_s, later) in pairwise(dates)
            if now_s < then_s
        ]
        if faults:
            raise ValueError("\n".join(faults))
        return self

    @property
    def source(self) -> str:
        """The file that this was read from, for messages."""
        return self._source

    @property
    def title(self) -> str:
        return self.name or self.id
