"""air_leak, air_accumulation and pump_fault: the air that purges find, against what can be usual.

Air is counted as the depth that it takes up in the chamber.
"""

import math
from typing import Any

from gateway.alarms.delays import Alarms
from gateway.diagnosis.air_words import air_in_words
from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel


class AirCheck:
    def __init__(self, model: SiphonModel, reading: Reading, alarms: Alarms, show: Display) -> None:
        self.sinking_m_s = self.sinking_error_m_s = 0.0  # between the last purges
        self.left_m = 0.0  # that purges should have drawn, and did not
        self.futile = 0  # purges in a row
        self.leaking = False
        self.stepped_m = 0.0  # since the last purge: slugs and condensate, which are no leak
        self.falling_m = 0.0  # in the last means: a step, unless it goes on
        self.by_purges = False  # they come and are seen, so air is what they restore. Else it is what sinks
        self._model, self._reading, self._alarms, self._show = model, reading, alarms, show
        self._purged_s = self._swept_s = self._full_since_s = math.inf
        self._stepped_s = -math.inf
        self._falls, self._falling_s, self._clear_m = 0, 0.0, 0.0
        self._usual_m_s = self._usual_natural_m_s = self._watched_s = 0.0  # the most that has been usual
        self._sums = [0.0, 0.0, 0.0]  # air, seconds and variance, lately
        # Since air was last counted: what sank, in how long, and the most that the water could give.
        self._sunk_m = self._sunk_s = self._natural_m = 0.0
        self._surplus_m = self._quiet_s = self._leak_m_s = 0.0
        self._run = [0.0] * 4  # of those purges: restored, the same less steps, seconds and variance
        self._drew, self._drawn_m = False, 0.0

    def begin(self, time_s: float, primed: bool) -> None:
        """The pipe is full."""
        self._purged_s, self._swept_s = time_s, time_s + n.SWEEP_S if primed else -math.inf
        self._sunk_m += self._end_fall()
        self._sunk_s += self._falling_s
        self.left_m = self.stepped_m = self.falling_m = self._falling_s = 0.0
        self.futile, self._falls, self._run = 0, 0, [0.0] * 4

    def interrupt(self, time_s: float) -> None:
        """A purge has come whose air cannot be counted."""
        self._purged_s, self._falls, self._falling_s = time_s, 0, 0.0
        self.stepped_m = self.falling_m = 0.0
        if self.by_purges:
            self._sunk_m = self._sunk_s = self._natural_m = 0.0

    def sank(self, depth_m: float, seconds: float, error_m: float, sun_m: float) -> None:
        """From one mean to the next, with nothing done. In that time the sun may move the zero by `sun_m`."""
        self._clear_m = n.STEP_M + n.SIGMAS * error_m
        if depth_m - self.sinking_m_s * seconds > self._clear_m / 2 and self._falls < 2:
            self.falling_m, self._falls = self.falling_m + depth_m, self._falls + 1
            self._falling_s += seconds
            return
        goes_on = depth_m - self.sinking_m_s * seconds > self._clear_m / 2
        self._sunk_m += depth_m + (self.falling_m if goes_on else self._end_fall())
        self._sunk_s += seconds + self._falling_s
        self._natural_m += self._natural_m_s() * (seconds + self._falling_s)
        self.falling_m, self._falling_s, self._falls = 0.0, 0.0, 2 * goes_on
        error_m += sun_m * self._sunk_s / seconds
        if not self.by_purges and (self._sunk_s > n.COUNT_S or self._sunk_m > n.LEAK_M + n.SIGMAS * error_m):
            self._count(self._sunk_m, error_m, self._sunk_s)

    def _end_fall(self) -> float:
        """Returns what was no step."""
        now_s = self._reading.time_s
        if self.falling_m < self._clear_m or now_s - self._stepped_s < n.STEP_EVERY_S:
            return self.falling_m
        self.stepped_m, self._stepped_s = self.stepped_m + self.falling_m, now_s
        return 0.0

    def _natural_m_s(self) -> float:
        reading = self._reading
        free_m3_s = n.MOST_RELEASED * n.SOLUBILITY * max(1 - reading.pressure_ratio, 0.0) * reading.flow_m3_s
        return free_m3_s / reading.pressure_ratio / reading.chamber_m2

    def _allowed_m(self, seconds: float, natural_m_s: float) -> float:
        """The most that can have come in these seconds with no leak."""
        reading = self._reading
        seep_m_s = (
            n.MOST_SEEP_M2_S * self._model.pipe.apex_diameter_m / reading.pressure_ratio / reading.chamber_m2
        )
        allowed_m = n.FLOW_DOUBT * natural_m_s * seconds + seep_m_s * seconds
        if self._watched_s:
            # More flow or a deeper vacuum frees more air. So does the afternoon, until one has been seen.
            usual_m = self._usual_m_s * seconds * max(1.0, natural_m_s / (self._usual_natural_m_s + 1e-12))
            swing = n.DAILY_SWING ** min(seconds / n.SWING_S, 1.0) if self._watched_s < n.DAY_S else 1.0
            allowed_m = min(allowed_m, n.LEAK_FACTOR * swing * usual_m)
        return allowed_m + reading.chamber_height_m * seconds / n.SLOWEST_LEAK_S

    def purged(self, time_s: float, restored_m: float, error_m: float, unexplained_m: float) -> None:
        """Purges are added up until they have drawn air. `unexplained_m` falls by any that they leave."""
        self._end_fall()
        seconds = time_s - self._purged_s
        if seconds > 0 and restored_m > -n.SIGMAS * error_m:  # or the reading was falling for another reason
            air_m = max(restored_m - self.stepped_m, min(restored_m, 0.0))
            self._run = run = [
                a + b for a, b in zip(self._run, (restored_m, air_m, seconds, error_m**2), strict=True)
            ]
            due_m, error_m = self.sinking_m_s * run[2], math.sqrt(run[3])
            drew = run[0] > n.FUTILE * due_m + (n.SIGMAS - 1) * error_m
            left_m = max(self._drawn_m - unexplained_m, 0.0)
            none_came = left_m < due_m / 4 or self.sinking_m_s < n.SIGMAS * self.sinking_error_m_s
            if drew or none_came:
                if self.by_purges:
                    self._count(run[1], error_m, run[2])
                self._run, self._drawn_m, self._drew = [0.0] * 4, unexplained_m, self._drew or drew
                self.futile, self.left_m = 0, 0.0
            elif due_m > n.SIGMAS * error_m:
                self.futile += 1
                self.left_m = min(left_m, n.DAILY_SWING * due_m)
        self.interrupt(time_s)

    def _count(self, air_m: float, error_m: float, seconds: float) -> None:
        natural_m_s = self._natural_m / self._sunk_s if self._sunk_s else self._natural_m_s()
        self._sunk_m = self._sunk_s = self._natural_m = 0.0
        if self._reading.time_s - seconds < self._swept_s or self._reading.air_fraction > 1.5:
            return
        allowed_m, kept = self._allowed_m(seconds, natural_m_s), 1 / (1 + seconds / n.RECENT_MEMORY_S)
        if abs(air_m - self.sinking_m_s * seconds) > n.SIGMAS * error_m + abs(air_m) / 2:
            kept = 0.0  # the pace has changed
        self._sums = sums = [
            kept * old + new for old, new in zip(self._sums, (air_m, seconds, error_m**2), strict=True)
        ]
        self.sinking_m_s, self.sinking_error_m_s = max(sums[0] / sums[1], 0.0), math.sqrt(sums[2]) / sums[1]
        self._surplus_m = max(self._surplus_m + air_m - allowed_m - error_m, 0.0)
        if self._surplus_m > n.LEAK_M + (n.SIGMAS - 1) * error_m:
            self._leak(self.sinking_m_s)
        elif air_m < allowed_m:
            self._quiet_s += seconds
            self.leaking &= self._quiet_s < n.LEAST_QUIET_S or self._reading.air_fraction > 0.9
        if not (self._surplus_m or self.leaking) and sums[1] > n.SWEEP_S:
            self._watched_s += seconds
            self._usual_m_s *= 1 / (1 + seconds / n.USUAL_MEMORY_S)
            usual_m_s = self.sinking_m_s + self.sinking_error_m_s
            if usual_m_s > self._usual_m_s or self._watched_s < n.RECENT_MEMORY_S:
                self._usual_m_s, self._usual_natural_m_s = usual_m_s, natural_m_s

    def _leak(self, rate_m_s: float) -> None:
        self.leaking, self._quiet_s, self._leak_m_s = True, 0.0, rate_m_s
        self._surplus_m = min(self._surplus_m, n.LEAK_M)

    def judge(self, controlled: bool, wander_m: float, vortex: bool, trusted: bool) -> None:
        """After each mean. The sun may have moved the zero by `wander_m` since the last purge."""
        alarms, reading, seconds = self._alarms, self._reading, self.wander_s()
        if self._sunk_s > n.LEAST_QUIET_S and self._sunk_m < self._leak_m_s * self._sunk_s / 4:
            self.leaking = False  # no purge may come for hours
        if not trusted:
            self._surplus_m = 0.0
            return
        self.leaking &= not vortex
        known = self._watched_s or seconds > n.LEAST_QUIET_S
        alarms.judge("air_leak", self.leaking or (False if known else None), self._describe_leak)

        dead = self.futile >= n.FUTILE_PURGES and self.left_m > n.CONDENSATE_M + n.OFFSET_M
        dead = dead and (self._run[2] > n.HOUR_S or self.sinking_m_s * self._run[2] > self.left_m / 2)
        alarms.judge(
            "pump_fault", dead or (False if self._drew and not self.futile else None), self._describe_pump
        )

        height_m, active = reading.chamber_height_m, "air_accumulation" in alarms.active
        gradual_m = (
            reading.air_m
            - self.stepped_m
            - self.falling_m
            - (0.0 if self.futile >= n.FUTILE_PURGES else self.left_m)
        )
        full = gradual_m > (n.CLEARED * height_m if active else max(n.HALF * height_m, wander_m + n.OFFSET_M))
        self._full_since_s = min(self._full_since_s, reading.time_s) if full else math.inf
        overdue = reading.time_s - self._full_since_s >= (
            n.UNPURGED_S if controlled and self.by_purges else 0.0
        )
        # A leak brings the air back after each purge, which is one alarm and not many.
        present = (overdue and reading.flow_m3_s > 0) or (None if full or self.leaking else False)
        alarms.judge("air_accumulation", present, self._describe_air)

    def arrives(self) -> bool:
        """Faster than a chamber is made for."""
        return self.sinking_m_s > self._reading.chamber_height_m / n.HOUR_S

    def wander_s(self) -> float:
        return max(self._reading.time_s - self._purged_s, 0.0)

    def inflow(self) -> tuple[float, float] | None:
        """The rate at which the chamber's surface sinks, and its error, in m/s."""
        reading, seconds = self._reading, self.wander_s()
        if self._sums[1]:
            return self.sinking_m_s, self.sinking_error_m_s + 0.35 * self.sinking_m_s
        if seconds < 120:
            return None
        sunk_m = max(reading.air_m - self.stepped_m, 0.0)
        return sunk_m / seconds, (reading.air_error_m + n.OFFSET_M / 2) / seconds

    def _vacuum(self, head_m: float) -> str:
        return self._show("vacuum", head_m * self._model.pascals_per_metre)

    def _free_air(self, rate_m_s: float) -> str:
        return self._show("air_flow", rate_m_s * self._reading.chamber_m2 * self._reading.pressure_ratio)

    def _describe_air(self) -> str:
        reading = self._reading
        evidence = f"the vacuum has sunk by {self._vacuum(reading.air_m)}"
        text = air_in_words(reading, bool(self._model.chamber_m3), evidence, self.inflow())
        if self.futile:
            return f"{text} Purges do not restore it: look at the pump, its fuse and the air valve."
        return f"{text} Purge it. If that restores nothing, look for a restricted outlet or a drifting gauge."

    def _describe_leak(self) -> str:
        usual = f"against {self._free_air(self._usual_m_s)} at most before"
        return (
            f"air is arriving at about {self._free_air(self._leak_m_s)}, "
            f"{usual if self._watched_s else 'more than the water can give up'}. Look for a leaking joint, "
            "coupling or air valve above the water line, or a vortex at the intake."
        )

    def _describe_pump(self) -> str:
        return (
            f"the last {self.futile} purges drew no air, and the vacuum has sunk by "
            f"{self._vacuum(self.left_m)}. The prime will be lost when the chamber is empty. Look at the "
            "pump, its fuse and its hose, and the air valve. If they work, it is a gauge that drifts low."
        )

    def save(self) -> list[float]:
        return [
            self._usual_m_s,
            self._usual_natural_m_s,
            self._watched_s,
            self.sinking_m_s,
            self._leak_m_s * self.leaking,
        ]

    def restore(self, saved: Any) -> None:
        values = [float(value) for value in saved]
        if not all(0 <= value < 1e12 for value in values):
            raise ValueError("not a record of air")
        self._usual_m_s, self._usual_natural_m_s, self._watched_s, self.sinking_m_s, self._leak_m_s = values
        self.leaking, self._swept_s = self._leak_m_s > 0, -math.inf
