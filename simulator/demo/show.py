"""The demo from start to end."""

import logging
import shutil
import signal
import sys
import textwrap
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from gateway.commands.support.options import print_json
from gateway.drawing.pages import save
from gateway.errors import Refused
from gateway.quantities.display import Display
from simulator.board import default_runtime
from simulator.demo.broker import HOST
from simulator.demo.chart import render_chart
from simulator.demo.keep import stay_up
from simulator.demo.stage import Stage
from simulator.demo.story import TARGET, Line, Story

CHART_FILE = Path("siphon-demo.html")


def run_demo(runtime: str | None, units: str, keep: bool, as_json: bool) -> None:
    """Raises Refused if the story did not happen."""
    runtime = runtime or default_runtime()
    say = partial(print, file=sys.stderr if as_json else sys.stdout, flush=True)
    logging.getLogger("siphonctl").setLevel(logging.ERROR)  # alarms are shown only as they come by MQTT
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that all is stopped then, too

    def tell(line: Line) -> None:
        lead = f"{line.clock}  {line.speaker:9}"
        width = max(shutil.get_terminal_size((110, 0)).columns - 1, 50)
        say(textwrap.fill(line.text, width, initial_indent=lead, subsequent_indent=" " * len(lead)))

    story = Story(tell)
    with ExitStack() as cleanup:
        stage = Stage(cleanup, runtime, units, TARGET, story.hear)
        say(f"runtime: {stage.plant.bench.runtime}\n{_introduction(stage)}\n")
        story.play(stage)
        if broken := ", ".join(limit.name for limit in stage.plant.bench.judge.broken):
            raise Refused(f"The demo failed. The simulated plant saw a limit broken: {broken}.")
        story.say(stage.elapsed_s, "judged", _verdict(stage))
        chart = render_chart(stage, story, runtime)
    codes = dict.fromkeys(event["code"] for event in story.events)
    say(f"\nalarms received on {stage.topic}: {', '.join(codes)}")
    save(CHART_FILE, chart)
    say(f"chart: {CHART_FILE.resolve()}")
    if as_json:
        print_json({"runtime": runtime, "alarms": story.events, "chart": str(CHART_FILE.resolve())})
        sys.stdout.flush()
    if keep:
        stay_up(runtime, units, Story(tell), say)


def _introduction(stage: Stage) -> str:
    show, pond = Display(stage.site.units), stage.site.reservoir
    return (
        f"A simulated pond is to go from {show('length', pond.level)} to {show('length', pond.target)}, "
        f"at {show('rate', pond.max_drawdown_rate or 0)} at most.\n"
        "Conditions are ordinary: the valve's motor is late, the sensors wander, and the pond has weather.\n"
        "Neither the firmware nor the gateway is told by how much, so their levels and flows are estimates.\n"
        f"Running: the firmware, the gateway, a broker on {HOST}:{stage.broker_port} and an MQTT subscriber."
    )


def _verdict(stage: Stage) -> str:
    level = Display(stage.site.units)("length", stage.plant.bench.plant.level_m)
    return f"By the simulator's true values, the pond is at {level} and no limit was broken."
