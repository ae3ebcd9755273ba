"""The `Operator` of a running gateway: the way in for other threads."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from gateway.errors import InputError
from gateway.link.wording import ROUTINE_EVENTS
from gateway.plan.rows import Change
from gateway.quantities.display import duration
from gateway.service.core import Core
from gateway.service.desk import Desk, Done
from gateway.service.documents import status_document
from gateway.service.operator import Outcome, Snapshot
from gateway.service.plan_desk import Outcomes, PlanDesk, as_one
from gateway.service.plan_view import PlanView
from gateway.service.publisher import Publisher
from gateway.store.archive import Archive
from gateway.store.records import Entry, Point


class Console:
    def __init__(self, core: Core, desk: Desk, publisher: Publisher | None) -> None:
        self.site_id, self.siphon_ids = core.site.id, list(core.stations)
        self._core, self._desk, self._publisher = core, desk, publisher
        self._plan_desk, self._plan_view = PlanDesk(core, desk), PlanView(core.site)

    def snapshot(self) -> Snapshot:
        return self._core.inbox.call(self._take_snapshot)

    def status(self) -> dict[str, Any]:
        snapshot = self.snapshot()
        document = status_document(self._core.site, snapshot, self._core.store.store_id)
        return document | {"plan": self._plan_view.summary(snapshot)}

    def outlook(self) -> dict[str, Any]:
        return self._plan_view.document(self.snapshot())

    def plan_each(self, change: Change, who: str) -> Outcomes:
        return self._core.inbox.call(partial(self._plan_desk.change, change, who))

    def gauge_each(self, level_m: float, who: str) -> Outcomes:
        return self._core.inbox.call(partial(self._plan_desk.gauge, level_m, who))

    def plan(self, change: Change, who: str) -> Outcome:
        return as_one(self.plan_each(change, who))

    def gauge(self, level_m: float, who: str) -> Outcome:
        return as_one(self.gauge_each(level_m, who))

    def archive(self) -> Archive:
        self.flush()
        return Archive(self._core.place, self.site_id)

    def command(self, siphon: str, name: str, who: str) -> Outcome:
        return self._act(lambda done: self._desk.command(siphon, name, who, done))

    def acknowledge(self, siphon: str | None, code: str | None, who: str) -> Outcome:
        return self._act(lambda done: self._desk.acknowledge(siphon, code, who, done))

    def shelve(self, siphon: str, code: str, seconds: float, who: str) -> Outcome:
        return self._act(lambda done: self._desk.shelve(siphon, code, seconds, who, done))

    def history(self, siphon: str, start_s: float, end_s: float, points: int = 500) -> list[Point]:
        with suppress(InputError):  # storage_fault says why, and the rest of the page is still wanted
            return self.archive().chart(siphon, start_s, end_s, points)
        return []

    def journal(self, limit: int = 50, routine: bool = True) -> list[Entry]:
        without = () if routine else ROUTINE_EVENTS
        with suppress(InputError):
            return Archive(self._core.place, self.site_id).journal(limit=limit, without=without)
        return []

    def flush(self) -> None:
        self._core.recorder.flush()

    def _act(self, action: Callable[[Done], None]) -> Outcome:
        outcome: Outcome = self._core.inbox.call(action)
        return outcome

    def _take_snapshot(self, done: Callable[[Snapshot], None]) -> None:
        core, publisher = self._core, self._publisher
        notices = [publisher.trouble] if publisher and publisher.trouble else []
        if core.clock.behind_s:
            notices.append(
                f"This computer's clock is {duration(core.clock.behind_s)} before the end of the last run. "
                "Times go on from there until the clock is set."
            )
        views = tuple(station.view(core.clock, core.site_watch.known) for station in core.stations.values())
        connected = publisher.connected if publisher else None
        outbox = len(core.store.outbox) if publisher else 0
        done(Snapshot(core.now_s(), views, tuple(core.book.open_alarms()), connected, outbox, tuple(notices)))
