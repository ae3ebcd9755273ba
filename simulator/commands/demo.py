"""`siphonsim demo`"""

import sys
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, Units
from gateway.errors import Refused
from simulator.options import RuntimeOption

app = typer.Typer()


@app.command()
def demo(
    keep: Annotated[
        bool, typer.Option("--keep", help="Afterwards stay up, with the web page and faults to inject.")
    ] = False,
    runtime: RuntimeOption = None,
    units: Annotated[Units, typer.Option(help="What is shown.")] = Units.SI,
    as_json: JsonOption = False,
) -> None:
    """Run everything together, with nothing to set up, and tell what happens."""
    if sys.platform == "win32":
        raise Refused("The demo runs the gateway, which needs Linux or macOS. On Windows, run it under WSL.")
    from simulator.demo.show import run_demo

    run_demo(runtime and runtime.value, units.value, keep, as_json)
