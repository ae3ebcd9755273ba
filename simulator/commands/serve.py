"""`siphonsim serve`."""

import math
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError
from simulator.options import RuntimeOption, ScenarioArgument

app = typer.Typer()


@app.command()
def serve(
    site_file: SiteArgument,
    scenario_file: ScenarioArgument,
    listen: Annotated[
        str,
        typer.Option(metavar="HOST:PORT", help="For the first siphon. Each further one takes the next port."),
    ] = "127.0.0.1:7001",
    speed: Annotated[float, typer.Option(help="Simulated seconds in a real one.")] = 1.0,
    runtime: RuntimeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Play the plant and its boards, already started, for a gateway whose port is socket://HOST:PORT."""
    from gateway.site import load_site
    from simulator.scenario import load_scenario
    from simulator.server import Server

    if not 0 < speed < math.inf:
        raise InputError(
            f"--speed {speed:g} is not a speed. Write 1 for real time, or 60 for a minute a second."
        )
    site, scenario = load_site(site_file), load_scenario(scenario_file)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        Server(site, scenario, listen, speed, runtime and runtime.value) as server,
        suppress(KeyboardInterrupt),
    ):
        print(
            f"runtime: {server.bench.runtime}",
            *server.bench.plant.notes,
            *(f'siphon {name}: listening, port = "{url}"' for name, url in server.urls.items()),
            sep="\n",
            file=sys.stderr if as_json else sys.stdout,
            flush=True,
        )
        while not server.wait(0.5):  # Ctrl-C cannot interrupt an endless wait on Windows
            pass
    signal.signal(signal.SIGTERM, before)
    if as_json:
        document = server.outcome.document()
        del document["alarms"]  # they are the gateway's
        print_json(document)
    else:
        print(*server.outcome.summary(), sep="\n")
    raise typer.Exit(0 if server.outcome.ok else 1)
