"""The demo from start to end, and what stays up after it with --keep."""

import logging
import os
import select
import shutil
import signal
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from gateway.cli import print_json
from gateway.display import Display
from gateway.errors import Refused
from gateway.web import WebServer
from gateway.web.rendering import save
from simulator.board import default_runtime
from simulator.demo.broker import HOST
from simulator.demo.chart import render_chart
from simulator.demo.stage import Stage
from simulator.demo.story import LEAK, Line, Story

CHART_FILE = Path("siphon-demo.html")
KEPT_SPEED = 20.0  # a leak shows within a minute, and a purge can still be watched
STORM = {"fault": "storm", "rate": "5 m^3/s", "until": "5 min"}  # half a metre on this pond
# What is typed: the button's name, and the fault.
DRILLS: dict[str, tuple[str, dict[str, Any] | None]] = {
    "leak": ("Air leak", LEAK),
    "break": ("Break the prime", {"fault": "prime_break"}),
    "block": ("Block the intake", {"fault": "intake_blockage", "loss": 15}),
    "sensor": ("Cut the vacuum sensor", {"fault": "sensor_open", "sensor": "apex_vacuum"}),
    "pump": ("Fail the pump", {"fault": "pump_failure"}),
    "valve": ("Jam the valve", {"fault": "valve_stuck"}),
    "power": ("Cut the power", {"fault": "power_loss"}),
    "storm": ("Storm", STORM),
    "mend": ("Mend everything", None),
}


def run_demo(runtime: str | None, units: str, keep: bool, as_json: bool) -> None:
    """Raises Refused if the story did not happen."""
    runtime = runtime or default_runtime()
    out = sys.stderr if as_json else sys.stdout
    say = partial(print, file=out, flush=True)
    say(f"runtime: {runtime}")
    logging.getLogger("siphonctl").setLevel(logging.ERROR)  # alarms are shown only as they come by MQTT
    story = Story(partial(_print_line, out))
    with ExitStack() as cleanup:
        cleanup.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        stage = Stage(cleanup, runtime, units, story.hear)
        say(_introduction(stage))
        story.play(stage)
        if broken := ", ".join(limit.name for limit in stage.plant.bench.judge.broken):
            raise Refused(f"The demo failed. The simulated plant saw a limit broken: {broken}")
        save(CHART_FILE, render_chart(stage, story, runtime))
        codes = dict.fromkeys(event["code"] for event in story.events)
        say(f"\nalarms received on {stage.topic}: {', '.join(codes)}\nchart: {CHART_FILE.resolve()}")
        if as_json:
            print_json({"runtime": runtime, "alarms": story.events, "chart": str(CHART_FILE.resolve())})
        if keep:
            drills = {name: partial(_drill, stage, story, word) for word, (name, _) in DRILLS.items()}
            page = WebServer(stage.site, stage.gateway.operator, drills)
            page.start()
            cleanup.callback(page.stop)
            with suppress(KeyboardInterrupt):
                _stay_up(stage, story, page.url, out)


def _introduction(stage: Stage) -> str:
    show, pond = Display(stage.site.units), stage.site.reservoir
    return (
        f"A simulated pond is to go from {show('length', pond.level)} to {show('length', pond.target)}, "
        f"at {show('rate', pond.max_drawdown_rate or 0)} at most.\n"
        f"Running: the firmware, the gateway, a broker on {HOST}:{stage.broker_port} and a subscriber.\n"
    )


def _print_line(out: TextIO, line: Line) -> None:
    lead = f"{line.clock}  {line.speaker:9}"
    width = max(shutil.get_terminal_size((110, 0)).columns - 1, 50)
    print(
        textwrap.fill(line.text, width, initial_indent=lead, subsequent_indent=" " * len(lead)),
        file=out,
        flush=True,
    )


def _drill(stage: Stage, story: Story, word: str) -> None:
    name, fault = DRILLS[word]
    stage.plant.inject(fault) if fault else stage.plant.mend()
    story.say(stage.elapsed_s, "injected", name)


def _stay_up(stage: Stage, story: Story, url: str, out: TextIO) -> None:
    stage.release()
    stage.plant.speed = KEPT_SPEED
    stage.plant.inject(STORM)
    print(
        f"\nA storm refills the pond, and the siphon will start again, at {KEPT_SPEED:.0f} times real time.\n"
        f"page: {url}\n"
        f"Try also: siphonctl status {stage.site_file}\n"
        f"Inject a fault on the page, or type one of: {', '.join(DRILLS)}. Ctrl-C or `quit` ends it all.\n",
        file=out,
        flush=True,
    )
    for word in _typed_words(lambda: stage.turn(0.2)):
        if word == "quit":
            return
        if word in DRILLS:
            _drill(stage, story, word)
        else:
            print(f"Type one of: {', '.join(DRILLS)}, quit.", file=out, flush=True)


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
