"""What diagnosis believes of a siphon now."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Estimate(NamedTuple):
    value: float
    uncertainty: float  # half the width of an interval meant to hold the truth 95 times in 100


def pace(fall: Estimate, allowed_m_s: float | None) -> Literal["within", "near", "unclear", "over"]:
    """How a rate of fall stands to the limit, for all that show it.

    A level that keeps to the limit measures a little over it half of the time. That is "near", or "unclear"
    while not even a fall is certain, and neither is to be shown as a bare number.
    """
    if allowed_m_s is None or fall.value <= allowed_m_s:
        return "within"
    if fall.value - fall.uncertainty > allowed_m_s:
        return "over"
    return "near" if fall.value > fall.uncertainty else "unclear"


@dataclass(frozen=True, slots=True)
class Estimates:
    """None is not known, or not foreseen."""

    learned: bool = False  # a full pipe has been measured, so the estimates are this site's own
    flow_m3_s: Estimate | None = None
    predicted_vacuum_kpa: Estimate | None = None  # at the gauge, with the chamber full and no blockage
    air_m3: Estimate | None = None
    air_fraction: Estimate | None = None  # of the chamber
    air_inflow_m3_s: Estimate | None = None  # free air
    next_purge_s: Estimate | None = None
    vapour_margin_m: Estimate | None = None  # of the lowest pressure over vapour pressure
    vapour_limit_in_s: Estimate | None = None
    collapse_margin_m: Estimate | None = None
    level_m: Estimate | None = None  # without the waves
    drawdown_rate_m_s: Estimate | None = None  # positive when falling
    target_in_s: Estimate | None = None
