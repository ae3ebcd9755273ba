"""air_leak and air_accumulation: the air that purges find, against what can be usual.

Air is counted as the depth that it takes up in the chamber.
"""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.pump import Pump
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import duration
from gateway.site.hydraulics import SiphonModel


def _swing(seconds: float) -> float:
    return math.pow(n.DAILY_SWING, min(seconds / n.SWING_S, 1.0))


class Air:
    KEPT = ("usual_m_s", "usual_natural_m_s", "watched_s", "sinking_m_s", "leak_m_s")

    def __init__(self, model: SiphonModel, reading: Reading, alarms: Alarms) -> None:
        self.sinking_m_s = self.sinking_error_m_s = 0.0  # lately
        self.usual_m_s = self.usual_natural_m_s = self.watched_s = 0.0  # the most that has been usual
        self.surplus_m = 0.0  # beyond what can be usual
        self.unusual_m = 0.0  # all that has ever sunk by degrees, less the usual air
        self.leak_m_s = 0.0  # while there is a leak
        self.stepped_m = self.usual_m = 0.0  # since the last purge: in slugs and condensate, and as usual
        self.by_purges = False  # they come and are seen, so air is what they restore. Else it is what sinks
        self.refilled_soon = False  # the last refill came soon after the one before
        self.purges_come = False  # seen or not
        self.controlled = False  # a board purges as soon as there is need
        self.pump = Pump(reading, alarms)
        self._model, self._reading, self._alarms = model, reading, alarms
        self._purged_s = self._full_since_s = math.inf
        self._stepped_s = self._swept_s = self._poured_s = -math.inf
        self._falling_m = self._falling_s = self._clear_m = 0.0  # a step, unless it goes on
        self._falls = self._fast_falls = self._falls_at_rest = 0  # means in a row
        self._sums = [0.0] * 3  # air, seconds and variance, lately
        # Since air was last counted: what sank, in how long, and the fastest that the water could give it.
        self._sunk_m = self._sunk_s = self._fastest_m_s = 0.0
        self._counted_m_s = math.inf  # that fastest, in the last count
        self._quiet_s = self._error_m = 0.0

    @property
    def since_purge_s(self) -> float:
        return max(self._reading.time_s - self._purged_s, 0.0)

    @property
    def pours(self) -> bool:
        """The reading has lately fallen by degrees, and fast."""
        return self._reading.time_s - self._poured_s < n.COUNT_S

    def begin(self, time_s: float, swept: bool) -> None:
        """The pipe is full. If it is to be `swept`, the next air is what priming left in its legs."""
        if self._falling_s:
            self._take_sunk(self._end_fall())
        self.refilled_soon = 0 < time_s - self._purged_s < n.REFILL_WAIT_S
        self.interrupt(time_s)
        self.pump.forget()
        self.pump.has_drawn |= swept
        self._swept_s = time_s + n.SWEEP_S if swept else -math.inf

    def discount(self, depth_m: float) -> None:
        """A refill has left so much of what sank, so that was no air."""
        self.surplus_m = max(self.surplus_m - depth_m, 0.0)

    def interrupt(self, time_s: float) -> None:
        """A purge has come whose air cannot be counted."""
        if not self.pump.futile:
            self.pump.forget()
        self._restart(time_s)

    def _restart(self, time_s: float) -> None:
        self._purged_s, self._falls = time_s, 0
        self.stepped_m = self.usual_m = self._falling_m = self._falling_s = 0.0
        if self.by_purges:
            self._sunk_m, self._sunk_s, self._fastest_m_s = 0.0, 0.0, self._natural_m_s()

    def sank(self, depth_m: float, seconds: float, error_m: float) -> None:
        """From one mean to the next, with nothing done."""
        self._clear_m = n.STEP_M + n.SIGMAS * error_m
        falls = depth_m - self.sinking_m_s * seconds > self._clear_m / 2
        self._falling_s += seconds
        natural_m_s = self._natural_m_s()
        self._fastest_m_s = max(self._fastest_m_s, natural_m_s)
        self.usual_m += self.usual_m_s * seconds * (self._reading.flow_m3_s > 0)
        self.pump.due_m += self.sinking_m_s * min(natural_m_s / self._counted_m_s, 1.0) * seconds
        self.pump.most_m += self._allowed_m(seconds, natural_m_s) + self.leak_m_s * seconds
        fast = depth_m > n.POURING_M_S * seconds and depth_m > (n.SIGMAS - 1) * error_m
        self._fast_falls = (self._fast_falls + 1) * fast
        if self._fast_falls > n.MEAN_ROWS:  # a step can show in two, and noise in a third
            self._poured_s = self._reading.time_s
        # With no flow little comes out of the water, so what still comes shows a leak at once.
        self._falls_at_rest = (self._falls_at_rest + 1) * (
            fast and not self._reading.flow_m3_s and depth_m > n.SIGMAS * error_m
        )
        if self._falls_at_rest >= n.MEAN_ROWS and depth_m > natural_m_s * seconds:
            self.find_leak(depth_m / seconds)
        if falls and self._falls < 2:  # a step in the middle of a mean shows in two
            self._falling_m, self._falls = self._falling_m + depth_m, self._falls + 1
            return
        self._error_m = error_m
        self._take_sunk(depth_m + (self._falling_m if falls else self._end_fall()))
        self._falls, self._purged_s = 2 * falls, min(self._purged_s, self._reading.time_s)

    def _take_sunk(self, depth_m: float) -> None:
        self._sunk_m, self._sunk_s = self._sunk_m + depth_m, self._sunk_s + self._falling_s
        self.unusual_m += depth_m - self.usual_m_s * self._falling_s
        self._falling_m = self._falling_s = 0.0
        enough = self._sunk_s > n.COUNT_S or self._sunk_m > n.LEAK_M + n.SIGMAS * self._error_m
        overdue = self._sunk_m > n.HALF * self._reading.chamber_height_m and not self.controlled
        if overdue if self.by_purges else enough:
            self._count(self._sunk_m, self._error_m, self._sunk_s)

    def _end_fall(self) -> float:
        """Returns what was no step."""
        now_s = self._reading.time_s
        if self._falling_m < self._clear_m or self._stepped_s - now_s > n.STEPS_AT_ONCE_S:
            return self._falling_m
        self.stepped_m += self._falling_m
        self._stepped_s = max(self._stepped_s, now_s) + n.STEP_EVERY_S
        return 0.0

    def _natural_m_s(self) -> float:
        """The most that the water and sound joints can give."""
        reading = self._reading
        free_m3_s = n.MOST_RELEASED * n.SOLUBILITY * max(1 - reading.pressure_ratio, 0.0) * reading.flow_m3_s
        free_m3_s = n.FLOW_DOUBT * free_m3_s + n.MOST_SEEP_M2_S * self._model.pipe.apex_diameter_m
        return free_m3_s / reading.pressure_ratio / reading.chamber_m2

    def _allowed_m(self, seconds: float, natural_m_s: float) -> float:
        """The most that can have come in these seconds with no leak."""
        allowed_m_s = natural_m_s
        if self.watched_s > n.LEAST_QUIET_S:
            swing = _swing(seconds) if self.watched_s < n.DAY_S else 1.0
            allowed_m_s = min(allowed_m_s, n.LEAK_FACTOR * swing * self._usual_at(natural_m_s))
        return (allowed_m_s + self._reading.chamber_height_m / n.SLOWEST_LEAK_S) * seconds

    def purged(self, time_s: float, restored_m: float, error_m: float, at_rest_m: float) -> None:
        self._end_fall()
        self.pump.stepped_m += self.stepped_m
        # A step that the purge restored was a slug, and one that it left was not air.
        air_m = min(max(self._reading.air_m, restored_m) - self.stepped_m, restored_m)
        if (seconds := time_s - self._purged_s) > 0:
            found = self.pump.purged(time_s, seconds, restored_m, air_m, error_m, at_rest_m)
            if found and self.by_purges:
                self._count(*found)
        self._restart(time_s)

    def _count(self, air_m: float, error_m: float, seconds: float) -> None:
        sun_m = 0.0 if self.by_purges else self._reading.sun_m(seconds)
        natural_m_s = max(self._fastest_m_s, self._natural_m_s())
        self._sunk_m, self._sunk_s, self._fastest_m_s, self._counted_m_s = 0.0, 0.0, 0.0, natural_m_s
        if (
            self._reading.time_s - seconds < self._swept_s
            or self._reading.air_fraction > n.BLIND
            or self.pump.left_m
        ):
            return
        allowed_m, kept = self._allowed_m(seconds, natural_m_s) + sun_m, 1 / (1 + seconds / n.RECENT_MEMORY_S)
        if abs(air_m - self.sinking_m_s * seconds) > n.SIGMAS * error_m + abs(air_m) / 2:
            kept = 0.0  # the pace has changed
        this = (air_m, seconds, error_m**2)
        self._sums = sums = [kept * old + new for old, new in zip(self._sums, this, strict=True)]
        if not self.by_purges:  # each count ends where the next begins, so their errors do not add up
            sums[2] = error_m**2 + (sun_m / 2 * sums[1] / seconds) ** 2
        self.sinking_m_s, self.sinking_error_m_s = max(sums[0] / sums[1], 0.0), math.sqrt(sums[2]) / sums[1]
        # One purge may hold a slug that was not seen to come, so a leak takes two, or more than any slug.
        alone = self.by_purges and not self.surplus_m and air_m - allowed_m < self.slug_m + n.SIGMAS * error_m
        self.surplus_m = max(self.surplus_m + air_m - allowed_m - error_m / 2 * self.by_purges, 0.0)
        if alone:
            self.surplus_m = min(self.surplus_m, n.LEAK_M / 2)
        if self.surplus_m > n.LEAK_M + (n.SIGMAS - 1) * error_m:
            self.find_leak(self.sinking_m_s)
        elif air_m < allowed_m:
            self._quiet_s += seconds
            self.leak_m_s *= self._quiet_s < n.LEAST_QUIET_S or self._reading.choked
        if not (self.surplus_m or self.leak_m_s) and sums[1] > n.SWEEP_S:
            self._learn(air_m + error_m * self.by_purges + sun_m / 2, seconds, natural_m_s)

    def _learn(self, air_m: float, seconds: float, natural_m_s: float) -> None:
        """The usual air is a mean at first. Then it is the most, rising no faster than the day warms."""
        self.watched_s += seconds
        if self.watched_s - seconds < n.RECENT_MEMORY_S:
            self.usual_m_s += (max(air_m, 0.0) / seconds - self.usual_m_s) * seconds / self.watched_s
            self.usual_natural_m_s += (natural_m_s - self.usual_natural_m_s) * seconds / self.watched_s
            return
        least_m_s = self._reading.chamber_height_m / n.SLOWEST_LEAK_S
        most_m_s = (self._usual_at(natural_m_s) + least_m_s) * _swing(seconds) - least_m_s
        self.usual_m_s /= 1 + seconds / n.USUAL_MEMORY_S
        if (lately_m_s := self.sinking_m_s + self.sinking_error_m_s / 2) > self.usual_m_s:
            self.usual_m_s, self.usual_natural_m_s = min(lately_m_s, most_m_s), natural_m_s

    def _usual_at(self, natural_m_s: float) -> float:
        """More flow or a deeper vacuum frees more air."""
        return self.usual_m_s * max(1.0, natural_m_s / (self.usual_natural_m_s + 1e-12))

    @property
    def slug_m(self) -> float:
        return n.SLUG * self._reading.chamber_height_m

    def find_leak(self, rate_m_s: float) -> None:
        self.leak_m_s, self._quiet_s, self.surplus_m = rate_m_s, 0.0, n.LEAK_M

    def judge_leak(self) -> None:
        slowed = self._sunk_s > n.LEAST_QUIET_S and self._sunk_m < self.leak_m_s * self._sunk_s / (
            n.LEAK_FACTOR + 1
        )
        if slowed and not self._reading.choked:
            self.leak_m_s = 0.0  # no purge may come for hours
        known = self.watched_s or self.since_purge_s > n.LEAST_QUIET_S
        self._alarms.judge("air_leak", self.leak_m_s > 0 or (False if known else None), self._describe_leak)

    def judge_chamber(self) -> None:
        reading, active = self._reading, "air_accumulation" in self._alarms.active
        height_m, gradual_m = reading.chamber_height_m, reading.air_m - self.stepped_m - self._falling_m
        sure_m = n.SURELY_AIR * height_m + reading.sun_m(self.since_purge_s)
        full_m = min(max(sure_m, n.HALF * height_m), n.AT_THE_LATEST * height_m) + 2 * self._error_m
        full = gradual_m > (n.CLEARED * height_m if active else full_m)
        self._full_since_s = min(self._full_since_s, reading.time_s) if full else math.inf
        overdue = reading.time_s - self._full_since_s >= n.UNPURGED_S * self.controlled
        # A leak brings the air back after each purge, which is one alarm and not many.
        present = (overdue and reading.flow_m3_s > 0) or (None if full or self.leak_m_s else False)
        self._alarms.judge("air_accumulation", present, self._describe_air)

    def inflow(self) -> tuple[float, float] | None:
        """The rate at which the chamber's surface sinks, and its error, in m/s."""
        reading, seconds = self._reading, self.since_purge_s
        if self._sums[1]:
            return self.sinking_m_s, math.hypot(self.sinking_error_m_s, n.AIR_RATE_ERROR * self.sinking_m_s)
        if seconds < n.LONGEST_MEAN_S:
            return None
        return max(reading.air_m - self.stepped_m, 0.0) / seconds, reading.air_error_m / seconds

    def _free_air(self, rate_m_s: float) -> str:
        reading = self._reading
        return reading.show("air_flow", rate_m_s * reading.chamber_m2 * reading.pressure_ratio)

    def _describe_air(self) -> str:
        reading, inflow = self._reading, self.inflow()
        if not self._model.chamber_m3:
            text = "air is collecting at the top of the pipe"
        elif reading.air_fraction < 1:
            text = f"the chamber is about {reading.air_fraction:.0%} air"
        else:
            text = "the chamber is empty of water, and air is choking the flow"
        text += f": the vacuum has sunk by {reading.vacuum(reading.air_m)}."
        if inflow and inflow[0] > 2 * inflow[1] and reading.air_fraction < 1:
            left_s = (reading.chamber_height_m - reading.air_m) / inflow[0]
            text += f" At this rate it has about {duration(left_s)} left."
        if self.pump.futile:
            return f"{text} Purges do not restore it: look at the pump, its fuse and the air valve."
        return f"{text} Purge it. If that restores nothing, look for a restricted outlet or a drifting gauge."

    def _describe_leak(self) -> str:
        usual = f"against {self._free_air(self.usual_m_s)} at most before"
        return (
            f"air is arriving at about {self._free_air(self.leak_m_s)}, "
            f"{usual if self.watched_s else 'more than the water can give up'}. Look for a leaking joint, "
            "coupling or air valve above the water line, or a vortex at the intake."
        )
