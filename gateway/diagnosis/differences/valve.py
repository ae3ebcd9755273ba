"""valve_fault: the jump of the vacuum across a move, against the least that the move should make."""

import math

from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.differences.line import Line
from gateway.diagnosis.valve import ValveCheck


class JumpCheck(ValveCheck):
    def driven(self, now_s: float) -> None:
        """The board drives it, though its count may stand at an end."""
        self.settled_s = max(self.settled_s, now_s + self._settle_s)

    def travels(self, now_s: float) -> None:
        self.driven(now_s + 100 * self._s_per_pct)

    def weigh_jump(
        self,
        line: Line,
        from_pct: float,
        to_pct: float,
        added_m: float,
        head_m: float,
        jump_m: float,
        error_m: float,
    ) -> None:
        """Add a move to those that the vacuum has not answered. The flow added `added_m` before it."""
        if self._from_pct is None or self._variance > n.UNANSWERED_M**2:
            self.forget()
            self._from_pct = from_pct
        self._seen_m += jump_m
        self._variance += error_m * error_m
        error_m = math.sqrt(self._variance)
        if to_pct == 0:
            self._expected_m = added_m
        else:
            # The count may be far out, so the valve is taken to stand where a move shows least.
            lost_pct = n.LOST_TRAVEL_PCT if self._from_pct else n.DEAD_TRAVEL_PCT
            by_pct = to_pct - self._from_pct
            by_pct = math.copysign(n.LEAST_TRAVEL * max(abs(by_pct) - lost_pct, 0.0), by_pct)
            self._expected_m = min(
                abs(line.added_m(min(at_pct + by_pct, 100.0), head_m) - line.added_m(at_pct, head_m))
                for at_pct in (self._from_pct, line.opening_pct(added_m, head_m))
            )
        if abs(self._seen_m) > n.SIGMAS * error_m + n.ANSWER * self._expected_m:
            self.free()
        elif self._expected_m > n.UNANSWERED_M + 2 * n.SIGMAS * error_m:
            self.stuck_pct = self._from_pct if self.stuck_pct is None else self.stuck_pct

    @property
    def in_doubt(self) -> bool:
        """It may not have shut when told to."""
        return self._flagged or self.stuck_pct is not None
