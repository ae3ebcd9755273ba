"""`siphonctl run`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import SiteArgument

app = typer.Typer()


@app.command()
def run(
    site_file: SiteArgument,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where history and events are kept. By default beside the site file."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run a design that fails at every opening.")] = False,
) -> None:
    """Run the gateway: diagnosis, alarms, history, MQTT and the web page, until it is interrupted."""
    import sys

    from gateway.errors import Refused

    if sys.platform == "win32":
        raise Refused("The gateway needs Linux or macOS. On Windows, run it under WSL.")
    from gateway.commands.support.daemon import run_until_signalled

    raise typer.Exit(run_until_signalled(site_file, data, force))
