"""The reference check: purge, shut the valve, purge again, read the gauge at no flow, wait, and open again.

It finds the valve's position and the gauge's zero at once, and shows the gateway whether the pipe is tight.
"""

from firmware.control.purges import Purges
from firmware.measure.measurements import Measurements
from firmware.measure.seat import FLOWING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

IDLE, PURGE, SHUT, PURGE_AT_REST, WAIT = range(5)
ROUTINE_S = 12 * 3600
DOUBT_S = 1800  # a doubt must last so long, and twice as long after each check that has not ended it
LONGEST_DOUBT_S = 4 * 3600
WAIT_S = 120
LONGEST_S = 1200


class ReferenceCheck:
    def __init__(self, settings: "dict[str, Any]", measured: Measurements, purges: Purges) -> None:
        self._measured = measured
        self._purges = purges
        self._routine: bool = settings.get("routine_checks", not settings["fill"])
        self.on_request: bool = settings.get("requested_checks", True)
        self._fill: bool = settings["fill"]
        self._high_level_m: float | None = settings.get("high_level_m")
        self.step = IDLE
        self.asked = self._futile = False
        self._last_s = self._step_s = self._sure_s = 0
        self._doubt_s = DOUBT_S
        self._flowing_m = self._added_m = 0.0

    def restart(self, now_s: int) -> None:
        """Priming has just done all that a check does."""
        self.step, self.asked = IDLE, False
        self._last_s = self._sure_s = now_s

    def update(self, now_s: int) -> bool:
        """Call it while no purge is in hand. Returns whether a check has just been completed."""
        measured, purges = self._measured, self._purges
        gauge = measured.gauge
        if self.step == IDLE:
            if self._is_due(now_s) and not self._must_wait():
                self._go_to(SHUT if self._fill else PURGE, now_s)
        elif now_s - self._step_s > LONGEST_S or not gauge.good:
            self.restart(now_s)
        elif purges.asked or not (gauge.settled and measured.steady):
            pass
        elif self.step == PURGE:
            self._flowing_m, self._added_m = gauge.vacuum_m, measured.flow.added_m
            self._futile = purges.futile > 0
            self._go_to(SHUT, now_s)
        elif self.step == SHUT and measured.seat.judged:
            self._go_to(WAIT if self._fill else PURGE_AT_REST, now_s)
        elif self.step == PURGE_AT_REST:
            if measured.seat.verdict != FLOWING:
                purges.checked(gauge.restored_m or 0.0, self._flowing_m, self._added_m, self._futile)
                gauge.take_zero()
            self._go_to(WAIT, now_s)
        elif self.step == WAIT and now_s - self._step_s >= WAIT_S:
            self.restart(now_s)
            return True
        return False

    def _go_to(self, step: int, now_s: int) -> None:
        self.step, self._step_s = step, now_s
        self._purges.asked = step in (PURGE, PURGE_AT_REST)

    def _is_due(self, now_s: int) -> bool:
        seat = self._measured.seat
        if not (self.on_request and (seat.stuck or seat.unanswered or self._purges.pump_in_doubt())):
            self._sure_s = now_s
            if now_s - self._last_s > LONGEST_DOUBT_S:
                self._doubt_s = DOUBT_S
        wait_s = self._doubt_s - (DOUBT_S if self._purges.pump_in_doubt() else 0)  # air cannot wait
        if now_s - self._sure_s > wait_s:
            self._doubt_s = min(2 * self._doubt_s, LONGEST_DOUBT_S)
            self.asked, self._sure_s = True, now_s
        return self.asked or (self._routine and now_s - self._last_s >= ROUTINE_S)

    def _must_wait(self) -> bool:
        """A stopped siphon may freeze, a high pond needs its flow, and a blind one cannot open again."""
        measured, level = self._measured, self._measured.level
        high = self._high_level_m is not None and level.level_m > self._high_level_m
        return bool(
            measured.around.cold or high or level.blind_s or not measured.gauge.good or not measured.steady
        )
