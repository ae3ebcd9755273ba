"""A snapshot of the site, put into the words and figures of the page."""

from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from gateway.alarms.codes import title_of
from gateway.alarms.text import without_names
from gateway.diagnosis.estimates import Estimate, pace
from gateway.drawing.pages import UNKNOWN, day, time_of_day
from gateway.drawing.profile import Water
from gateway.link.wording import BENCH_NOTICE
from gateway.plan.table import stage_table
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.service.operator import SiphonView, Snapshot
from gateway.service.plan_view import PlanView, level_of
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from gateway.store.records import Alarm, Entry
from shared_model import messages

FURTHEST_FORECAST_S = 365 * 86400
_NEAR_FORECAST_S = 12 * 3600  # sooner than this, the finish is a time of day and not a date
_ON_PLAN_M = 0.02
_LEAST_LIFT_M = 0.45  # more than the gauge's zero wanders

_STATES = {
    messages.STOPPED: "stopped",
    messages.PRIMING: "priming",
    messages.RESTING: "resting before it primes again",
    messages.RUNNING: "running",
    messages.PURGING: "purging air",
    messages.HOLDING: "holding with the valve shut",
    messages.AT_TARGET: "at the target",
    messages.BREAKING: "letting air in to stop the flow",
    messages.FAILED: "out of tries to prime; it waits for Start",
    messages.TESTING: "under test",
}
_LIMITS = {
    "rate": "to keep to the allowed rate",
    "vapour": "to keep the vapour margin",
    "collapse": "to protect the pipe",
    "submergence": "as the intake is shallow",
    "max_flow": "to keep to the greatest flow",
    "tailwater": "as the tailwater is high",
    "sensor": "as a sensor is lost",
    "supply": "as the supply is low",
    "share": "to keep to its share",
    "purge": "for a purge",
    "off_switch": "as the local off switch is on",
    "hold": "to hold the level",
    "min_flow": "to the least release",
    "ramp": "as the flow may change only slowly",
}
_FLOWING = (messages.RUNNING, messages.PURGING)
_PLANNED_PAUSES = ("", "hold", "rate", "share", "check")
_PARTS = {
    "intake": ("intake_blocked", "low_submergence"),
    "chamber": ("air_accumulation", "air_leak"),
    "pipe": ("loss_of_prime", "prime_failed", "vapour_limit", "collapse_risk"),
    "valve": ("valve_fault", "outlet_restricted"),
}


class Figure(NamedTuple):
    name: str
    value: str
    note: str = ""
    tone: str = ""


class Verdict(NamedTuple):
    tone: str  # calm, warning or alarm
    headline: str
    detail: str


def tone_of(alarm: Alarm) -> str:
    if not alarm.active or alarm.shelved:
        return "calm"
    return "alarm" if alarm.priority in ("high", "critical") else "warning"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def journal_line(entry: Entry) -> str:
    text = (
        f"{'Alarm' if entry.ok else 'Cleared'}: {title_of(entry.name)}"
        if entry.kind == "alarm"
        else entry.text
    )
    about = [
        entry.siphon and f"siphon {entry.siphon}",
        entry.who and f"by {entry.who}",
        "simulated" * entry.bench,
    ]
    return " · ".join([text.rstrip("."), *filter(None, about)])


def is_flowing(view: SiphonView) -> bool:
    """As the controller means it to. A reference check is only a pause."""
    sample = view.sample
    return bool(sample and not view.stale and (sample.state in _FLOWING or sample.limit == "check"))


def is_stalled(view: SiphonView) -> bool:
    """Started, and kept shut by something that is no part of the plan."""
    state, limit = (view.sample.state, view.sample.limit) if view.sample else (None, "")
    return state == messages.RESTING or (state == messages.HOLDING and limit not in _PLANNED_PAUSES)


def activity(view: SiphonView) -> str:
    """What follows "Siphon a is"."""
    sample = view.sample
    if sample is None or view.age_s is None:
        return "not heard from yet"
    doing = _STATES.get(sample.state or "", sample.state or "in an unknown state")
    if view.stale:
        return f"silent; {duration(view.age_s)} ago it was {doing}"
    why = _LIMITS.get(sample.limit, "")
    if sample.limit == "check":
        return "making a reference check, which stops the flow for a few minutes"
    if sample.limit == "hold" and sample.state == messages.HOLDING:
        return "shut, as the plan has no water to release now"
    if why and sample.state == messages.RUNNING:
        return f"running, throttled {why}"
    return f"{doing}, {why}" if why and sample.state in (messages.HOLDING, messages.STOPPED) else doing


