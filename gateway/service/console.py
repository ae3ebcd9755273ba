"""The `Operator` of a running gateway: the way in for other threads."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gateway.errors import InputError
from gateway.quantities.display import duration
from gateway.service.core import Core
from gateway.service.desk import Desk, Done
from gateway.service.documents import status_document
from gateway.service.operator import Outcome, Snapshot
from gateway.service.publisher import Publisher
from gateway.service.recorder import Recorder
from gateway.store.archive import Archive
from gateway.store.records import Entry, Point


class Console:
    def __init__(
        self, core: Core, desk: Desk, publisher: Publisher | None, recorder: Recorder, archive: Archive
    ) -> None:
        self.site_id, self.siphon_ids = core.site.id, list(core.stations)
        self._core, self._desk, self._publisher = core, desk, publisher
        self._recorder, self._archive = recorder, archive

    def snapshot(self) -> Snapshot:
        return self._core.inbox.call(self._take_snapshot)

    def status(self) -> dict[str, Any]:
        return status_document(self._core.site, self.snapshot(), self._core.store.store_id)

    def command(self, siphon: str, name: str, who: str) -> Outcome:
        return self._act(lambda done: self._desk.command(siphon, name, who, done))

    def acknowledge(self, siphon: str | None, code: str | None, who: str) -> Outcome:
        return self._act(lambda done: self._desk.acknowledge(siphon, code, who, done))

    def shelve(self, siphon: str, code: str, seconds: float, who: str) -> Outcome:
        return self._act(lambda done: self._desk.shelve(siphon, code, seconds, who, done))

    def history(self, siphon: str, start_s: float, end_s: float, points: int = 500) -> list[Point]:
        self.flush()
        with suppress(InputError):  # storage_fault says why, and the rest of the page is still wanted
            return self._archive.chart(siphon, start_s, end_s, points)
        return []

    def journal(self, limit: int = 50) -> list[Entry]:
        with suppress(InputError):
            return self._archive.journal(limit=limit)
        return []

    def flush(self) -> None:
        self._recorder.flush()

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
        views = tuple(station.view(core.clock) for station in core.stations.values())
        connected = publisher.connected if publisher else None
        outbox = len(core.store.outbox) if publisher else 0
        done(Snapshot(core.now_s(), views, tuple(core.book.open_alarms()), connected, outbox, tuple(notices)))
