"""One run: the plant, the board on the desk, virtual boards for any other siphons, and a real gateway."""

import logging
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from gateway.alarms.codes import AlarmChange
from gateway.errors import InputError, Refused
from gateway.service.gateway import Gateway
from gateway.service.journal import log as gateway_log
from gateway.site import Siphon, Site
from gateway.store.archive import Archive
from gateway.store.location import in_use
from gateway.web import WebServer
from simulator.log import Log
from simulator.outcome import Outcome
from simulator.plant import Plant
from simulator.rig.cable import Cable
from simulator.rig.desk import DeskBoard
from simulator.rig.ends import BenchEnd, WiredEnd
from simulator.rig.handshake import Pond, prepare
from simulator.rig.verdict import Check, Witness
from simulator.scenario import Scenario
from simulator.server import Server
from simulator.terminals import Drive, Signals

POLL_S = 0.2
_INSIDE_THE_BOARD = ("usb_host_gone", "usb_host_stalled", "converter_12_bit", "converter_slow", "mains_hum")


@dataclass(frozen=True)
class Rig:
    siphon: Siphon
    port: str
    plant_port: str | None = None  # without one, the board is in bench mode
    publish: bool = False  # to the site's own broker, where real people may be listening
    web: bool = True


@dataclass
class Result:
    outcome: Outcome
    rig: Rig
    mode: str
    checks: list[Check]
    unheard_s: int
    damaged_frames: int

    @property
    def ok(self) -> bool:
        return self.outcome.ok and all(check.ok for check in self.checks)

    def document(self) -> dict[str, Any]:
        return self.outcome.document() | {
            "ok": self.ok,
            "runtime": "micropython",
            "mode": self.mode,
            "siphon": self.rig.siphon.id,
            "checks": [check._asdict() for check in self.checks],
            "unheard_s": self.unheard_s,
            "damaged_frames": self.damaged_frames,
        }

    def summary(self) -> Iterator[str]:
        *lines, verdict = self.outcome.summary()
        yield from lines
        for name, ok, message in self.checks:
            yield f"  {'ok' if ok else 'FAILED':7} {name}: {message}"
        if failed := ", ".join(check.name for check in self.checks if not check.ok):
            verdict = f"FAIL: {failed}." if self.outcome.ok else f"{verdict} Also failed: {failed}."
        yield verdict


class _Relay(logging.Handler):
    def __init__(self, say: Callable[[str], object]) -> None:
        super().__init__()
        self._say = say
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))

    def emit(self, record: logging.LogRecord) -> None:
        self._say(self.format(record))


def run(
    site: Site, scenario: Scenario, rig: Rig, say: Callable[[str], object], log: TextIO | None = None
) -> Result:
    """To the scenario's end, or to Ctrl-C. Raises Refused or InputError if the rig is not ready."""
    scenario.require_fit(site)
    for number, event in enumerate(scenario.events, 1):
        if event.fault in _INSIDE_THE_BOARD and event.siphon in (None, rig.siphon.id):
            raise InputError(
                f'The scenario\'s event {number}, fault = "{event.fault}", cannot be played to a real board. '
                "Take it out, or use `siphonsim run`."
            )
    with tempfile.TemporaryDirectory(prefix="siphon-hil-") as folder:
        with ExitStack() as running:
            board = _connect(site, rig)
            running.callback(board.close)
            say("Checking the wiring, and restarting the board" if rig.plant_port else "Restarting the board")
            prepare(board, site, rig.siphon, _still_pond(site, scenario, rig.siphon))
            writers: list[Log] = []
            server = Server(
                site,
                scenario,
                speed=math.inf,  # the board sets the pace
                boards={rig.siphon.id: board},
                observer=lambda _: writers[0].step() if writers else None,
            )
            running.callback(server.stop)
            writers += [Log(server.bench, log)] if log else []
            witness = Witness(board, server.bench, rig.siphon)
            gateway = _attach_gateway(running, site, rig, server, Path(folder), say)
            server.start()
            with suppress(KeyboardInterrupt):
                while not server.wait(POLL_S):
                    if not gateway.alive:
                        raise Refused(f"The gateway has failed: {gateway.failure}")
                gateway.operator.snapshot()  # by its answer, the gateway has taken the last readings
        server.outcome.alarms += _alarms(Archive(in_use(Path(folder)), site.id))
    return Result(
        server.outcome, rig, board.end.mode, witness.checks(), witness.unheard_s, witness.damaged_frames
    )


def _still_pond(site: Site, scenario: Scenario, siphon: Siphon) -> Pond:
    """With its waves: held on one crest, the level would mislead the controller's first estimate."""
    plant = Plant(site, scenario.model_copy(update={"events": []}))

    def next_second() -> Signals:
        plant.step([Drive()] * len(site.siphons))
        return plant.signals(site.siphons.index(siphon))

    return next_second


def _connect(site: Site, rig: Rig) -> DeskBoard:
    if rig.plant_port and Path(rig.plant_port).resolve() == Path(rig.port).resolve():
        raise InputError("--port and --plant-port are the same. The plant Pico has a USB cable of its own.")
    cable = Cable(rig.port)
    end = WiredEnd(Cable(rig.plant_port), site, rig.siphon) if rig.plant_port else BenchEnd(cable)
    return DeskBoard(cable, end)


def _attach_gateway(
    running: ExitStack, site: Site, rig: Rig, server: Server, folder: Path, say: Callable[[str], object]
) -> Gateway:
    """With data of its own, so that nothing simulated gets into the site's record."""
    siphons = [siphon.model_copy(update={"port": server.urls[siphon.id]}) for siphon in site.siphons]
    site = site.model_copy(update={"siphons": siphons, "mqtt": site.mqtt if rig.publish else None})
    relay = _Relay(say)
    running.callback(gateway_log.setLevel, gateway_log.level)
    running.callback(gateway_log.removeHandler, relay)
    gateway_log.addHandler(relay)
    gateway_log.setLevel(logging.INFO)
    gateway = running.enter_context(Gateway(site, folder))
    if rig.web and site.web.enabled:
        page = WebServer(site, gateway.operator)
        try:
            page.start()
        except (InputError, OSError) as error:
            say(f"No web page: {error}")
        else:
            running.callback(page.stop)
            say(f"The gateway's page is at {page.url}")
    return gateway


def _alarms(archive: Archive) -> list[AlarmChange]:
    entries = archive.journal()
    return [
        AlarmChange(
            max(0.0, entry.time_s - entries[0].time_s), entry.siphon, entry.name, entry.ok, entry.text
        )
        for entry in entries
        if entry.kind == "alarm"
    ]
