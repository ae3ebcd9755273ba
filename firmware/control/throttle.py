"""When the discharge valve moves, and how far. It moves seldom: an actuator has a life counted in starts."""

from firmware.control.margins import NO_LIMIT, Margins
from firmware.control.plan import DEADBAND_M, FREE
from firmware.control.release import Release
from firmware.measure.measurements import Measurements
from firmware.measure.seat import least_visible
from firmware.signals import Request

WINTER_FRACTION = 0.1  # of the full flow: kept up against ice where the site asks for it
FAR = 0.3  # a flow this far from the wanted one does not wait for the level to show the last move
WORTH = 0.04  # of the flow: a smaller gain is not worth a start
STEADY = 0.15  # of the flow: a held level does not feel less
LEFT_DOUBT = 0.3  # of the greatest flow: a tenth of the vacuum that it added may be left in the reckoning
FELT_M = 0.0075  # a flow that has moved the level so far since the last move does not wait out its rest
APPROACH = 0.7  # of the way to a limit that is far off, since the valve may pass more than was foreseen
URGENT_REST_S, OPENING_REST_S = 10, 60
LIMIT_REST_S = 900  # before the last few per cent toward a limit
TRIM_REST_S = (
    3600  # before a trim that is shorter than a pulse, and so costs two starts; less if it gains more
)
MARK_S = 1200  # longer than a refill
PROOFS = 3  # openings, to raise a flow until the gauge shows it
GENTLE_PCT = 5.0  # a step of opening, where there is no room for the surge of a longer one
BEYOND_PCT, BEYOND_STEP_PCT = 45.0, 15.0  # driven past a count of 100, in case the valve is not there yet


