"""What a calibration finds. Numbers are SI."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any


@dataclass(frozen=True)
class Fitted:
    """A coefficient with its 95% interval, which is None if there are no runs to spare."""

    name: str
    value: float
    low: float | None
    high: float | None
    before: float


@dataclass(frozen=True)
class Errors:
    """Of predicted flow against measured flow."""

    mean_pct: float
    worst_pct: float
    bias_pct: float

    @classmethod
    def of(cls, errors: Iterable[float]) -> "Errors":
        signed = [100 * float(error) for error in errors]
        return cls(fmean(map(abs, signed)), max(map(abs, signed)), fmean(signed))


@dataclass(frozen=True)
class Rating:
    """Q = R sqrt(H) at one opening. R is given as the flow under a head of one metre."""

    flow_at_1_m_m3_s: float
    low_m3_s: float | None
    high_m3_s: float | None
    opening_pct: float
    runs: int
    held_out_error: Errors | None


@dataclass(frozen=True)
class RatingRow:
    """One more measurement should fall between low and high 19 times in 20."""

    head_m: float
    opening_pct: float
    flow_m3_s: float
    low_m3_s: float | None
    high_m3_s: float | None
    extrapolated: bool


@dataclass(frozen=True)
class FittedRun:
    head_m: float
    opening_pct: float
    flow_m3_s: float
    site_file_flow_m3_s: float
    fitted_flow_m3_s: float
    held_out_error_pct: float | None


@dataclass(frozen=True)
class Calibration:
    site: str
    siphon: str
    fitted: list[Fitted]
    entrance_and_exit_loss: float
    site_file_error: Errors
    fit_error: Errors
    held_out_error: Errors | None
    rating: Rating
    most_sensitive_to: str
    sensitivity_pct: dict[str, float]
    site_lines: list[str]
    rating_table: list[RatingRow]
    runs: list[FittedRun]
    notes: list[str]

    def to_json(self) -> dict[str, Any]:
        """The document that `siphonctl calibrate --json` prints."""
        return asdict(self)
