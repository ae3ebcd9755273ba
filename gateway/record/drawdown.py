"""The drawdown day by day: level, rate against its limit, and volume. Nothing is filled into a gap."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gateway.record.release import Hour, hourly_release
from gateway.record.terms import TermsInForce
from gateway.site import Site
from gateway.site.hydraulics import Storage
from gateway.store.records import Point
from shared_model import stages

DAY_S = 86400
ALLOWANCE_M = 0.02  # the fall beyond the allowed rate that the controller permits itself, over any time
HELD_WITHIN_M = 0.08  # a hold's 3 cm, and a lake's wind set-up
LEAST_RATE_SPAN_S = 3600  # over less, a millimetre of sensor error is a tenth of a usual limit
LEAST_LEVEL_S = 30  # of readings in a mean; with fewer, waves have not averaged out
LEAST_GAP_S = 120


class Level(NamedTuple):
    time_s: float
    level_m: float
    course_m: float  # the same without the steps of a correction or a new range, which are no fall


class Gap(NamedTuple):
    start_s: float
    end_s: float
    fall_m: float | None = None
    rate_m_s: float | None = None


class Excess(NamedTuple):
    """A fall beyond what the rate limit allows, and the stretch of time in which it came."""

    excess_m: float
    start_s: float
    end_s: float


@dataclass
class Day:
    """None is not known."""

    day: date
    start_s: float
    end_s: float
    level_m: float | None = None  # the day's last
    fall_m: float | None = None
    rate_m_s: float | None = None
    excess_m: float | None = None  # the greatest fall beyond the allowed rate, within the day
    volume_m3: float | None = None
    volume_uncertainty_m3: float = 0.0
    recorded: float = 0.0  # the share of the day with readings, over all siphons
    flow_known: float = 0.0  # the share with an estimate of the flow
    allowed_m_s: float | None = None  # the mean of the rates in force
    hours: list[Hour] = field(default_factory=list)

    @property
    def least_flow_m3_s(self) -> float | None:
        return min((hour.flow_m3_s for hour in self.hours), default=None)

    @property
    def greatest_flow_m3_s(self) -> float | None:
        return max((hour.flow_m3_s for hour in self.hours), default=None)

    @property
    def over_limit(self) -> bool:
        return self.excess_m is not None and self.excess_m > ALLOWANCE_M


class Drawdown:
    """`series` holds each siphon's means, all of one step, from `start_s` to `end_s`."""

    def __init__(
        self, site: Site, series: dict[str, list[Point]], start_s: float, end_s: float, terms: TermsInForce
    ) -> None:
        self.terms = terms
        self.site, self.series, self.start_s, self.end_s = site, series, start_s, end_s
        self.zone = ZoneInfo(site.timezone)
        self.points = _reservoir_points(series)
        courses = _reservoir_points({name: self._course(name, points) for name, points in series.items()})
        self.levels = [
            Level(self._middle(point), point.reservoir_level_m, course.reservoir_level_m)
            for point, course in zip(self.points, courses, strict=True)
            if point.reservoir_level_m is not None and course.reservoir_level_m is not None
        ]
        days = {day.day: day for day in self._calendar()}
        self.days = list(days.values())
        self._add_levels(days)
        self._add_volumes(days)
        self.hours = hourly_release(series, terms)
        for hour in self.hours:
            days[self._date(hour.start_s)].hours.append(hour)
        for day in self.days:
            allowed_m = terms.allowed_m(day.start_s, day.end_s, in_a_gap=False)
            day.allowed_m_s = allowed_m / max(day.end_s - day.start_s, 1) if allowed_m < math.inf else None
        self.excess = self._greatest_excess(self.levels)

    def _course(self, siphon: str, points: list[Point]) -> list[Point]:
        """A mean in which the sensor's setting changed is of neither setting, and is left out."""
        found, shift_m = [], 0.0
        last: tuple[str, float] | None = None
        for point in points:
            setting = self.terms.setting(siphon, point.time_s, point.time_s + point.step_s)
            level_m = None
            if setting is not None and point.reservoir_level_m is not None:
                level_m = point.reservoir_level_m - setting[0] + shift_m
                if last and last[0] != setting[1] and last[0]:
                    shift_m, level_m = shift_m + last[1] - level_m, last[1]
                last = setting[1], level_m
            found.append(point._replace(reservoir_level_m=level_m))
        return found

    def _date(self, time_s: float) -> date:
        return datetime.fromtimestamp(min(max(time_s, self.start_s), self.end_s - 1), self.zone).date()

    def _middle(self, point: Point) -> float:
        return (max(point.time_s, self.start_s) + min(point.time_s + point.step_s, self.end_s)) / 2

    def _calendar(self) -> list[Day]:
        first, last = self._date(self.start_s), self._date(self.end_s)
        dates = [first + timedelta(days=n) for n in range((last - first).days + 2)]
        midnights = [datetime.combine(day, time(), self.zone).timestamp() for day in dates]
        return [
            Day(day, max(midnights[n], self.start_s), min(midnights[n + 1], self.end_s))
            for n, day in enumerate(dates[:-1])
        ]

    def _add_levels(self, days: dict[date, Day]) -> None:
        before: list[Level] = []
        for when, group in groupby(self.levels, lambda level: self._date(level.time_s)):
            day, own = days[when], list(group)
            # A fall across a gap belongs to no one day. It stands with the gap.
            levels = [level for level in before if level.time_s >= day.start_s - LEAST_RATE_SPAN_S] + own
            day.level_m, before = own[-1].level_m, own[-1:]
            if len(levels) > 1:
                day.fall_m, day.rate_m_s = _fall(levels[0], levels[-1])
                day.excess_m = excess.excess_m if (excess := self._greatest_excess(levels)) else None

    def _greatest_excess(self, levels: Sequence[Level]) -> Excess | None:
        if len(levels) < 2:
            return None
        step_s, limited = self.points[0].step_s, False
        excess_m, origin, worst = 0.0, levels[0], Excess(0.0, levels[0].time_s, levels[0].time_s)
        for before, level in pairwise(levels):
            allowed_m = self.terms.allowed_m(
                before.time_s, level.time_s, level.time_s - before.time_s > 2 * step_s
            )
            limited |= allowed_m < math.inf
            excess_m += before.course_m - level.course_m - allowed_m
            if excess_m < 0:
                excess_m, origin = 0.0, level
            elif excess_m > worst.excess_m:
                worst = Excess(excess_m, origin.time_s, level.time_s)
        return worst if limited else None

    def _add_volumes(self, days: dict[date, Day]) -> None:
        for points in self.series.values():
            for point in points:
                day = days[self._date(point.time_s)]
                share = point.covered_s / max(day.end_s - day.start_s, 1) / len(self.series)
                day.recorded = min(day.recorded + share, 1.0)
                if point.flow_m3_s is not None:
                    day.flow_known = min(day.flow_known + share, 1.0)
                    day.volume_m3 = (day.volume_m3 or 0.0) + point.flow_m3_s * point.covered_s
                    # An error in the losses is the same all day, so these add up and do not cancel.
                    day.volume_uncertainty_m3 += (point.flow_uncertainty_m3_s or 0.0) * point.covered_s

    @property
    def fall_m(self) -> float | None:
        return self.levels[0].course_m - self.levels[-1].course_m if len(self.levels) > 1 else None

    @property
    def over_limit(self) -> bool:
        return self.excess is not None and self.excess.excess_m > ALLOWANCE_M

    @property
    def lowest(self) -> Level | None:
        return min(self.levels, key=lambda level: level.level_m, default=None)

    @property
    def deepest_under(self) -> tuple[Level, float] | None:
        """The level that was furthest under the target then in force, and that target, if any was."""
        pairs = ((level, self.terms.at(level.time_s).target_m) for level in self.levels)
        worst = min(pairs, key=lambda pair: pair[0].level_m - pair[1], default=None)
        return worst if worst and worst[0].level_m < worst[1] - ALLOWANCE_M else None

    @property
    def under_held(self) -> tuple[Level, float] | None:
        """The level that was furthest under one that was then to be held, and that one, if it is far."""
        worst, deepest_m, held_m = None, HELD_WITHIN_M, None
        for level in self.levels:
            terms = self.terms.at(level.time_s)
            if terms.aim_m is None or (terms.phase == stages.MOVING and not terms.changes & stages.PAUSED):
                continue
            if (under_m := terms.aim_m - level.level_m) < HELD_WITHIN_M:
                held_m = terms.aim_m  # and not a refill's that the water has yet to reach
            elif held_m == terms.aim_m and under_m > deepest_m:
                worst, deepest_m = (level, terms.aim_m), under_m
        return worst

    @property
    def rates_m_s(self) -> list[float]:
        """Every limit on the rate that was in force."""
        found = (terms.rate_m_s for terms in self.terms.between(self.start_s + LEAST_GAP_S, self.end_s))
        return list(dict.fromkeys(rate_m_s for rate_m_s in found if rate_m_s))

    @property
    def volume_m3(self) -> float | None:
        known = [day.volume_m3 for day in self.days if day.volume_m3 is not None]
        return sum(known) if known else None

    @property
    def volume_uncertainty_m3(self) -> float:
        return sum(day.volume_uncertainty_m3 for day in self.days)

    @property
    def storage_drop_m3(self) -> float | None:
        """By the stage-storage table: the water moved, less the inflow."""
        if self.site.reservoir.storage is None or self.fall_m is None:
            return None
        storage = Storage(self.site.reservoir.storage)
        last_m = self.levels[-1].level_m
        return storage.volume_m3(last_m + self.fall_m) - storage.volume_m3(last_m)

    def share(self, name: str) -> float:
        """A day's `recorded` or `flow_known`, over the whole time."""
        weighted_s: float = sum(getattr(day, name) * (day.end_s - day.start_s) for day in self.days)
        return weighted_s / max(self.end_s - self.start_s, 1)

    @property
    def gaps(self) -> list[Gap]:
        """The times for which the level is not known, to the nearest step."""
        found, known_to_s = [], self.start_s
        spans = [(p.time_s, p.time_s + p.step_s) for p in self.points if p.reservoir_level_m is not None]
        for start_s, end_s in (*spans, (self.end_s, self.end_s)):
            if start_s - known_to_s >= LEAST_GAP_S:
                after = bisect_left(self.levels, (known_to_s,))
                sides = self.levels[after - 1 : after + 1] if after else []
                found.append(Gap(known_to_s, start_s, *(_fall(*sides) if len(sides) == 2 else ())))
            known_to_s = end_s
        return found


def _fall(first: Level, last: Level) -> tuple[float, float | None]:
    """The fall, and its rate if the time is long enough."""
    fall_m, span_s = first.course_m - last.course_m, last.time_s - first.time_s
    return fall_m, fall_m / span_s if span_s >= LEAST_RATE_SPAN_S else None


def _reservoir_points(series: dict[str, list[Point]]) -> list[Point]:
    """One series for the site, whose levels are the means of the siphons' own."""
    together: dict[int, list[Point]] = defaultdict(list)
    for points in series.values():
        for point in points:
            together[point.time_s].append(point)
    return [
        points[0]._replace(
            reservoir_level_m=_mean([p.reservoir_level_m for p in points if p.covered_s >= LEAST_LEVEL_S]),
            planned_level_m=_mean([p.planned_level_m for p in points]),
        )
        for _, points in sorted(together.items())
    ]


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