class Throttle:
    def __init__(
        self, measured: Measurements, margins: Margins, release: Release, wanted: Request, fill: bool
    ) -> None:
        self._fill = fill
        self._measured = measured
        self._margins = margins
        self._release = release
        self._plan = release.plan
        self._wanted = wanted
        self.limit = ""
        self._moved_s = -TRIM_REST_S
        self._greatest_m3_s = 0.0  # since the valve was last on its seat
        self._then_pct = 0.0  # the second half of a trim
        self._position_pct = 0.0
        self._proofs = 0
        self._back = 0.0, 0.0, 0  # the move, the flow that it gave, and until when that holds

    def shut(self) -> None:
        """At once."""
        self._wanted.shut, self._then_pct, self._proofs = True, 0.0, 0

    def mark(self, now_s: int) -> None:
        """Before a refill: it opens again to where it is now in one move, which spares the motor many."""
        self._back = self._measured.valve.way_back_pct(), self._measured.flow.flow_m3_s, now_s + MARK_S

    def shut_visibly(self) -> None:
        """A flow too faint for the gauge is first raised, so that the gauge can show the valve shutting."""
        measured, flow = self._measured, self._measured.flow
        if self._wanted.shut or not measured.gauge.good:
            self.shut()
        elif measured.steady:
            visible_m = least_visible(measured.gauge.noise_m)
            by_pct = flow.move_for(
                min(flow.flow_adding(flow.added_m + 2 * visible_m), self._margins.aim_m3_s)
            )
            if self._proofs >= PROOFS or measured.seat.shown_m > visible_m or by_pct <= 0:
                self.shut()
            else:
                self._proofs += 1
                self._wanted.move_pct = max(by_pct, measured.valve.least_pct)

    def update(self, now_s: int, share: float, keep_flowing: bool) -> None:
        measured, margins, plan = self._measured, self._margins, self._plan
        flow, valve = measured.flow, measured.valve
        planned_m3_s = self._release.flow_m3_s if share > 0 else NO_LIMIT
        if keep_flowing and plan.step == FREE:
            planned_m3_s = max(planned_m3_s, WINTER_FRACTION * flow.full_flow_m3_s)
        wanted_m3_s = min(planned_m3_s, margins.aim_m3_s)
        over = flow.flow_m3_s > margins.greatest_m3_s
        if measured.steady or over:
            self._name_the_limit(planned_m3_s, over)
        if valve.left_ms or valve.position_pct != self._position_pct:
            self._moved_s, self._position_pct = now_s, valve.position_pct
        rested_s = now_s - self._moved_s
        self._greatest_m3_s = 0.0 if valve.seated else max(self._greatest_m3_s, flow.flow_m3_s)
        if wanted_m3_s <= 0 or margins.greatest_m3_s <= 0:
            if over:
                self.shut()
            else:
                self.shut_visibly()
        elif valve.left_ms:
            pass
        elif (
            over and not valve.seated and (measured.steady or (margins.urgent and rested_s >= URGENT_REST_S))
        ):
            self._close_to(wanted_m3_s)
        elif self._then_pct:
            self._wanted.move_pct, self._then_pct = self._then_pct, 0.0
        elif measured.steady or (valve.seated and self._fill):  # a shut-in pipe has nothing to measure
            self._proofs = 0
            back_pct, back_m3_s, until_s = self._back
            if valve.seated and now_s < until_s and min(wanted_m3_s, margins.brisk_m3_s()) > 0.75 * back_m3_s:
                if self.limit == "rate" and planned_m3_s > back_m3_s:  # the stop is to be made up
                    more_m3_s = min(planned_m3_s - back_m3_s, APPROACH * (margins.aim_m3_s - back_m3_s))
                    back_pct += flow.move_for(back_m3_s + more_m3_s) - flow.move_for(back_m3_s)
                self._wanted.shut, self._wanted.move_pct = False, max(back_pct, valve.least_pct)
            elif valve.seated:
                self._open_to(wanted_m3_s)
            elif self._release.steady and planned_m3_s < min(margins.aim_m3_s, flow.full_flow_m3_s):
                self._follow(wanted_m3_s, rested_s)
            else:
                self._trim(wanted_m3_s, planned_m3_s <= margins.aim_m3_s, rested_s)

    def _name_the_limit(self, planned_m3_s: float, over: bool) -> None:
        flow, margins = self._measured.flow, self._margins
        lean = 1.1 if self.limit == self._release.limit and not over else 1.0  # or the name would flicker
        if (
            min(planned_m3_s, margins.aim_m3_s) >= flow.full_flow_m3_s
            and self._measured.valve.position_pct > 99
        ):
            self.limit = ""
        elif planned_m3_s < lean * margins.aim_m3_s:
            self.limit = self._release.limit
        elif margins.aim_m3_s <= 1.25 * flow.flow_m3_s or not self.limit:  # else it is on its way up
            self.limit = margins.limit if margins.aim_m3_s < flow.full_flow_m3_s or over else ""

    def _trim(self, wanted_m3_s: float, by_plan: bool, rested_s: int) -> None:
        flow, valve, plan = self._measured.flow, self._measured.valve, self._plan
        change = (wanted_m3_s - flow.flow_m3_s) / max(flow.flow_m3_s, wanted_m3_s)
        if by_plan and wanted_m3_s < flow.full_flow_m3_s:
            if abs(change) <= WORTH or (plan.step == FREE and abs(plan.error_m) <= DEADBAND_M):
                return
            by_pct = flow.move_for(wanted_m3_s)
            # The lead must be leaving its band. A pulse is coarse, so the flow stands in turn over and under.
            off = plan.error_m * change < 0
            returning = plan.error_m * plan.gaining_m_s < 0 and abs(by_pct) < valve.least_pct / 2
            waited = rested_s >= (OPENING_REST_S if abs(change) > FAR else 2 * self._measured.level.lag_s)
            if change < -WORTH and plan.step != FREE and by_pct < -valve.least_pct / 2:
                self._close_to(wanted_m3_s)
            elif off and waited and not returning and abs(change) > 2 * WORTH and plan.step == FREE:
                if change < 0:
                    self._close_to(wanted_m3_s)
                else:
                    self._open_to(wanted_m3_s, rested_s)
        elif wanted_m3_s >= flow.full_flow_m3_s:
            if plan.error_m < 0 and rested_s >= OPENING_REST_S:
                self._open_to(wanted_m3_s)
        elif change > WORTH and rested_s >= (OPENING_REST_S if change > FAR / 2 else LIMIT_REST_S):
            self._open_to(wanted_m3_s, rested_s)

    def _follow(self, wanted_m3_s: float, rested_s: int) -> None:
        """A hold, the least release or a ramp."""
        flow, release, least_pct = self._measured.flow, self._release, self._measured.valve.least_pct
        now_m3_s = flow.flow_m3_s
        least_m3_s, doubt_m3_s = release.least_m3_s, LEFT_DOUBT * self._greatest_m3_s
        lost = now_m3_s * now_m3_s < least_m3_s * least_m3_s + doubt_m3_s * doubt_m3_s
        may_open = not (release.probe_m3_s or self._measured.level.blind_s)
        if least_m3_s and lost and may_open and now_m3_s < self._greatest_m3_s / 2:
            self.shut()  # and opens again at once: from the seat, the gauge shows a small flow directly
            return
        off_m3_s, greater_m3_s = abs(wanted_m3_s - now_m3_s), max(wanted_m3_s, now_m3_s)
        pressing = now_m3_s < release.least_m3_s or (self._plan.step != FREE and wanted_m3_s < now_m3_s / 1.2)
        pressing = pressing or (
            release.probe_m3_s > 0 and off_m3_s > min(STEADY * greater_m3_s, release.step_m3_s)
        )
        if pressing or off_m3_s > min(
            FAR * greater_m3_s + STEADY * flow.full_flow_m3_s, 2 * release.step_m3_s
        ):
            due = rested_s >= 2 * OPENING_REST_S
        else:
            near_m3_s = max(min(STEADY * greater_m3_s, release.step_m3_s), WORTH * greater_m3_s)
            felt = off_m3_s * rested_s > FELT_M * self._measured.level.surface_m2
            rest_s = 2 * OPENING_REST_S if felt else LIMIT_REST_S if release.ramps else TRIM_REST_S
            due = off_m3_s > near_m3_s and rested_s >= rest_s
        by_pct = flow.move_for(wanted_m3_s) if due else 0.0
        if by_pct >= least_pct:
            self._open_to(wanted_m3_s)
        elif by_pct <= -least_pct:
            self._close_to(wanted_m3_s)
        elif by_pct:  # two moves, with the opening first, so that the stream is never short
            self._wanted.move_pct = least_pct + max(by_pct, 0.0)
            self._then_pct = by_pct - self._wanted.move_pct

    def _close_to(self, flow_m3_s: float) -> None:
        flow = self._measured.flow
        by_pct = max(-flow.move_for(flow_m3_s), self._measured.valve.least_pct)
        self._wanted.move_pct, self._then_pct = -by_pct, 0.0
        if by_pct >= flow.opening_pct or self._measured.valve.position_pct < 1:
            self.shut()  # the count is lost: find the seat

    def _open_to(self, flow_m3_s: float, rested_s: int = 0) -> None:
        flow, valve, margins = self._measured.flow, self._measured.valve, self._margins
        now_m3_s, least_pct, seated = flow.flow_m3_s, valve.least_pct, valve.seated
        surprise = self._measured.surprise
        if now_m3_s < (1 - FAR) * margins.aim_m3_s:
            flow_m3_s = min(flow_m3_s, now_m3_s + APPROACH * (margins.aim_m3_s - now_m3_s))
        brisk_pct = max(flow.move_for(margins.brisk_m3_s(), seated), GENTLE_PCT, least_pct)
        by_pct = min(flow.move_for(flow_m3_s, seated), brisk_pct)
        room_pct = flow.move_for(margins.aim_m3_s, seated)
        if margins.aim_m3_s < (1 + FAR) * flow.full_flow_m3_s and surprise > 1 + FAR:
            room_pct = min(room_pct, brisk_pct) / surprise  # the valve does more than the site file says
            by_pct = min(by_pct, room_pct)
        if valve.beyond_pct >= BEYOND_PCT and not seated:
            return
        if flow.opening_pct + by_pct > 99.9 and flow_m3_s >= flow.full_flow_m3_s:
            roomy = margins.aim_m3_s > (1 + FAR) * flow.full_flow_m3_s
            by_pct = max(by_pct, 100 - valve.position_pct) + (BEYOND_PCT if roomy else BEYOND_STEP_PCT)
        if by_pct >= least_pct or seated or room_pct >= least_pct:
            self._wanted.shut, self._wanted.move_pct = False, max(by_pct, least_pct)
        elif (
            rested_s * (flow_m3_s - now_m3_s) >= TRIM_REST_S * WORTH * now_m3_s
            and flow.opening_pct > 2 * least_pct
        ):
            self._wanted.move_pct, self._then_pct = -least_pct, least_pct + by_pct
