"""What diagnosis believes of a siphon now."""

from dataclasses import dataclass
from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    uncertainty: float  # half the width of an interval meant to hold the truth 95 times in 100


@dataclass(frozen=True, slots=True)
class Estimates:
    """None is not known, or not foreseen."""

    learned: bool = False  # the site's own losses are in use, not the site file's
    flow_m3_s: Estimate | None = None
    predicted_vacuum_kpa: Estimate | None = None  # at the gauge, with the chamber full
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