class Overview:
    def __init__(self, site: Site, snapshot: Snapshot, plan: PlanView | None = None) -> None:
        self.site, self.snapshot = site, snapshot
        self.display, self.zone = Display(site.units), ZoneInfo(site.timezone)
        self.fresh = [view for view in snapshot.siphons if not view.stale]
        # The siphons stand in one reservoir, so any that reads its level speaks for the site.
        with_level = [v for v in snapshot.siphons if v.sample and v.sample.reservoir_level_m is not None]
        doubted = {alarm.siphon for alarm in snapshot.alarms if alarm.active and alarm.code == "sensor_fault"}
        self.gauge = min(with_level or snapshot.siphons, key=lambda view: (view.stale, view.id in doubted))
        self.level_m = level_of(self.gauge)
        self.flowing = any(map(is_flowing, snapshot.siphons))
        self._plan = plan or PlanView(site)
        leader = self._plan.leader(snapshot)
        self.standing = standing = leader.standing if leader else None
        self.allowed_m_s = standing.rate_m_s if standing else site.reservoir.max_drawdown_rate
        self.staged = bool(standing and (standing.stage or standing.changes))  # or it goes to the target

    @cached_property
    def plan(self) -> dict[str, Any]:
        return self._plan.document(self.snapshot)

    @property
    def plan_rows(self) -> list[list[str]]:
        """None where they would only repeat the finish date, or a stopped siphon would not keep them."""
        stages = self.plan["stages"] if self.staged and self._started else []
        return stage_table(stages, self.display, self.site.timezone, self.plan["time"]) if stages else []

    @property
    def _started(self) -> bool:
        views = (view for view in self.fresh if view.sample and not is_stalled(view))
        return any(v.sample and v.sample.state not in (messages.STOPPED, messages.FAILED) for v in views)

    def course_ahead(self) -> list[tuple[float, float]]:
        """(time, level) as the plan foresees them, or else at the present rate."""
        now_s = self.snapshot.time_s
        if self.staged:
            course = self._plan.outlook(self.snapshot).course if self._started else []
            course = [point for point in course if point[0] < now_s + FURTHEST_FORECAST_S]
            return course if len(course) > 1 else []
        if self.finish_in is None or self.level_m is None:
            return []
        return [(now_s, self.level_m), (now_s + self.finish_in.value, self.site.reservoir.target)]

    @property
    def notices(self) -> list[str]:
        found = [*self.snapshot.notices, *(text for view in self.snapshot.siphons for text in view.notices)]
        return [text for text in dict.fromkeys(found) if text != BENCH_NOTICE]  # that has a banner

    @property
    def verdict(self) -> Verdict:
        views, detail = self.snapshot.siphons, self._activities()
        standing = [alarm for alarm in self.snapshot.alarms if tone_of(alarm) != "calm"]
        if standing and (self.fresh or self.tone(None) == "alarm"):
            worst = min(standing, key=lambda alarm: tone_of(alarm) != "alarm")
            more = f" (+{len(standing) - 1})" if len(standing) > 1 else ""
            return Verdict(tone_of(worst), title_of(worst.code) + more, detail)
        if len(self.fresh) < len(views):
            return Verdict("warning", "Some readings are old" if self.fresh else "No fresh readings", detail)
        if self.snapshot.broker_connected is False:
            return Verdict("warning", "Alarms cannot leave the site", f"The broker is out of reach. {detail}")
        if self.notices:
            return Verdict("warning", "Needs a look", detail)
        if any(alarm.active for alarm in self.snapshot.alarms):
            return Verdict("calm", "An alarm is shelved", detail)
        if self._pace == "over":
            return Verdict("warning", "Falling faster than the limit", detail)
        states = {view.sample.state for view in views if view.sample}
        if any(view.sample and view.sample.limit == "check" for view in views):
            states.add(messages.RUNNING)  # a routine pause is no hold
        if messages.FAILED in states:
            return Verdict("warning", "A siphon has given up", detail)
        if not self.flowing and any(map(is_stalled, views)):
            return Verdict("warning", "No water is flowing", detail)
        if self.standing and self.standing.paused and self._started:
            return Verdict("calm", "Paused at this level", detail)
        only = {
            messages.STOPPED: "Stopped",
            messages.AT_TARGET: "Target reached",
            messages.HOLDING: "Holding",
        }
        headline = only.get(states.pop() or "") if len(states) == 1 else None
        return Verdict("calm", headline or "All is well", detail)

    @property
    def _pace(self) -> str:
        rate = self.gauge.estimates.drawdown_rate_m_s
        return pace(rate, self.allowed_m_s) if rate else "unclear"

    def _activities(self) -> str:
        views = self.snapshot.siphons
        if len(views) <= 3:
            return " ".join(f"Siphon {view.id} is {activity(view)}." for view in views)
        running = sum(view.sample is not None and view.sample.state in _FLOWING for view in self.fresh)
        return f"{running} of {len(views)} siphons are running."

    def message(self, alarm: Alarm) -> str:
        return without_names(alarm.message, self.site.title, alarm.siphon)

    def tone(self, siphon: str | None, *codes: str) -> str:
        """The worst of these alarms, or of all, on one siphon or on any."""
        tones = {
            tone_of(alarm)
            for alarm in self.snapshot.alarms
            if siphon in (None, alarm.siphon) and (alarm.code in codes or not codes)
        }
        return "alarm" if "alarm" in tones else "warning" if "warning" in tones else ""

    @property
    def finish_in(self) -> Estimate | None:
        estimate = self.gauge.estimates.target_in_s
        moving = self._started and not self.staged
        return estimate if moving and estimate and 0 < estimate.value < FURTHEST_FORECAST_S else None

    def site_figures(self) -> list[Figure]:
        return [self._level(), self._rate(), self._flow(), self._finish()]

    def _level(self) -> Figure:
        if self.level_m is None:
            return Figure("Reservoir", UNKNOWN, "no reading")
        over_m = self.level_m - self.site.reservoir.target
        note = f"{self.display('length', abs(over_m))} {'over' if over_m >= 0 else 'under'} target"
        return Figure("Reservoir", self.display("length", self.level_m), note, self.tone(None, "high_level"))

    def _rate(self) -> Figure:
        rate, allowed = self.gauge.estimates.drawdown_rate_m_s, self.allowed_m_s
        limit = f"limit {self.display('rate', allowed).split()[0]}" if allowed else "no limit"
        tone = self.tone(None, "drawdown_rate") or ("warning" if self._pace == "over" else "")
        if rate is None or self._pace == "unclear":
            return Figure("Falling", UNKNOWN, f"not yet clear · {limit}" if rate else limit, tone)
        # The valve moves seldom, so the rate swings about its limit while the level keeps to the plan.
        plan_m = self.gauge.sample.planned_level_m if self.gauge.sample else None
        if (
            allowed
            and self.flowing
            and plan_m is not None
            and self.level_m is not None
            and abs(self.level_m - plan_m) <= _ON_PLAN_M
        ):
            limit += " · on plan"
        if self._pace == "near":
            low, high = (self.display("rate", rate.value + side * rate.uncertainty) for side in (-1, 1))
            return Figure("Falling", "Near limit", f"{low.split()[0]} to {high} · {limit}", tone)
        name = "Rising" if rate.value < -rate.uncertainty else "Falling"
        value = self.display("rate", -rate.value if name == "Rising" else rate.value)
        return Figure(name, value, f"{self._spread('rate', rate)} · {limit}", tone)

    def _flow(self) -> Figure:
        views = self.fresh or self.snapshot.siphons
        flows = [view.estimates.flow_m3_s for view in views if view.estimates.flow_m3_s]
        if not flows:
            return Figure("Flow", UNKNOWN, "not known")
        total = Estimate(sum(flow.value for flow in flows), sum(flow.uncertainty for flow in flows))
        note = f"{self._spread('flow', total)} · estimated"
        if len(flows) < len(self.snapshot.siphons):
            note += f", {len(flows)} of {len(self.snapshot.siphons)} siphons"
        return Figure("Flow", self.display("flow", total.value), note)

    def _finish(self) -> Figure:
        target = self.display("length", self.site.reservoir.target)
        if self.staged:
            return self._stage_end()
        if any(view.sample and view.sample.state == messages.AT_TARGET for view in self.snapshot.siphons):
            return Figure("Finish", "Reached", f"target {target}")
        if (finish := self.finish_in) is None:
            return Figure("Finish", UNKNOWN, "no forecast")
        when = time_of_day if finish.value < _NEAR_FORECAST_S else day
        note = f"in {duration(finish.value)} ± {duration(finish.uncertainty)}"
        return Figure("Finish", when(self.snapshot.time_s + finish.value, self.zone), note)

    def _stage_end(self) -> Figure:
        standing, legs = self.standing, self._plan.outlook(self.snapshot).legs
        assert standing
        name = f"Stage {standing.stage} of {standing.stages}" if standing.stage else "Plan"
        level = self.display("length", standing.aim_m)
        if standing.holding:
            return Figure(name, "Paused" if standing.paused else "Holding", f"at {level}")
        reached_s = legs[0].reached_s if legs and self._started else None
        if reached_s is None or reached_s > self.snapshot.time_s + FURTHEST_FORECAST_S:
            return Figure(name, UNKNOWN, f"to {level}, no forecast")
        when = time_of_day if reached_s - self.snapshot.time_s < _NEAR_FORECAST_S else day
        return Figure(name, when(reached_s, self.zone), f"at {level}, as planned")

    def _spread(self, kind: str, estimate: Estimate) -> str:
        return f"± {self.display(kind, estimate.uncertainty).split()[0]}"

    def siphon_figures(self, view: SiphonView) -> list[Figure]:
        sample, estimates, show = view.sample, view.estimates, self.display
        if sample is None:
            return []
        predicted, margin, air = (
            estimates.predicted_vacuum_kpa,
            estimates.vapour_margin_m,
            estimates.air_fraction,
        )
        kept = f"limit {show('length', self.site.limits.vapour_margin)}"
        if (runs_out := estimates.vapour_limit_in_s) and runs_out.value > 0:
            kept += f" in {duration(runs_out.value)}"
        purge = estimates.next_purge_s if is_flowing(view) else None
        return [
            Figure(
                "Vacuum",
                UNKNOWN if sample.apex_vacuum_kpa is None else show("vacuum", sample.apex_vacuum_kpa * 1000),
                f"predicted {show('vacuum', predicted.value * 1000)}" if predicted else "no prediction",
                self.tone(view.id, "loss_of_prime", "intake_blocked", "outlet_restricted", "collapse_risk"),
            ),
            Figure(
                "Vapour margin",
                show("length", margin.value) if margin else UNKNOWN,
                f"{self._spread('length', margin)} · {kept}" if margin else kept,
                self.tone(view.id, "vapour_limit", "vapour_limit_forecast"),
            ),
            Figure(
                "Air in the chamber",
                f"{air.value * 100:z.0f} %" if air else UNKNOWN,
                " · ".join(
                    ([f"± {air.uncertainty * 100:.0f}"] if air else ["not known"])
                    + ([f"purge in {duration(purge.value)}" if purge.value else "purge due"] if purge else [])
                ),
                self.tone(view.id, "air_accumulation", "air_leak"),
            ),
            Figure(
                "Pump",
                "On" if sample.pump else "Off",
                f"air valve {'open' if sample.air_valve else 'shut'}",
                self.tone(view.id, "prime_failed"),
            ),
            *self._optional_figures(view.id, sample),
        ]

    def _optional_figures(self, siphon: str, sample: Sample) -> list[Figure]:
        figures = []
        if sample.supply_v is not None:
            figures.append(Figure("Supply", f"{sample.supply_v:.1f} V", "", self.tone(siphon, "low_supply")))
        if sample.water_temperature_c is not None:
            warmth = self.display("temperature", sample.water_temperature_c)
            figures.append(Figure("Water", warmth, "", self.tone(siphon, "freeze_risk")))
        return figures

    def water(self, view: SiphonView, model: SiphonModel) -> Water:
        sample, estimates = view.sample, view.estimates
        if sample is None:
            return Water()
        level_m = sample.reservoir_level_m
        # A stopped controller makes no claim to a prime, though its gauge may show a full pipe.
        lifted_m = (sample.apex_vacuum_kpa or 0.0) * 1000 / model.pascals_per_metre
        full = lifted_m > _LEAST_LIFT_M and level_m is not None and level_m + lifted_m > model.invert_m
        return Water(
            level_of(view),
            sample.outlet_level_m,
            estimates.flow_m3_s.value if estimates.flow_m3_s else None,
            bool(sample.flags & messages.PRIMED) or full,
            estimates.air_fraction.value if estimates.air_fraction else None,
            sample.discharge_valve_pct,
            {part: self.tone(view.id, *codes) for part, codes in _PARTS.items()},
        )
