"""drawdown_rate and high_level, and whether the level sensors in one reservoir agree."""

import math
from collections.abc import Callable

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.course import Course
from gateway.diagnosis.estimates import Estimate, pace
from gateway.quantities.display import Display, duration
from gateway.site import Siphon, Site
from gateway.site.hydraulics import Storage
from gateway.site.ranges import span


class LevelCheck:
    """`neighbours` are the checks of all the site's siphons, this one included, in the site's order."""

    KEPT = ("start_m", "told", "disagreement", "lies")

    def __init__(self, site: Site, siphon: Siphon, alarms: Alarms, show: Display) -> None:
        self._reservoir = reservoir = site.reservoir
        self._id, self._alarms, self._show = siphon.id, alarms, show
        table, (least_m, most_m) = reservoir.storage, n.SETUP_M
        surface_m2 = max(Storage(table).surface_m2(reservoir.level), 1.0) if table else math.inf
        setup_m = min(max(n.SETUP_PER_FETCH * math.sqrt(surface_m2), least_m), most_m)
        seiche_m = min(n.SEICHE_PER_SETUP * setup_m, most_m)
        errors_m = (n.TEMPERATURE_OF_SPAN * span(site, siphon, "reservoir_level"), n.VENT_LAG_M, setup_m)
        self._worst_m, wander_m = sum(errors_m), math.hypot(*errors_m)
        self.sensor_error_m = math.hypot(wander_m, n.DATUM_M) / 2  # one standard deviation
        self._allowed_m_s = reservoir.max_drawdown_rate or math.inf
        self.trend = Course(wander_m, seiche_m, surface_m2, self._allowed_m_s)
        self.to_m = reservoir.target  # the present stage's level
        self._highest_m = reservoir.level  # that the plan has asked for
        self.neighbours = [self]
        self.disagreement = ""  # with the neighbours, for sensor_fault
        self.unconfirmed = ""  # a fall that the vacuum does not bear out, likewise
        self.lies = False  # it is outvoted, or of two it is the one that would drain the pond
        self.told = False  # the board has taken our word that it lies
        self.contradicted = False  # by its own gauge, so it is no witness for the others
        self.seconded = False  # another sensor agrees with it
        self.known = False
        self.start_m: float | None = None
        self.mean_s = self.mean_m = 0.0
        self.latest_m, self.latest_s = reservoir.level, -math.inf
        self._rows_m: list[float] = []
        self._due_s = self._sum_s = self._interval_s = self._ahead_m = 0.0
        self._ahead_from = (0.0, 0.0, 0.0)  # the time, and the course's clock and rise
        self._behind_m = self._judged_s = self._judged_m = 0.0
        self._low = (0.0, math.inf)  # the time and the level from which it has risen
        self._trusted, self._agreed_s, self._first_s = True, 0.0, 0.0

    def keep_to(self, rate_m_s: float | None, to_m: float) -> None:
        """The stretch in hand is carried on at the new rate, with what it has gained on the old."""
        allowed_m_s = rate_m_s or math.inf
        self.to_m, self._highest_m = to_m, max(to_m, self._highest_m)
        if allowed_m_s == self._allowed_m_s:
            return
        if self.known:
            clock_s, risen_m, _ = self.trend.calm()
            ahead_m = self._ahead_m if self._allowed_m_s < math.inf else 0.0
            self._ahead_from = (self.mean_s, clock_s, risen_m + ahead_m)
        if allowed_m_s == math.inf:
            self._alarms.withdraw("drawdown_rate", "no limit on the rate is in force now.")
        self._allowed_m_s = self.trend.allowed_m_s = allowed_m_s

    def add(self, now_s: float, level_m: float) -> bool:
        """Returns whether a new mean is ready."""
        rows_m, apart = self._rows_m, now_s - self.latest_s >= n.APART_S
        self.latest_m, self.latest_s = level_m, now_s
        if apart and rows_m:
            self._close()
        if not rows_m:
            self._due_s = now_s + n.LEVEL_MEAN_S
        rows_m.append(level_m)
        self._sum_s += now_s
        if (now_s < self._due_s or len(rows_m) < n.LEVEL_MEAN_ROWS) and not (apart and self.known):
            return False
        self._close()
        return True

    def _close(self) -> None:
        rows_m, count = self._rows_m, len(self._rows_m)
        trimmed = math.ceil(n.TRIMMED * count) if count > 2 else 0
        rows_m.sort()
        self.mean_m = math.fsum(rows_m[trimmed : count - trimmed]) / (count - 2 * trimmed)
        time_s, self._sum_s = self._sum_s / count, 0.0
        rows_m.clear()
        if not self.known:
            self.known, self._ahead_from = True, (time_s, 0.0, 0.0)
            self.mean_s = self._agreed_s = self._first_s = time_s
            self.start_m = self.start_m or max(self.mean_m, self._reservoir.level)
        self._interval_s, self.mean_s = time_s - self.mean_s, time_s
        self.trend.add(time_s, self.mean_m)

    @property
    def speaks(self) -> bool:
        """Whether the reservoir's alarms are this siphon's to raise."""
        return self._witnesses()[0] is self

    def _peers(self) -> list["LevelCheck"]:
        """This sensor, and the others that read now and that their own gauges do not contradict."""
        since_s = self.latest_s - max(n.STALE_S, 2 * self._interval_s)
        return [
            each
            for each in self.neighbours
            if each is self or (each.known and each._trusted and each.latest_s > since_s)
        ]

    def _witnesses(self) -> list["LevelCheck"]:
        peers = self._peers()
        return [each for each in peers if not each.disagreement] or peers

    def judge(self, speaks: bool, trusted: bool, phantom_m: Callable[[float], float]) -> None:
        """Call it for each new mean. `speaks` is false where another siphon reports on this reservoir.

        `phantom_m(since_s)` is how far the gauge says that the reading has risen since then, and the water
        has not.
        """
        self._trusted = trusted and not self.contradicted
        if len(self.neighbours) > 1 and self.latest_s - self._first_s > n.STALE_S * bool(self.disagreement):
            self._compare()
        if trusted:
            self._judge_height(speaks, phantom_m)
        if self._allowed_m_s < math.inf:
            self._judge_rate(speaks, trusted, phantom_m)

    def _compare(self) -> None:
        """A sensor is in doubt unless most of the sensors, itself included, agree with it."""
        now_s, peers, odd, higher = self.latest_s, self._peers(), [], False
        own_m, error_m = self.trend.at(now_s), self.trend.error_at(now_s)
        for each in peers:
            most_m = self._worst_m + each._worst_m + 2 * (n.DATUM_M + error_m + each.trend.error_at(now_s))
            over_m = own_m - each.trend.at(now_s)
            if abs(over_m) > most_m * (n.AGREED if self.disagreement else 1):
                higher, side = over_m > 0, "higher" if over_m > 0 else "lower"
                odd.append(f"{self._show('length', abs(over_m))} {side} than that of siphon {each._id}")
        self.seconded = len(odd) + 1 < len(peers)
        if 2 * len(odd) < len(peers):
            self.disagreement, self.lies, self._agreed_s = "", False, now_s
        elif now_s - self._agreed_s >= n.ODD_S:
            self.lies = higher or len(peers) > 2
            which = "Either may be wrong. Check both" if len(peers) == 2 else "Check it"
            self.disagreement = (
                f"the reservoir level sensor reads {' and '.join(odd)}. {which} against the staff gauge: "
                "the rate and the target rest on the level."
            )

    def _judge_height(self, speaks: bool, phantom_m: Callable[[float], float]) -> None:
        level_m, high_m = self.trend.recent_m, self.high_m
        if level_m < max(self._low[1], high_m - n.RISEN_M):
            self._low = (self.mean_s, level_m)
        if "high_level" in self._alarms.active:
            high = level_m > high_m - n.RECEDED_M
        elif high := speaks and level_m > high_m:
            low_s, low_m = self._low
            explained = phantom_m(low_s) > max((level_m - low_m) / 2, level_m - high_m)
            high = not explained and all(
                each.trend.recent_m > high_m - self._worst_m - each._worst_m for each in self._witnesses()
            )
        self._alarms.judge("high_level", high, self._describe_high)

    def _judge_rate(self, speaks: bool, trusted: bool, phantom_m: Callable[[float], float]) -> None:
        """The worst stretch that ends now, against the rate and all that a sound sensor's errors can add."""
        active, (since_s, then_s, then_m) = "drawdown_rate" in self._alarms.active, self._ahead_from
        clock_s, risen_m, waves_m = self.trend.calm()
        # The controller follows this same sensor, so its lead comes instead of these errors, not on top.
        allowance_m = 2 * (self._worst_m + waves_m)
        self._ahead_m = then_m - risen_m - (1 + n.RATE_SLACK) * self._allowed_m_s * (clock_s - then_s)
        if active:
            due_m = (1 + n.CLEARED_EXCESS) * self._allowed_m_s * (clock_s - self._judged_s)
            self._behind_m = max(self._behind_m + due_m + risen_m - self._judged_m, 0.0)
            fast = self._behind_m < allowance_m / 2
        else:
            self._behind_m = 0.0
            fast = speaks and self._ahead_m > allowance_m * (0.5 if self.unconfirmed else 1)
            fast = fast and all(each._ahead_m > allowance_m / 2 for each in self._witnesses())
            doubted = fast and -phantom_m(since_s) > self._ahead_m * n.UNCONFIRMED[bool(self.unconfirmed)]
            self.unconfirmed = (self.unconfirmed or self._describe_unconfirmed()) if doubted else ""
            fast = fast and not doubted and self._ahead_m > allowance_m
        self._judged_s, self._judged_m = clock_s, risen_m
        if trusted:
            self._alarms.judge("drawdown_rate", fast, self._describe_rate)
        if self._ahead_m <= 0 or not trusted or (active and not fast):
            self._ahead_m, self._ahead_from = 0.0, (self.mean_s, clock_s, risen_m)

    @property
    def high_m(self) -> float:
        high_m = self._reservoir.high_level
        start_m = (self.start_m or -math.inf) + self.trend.correction_m
        return max(start_m, self._highest_m) + n.RISEN_M if high_m is None else high_m

    def sentence(self) -> str:
        """The end of every message."""
        if self._alarms.now_s - self.latest_s > n.APART_S:
            return ""
        trend, show = self.trend, self._show
        level_m = trend.at(self.latest_s) if self.known else self.latest_m + trend.correction_m
        text = f" The reservoir is at {show('length', level_m)}"
        fall = Estimate(-trend.rate, 2 * math.sqrt(trend.rate_variance))
        if abs(fall.value) <= fall.uncertainty:
            return f"{text} and steady." if fall.uncertainty < n.STEADY_M_S else f"{text}."
        if pace(fall, self._allowed_m_s) == "near":
            return f"{text} and falling at about the allowed rate."
        return f"{text} and {'falling' if fall.value > 0 else 'rising'} {show('rate', abs(fall.value))}."

    def _describe_rate(self) -> str:
        (_, then_s, then_m), (clock_s, risen_m, _), show = self._ahead_from, self.trend.calm(), self._show
        fall_m, seconds = then_m - risen_m, clock_s - then_s
        return (
            f"the level has fallen {show('length', fall_m)} in {duration(seconds)}, "
            f"{show('length', fall_m - self._allowed_m_s * seconds)} more than the allowed "
            f"{show('rate', self._allowed_m_s)}. The embankment may slide: "
            "throttle or stop the flow. Look for a valve that is too far open, another outlet, or a leak "
            "through the dam."
        )

    def _describe_unconfirmed(self) -> str:
        return (
            f"the reservoir level reading has run {self._show('length', self._ahead_m)} ahead of the allowed "
            "rate, and the vacuum did not follow. Read the staff gauge: either the level sensor is sliding, "
            "or the water is falling too fast and air or the sun hides it from the gauge."
        )

    def _describe_high(self) -> str:
        if self._reservoir.high_level is None:
            over = f"more than {self._show('length', n.RISEN_M)} over where it began"
        else:
            over = f"over its high level of {self._show('length', self.high_m)}"
        return (
            f"the reservoir has risen {over}: more is coming in than is going out. "
            "Look at the spillway and the weather, and whether more siphons or pumps are needed."
        )
