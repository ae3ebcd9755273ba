"""Starting and stopping the gateway's threads."""

import fcntl
import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from gateway.errors import InputError, Refused
from gateway.link.port import check_ports
from gateway.mqtt.connection import Connector
from gateway.service.console import Console
from gateway.service.control_server import ControlServer
from gateway.service.core import Core
from gateway.service.desk import Desk
from gateway.service.journal import log
from gateway.service.publisher import Publisher
from gateway.site import Site

TICK_S = 0.25
LAST_EVENTS_S = 2.0  # how long a gateway that is stopping goes on sending its outbox


class Gateway:
    """A site's gateway in this process, without the web page. It runs once:

    with Gateway(site, folder) as gateway:
        gateway.operator.command("a", "start", who="me")
    """

    def __init__(self, site: Site, folder: str | Path, wall: Callable[[], float] = time.time) -> None:
        self.site, self.folder = site, Path(folder)
        self.failure = ""  # why it ended by itself
        self._wall = wall
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="gateway", daemon=True)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        """Raises InputError, or Refused if another gateway has the folder."""
        site, folder = self.site, self.folder
        check_ports(site)
        connector = Connector(site.mqtt) if site.mqtt else None
        with ExitStack() as cleanup:
            cleanup.callback(os.close, _claim(folder))
            core = self._core = Core(site, folder, self._wall)
            cleanup.callback(core.close)
            desk = Desk(core)
            self._publisher = Publisher(core, desk, site.mqtt, connector) if site.mqtt and connector else None
            self.operator = Console(core, desk, self._publisher)
            control = ControlServer(folder, self.operator)
            cleanup.callback(control.stop)
            self._cleanup = cleanup.pop_all()
        self._workers: list[threading.Thread] = [core.recorder, control]
        self._workers += [station.link for station in core.stations.values()]
        self._workers += [self._publisher.link] if self._publisher else []
        core.journal.write("gateway", "", "started", "The gateway started")
        for thread in (*self._workers, self._thread):
            thread.start()

    def stop(self) -> None:
        """The boards go on by themselves."""
        if self.alive:
            self._stopping.set()
            self._core.inbox.post(lambda: None)
            self._thread.join()

    def _run(self) -> None:
        core = self._core
        with self._cleanup as cleanup:
            for station in core.stations.values():
                cleanup.callback(station.link.join, 2.0)
            if self._publisher:
                cleanup.callback(self._publisher.link.stop)
            cleanup.callback(core.inbox.closed.set)
            for station in core.stations.values():
                cleanup.callback(station.link.stop)
            try:
                self._turn_until(self._stopping.is_set)
                self._wind_up()
            except Exception as error:
                # Nothing half done is stored: the next run starts from the last whole turn.
                self.failure = str(error) or type(error).__name__
                log.exception("The gateway has failed, and stops so that it can be started afresh")

    def _turn_until(self, finished: Callable[[], bool]) -> None:
        core, publisher, clock = self._core, self._publisher, self._core.clock
        tick_s = clock.running_s
        while not finished():
            jobs = core.inbox.take(tick_s - clock.running_s)
            core.read_clock()
            for job in jobs:
                job()
            if ticking := clock.running_s >= tick_s:
                tick_s = clock.running_s + TICK_S
                core.tick()
                if dead := [worker.name for worker in self._workers if not worker.is_alive()]:
                    core.commit()
                    raise RuntimeError(f"the thread `{dead[0]}` has died")
            core.commit()
            if publisher:
                publisher.send(ticking)
            else:
                core.book.changed.clear()
                while core.store.outbox:  # the journal has them; a broker set up later wants no old news
                    core.store.confirm()
            core.send()

    def _wind_up(self) -> None:
        core, publisher = self._core, self._publisher
        if publisher:
            end_s = core.clock.running_s + LAST_EVENTS_S
            self._turn_until(
                lambda: not (publisher.connected and core.store.outbox) or core.clock.running_s > end_s
            )
        core.end_commands()
        core.journal.write(
            "gateway", "", "stopped", "The gateway stopped. The controllers go on by themselves"
        )
        core.save()
        core.commit(retry=True)


def _claim(folder: Path) -> int:
    """Lock the folder itself, which works on a full or read-only disk and ends with the process."""
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the data folder: {error.strerror}. Give another --data."
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise Refused(f"{folder}: another gateway is already running on this data. Stop it first.") from None
    return descriptor
