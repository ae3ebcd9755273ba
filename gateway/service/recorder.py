"""History is written by a thread of its own, so that a slow card never holds up an alarm."""

import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from gateway.site import Site
from gateway.store import database as files
from gateway.store.history import History
from gateway.store.records import Row

FLUSH_S = 10.0  # what a power cut can cost; every second would wear a card out
BATCH_ROWS = 2000
HELD_ROWS = 50_000  # while the disk fails; the oldest go first


class Recorder(threading.Thread):
    """`fault` says why the last write failed. Raises InputError as EventStore does."""

    def __init__(self, folder: Path, site: Site) -> None:
        super().__init__(name="history", daemon=True)
        self.fault = ""
        self.set_aside: Path | None = None
        self._folder, self._site = folder, site
        self._history: History | None = None
        self._rows: deque[Row] = deque(maxlen=HELD_ROWS)
        self._batch: list[Row] = []
        self._writing = threading.Lock()
        self._wake = threading.Event()
        self._stopping = self._stopped = False
        self.flush()

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) >= BATCH_ROWS and not self.fault:
            self._wake.set()

    def hurry(self) -> None:
        """Write soon. A power cut may follow an alarm, and would take the readings that explain it."""
        if self._rows and not self.fault:
            self._wake.set()

    def flush(self) -> None:
        """Write all that is held, in the caller's thread."""
        with self._writing:
            if self._stopped:
                return
            try:
                self._write()
            except files.StorageError as error:
                self.fault = files.describe(error)
                self._close()
                if files.is_damage(error):
                    with suppress(OSError):
                        self.set_aside = files.set_aside(self._folder / files.HISTORY_FILE)

    def move_to(self, folder: Path) -> None:
        """What is held is written first. If the disk will not take it, it is lost rather than misplaced."""
        self.flush()
        with self._writing:
            self._close()
            self._rows.clear()
            self._folder, self._batch = folder, []

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()
        if self.is_alive():
            self.join()
        self.flush()
        with self._writing:
            self._stopped = True
            self._close()

    def run(self) -> None:
        while not self._stopping:
            self._wake.wait(FLUSH_S)
            self._wake.clear()
            self.flush()

    def _write(self) -> None:
        if self._history is None:
            self._history = History(self._folder, self._site.id, self._site.history.max_megabytes * 10**6)
        for _ in range(len(self._rows) // BATCH_ROWS + 2):
            self._batch = self._batch or [
                self._rows.popleft() for _ in range(min(len(self._rows), BATCH_ROWS))
            ]
            if not self._batch:
                break
            self._history.add(self._batch)
            self._batch = []
        self.fault = ""

    def _close(self) -> None:
        if self._history is not None:
            with suppress(*files.StorageError):
                self._history.close()
            self._history = None
