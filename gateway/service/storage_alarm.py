"""`storage_fault`. The disk is the whole site's, so the alarm is filed under its first siphon."""

from gateway.alarms.codes import AlarmChange
from gateway.service.alarms import AlarmBook
from gateway.service.recorder import FLUSH_S, Recorder
from gateway.site import Site
from gateway.store.events import EventStore

OFF_DELAY_S = 1.5 * FLUSH_S  # a whole batch of history must have been written


class StorageAlarm:
    def __init__(self, site: Site, store: EventStore, recorder: Recorder, book: AlarmBook) -> None:
        self._site, self._store, self._recorder, self._book = site, store, recorder, book
        settings = site.alarms.get("storage_fault")
        self._on_delay_s = (settings and settings.on_delay) or 0.0
        self._off_delay_s = (
            OFF_DELAY_S if settings is None or settings.off_delay is None else settings.off_delay
        )
        self._well_s = self._failing_s = 0.0  # when each was last so

    def check(self, time_s: float, running_s: float) -> None:
        damaged = self._store.set_aside or self._recorder.set_aside
        if damaged:
            self._store.set_aside = self._recorder.set_aside = None
            text = f"found a damaged file, kept it as {damaged.name} and began a new one. Replace the card."
        elif self._store.fault:
            text = (
                f"cannot store events: {self._store.fault}. Alarms are still sent, but a restart would lose "
                "those that have not gone. Free some space or replace the card."
            )
        elif self._recorder.fault:
            text = f"cannot store history: {self._recorder.fault}. Free some space or replace the card."
        else:
            self._well_s = running_s
            if running_s - self._failing_s >= self._off_delay_s:
                self._change(False, "can store again.", time_s, running_s)
            return
        self._failing_s = running_s
        if damaged or running_s - self._well_s >= self._on_delay_s:
            self._change(True, text, time_s, running_s)

    def _change(self, active: bool, text: str, time_s: float, running_s: float) -> None:
        message = f"{self._site.title}: the gateway {text}"
        self._book.change(
            AlarmChange(running_s, self._site.siphons[0].id, "storage_fault", active, message), time_s
        )
