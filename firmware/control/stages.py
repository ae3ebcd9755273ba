"""Where the drawdown stands in its stages, and what people have changed of the present one."""

from firmware.measure.level import Level
from shared_model import stages
from shared_model.stages import HOLD_S, HOLD_UNTIL, MOVING, NOT_BEFORE, RATE, REACHED, TO_MM, WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REACHED_M = 0.005  # the averaged level is late by about this much
# Another siphon whose sensor reads higher may already be holding a refill's level.
NEAR_M, NEAR_S = 0.04, 12 * 3600
PASSED_M = 0.05  # a level that is this far under a lowering stage's is held where it is, and not refilled
KEEP_EVERY_S = 3000  # so a reset sets a hold or the date back by under an hour
SLOW_CLOCK = 8192  # one second in so many is not counted, which is more than a crystal gains
_KEPT = ("rows", "index", "phase", "rising", "paused", "still_mm", "to_mm", "rate", "held_s", "date")


class Stages:
    """Levels in millimetres are elevations, so that they outlive a deploy with another target.

    `date` is never later than the true one: the gateway tells it, and from there it is counted.
    """

    def __init__(
        self, settings: "dict[str, Any]", kept: "dict[str, Any]", level: Level, events: "list[Any]"
    ) -> None:
        self._level, self._events = level, events
        self._datum_mm: int = settings.get("datum_mm", 0)
        self._start_mm: int = settings.get("start_mm", 0)
        self._most_m_s: float | None = settings["rate_m_s"]
        self._has_storage: bool = settings.get("storage", False)
        self.rows: list[list[int]] = []  # with none, there is one stage: to the target
        self.index = self.held_s = self.date = 0
        self.phase = WAITING
        self.rising = self.paused = False
        self.still_mm: int | None = None  # held in place of the stage's level
        self.to_mm: int | None = None  # these two are in place of the stage's own
        self.rate = 0
        for name in _KEPT:
            setattr(self, name, kept.get(name, getattr(self, name)))
        self.lowest_m = stages.OVER_TARGET_M  # that is held, over the target
        self.changed = False  # it should go on the flash; the caller clears it
        self._offered: list[list[int]] = []
        self._dated_s = self._unkept_s = self._near_s = 0
        self._told = self.date
        if kept.get("deployed", True) and settings.get("stages", []) != self.rows:
            self._adopt(settings.get("stages", []))

    def kept(self) -> "dict[str, Any]":
        self.changed, self._unkept_s = False, 0
        kept = {name: getattr(self, name) for name in _KEPT}
        kept["deployed"] = False
        return kept

    def _row(self) -> list[int]:
        return self.rows[self.index] if self.rows else [self._datum_mm, 0, 0, 0, 0]

    def goal_mm(self) -> int:
        """The present stage's level."""
        return max(self._row()[TO_MM] if self.to_mm is None else self.to_mm, self._datum_mm)

    def aim_m(self) -> float:
        """Where the level is taken or held, over the target."""
        level_mm = self.goal_mm() if self.still_mm is None else self.still_mm
        return max((level_mm - self._datum_mm) / 1000, self.lowest_m)

    def rate_m_s(self) -> float | None:
        """The deployed limit itself, unless the stage's is clearly slower."""
        rate_m_s = (self.rate or self._row()[RATE]) * stages.RATE_M_S
        return rate_m_s if 0 < rate_m_s < 0.999 * (self._most_m_s or 1.0) else self._most_m_s

    def moving(self) -> bool:
        return self.phase == MOVING and not self.paused

    def _level_mm(self) -> int:
        return round(self._level.seen_m * 1000) + self._datum_mm

    def update(self, now_s: int, seconds: int, started: bool) -> None:
        """Once the level is known."""
        if self._told:
            since_s = now_s - self._dated_s
            self.date = self._told + (since_s - since_s // SLOW_CLOCK) // 60
        row, last = self._row(), self.index + 1 >= len(self.rows)
        self._unkept_s += seconds
        if self.rows and (self.phase == WAITING or not last) and self._unkept_s >= KEEP_EVERY_S:
            self.changed = True
        if self.paused:
            if self.still_mm is None:
                self.still_mm, self.changed = self._level_mm(), True
            return
        if self.phase == WAITING:
            if self.date >= row[NOT_BEFORE]:
                self._begin()
            elif started and self.still_mm is None:
                self.still_mm, self.changed = self._level_mm(), True
        elif self.phase == MOVING:
            if started and not self._level.blind_s:
                self._look_for_the_level(seconds)
        elif not last:
            self.held_s = min(self.held_s + seconds, row[HOLD_S])
            begins = max(row[HOLD_UNTIL], self.rows[self.index + 1][NOT_BEFORE])
            if self.held_s >= row[HOLD_S] and self.date >= begins:
                self.index, self.to_mm, self.rate = self.index + 1, None, 0
                self._begin()

    def _begin(self) -> None:
        before_mm = self.rows[self.index - 1][TO_MM] if self.index else self._start_mm
        self.phase, self.still_mm, self.held_s, self._near_s = MOVING, None, 0, 0
        self.rising = self.goal_mm() > (before_mm if self.to_mm is None else self._level_mm())
        self.changed = True
        if self.rows:
            self._events.append(("stage_begun", self.index + 1))

    def _look_for_the_level(self, seconds: int) -> None:
        over_m = self._level.seen_m - self.aim_m()
        if self.rising:
            self._near_s += seconds if over_m > -NEAR_M else 0
            if over_m < -REACHED_M and self._near_s < NEAR_S:
                return
        elif over_m > REACHED_M:
            return
        elif over_m < -PASSED_M:
            self.still_mm = self._level_mm()
        self.phase, self.changed = REACHED, True
        if self.rows:
            self._events.append(("stage_reached", self.index + 1))

    def shift(self, by_mm: int) -> None:
        """The level has been corrected, and the water that is held has not moved."""
        if self.still_mm is not None:
            self.still_mm += by_mm
        self.changed = True

    def command(self, now_s: int, name: str, arguments: list[str]) -> str:
        """Returns the key of the reason not to. Raises ValueError or IndexError for bad arguments."""
        if name == "date":
            date = _natural(arguments[0])
            self.changed, was_ahead = self.changed or abs(date - self.date) > 60, self.date > date + 60
            self.date, self._told, self._dated_s = date, date, now_s
            if was_ahead:  # a wrong clock may have begun a stage
                self._go_back_to_the_date()
            return ""
        if name == "stages":
            first = _natural(arguments[0])
            rows = [[int(number) for number in row.split(":")] for row in arguments[1:]]
            if first > len(self._offered) or first + len(rows) > stages.MOST_STAGES:
                return "malformed"
            del self._offered[first:]
            self._offered += rows
            return ""
        if name == "resume":
            return self._resume(arguments)
        if not self._level.known:
            return "no_level"
        if name == "hold":
            if not self.paused:
                self.paused, self.still_mm, self.changed = True, self._level_mm(), True
            return ""
        return self._change(int(arguments[0]) if arguments[0] else None, _natural(arguments[1] or "0"))

    def _outside(self, to_mm: int | None, rate: int) -> str:
        if to_mm is not None and not 0 <= to_mm - self._datum_mm < 1 << 20:
            return "under_target" if to_mm < self._datum_mm else "malformed"
        if rate and not self._has_storage:
            return "no_storage"
        return "too_fast" if self._most_m_s and rate > 1.001 * self._most_m_s / stages.RATE_M_S + 1 else ""

    def _change(self, to_mm: int | None, rate: int) -> str:
        refusal = self._outside(to_mm, rate)
        if refusal:
            return refusal
        self.rate, self.changed = rate or self.rate, True
        if to_mm is not None:
            self.to_mm, self.paused = to_mm, False
            if self.phase != WAITING:
                self.phase, self.still_mm, self.held_s, self._near_s = MOVING, None, 0, 0
                self.rising = to_mm > self._level_mm()
        return ""

    def _resume(self, arguments: list[str]) -> str:
        """Back to the stages as written: its own, or those that were offered if the checksum is theirs."""
        rows, number = self.rows, _natural(arguments[1]) if len(arguments) > 1 else 0
        if arguments and int(arguments[0]) != stages.checksum(rows):
            rows = self._offered if int(arguments[0]) else []
            if int(arguments[0]) != stages.checksum(rows) or any(len(row) != 5 for row in rows):
                return "malformed"
            for row in rows:
                refusal = self._outside(row[TO_MM], row[RATE])
                if refusal:
                    return refusal
        if number > len(rows):
            return "no_stage"
        if self.to_mm is not None or number:
            self._wait(number - 1 if number else self.index)
        elif self.paused and self.phase != WAITING:
            self.still_mm = None
        self.paused, self.to_mm, self.rate, self.changed, self._offered = False, None, 0, True, []
        if number:
            self.rows = rows
        elif rows != self.rows:
            self._adopt(rows)
        return ""

    def _wait(self, index: int) -> None:
        self.index, self.phase, self.still_mm = index, WAITING, self.still_mm if self.paused else None

    def _adopt(self, rows: list[list[int]]) -> None:
        """It goes on from the one with the same level, or else the same number, but skips no new one."""
        to_mm, had = self._row()[TO_MM], bool(self.rows)
        alike = [(abs(i - self.index), i) for i, row in enumerate(rows) if had and row[TO_MM] == to_mm]
        index = min(alike)[1] if alike else max(0, min(self.index, len(rows) - 1))
        passed = [row[TO_MM] for row in self.rows[: self.index]]
        skipped = [i for i in range(index) if index > self.index and rows[i][TO_MM] not in passed]
        self.rows, self.index, self.changed = rows, index, True
        if skipped or not alike:
            self._wait(skipped[0] if skipped else index)
        self._go_back_to_the_date()

    def _go_back_to_the_date(self) -> None:
        for i, row in enumerate(self.rows[: self.index + 1]):
            if row[NOT_BEFORE] > self.date or (i < self.index and row[HOLD_UNTIL] > self.date):
                self._wait(i)
                return


def _natural(text: str) -> int:
    number = int(text)
    if not 0 <= number < 1 << 30:
        raise ValueError
    return number
