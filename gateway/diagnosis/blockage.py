"""intake_blocked, outlet_restricted and a drifting gauge: a departure that has grown past doubt."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis.account import Account
from gateway.diagnosis.tracker import Tracker
from gateway.quantities.display import Display

LEAST_M, LEAST_PART, SIGMAS = 0.08, 0.025, 2.0  # metres, of the flow's part of the vacuum, and model errors
CLEARED = 0.5  # of the size at which it was raised
GAUGE_BOUND_M = 0.25  # five times the zero error of a sound gauge
GAUGE_CLEARED_M = 0.18
DISAGREE_S = 120.0
LEAST_HEAD_M = 0.4  # with less, a risen tailwater has all but stopped the siphon
TAILWATER_DOUBT_M = 0.06  # waves, and the sensor's offset


class BlockageCheck:
    def __init__(self, account: Account, tracker: Tracker, alarms: Alarms, show: Display) -> None:
        self.disagreement: str | None = None  # for sensor_fault; None until the readings have been compared
        self._losses, self._reading, self._departure = account.losses, account.reading, account.departure
        self._tracker = tracker
        self._agreed_s = -math.inf
        self._alarms, self._show = alarms, show
        self._cleared_size = self._tailwater_m = 0.0

    def judge(self, tailwater_m: float | None, held: bool, unsteady: bool) -> None:
        """`tailwater_m` is None with its sensor faulty; `held` says that the controller has shut for it."""
        found, reading, alarms = self._departure, self._reading, self._alarms
        gauge_m = self._losses.offset_m + (found.size if found.cause == "gauge" else 0.0)
        bound_m = GAUGE_CLEARED_M if self.disagreement else GAUGE_BOUND_M
        if abs(gauge_m) > bound_m or (self._tracker.level_suspect and abs(found.size) > LEAST_M):
            if alarms.now_s - self._agreed_s >= DISAGREE_S:
                self.disagreement = self.disagreement or self._describe_gauge(gauge_m)
                found.settled |= found.cause == "gauge"
        else:
            self.disagreement, self._agreed_s = "", alarms.now_s

        least_m = LEAST_M + LEAST_PART * reading.dynamic_m + SIGMAS * reading.model_error_m
        for cause, code, describe in (
            ("intake", "intake_blocked", self._describe_intake),
            ("outlet", "outlet_restricted", self._describe_outlet),
        ):
            present: bool | None = False
            if found.cause == cause:
                if code in alarms.active:
                    present = found.size > self._cleared_size
                    found.settled = present
                elif abs(reading.departure_m) > least_m:
                    clear_view = not unsteady and reading.air_fraction < 1
                    present = (clear_view and (tailwater_m is not None or cause == "intake")) or None
                    self._cleared_size = CLEARED * found.size * least_m / abs(reading.departure_m)
            if cause == "outlet" and tailwater_m is not None and self._is_drowned(tailwater_m, held):
                present, describe, self._tailwater_m = True, self._describe_tailwater, tailwater_m
            alarms.judge(code, present, describe)

    def _is_drowned(self, tailwater_m: float, held: bool) -> bool:
        most_m = self._losses.model.site.outlet.max_level
        spare_m = (
            -TAILWATER_DOUBT_M if held or "outlet_restricted" in self._alarms.active else TAILWATER_DOUBT_M
        )
        if most_m is not None and tailwater_m > most_m + spare_m:
            return True
        risen = tailwater_m > self._losses.model.site.outlet.level + LEAST_HEAD_M
        return risen and self._reading.level_m - tailwater_m < LEAST_HEAD_M - spare_m

    def _describe_tailwater(self) -> str:
        return (
            f"the tailwater has risen to {self._show('length', self._tailwater_m)}, too high for the siphon "
            "to run as planned. Look for a blocked culvert or a flood downstream."
        )

    def _vacuum(self, head_m: float) -> str:
        return self._show("vacuum", abs(head_m) * self._losses.model.pascals_per_metre)

    def _flow_lost(self) -> str:
        return f"{1 - self._departure.flow_ratio(self._losses.share):.0%}"

    def _describe_intake(self) -> str:
        other = "a valve opened by hand" if self._departure.sudden else "a drifting gauge or level sensor"
        return (
            f"the intake seems blocked. The vacuum is {self._vacuum(self._reading.departure_m)} over what "
            f"the levels and the valve predict, and the flow is down by about {self._flow_lost()}. Look for "
            "branches, weed or ice on the intake, and stop the siphon before anybody goes near it. Less "
            f"likely is {other}."
        )

    def _describe_outlet(self) -> str:
        if self._departure.sudden:
            evidence, other = "fell at once and stayed", "a gulp of air, which a purge would clear"
        else:
            evidence, other = "stayed, after a purge,", "a drifting gauge or a failed pump"
        return (
            f"the outlet seems restricted. The vacuum {evidence} {self._vacuum(self._reading.departure_m)} "
            f"under what the levels and the valve predict, so the flow is down by about {self._flow_lost()}. "
            "Look for debris or ice in the discharge valve and the pipe's end, or a valve that has slipped. "
            f"Less likely is {other}."
        )

    def _describe_gauge(self, gauge_m: float) -> str:
        if self._tracker.level_suspect:
            return (
                f"the reservoir level reading has moved by {self._show('length', abs(gauge_m))}, and the "
                "vacuum did not follow. Check the level sensor against the staff gauge: the rate and the "
                "target rest on it."
            )
        side, other = (
            ("over", "a slowly clogging intake") if gauge_m > 0 else ("under", "a slowly closing outlet")
        )
        also = f" If both are right, it is {other}." if self._reading.dynamic_m > 0 else ""
        return (
            f"the vacuum gauge reads {self._vacuum(gauge_m)} {side} what the levels predict with the chamber "
            "full, more than a sound gauge drifts. Check it against another, and the level sensor against "
            f"the staff gauge.{also}"
        )
