"""What a site says of an alarm. It comes from outside, so it is checked, and its text made plain."""

from datetime import UTC, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, StrictBool

from gateway.alarms.codes import ALARMS, Priority
from gateway.watch.notices import RANK

LARGEST_PAYLOAD_BYTES = 16_384
_LONGEST_TEXT = 900
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


def plain(text: str) -> str:
    """On one line, with nothing that a terminal or a mail header would act on."""
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST_TEXT]).strip()


def zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ValueError, LookupError, OSError):
        return None


Text = Annotated[str, AfterValidator(plain)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{0,64}$")]


class Report(BaseModel):
    """An event, or an alarm's retained state. Keys that a later gateway adds are passed over."""

    siphon: Name | None = None
    code: Name
    active: StrictBool
    seq: int | None = Field(default=None, ge=0, lt=2**63)
    time: AwareDatetime | None = Field(default=None, ge=_EARLIEST, le=_LATEST)
    message: Text = ""
    name: Text | None = None
    priority: str | None = None
    acknowledged: bool = False
    acknowledged_by: Text | None = None
    shelved: bool = False
    bench: bool = False
    simulated: bool = False
    timezone: Text = "UTC"
    store: Text | None = None  # `seq` starts again with a new one

    @property
    def key(self) -> str:
        return f"{self.siphon or ''}/{self.code}"

    @property
    def title(self) -> str:
        return ALARMS[self.code].title if self.code in ALARMS else self.code

    @property
    def urgency(self) -> Priority:
        """An alarm that this version does not know is taken seriously."""
        if self.priority in RANK:
            return self.priority  # type: ignore[return-value]
        return ALARMS[self.code].priority if self.code in ALARMS else "high"


class Place(BaseModel):
    stage: int | None = Field(default=None, ge=0, le=1000)
    phase: Name = ""


class Telemetry(BaseModel):
    """The defaults are for what release 0.1.0 does not send."""

    model_config = ConfigDict(allow_inf_nan=False)

    interval_s: float = Field(default=0.0, ge=0, le=3600)
    siphon: Name = ""
    stale: bool = False
    state: Name = ""
    enabled: bool | None = None
    reservoir_level_m: float | None = Field(default=None, gt=-1e5, lt=1e5)
    drawdown_rate_m_s: float | None = Field(default=None, gt=-1, lt=1)
    alarms: list[Name] | None = Field(default=None, max_length=200)
    plan: Place | None = None
    bench: bool = False
    simulated: bool = False
    store: Text | None = None
    name: Text | None = None
    units: Name = "si"
