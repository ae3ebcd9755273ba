"""The demo's parts, joined by real sockets, and the pace at which they run."""

import math
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from string import Template
from typing import Any

from gateway.errors import Refused
from gateway.service.gateway import Gateway
from gateway.service.operator import SiphonView
from gateway.site import Site, load_site
from gateway.store.location import default_folder
from simulator.bench import Bench
from simulator.demo.broker import PATIENCE_S, loopback_broker, subscriber
from simulator.scenario import scenario_from_dict
from simulator.server import Server

SPEED = 600.0  # at most, so that the story can be read as it comes
LEAD_S = 45  # the plant waits rather than get further ahead of the gateway, so any machine tells one story
POLL_S = 0.02
SEED = 1  # of the plant's mismatch, its weather and its sensors' errors


class Stage:
    """Starts everything, and leaves it to `cleanup` to stop. `heard` gets each event from the subscriber."""

    def __init__(
        self,
        cleanup: ExitStack,
        runtime: str,
        units: str,
        target: str,
        heard: Callable[[dict[str, Any]], object],
    ) -> None:
        self._heard, self._choices = heard, {"units": units, "target": target}
        self._until_s: float = LEAD_S
        self._moved = threading.Condition()
        self.site_file = Path(
            cleanup.enter_context(tempfile.TemporaryDirectory(prefix="siphon-")), "pond.toml"
        )
        self.broker_port = cleanup.enter_context(loopback_broker())
        scenario = scenario_from_dict({"duration": "1800 days", "seed": SEED, "conditions": "ordinary"})
        self.plant = Server(self._write_site("loop://"), scenario, runtime=runtime, observer=self._hold_back)
        cleanup.callback(self.plant.stop)
        cleanup.callback(self.release)
        self.site = self._write_site(self.plant.urls["a"])
        self.topic = f"siphon/{self.site.id}/event"
        self._events = cleanup.enter_context(subscriber(self.broker_port, self.topic))
        self.gateway = cleanup.enter_context(Gateway(self.site, default_folder(self.site_file, self.site)))
        self.plant.speed = 10.0  # until the gateway has opened its port
        self.plant.start()
        self.view = self._look()
        self.wait_until(lambda: self.view.sample is not None, "The gateway did not hear the board", LEAD_S)
        self.plant.speed = SPEED

    def _write_site(self, board: str) -> Site:
        template = Template(Path(__file__).with_name("pond.toml").read_text(encoding="utf-8"))
        text = template.substitute(self._choices, board=board, broker=self.broker_port)
        self.site_file.write_text(text, encoding="utf-8")
        return load_site(self.site_file)

    @property
    def elapsed_s(self) -> float:
        """As far as the gateway has heard."""
        return self.view.sample.elapsed_s if self.view.sample else 0.0

    def wait_until(self, happened: Callable[[], object], otherwise: str, within_s: float) -> None:
        """Run on, for `within_s` of simulated time at most. Raises Refused."""
        last_s, deadline_s = self.elapsed_s, self.elapsed_s + within_s
        moved_at = time.monotonic()
        while not happened():
            if self.elapsed_s != last_s:
                last_s, moved_at = self.elapsed_s, time.monotonic()
            if self.elapsed_s > deadline_s or time.monotonic() - moved_at > PATIENCE_S:
                raise Refused(f"The demo failed. {otherwise}.")
            self.turn(POLL_S)

    def run_for(self, seconds: float) -> None:
        end_s = self.elapsed_s + seconds
        self.wait_until(lambda: self.elapsed_s >= end_s, "The simulation stood still", math.inf)

    def turn(self, pause_s: float) -> None:
        if self.plant.wait(pause_s) or not self.gateway.alive:
            raise Refused(f"The demo has ended early. {self.gateway.failure}")
        self.view = self._look()
        while not self._events.empty():
            self._heard(self._events.get())

    def release(self) -> None:
        """Let the plant run whether or not the gateway follows, as it must with a link that is cut."""
        self._allow(math.inf)

    def _look(self) -> SiphonView:
        snapshot = self.gateway.operator.snapshot()
        (view,) = snapshot.siphons
        if view.sample and snapshot.broker_connected and not snapshot.outbox:
            self._allow(view.sample.elapsed_s + LEAD_S)
        return view

    def _allow(self, until_s: float) -> None:
        with self._moved:
            self._until_s = max(self._until_s, until_s)
            self._moved.notify()

    def _hold_back(self, bench: Bench) -> None:
        if bench.plant.time_s > self._until_s:
            with self._moved:
                self._moved.wait_for(lambda: bench.plant.time_s <= self._until_s)
