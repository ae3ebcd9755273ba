"""Changes of the plan and staff readings: sent to every board, journalled, and then answered."""

from collections.abc import Callable
from functools import partial

from gateway.diagnosis.numbers import RISEN_M
from gateway.link.refusals import REFUSALS
from gateway.link.session import NO_ANSWER, Reply
from gateway.plan.rows import Change, staff_command
from gateway.plan.words import standing_text
from gateway.quantities.display import Display
from gateway.service.core import Core
from gateway.service.desk import Desk
from gateway.service.operator import Outcome
from gateway.service.station import Station
from gateway.store.records import StaffReading
from shared_model import stages

Outcomes = dict[str, Outcome]  # by siphon
Done = Callable[[Outcome], None]


def as_one(outcomes: Outcomes) -> Outcome:
    """Done only if every board did it."""
    reasons = {outcome.reason for outcome in outcomes.values()}
    ok = all(outcome.ok for outcome in outcomes.values())
    if len(reasons) == 1:
        return Outcome(ok, reasons.pop())
    parts = (
        f"siphon {name}: {'' if ok else 'done, ' if each.ok else 'not done, '}{each.reason.rstrip('.')}"
        for name, each in outcomes.items()
    )
    return Outcome(ok, "; ".join(parts))


class PlanDesk:
    """Runs in the gateway's thread. The siphons stand in one reservoir, so each request goes to them all."""

    def __init__(self, core: Core, desk: Desk) -> None:
        self._core, self._desk, self._show = core, desk, Display(core.site.units)

    def change(self, change: Change, who: str, done: Callable[[Outcomes], None]) -> None:
        self._core.site_watch.look()
        self._for_each(partial(self._change, change, who), done)

    def gauge(self, level_m: float, who: str, done: Callable[[Outcomes], None]) -> None:
        self._for_each(partial(self._gauge, level_m, who), done)

    def _for_each(self, act: Callable[[Station, Done], None], done: Callable[[Outcomes], None]) -> None:
        stations = self._core.stations
        outcomes: Outcomes = {}

        def answered(name: str, outcome: Outcome) -> None:
            outcomes[name] = outcome
            if len(outcomes) == len(stations):
                done({name: outcomes[name] for name in stations})

        for name, station in stations.items():
            act(station, partial(answered, name))

    def _change(self, change: Change, who: str, station: Station, done: Done) -> None:
        watch, standing = self._core.site_watch, station.session.standing
        if fault := change.fault() or (change.resume and watch.unreadable):
            self._desk.refuse(station.id, "plan", fault, who, done)
            return
        if change.to_m is not None and change.to_m > (highest_m := self._highest_m()):
            why = f"that level is over {self._show('length', highest_m)}, the site's high level. Check it"
            self._desk.refuse(station.id, "plan", why, who, done, f"to {change.words(self._show)}")
            return
        commands = change.commands(watch.rows)
        if change.resume and standing and standing.checksum == stages.checksum(watch.rows):
            commands = commands[-1:]

        def answered(reply: Reply) -> None:
            if reply.ok and commands:
                self._core.command(station.id, commands.pop(0), answered)
            elif reply.ok and (now := station.session.standing):
                sample = station.session.latest
                text = standing_text(now, self._show, sample.reservoir_level_m if sample else None)
                if standing and standing.changes & ~now.changes & stages.OTHER_RATE:
                    rate = self._show("rate", standing.rate_m_s or 0)
                    text += f" The changed rate of {rate} no longer applies."
                self._core.journal.write(
                    "action", station.id, "plan", f"Ordered to {change.words(self._show)}. {text}", who=who
                )
                self._core.after_commit(partial(done, Outcome(True, text)))
            else:
                why = self._why(station, reply)
                self._desk.refuse(station.id, "plan", why, who, done, f"to {change.words(self._show)}")

        self._core.command(station.id, commands.pop(0), answered)

    def _highest_m(self) -> float:
        reservoir, rows = self._core.site.reservoir, self._core.site_watch.rows
        usual_m = max([reservoir.level, *(row[stages.TO_MM] / 1000 for row in rows)])
        return usual_m + RISEN_M if reservoir.high_level is None else reservoir.high_level

    def _gauge(self, level_m: float, who: str, station: Station, done: Done) -> None:
        show, session = self._show, station.session
        if not abs(level_m) < 1e5:
            self._desk.refuse(station.id, "gauge", "that is no elevation", who, done)
            return
        before, read_m = session.standing, station.level_m()

        def answered(reply: Reply) -> None:
            by_m = session.standing.correction_m - before.correction_m if session.standing and before else 0.0
            sensor_m = level_m - by_m if reply.ok else read_m
            reading = StaffReading(self._core.now_s(), station.id, level_m, sensor_m, reply.ok, who)
            self._core.store.keep(reading)
            said = f"staff gauge {show('length', level_m)}"
            said += "" if sensor_m is None else f", sensor {show('length', sensor_m)}"
            if not (reply.ok and session.standing):
                self._desk.refuse(station.id, "gauge", f"{self._why(station, reply)} ({said})", who, done)
                return
            text = f"{said}; the correction is now {show('length', session.standing.correction_m)} in all"
            self._core.journal.write("action", station.id, "gauge", f"Corrected the level: {text}", who=who)
            self._core.after_commit(partial(done, Outcome(True, text)))

        self._core.command(station.id, staff_command(level_m), answered)

    def _why(self, station: Station, reply: Reply) -> str:
        standing, show, refusals = station.session.standing, self._show, REFUSALS
        if reply.reason == NO_ANSWER:
            return f"{reply.reason}, and may or may not have acted"
        deploy = "Only an edit of the site file and `siphonctl deploy` can change that"
        if standing and reply.reason == refusals["under_target"]:
            return f"{reply.reason}, {show('length', standing.target_m)}. {deploy}"
        if standing and reply.reason == refusals["too_fast"]:
            return f"{reply.reason}, {show('rate', standing.max_rate_m_s or 0)}. {deploy}"
        if reply.reason == refusals["too_far"]:
            most = show("length", self._core.site.control.max_correction)
            return (
                f"{reply.reason}, {most}. Read the staff gauge again, as an elevation. If it is right, the "
                "sensor has moved or failed: hold, correct its range in the site file, and deploy"
            )
        return reply.reason or "the board did not say what is now in force"
