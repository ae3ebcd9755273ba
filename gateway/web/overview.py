"""A snapshot of the site, put into the words and figures of the page."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

from gateway.alarms.codes import ALARMS
from gateway.alarms.text import without_names
from gateway.diagnosis.estimates import Estimate, pace
from gateway.drawing.profile import Water
from gateway.link.wording import BENCH_NOTICE
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.service.operator import SiphonView, Snapshot
from gateway.site import Site
from gateway.store.records import Alarm, Entry
from gateway.web.rendering import day, time_of_day
from shared_model import messages

UNKNOWN = "–"
FURTHEST_FORECAST_S = 365 * 86400
_NEAR_FORECAST_S = 12 * 3600  # sooner than this, the finish is a time of day and not a date
_ON_PLAN_M = 0.02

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
}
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


def title_of(code: str) -> str:
    return ALARMS[code].title if code in ALARMS else code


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
        "bench" * entry.bench,
    ]
    return " · ".join([text.rstrip("."), *filter(None, about)])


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
    if why and sample.state == messages.RUNNING:
        return f"running, throttled {why}"
    return f"{doing}, {why}" if why and sample.state in (messages.HOLDING, messages.STOPPED) else doing


class Overview:
    def __init__(self, site: Site, snapshot: Snapshot) -> None:
        self.site, self.snapshot = site, snapshot
        self.display, self.zone = Display(site.units), ZoneInfo(site.timezone)
        self.fresh = [view for view in snapshot.siphons if not view.stale]
        # The siphons stand in one reservoir, so any that reads its level speaks for the site.
        with_level = [v for v in snapshot.siphons if v.sample and v.sample.reservoir_level_m is not None]
        doubted = {alarm.siphon for alarm in snapshot.alarms if alarm.active and alarm.code == "sensor_fault"}
        self.gauge = min(with_level or snapshot.siphons, key=lambda view: (view.stale, view.id in doubted))
        sample = self.gauge.sample
        self.level_m = sample.reservoir_level_m if sample else None
        if self.level_m is not None and self.gauge.estimates.level_m:
            self.level_m = self.gauge.estimates.level_m.value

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
        return pace(rate, self.site.reservoir.max_drawdown_rate) if rate else "unclear"

    def _activities(self) -> str:
        views = self.snapshot.siphons
        if len(views) <= 3:
            return " ".join(f"Siphon {view.id} is {activity(view)}." for view in views)
        flowing = (messages.RUNNING, messages.PURGING)
        running = sum(view.sample is not None and view.sample.state in flowing for view in self.fresh)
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
        moving = any(v.sample and v.sample.flags & messages.ENABLED for v in self.fresh)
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
        rate, allowed = self.gauge.estimates.drawdown_rate_m_s, self.site.reservoir.max_drawdown_rate
        limit = f"limit {self.display('rate', allowed).split()[0]}" if allowed else "no limit"
        tone = self.tone(None, "drawdown_rate") or ("warning" if self._pace == "over" else "")
        if rate is None or self._pace == "unclear":
            return Figure("Falling", UNKNOWN, f"not yet clear · {limit}" if rate else limit, tone)
        # The valve moves seldom, so the rate swings about its limit while the level keeps to the plan.
        plan_m = self.gauge.sample.planned_level_m if self.gauge.sample else None
        if (
            allowed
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
        if any(view.sample and view.sample.state == messages.AT_TARGET for view in self.snapshot.siphons):
            return Figure("Finish", "Reached", f"target {target}")
        if (finish := self.finish_in) is None:
            return Figure("Finish", UNKNOWN, "no forecast")
        when = time_of_day if finish.value < _NEAR_FORECAST_S else day
        note = f"in {duration(finish.value)} ± {duration(finish.uncertainty)}"
        return Figure("Finish", when(self.snapshot.time_s + finish.value, self.zone), note)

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
        purge = estimates.next_purge_s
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
                    + ([f"purge in {duration(purge.value)}"] if purge else [])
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

    def water(self, view: SiphonView) -> Water:
        sample, estimates = view.sample, view.estimates
        if sample is None:
            return Water()
        level_m = sample.reservoir_level_m
        return Water(
            estimates.level_m.value if estimates.level_m and level_m is not None else level_m,
            sample.outlet_level_m,
            estimates.flow_m3_s.value if estimates.flow_m3_s else None,
            bool(sample.flags & messages.PRIMED),
            estimates.air_fraction.value if estimates.air_fraction else None,
            sample.discharge_valve_pct,
            {part: self.tone(view.id, *codes) for part, codes in _PARTS.items()},
        )
