"""drawdown_rate and high_level: the reservoir's level without its waves."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis.trend import Trend
from gateway.quantities.display import Display, duration
from gateway.site import Site

MEAN_S, MEAN_ROWS = 120.0, 5
APART_S = 600.0  # a row so long after the last is judged by itself
USUAL_WAVES_M = 0.02
LEAST_ERROR_M = 0.001
RATE_ERROR_M_S = 2 / 86400
RATE_WANDER = (0.03 / 86400) ** 2 / 3600  # inflow changes the rate by 3 cm a day in an hour
AHEAD_M = 0.03  # the 2 cm by which the level may run ahead of the allowed rate, and a sensor's error
AHEAD_SIGMAS = 6.0  # a running sum of noise reaches from its lowest to its highest
RISEN_M = 0.3  # over the starting level, where the site names no high level
RECEDED_M = 0.05


class LevelCheck:
    def __init__(self, site: Site, alarms: Alarms, show: Display) -> None:
        self.trend = Trend(RATE_ERROR_M_S, RATE_WANDER)
        self.known = False
        self.start_m: float | None = None
        self.mean_m = self.error_m = 0.0
        self.latest_m = site.reservoir.level
        self.latest_s = -math.inf
        self._site, self._alarms, self._show = site, alarms, show
        self._rows = 0
        self._first_s = self._sum_s = self._sum_m = self._squares = 0.0
        self._waves_m, self._scatter_m, self._means = USUAL_WAVES_M, 0.0, 0
        self._ahead_m = 0.0
        self._ahead_from = (0.0, 0.0)
        self._flow_m3_s = 0.0

    def add(self, now_s: float, level_m: float) -> bool:
        """Returns whether a new mean is ready."""
        apart = now_s - self.latest_s >= APART_S
        if self._rows and not apart:
            self._squares += (level_m - self.latest_m) ** 2
            self._sum_s += now_s
            self._sum_m += level_m
            self._rows += 1
        else:
            if self._rows:
                self._close()
            self._first_s, self._sum_s, self._sum_m, self._squares, self._rows = now_s, now_s, level_m, 0.0, 1
        self.latest_m, self.latest_s = level_m, now_s
        if (now_s - self._first_s < MEAN_S or self._rows < MEAN_ROWS) and not (apart and self.known):
            return False
        self._close()
        return True

    def note_flow(self, flow_m3_s: float) -> None:
        """The rate is free to change by as much as the flow has."""
        if abs(flow_m3_s - self._flow_m3_s) > 0.03 * self._flow_m3_s:
            part = abs(flow_m3_s - self._flow_m3_s) / max(flow_m3_s, self._flow_m3_s)
            usual_m_s = max(
                abs(self.trend.rate), self._site.reservoir.max_drawdown_rate or RATE_ERROR_M_S / 4
            )
            self.trend.rate_variance += (part * usual_m_s) ** 2
            self._flow_m3_s = flow_m3_s

    def _close(self) -> None:
        rows, self._rows, trend = self._rows, 0, self.trend
        time_s, self.mean_m = self._sum_s / rows, self._sum_m / rows
        self._means += 1
        weight = max(1 / (self._means + 1), 0.03)
        if rows > 1:
            self._waves_m = math.sqrt(
                (1 - weight) * self._waves_m**2 + weight * self._squares / (2 * rows - 2)
            )
        self.error_m = max(self._waves_m / math.sqrt(rows), self._scatter_m, LEAST_ERROR_M)
        if not self.known:
            self.known, self._ahead_from = True, (time_s, self.mean_m)
            self.start_m = self.start_m or max(self.mean_m, self._site.reservoir.level)
            trend.restart(time_s, self.mean_m, self.error_m)
            return
        seconds, before_m = max(time_s - trend.time_s, 1.0), trend.value
        surprise_m = self.mean_m - trend.at(time_s)
        spread_m = math.hypot(trend.error_at(time_s), self.error_m)
        self._scatter_m = math.sqrt(
            0.98 * self._scatter_m**2 + 0.016 * min(surprise_m**2, 9 * self.error_m**2)
        )
        if abs(surprise_m) > 4 * spread_m:
            trend.rate_variance += (surprise_m / max(seconds, 1800)) ** 2
        trend.update(time_s, self.mean_m, self.error_m)
        if allowed_m_s := self._site.reservoir.max_drawdown_rate:
            self._ahead_m += before_m - trend.value - allowed_m_s * seconds
            if self._ahead_m <= 0:
                self._ahead_m, self._ahead_from = 0.0, (time_s, trend.value)

    def judge(self, speaks: bool, trusted: bool, unconfirmed: bool) -> None:
        """`speaks` is false where another siphon's sensor reports on this reservoir."""
        alarms, trend, reservoir = self._alarms, self.trend, self._site.reservoir
        if not trusted:
            self._ahead_m = 0.0
            return
        high_m = self.high_m - RECEDED_M * ("high_level" in alarms.active)
        high = trend.value > high_m and (speaks or "high_level" in alarms.active)
        alarms.judge("high_level", high, self._describe_high)

        allowed_m_s = reservoir.max_drawdown_rate or math.inf
        rate_error_m_s = math.sqrt(trend.rate_variance)
        fast: bool | None
        if "drawdown_rate" not in alarms.active:
            fast = (
                speaks
                and not unconfirmed
                and self._ahead_m > AHEAD_M + AHEAD_SIGMAS * math.sqrt(trend.variance)
            )
        elif -trend.rate + rate_error_m_s < 1.1 * allowed_m_s and -trend.rate < allowed_m_s:
            fast, self._ahead_m = False, 0.0
        else:
            fast = True
        alarms.judge("drawdown_rate", fast, self._describe_rate)

    @property
    def high_m(self) -> float:
        reservoir = self._site.reservoir
        return (
            (self.start_m or reservoir.level) + RISEN_M
            if reservoir.high_level is None
            else reservoir.high_level
        )

    def sentence(self) -> str:
        """The end of every message."""
        if self._alarms.now_s - self.latest_s > 600:
            return ""
        trend, error_m_s = self.trend, math.sqrt(self.trend.rate_variance)
        level_m = trend.at(self.latest_s) if self.known else self.latest_m
        text = f" The reservoir is at {self._show('length', level_m)}"
        if abs(trend.rate) > max(2 * error_m_s, 0.02 / 86400):
            return (
                f"{text} and {'rising' if trend.rate > 0 else 'falling'} "
                f"{self._show('rate', abs(trend.rate))}."
            )
        return f"{text} and steady." if error_m_s < 0.06 / 86400 else f"{text}."

    def _describe_rate(self) -> str:
        (then_s, then_m), show = self._ahead_from, self._show
        allowed_m_s = self._site.reservoir.max_drawdown_rate or 0.0
        fall = f"{show('length', then_m - self.trend.value)} in {duration(self.trend.time_s - then_s)}"
        return (
            f"the level has fallen {fall}, {show('length', self._ahead_m)} more than the allowed "
            f"{show('rate', allowed_m_s)}. The embankment may slide: "
            "throttle or stop the flow. Look for a valve that is too far open, another outlet, or a leak "
            "through the dam."
        )

    def _describe_high(self) -> str:
        if self._site.reservoir.high_level is None:
            over = f"more than {self._show('length', RISEN_M)} over where it began"
        else:
            over = f"over its high level of {self._show('length', self.high_m)}"
        return (
            f"the reservoir has risen {over}: more is coming in than is going out. "
            "Look at the spillway and the weather, and whether more siphons or pumps are needed."
        )
