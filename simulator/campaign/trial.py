"""One case run once with the product and once with the baseline, each boiled down to a score."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, TextIO

from gateway.alarms.codes import AlarmChange
from gateway.site import site_from_dict
from simulator.campaign.baseline import MEANINGS, Baseline
from simulator.campaign.case import CAUSES, MARK_S, Case
from simulator.campaign.cases import draw_case
from simulator.campaign.coverage import Coverage
from simulator.campaign.naming import Inquest, Naming
from simulator.campaign.witness import Loss, Witness
from simulator.judge import Judge
from simulator.loop import Bench, Loop, Outcome
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict

AIR_ALARMS = {"air_accumulation", "air_leak", "low_submergence", "pump_fault"}
RECOVERY_S = 180  # after power returns, to boot and to move the valve
STEADY_S = 120  # since the valve last moved, for the flow estimate to be scored
SETTLED_RUN_S = 2 * 3600  # a vapour limit met before this was there from the start
AFTER_VAPOUR_LIMIT_S = 1800


@dataclass
class Score:
    """Times are seconds of the plant. A delay of None is an alarm that never came."""

    duration_s: int = 0
    moved_m3: float = 0.0
    moved_unpowered_m3: float = 0.0
    marks_m3: list[float] = field(default_factory=list)  # of a twin: water moved by every MARK_S
    loss_delays_s: list[int | None] = field(default_factory=list)
    emptied_unflagged: bool = False
    forecast_lead_s: int | None = None  # None if no falling level brought the limit
    cause_delay_s: int | None = None
    unjustified: list[str] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)
    flow_errors: list[float] = field(default_factory=list)
    flows_covered: int = 0  # of those estimates held the truth inside their own uncertainty
    moves_by_day: list[int] = field(default_factory=list)
    justified: list[str] = field(default_factory=list)  # alarms that were true, and did not name the fault
    naming: Naming = field(default_factory=Naming)
    covered: dict[str, list[int]] = field(default_factory=dict)  # by estimate: [held the truth, readings]


@dataclass
class _Raised:
    siphon: str
    code: str
    meanings: tuple[str, ...]
    at_s: int
    cleared_s: float = math.inf


class Examiner:
    """Call `step` after every second. It reads `alarms` as they are added, and notes the plant's time."""

    def __init__(self, case: Case, plant: Plant, judge: Judge, alarms: list[AlarmChange]) -> None:
        self._case, self._plant, self._judge, self._alarms = case, plant, judge, alarms
        self.witnesses = {true.id: Witness(plant, judge, i) for i, true in enumerate(plant.siphons)}
        self.inquest = Inquest(case, plant)
        self._score = Score(marks_m3=[0.0], naming=self.inquest.naming)
        self._raised: list[_Raised] = []
        self._read = 0
        self._excused_s = range(case.unpowered_s[0], case.unpowered_s[1] + RECOVERY_S * any(case.unpowered_s))
        self._level_drifts = case.kind == "sensor_drift" and case.sensor == "reservoir_level"
        self._allowed_m = (judge.rate.allowed, judge.target.allowed)

    def step(self) -> bool:
        """Returns whether there is nothing more to see."""
        time_s = self._plant.time_s
        for witness in self.witnesses.values():
            witness.step()
        self.inquest.step()
        while self._read < len(self._alarms):
            self._take(self._alarms[self._read])
            self._read += 1
        if time_s in self._excused_s:
            self._judge.excuse()
        if self._level_drifts:
            error_m = abs(self.witnesses[self._case.siphon].true.conditions.drifts.get("reservoir_level", 0))
            self._judge.rate.allowed, self._judge.target.allowed = (
                size + error_m for size in self._allowed_m
            )
        if time_s % MARK_S:
            return False
        self._score.marks_m3.append(self._plant.moved_m3)
        if not self._case.ideal and self.inquest.is_over():
            return True
        limit_s = self.witnesses[self._case.siphon].vapour_limit_s
        return self._case.kind == "vapour" and limit_s is not None and time_s > limit_s + AFTER_VAPOUR_LIMIT_S

    def _take(self, change: AlarmChange) -> None:
        time_s = self._plant.time_s
        if not change.active:
            for raised in self._raised:
                if (raised.siphon, raised.code) == (change.siphon, change.code):
                    raised.cleared_s = min(raised.cleared_s, time_s)
            return
        meanings = MEANINGS.get(change.code, (change.code,))
        self._raised.append(_Raised(change.siphon, change.code, meanings, time_s))
        case = self._case
        befallen = change.siphon == case.siphon or any("siphon" not in event for event in case.events)
        if befallen and time_s >= case.at_s and self.inquest.names.intersection(meanings):
            self.inquest.note_right()
            return
        alarm = f"{change.code} on {change.siphon} at {time_s} s"
        # Two level sensors that disagree cannot show which of them has drifted.
        either = self._level_drifts and len(self.witnesses) == 2 and not case.ideal and time_s >= case.at_s
        true = any(self.witnesses[change.siphon].justifies(code) for code in meanings)
        planted = {CAUSES[event["fault"]] for event in case.events} if case.kind == "plan" else ()
        if true or change.code in planted or (either and change.code == "sensor_fault"):
            self._score.justified.append(alarm)
        else:
            self._score.unjustified.append(alarm)
            self.inquest.note_wrong(alarm)

    def _first(self, siphon: str, codes: set[str], since_s: int) -> int | None:
        """When one of these alarms was first active, at or after `since_s`."""
        times = [
            max(raised.at_s, since_s)
            for raised in self._raised
            if raised.siphon == siphon and codes.intersection(raised.meanings) and raised.cleared_s > since_s
        ]
        return min(times, default=None)

    def _loss_delay(self, siphon: str, loss: Loss) -> int | None:
        flagged_s = self._first(siphon, {"loss_of_prime"}, loss.at_s)
        return None if flagged_s is None or flagged_s > loss.ended_s else flagged_s - loss.at_s

    def score(self) -> Score:
        case, score = self._case, self._score
        score.duration_s, score.moved_m3 = self._plant.time_s, self._plant.moved_m3
        off, on = (min(time_s // MARK_S, len(score.marks_m3) - 1) for time_s in case.unpowered_s)
        score.moved_unpowered_m3 = score.marks_m3[on] - score.marks_m3[off]
        if not case.name.startswith("twin"):
            score.marks_m3 = []
        for name, witness in self.witnesses.items():
            seen_out = (loss for loss in witness.losses if loss.at_s < score.duration_s - MARK_S)
            score.loss_delays_s += [self._loss_delay(name, loss) for loss in seen_out]
            score.moves_by_day += witness.moves_by_day
            for emptied_s in witness.emptied_s:
                flagged_s = self._first(name, AIR_ALARMS, emptied_s - MARK_S)
                score.emptied_unflagged |= flagged_s is None or flagged_s > emptied_s
        if case.kind in CAUSES:
            named_s = self._first(case.siphon, self.inquest.names, case.at_s)
            score.cause_delay_s = None if named_s is None else max(named_s - case.noticeable_s, 0)
        limit_s = self.witnesses[case.siphon].vapour_limit_s
        if case.kind == "vapour" and limit_s is not None and limit_s > SETTLED_RUN_S:
            warned_s = self._first(case.siphon, {"vapour_limit_forecast"}, limit_s - 1800)
            began_s = [raised.at_s for raised in self._raised if "vapour_limit_forecast" in raised.meanings]
            score.forecast_lead_s = 0
            if warned_s is not None and warned_s <= limit_s:
                score.forecast_lead_s = limit_s - max(at_s for at_s in began_s if at_s <= warned_s)
        score.broken = [
            f"{limit.name} at {limit.broken_at_s} s ({limit.worst:.3f} of {limit.allowed:.3f} {limit.unit})"
            for limit in self._judge.broken
        ]
        return score


class _Meter:
    """Holds the product's own account against the truth."""

    def __init__(self, case: Case, loop: Loop, examiner: Examiner) -> None:
        self._case, self._loop, self._examiner = case, loop, examiner
        self.flow_errors: list[float] = []
        self.flows_covered = 0
        self._positions_pct: dict[str, float] = {}

    def step(self) -> None:
        """Call every STEADY_S."""
        loop = self._loop
        for name, witness in self._examiner.witnesses.items():
            true, latest = witness.true, loop.monitor.sessions[name].latest
            # The controller throttles before the margin is spent. The limit has then come all the same.
            if latest and latest.limit == "vapour" and witness.vapour_limit_s is None:
                witness.vapour_limit_s = loop.plant.time_s - STEADY_S
            if name == self._case.siphon:
                self._examiner.inquest.note_check(bool(latest and latest.limit == "check"))
            steady = self._positions_pct.get(name) == true.valve.position_pct > 0
            steady = steady and not (latest and latest.limit == "check")
            self._positions_pct[name] = true.valve.position_pct
            if self._case.kind == "healthy" and steady and loop.plant.time_s % MARK_S == 0:
                estimates = loop.monitor.diagnoses[name].estimates()
                if estimates.learned and estimates.flow_m3_s and true.flow_m3_s > true.free_flow_m3_s / 50:
                    value, uncertainty = estimates.flow_m3_s
                    self.flow_errors.append(round(value / true.flow_m3_s - 1, 4))
                    self.flows_covered += abs(value - true.flow_m3_s) <= uncertainty


def try_product(
    case: Case, runtime: str, log: TextIO | None = None, observer: Callable[[Loop], object] | None = None
) -> tuple[Score, Outcome]:
    with Bench(site_from_dict(case.site), scenario_from_dict(case.scenario), runtime) as bench:
        loop = Loop(bench, log)
        examiner = Examiner(case, bench.plant, bench.judge, loop.outcome.alarms)
        meter = _Meter(case, loop, examiner)
        coverage = Coverage(loop, examiner.witnesses) if case.kind == "healthy" and not case.ideal else None

        def examine(_: Loop) -> bool:
            if bench.plant.time_s % STEADY_S == 0:
                meter.step()
            if coverage is not None:
                coverage.step()
            if observer is not None:
                observer(loop)
            return examiner.step()

        loop.run(examine)
    score = examiner.score()
    score.flow_errors, score.flows_covered = meter.flow_errors, meter.flows_covered
    score.covered = coverage.counts() if coverage else {}
    return score, loop.outcome


def try_baseline(case: Case) -> Score:
    plant = Plant(site_from_dict(case.site), scenario_from_dict(case.scenario))
    judge = Judge(plant)
    alarms: list[AlarmChange] = []
    examiner = Examiner(case, plant, judge, alarms)
    panels = {true.id: Baseline(plant, i, case.drawn_m, alarms) for i, true in enumerate(plant.siphons)}
    lives = [panel.drives for panel in panels.values()]
    while plant.time_s < plant.scenario.duration:
        plant.step([next(life) for life in lives])
        judge.step()
        while plant.begun:
            event = plant.begun.pop(0)
            if event.command in ("start", "stop"):
                panels[event.siphon or case.siphon].enabled = event.command == "start"
        if examiner.step():
            break
    return examiner.score()


def try_both(name: str, runtime: str, with_baseline: bool = True) -> dict[str, Any]:
    case = draw_case(name)
    with_baseline = with_baseline and case.kind != "plan"  # vacuum switches follow no dates
    return result_of(case, try_product(case, runtime)[0], try_baseline(case) if with_baseline else None)


def result_of(case: Case, product: Score, baseline: Score | None) -> dict[str, Any]:
    """A run's line in the results file."""
    return {
        "name": case.name,
        "kind": case.kind,
        "conditions": case.scenario.get("conditions", "ideal"),
        "at_s": case.at_s,
        "size": case.size,
        "sensor": case.sensor,
        "twin": case.twin,
        "unpowered_s": case.unpowered_s,
        "product": asdict(product),
        "baseline": asdict(baseline) if baseline else None,
    }
