"""What a design check finds. Numbers are SI, sentences are in the site's units."""

from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

Status = Literal["pass", "warn", "fail"]
_SEVERITY = ("pass", "warn", "fail")


def as_json(value: Any) -> Any:
    """Dataclasses as dictionaries. `asdict` would copy every number of a long survey."""
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if is_dataclass(value):
        return {name: as_json(item) for name, item in vars(value).items()}
    return value


@dataclass
class Check:
    """One of the checks. `value` and `limit` are in `unit`, and None where data is lacking."""

    name: str
    status: Status = "pass"
    message: str = ""
    value: float | None = None
    limit: float | None = None
    unit: str = "m"
    source: str = ""
    mend: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    working: list[str] = field(default_factory=list)

    def add(self, status: Status, sentence: str, mend: str = "") -> None:
        """Record a finding. The worst one sets the status."""
        self.status = max(self.status, status, key=_SEVERITY.index)
        self.message = f"{self.message} {sentence}".strip()
        if mend not in self.mend:
            self.mend = f"{self.mend} {mend}".strip()


@dataclass(frozen=True)
class LowestPressure:
    distance_m: float
    vacuum_m: float


@dataclass(frozen=True)
class Station:
    distance_m: float
    elevation_m: float
    grade_line_m: float
    vacuum_m: float


@dataclass(frozen=True)
class MethodFlow:
    """The flow by one published method. `note` says where the siphon is outside the method's range."""

    method: str
    flow_m3_s: float
    note: str = ""


@dataclass(frozen=True)
class PowerCut:
    """`level_m` is where the reservoir ends if the power stays off; None where the siphon stops itself."""

    status: Status
    level_m: float | None
    message: str


@dataclass(frozen=True)
class SiphonCheck:
    id: str
    flow_m3_s: float
    apex_vacuum_m: float
    lowest_pressure: LowestPressure
    checks: list[Check]
    ok: bool
    head_m: float
    speed_m_s: float  # in the narrowest reach
    largest_safe_opening_pct: float | None  # None without a valve
    power_cut: PowerCut
    methods: list[MethodFlow]
    sensitivity_pct: dict[str, float]
    stations: list[Station]

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]


@dataclass(frozen=True)
class DrawdownStep:
    """All siphons together at one level. `elapsed_s` is None without storage, or if it is not reached."""

    level_m: float
    open_flow_m3_s: float
    flow_m3_s: float
    limited_by: str  # open, rate, max_flow, vapour, collapse, submergence or head
    elapsed_s: float | None


@dataclass(frozen=True)
class Drawdown:
    reaches_target: bool
    days: float | None
    lowest_level_m: float | None  # None where not even the starting level can be lowered
    lowest_level_limited_by: str
    inflow_m3_s: float
    volume_m3: float | None
    message: str
    steps: list[DrawdownStep]


@dataclass(frozen=True)
class PlannedStage:
    """Times are ISO 8601 on the site's clock. None is never, and for `ends` also a hold with no end."""

    number: int  # 0 for a site with no stages
    to_m: float
    rate_m_s: float | None
    refill: bool
    begins: str | None
    reached: str | None
    ends: str | None


@dataclass
class PlanCheck:
    min_flow_m3_s: float | None
    inflow_m3_s: float
    least_release_m3_s: float | None = None  # what the controller passes to be sure of `min_flow`
    stages: list[PlannedStage] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class DesignCheck:
    ok: bool
    site: str
    level_m: float
    opening_pct: float
    flow_m3_s: float
    siphons: list[SiphonCheck]
    drawdown: Drawdown
    warnings: list[str]
    plan: PlanCheck | None = None  # for a site with stages, or limits for a stream

    def to_json(self) -> dict[str, Any]:
        """The document that `siphonctl check --json` prints."""
        return dict(as_json(self))
