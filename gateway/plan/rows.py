"""The site file's stages as the board's rows, and the commands that carry a change to a board."""

import math
from dataclasses import dataclass
from datetime import date

from gateway.quantities.display import Display
from gateway.site import Site
from gateway.site.stage import SLOWEST_M_S, unix_s
from shared_model import stages

Rows = list[list[int]]
ROWS_IN_A_FRAME = 3


def millimetres(level_m: float) -> int:
    return round(level_m * 1000)


def rate_steps(rate_m_s: float) -> int:
    return round(rate_m_s / stages.RATE_M_S)


def stage_rows(site: Site) -> Rows:
    def minutes(moment: date | None) -> int:
        return 0 if moment is None else math.ceil(unix_s(moment, site.timezone) / 60)

    return [
        [
            millimetres(max(stage.to, site.reservoir.target)),
            rate_steps(stage.rate or 0),
            minutes(stage.not_before),
            math.ceil(stage.hold or 0),
            minutes(stage.hold_until),
        ]
        for stage in site.stages
    ]


@dataclass(frozen=True, slots=True)
class Change:
    """Of the present stage. `stage` is the number of the one to go on from, and goes with `resume`."""

    to_m: float | None = None
    rate_m_s: float | None = None
    hold: bool = False
    resume: bool = False
    stage: int | None = None

    def fault(self) -> str:
        """Why it cannot be asked of any site, or nothing."""
        if (self.to_m is not None or self.rate_m_s is not None) + self.hold + self.resume != 1:
            return "give a level or a rate or both, or else hold, or else resume"
        if self.stage is not None and not (self.resume and 1 <= self.stage <= stages.MOST_STAGES):
            return "a stage is a number from 1, and goes with resume"
        if self.to_m is not None and not abs(self.to_m) < 1e5:
            return "that is no elevation"
        if self.rate_m_s is not None and not SLOWEST_M_S <= self.rate_m_s <= 1e-3:
            return "a rate is from 1 mm to 86 m a day. To pause, hold"
        return ""

    def commands(self, rows: Rows | None = None) -> list[str]:
        """`rows` are stages that the board is to take when it resumes."""
        if self.hold:
            return ["hold"]
        if not self.resume:
            to = "" if self.to_m is None else millimetres(self.to_m)
            return [f"plan,{to},{rate_steps(self.rate_m_s) if self.rate_m_s else ''}"]
        if rows is None:
            return ["resume"]
        parts = range(0, len(rows), ROWS_IN_A_FRAME)
        offers = [f"stages,{i},{stages.as_text(rows[i : i + ROWS_IN_A_FRAME])}" for i in parts]
        return [*offers, f"resume,{stages.checksum(rows)},{self.stage or 0}"]

    def words(self, show: Display) -> str:
        """What is asked, to follow "to"."""
        if self.hold:
            return "hold the present level"
        if self.resume:
            return "follow the site file's plan" + (f" from stage {self.stage}" if self.stage else "")
        parts = [] if self.to_m is None else [f"to {show('length', self.to_m)}"]
        parts += [] if self.rate_m_s is None else [f"at {show('rate', self.rate_m_s)}"]
        return f"go {' '.join(parts)} in the present stage"


def staff_command(level_m: float) -> str:
    return f"gauge,{millimetres(level_m)}"
