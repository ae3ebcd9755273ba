"""The gateway as a process: its log, what it serves, its signals, and its word to systemd."""

import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gateway.errors import InputError, Refused
from gateway.modbus.server import ModbusServer
from gateway.service.control_client import ask
from gateway.service.gateway import Gateway
from gateway.service.journal import log
from gateway.site import load_site
from gateway.store import location
from gateway.web import WebServer

POLL_S = 0.2
WATCHDOG_EVERY_S = 10.0
WEB_RETRY_S = 30.0


def run_until_signalled(site_file: Path, data: Path | None, force: bool) -> int:
    """The exit status: 0 after SIGTERM or SIGINT, 1 if the gateway failed."""
    with _signals() as signals, ExitStack() as cleanup:
        site = load_site(site_file)
        if not force:
            from gateway.design import require_workable

            require_workable(site)
        _start_log()
        gateway = Gateway(site, data or location.default_folder(site_file, site))
        try:
            cleanup.enter_context(gateway)
        except InputError as error:
            raise InputError(f"{site_file}: {error}") from None
        log.info("%s: the data is in %s", site.title, gateway.folder)
        _remember(site_file, gateway.folder)
        if site.mqtt is None:
            log.warning("The site file has no [mqtt] table, so no alarm will leave this computer")
        services = [_Service("web page", WebServer(site, gateway.operator))] * site.web.enabled
        services += [_Service("Modbus server", ModbusServer(site, gateway.operator))] * site.modbus.enabled
        for service in services:
            cleanup.callback(service.server.stop)
        _tell_systemd("READY=1")
        watched_s = time.monotonic()
        while gateway.alive and not signals:
            for service in services:
                service.keep_up()
            if time.monotonic() - watched_s >= WATCHDOG_EVERY_S:
                watched_s = time.monotonic()
                with suppress(Refused):
                    gateway.operator.snapshot()  # returns only if the gateway's thread is turning
                    _tell_systemd("WATCHDOG=1")
            time.sleep(POLL_S)
    return 1 if gateway.failure else 0


class _Service:
    """One that alarms do without: if it cannot be served, that is said and tried again."""

    def __init__(self, name: str, server: WebServer | ModbusServer) -> None:
        self._name, self.server = name, server
        self._tried_s = float("-inf")
        self._fault = ""

    def keep_up(self) -> None:
        if self.server.alive or time.monotonic() - self._tried_s < WEB_RETRY_S:
            return
        self._tried_s = time.monotonic()
        try:
            self.server.start()
        except (InputError, OSError) as error:
            if str(error) != self._fault:
                log.warning("No %s: %s Alarms go on without it.", self._name, error)
            self._fault = str(error)
        else:
            log.info("The %s is at %s", self._name, self.server.url)


def _remember(site_file: Path, folder: Path) -> None:
    earlier = location.remembered(site_file)
    if earlier is not None and not earlier.samefile(folder):
        with suppress(Refused):
            ask(earlier, {"do": "flush"})
            log.warning(
                "Another gateway runs this site file on %s. Commands now need --data to reach it", earlier
            )
    if not location.remember(site_file, folder):
        log.warning("The data folder could not be noted. Other commands may need --data %s", folder)


@contextmanager
def _signals() -> Iterator[list[int]]:
    caught: list[int] = []
    numbers = (signal.SIGTERM, signal.SIGINT)
    before = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _start_log() -> None:
    dated = "JOURNAL_STREAM" not in os.environ  # systemd's journal dates each line itself
    layout = "%(asctime)s %(message)s" if dated else "%(message)s"
    logging.basicConfig(stream=sys.stderr, format=layout, datefmt="%Y-%m-%d %H:%M:%S")
    log.setLevel(logging.INFO)


def _tell_systemd(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
            notify.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
