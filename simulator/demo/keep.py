"""What stays up with --keep: the same pond with a long drawdown before it, its page, and faults to inject."""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from gateway.web import WebServer
from simulator.demo.broker import HOST
from simulator.demo.stage import Stage
from simulator.demo.story import LEAK, Story

TARGET = "100.5 m"  # two days of drawdown, or two and a half hours at SPEED
SPEED = 20.0  # a leak shows within a minute, and a purge can still be watched
HEAD_START_S = 1800  # run through at full speed, so that the gateway has learned what is normal
# What is typed: the button's name, and the fault.
DRILLS: dict[str, tuple[str, dict[str, Any] | None]] = {
    "leak": ("Air leak", LEAK),
    "break": ("Break the prime", {"fault": "prime_break"}),
    "block": ("Block the intake", {"fault": "intake_blockage", "loss": 10}),
    "sensor": ("Cut the vacuum sensor", {"fault": "sensor_open", "sensor": "apex_vacuum"}),
    "pump": ("Fail the pump", {"fault": "pump_failure"}),
    "valve": ("Jam the valve", {"fault": "valve_stuck"}),
    "power": ("Cut the power", {"fault": "power_loss"}),
    "storm": ("Storm", {"fault": "storm", "rate": "0.6 m^3/s", "over": "10 min", "until": "1 h"}),
    "mend": ("Mend everything", None),
}


def stay_up(runtime: str, units: str, story: Story, say: Callable[[str], object]) -> None:
    """Until interrupted, or told to quit."""
    with suppress(KeyboardInterrupt), ExitStack() as cleanup:
        say("\nThe pond is full again, with a long drawdown before it. Priming...")
        stage = Stage(cleanup, runtime, units, TARGET, story.hear)
        stage.run_for(HEAD_START_S)
        stage.plant.speed = SPEED
        stage.release()

        def drill(word: str) -> None:
            name, fault = DRILLS[word]
            story.say(stage.elapsed_s, "injected", name)
            stage.plant.inject(fault) if fault else stage.plant.mend()

        buttons = {name: partial(drill, word) for word, (name, _) in DRILLS.items()}
        page = WebServer(stage.site, stage.gateway.operator, buttons)
        page.start()
        cleanup.callback(page.stop)
        choice = f"type one of: {', '.join(DRILLS)}. Ctrl-C or `quit` ends it all."
        say(
            f"page: {page.url}\n"
            f"It runs at {SPEED:.0f} times real time. In another terminal, try:\n"
            f"  siphonctl status {stage.site_file}\n"
            f"  siphonctl watch --host {HOST} --port {stage.broker_port} --no-tls\n"
            f"Inject a fault on the page, or {choice}\n"
        )
        for word in _typed_words(partial(stage.turn, 0.2)):
            if word == "quit":
                return
            drill(word) if word in DRILLS else say(f"Please {choice}")


def _typed_words(meanwhile: Callable[[], object]) -> Iterator[str]:
    """Never ends: with standard input closed, the page is still there to be used."""
    # A job in the background would be stopped for reading the terminal. With this the read fails instead.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    listening = sys.stdin is not None
    while True:
        meanwhile()
        try:
            if listening and select.select([sys.stdin], [], [], 0)[0]:
                typed = os.read(sys.stdin.fileno(), 4096)
                listening = bool(typed)
                yield from typed.decode(errors="replace").lower().split()
        except (OSError, ValueError):
            listening = False
