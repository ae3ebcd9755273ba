"""One siphon in the running gateway: its link, its dates, and what is shown and stored of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gateway.board.wiring import level_range
from gateway.diagnosis.estimates import Estimates
from gateway.link.port import Link
from gateway.link.standing import Standing
from gateway.link.wording import BENCH_NOTICE, firmware_remark, identity_advice
from gateway.plan.rows import Rows
from gateway.samples import Sample
from gateway.service.clock import Clock, Timeline
from gateway.service.inbox import Inbox
from gateway.service.journal import log, printable
from gateway.service.monitor import Monitor
from gateway.service.operator import STALE_S, SiphonView
from gateway.site import Siphon, Site
from gateway.store.records import Row, Terms
from shared_model import messages

ESTIMATE_EVERY_S = 5.0  # of the board's time, for history


class Station:
    def __init__(
        self,
        site: Site,
        siphon: Siphon,
        monitor: Monitor,
        inbox: Inbox,
        receive: Callable[["Station", bytes], None],
    ) -> None:
        self.id = siphon.id
        self.session = monitor.sessions[siphon.id]
        self._site, self._port = site, siphon.port or ""
        self._monitor, self._sensor = monitor, level_range(site, siphon)
        self.go_on_from({})
        self._port_fault = ""
        self.link = Link(
            self._port,
            received=partial(inbox.post, receive, self),
            opened=partial(inbox.post, self._opened),
            failed=partial(inbox.post, self._failed),
        )

    def go_on_from(self, saved: dict[str, Any]) -> None:
        self.timeline = Timeline(saved.get("timeline"))
        self.saved_elapsed_s = self.session.elapsed_s
        self.time_s: float | None = saved.get("time_s")  # of the latest reading
        self._diagnosis = self._monitor.diagnoses[self.id]
        self._estimates, self._estimated_s = Estimates(), float("-inf")

    @property
    def simulated(self) -> bool:
        return self.bench or bool(self.session.identity and self.session.identity.simulated)

    @property
    def bench(self) -> bool:
        identity, sample = self.session.identity, self.session.latest
        return bool((identity and identity.bench) or (sample and sample.flags & messages.BENCH))

    def saved(self) -> dict[str, Any]:
        """What a restart goes on from."""
        self.saved_elapsed_s = self.session.elapsed_s
        return {
            "position": self._monitor.position(self.id),
            "time_s": self.time_s,
            "timeline": self.timeline.saved(),
            "learned": self._diagnosis.learned(),
        }

    def view(self, clock: Clock, known: dict[int, Rows]) -> SiphonView:
        session = self.session
        notices = [
            BENCH_NOTICE if self.bench else "",
            printable(identity_advice(self._site, session.identity)) if session.identity else "",
            self._port_fault,
        ]
        remark = printable(firmware_remark(session.identity)) if session.identity else ""
        return SiphonView(
            self.id,
            session.latest,
            self.time_s if session.latest else None,
            None if session.latest is None else clock.running_s - session.heard_s,
            self._estimate(within_s=1),
            session.identity,
            self.bench,
            tuple(filter(None, notices)),
            (remark,) if remark else (),
            self.simulated,
            session.standing,
            known.get(session.standing.checksum) if session.standing else None,
        )

    def level_m(self) -> float | None:
        """Without the waves, if that is known."""
        sample, level = self.session.latest, self._estimate(within_s=1).level_m
        return level.value if level else sample.reservoir_level_m if sample else None

    def terms(self, standing: Standing | None, rows: Rows | None, clock: Clock) -> Terms:
        """From the reading after the last one stored. A board with no `standing` has the site file's."""
        heard = self.session.latest is not None and clock.running_s - self.session.heard_s < STALE_S
        time_s = self.time_s + 1 if heard and self.time_s else clock.now_s + self.timeline.ahead_s
        identity, reservoir = self.session.identity, self._site.reservoir
        sensor = "" if identity and identity.trouble else self._sensor
        if standing is None:
            rate_m_s = reservoir.max_drawdown_rate
            return Terms(time_s, self.id, reservoir.target, rate_m_s, rate_m_s, sensor=sensor)
        limits = (
            standing.target_m,
            standing.max_rate_m_s,
            standing.rate_m_s,
            standing.min_flow_m3_s,
            standing.ramp_m3_s,
        )
        place = standing.stage, standing.phase, standing.changes, standing.aim_m
        return Terms(time_s, self.id, *limits, *place, standing.correction_m, sensor, rows)

    def row(self, sample: Sample, clock: Clock) -> Row:
        self.time_s = self.timeline.time_s(sample.elapsed_s, clock)
        estimates = self._estimate(within_s=ESTIMATE_EVERY_S)
        predicted, flow = estimates.predicted_vacuum_kpa, estimates.flow_m3_s
        return Row(
            int(self.time_s),
            self.id,
            sample.reservoir_level_m,
            sample.outlet_level_m,
            sample.apex_vacuum_kpa,
            sample.discharge_valve_pct,
            int(sample.pump),
            int(sample.air_valve),
            sample.planned_level_m,
            predicted.value if predicted else None,
            flow.value if flow else None,
            flow.uncertainty if flow else None,
            int(bool(sample.flags & (messages.BENCH | messages.SIMULATED))),
            sample.valve_position_pct,
            sample.water_temperature_c,
            sample.barometer_kpa,
            sample.supply_v,
            sample.weir_head_m,
        )

    def _estimate(self, within_s: float) -> Estimates:
        if self.session.latest is not None and self.session.elapsed_s - self._estimated_s >= within_s:
            self._estimates, self._estimated_s = self._diagnosis.estimates(), self.session.elapsed_s
        return self._estimates

    def _opened(self) -> None:
        self._port_fault = ""
        self.session.opened()

    def _failed(self, why: str) -> None:
        advice = " Add the gateway's user to the group dialout." if why == "Permission denied" else ""
        fault = printable(f"The port {self._port} is not open: {why}. Trying again.{advice}")
        if fault != self._port_fault:
            self._port_fault = fault
            log.warning("siphon %s: %s", self.id, fault)
