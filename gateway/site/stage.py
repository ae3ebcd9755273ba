"""The stages of a drawdown order, as the site file writes them."""

from datetime import date, datetime, time
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PlainValidator, model_validator

from gateway.site.geometry import HIGHEST_M
from gateway.site.quantities import Duration, Length, Speed, Table

LONGEST_HOLD_S = 5 * 366 * 86400.0
SLOWEST_M_S = 0.001 / 86400


def as_moment(given: Any) -> datetime | date:
    """A TOML date or time, or the same in quotes. Raises ValueError."""
    if isinstance(given, str):
        try:
            text = given.strip()
            given = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
        except ValueError:
            given = None
    if not isinstance(given, date) or not 1971 <= given.year <= 3000:
        raise ValueError("is not a date. Write one such as 2026-11-01, or 2026-11-01T08:00:00 with a time.")
    return given


def unix_s(moment: datetime | date, timezone: str, day_ends: bool = False) -> float:
    """On the site's clock, unless it names a zone. A date alone is the start of that day, or its end."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time(23, 59, 59) if day_ends else time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))).timestamp()


Moment = Annotated[datetime | date, PlainValidator(as_moment)]


class Stage(Table):
    not_before: Moment | None = None
    to: Length = Field(ge=-HIGHEST_M, le=HIGHEST_M)
    rate: Speed | None = Field(default=None, ge=SLOWEST_M_S, le=1e-3)
    by: Moment | None = None  # only `check` and the forecast use it
    hold: Duration | None = Field(default=None, ge=0, le=LONGEST_HOLD_S)
    hold_until: Moment | None = None

    @model_validator(mode="after")
    def _one_hold(self) -> Self:
        if self.hold is not None and self.hold_until is not None:
            raise ValueError("has both hold and hold_until. Keep one; the next stage can have a not_before.")
        return self
