"""`siphonctl init`"""

import shlex
from typing import Annotated

import typer

from gateway.commands.support.options import SiteArgument, Units

app = typer.Typer()


@app.command()
def init(
    site: SiteArgument,
    units: Annotated[
        Units, typer.Option(case_sensitive=False, help="Metres, or feet and inches.")
    ] = Units.SI,
) -> None:
    """Write a commented site file to start from. An existing file is never overwritten."""
    from gateway.site.starter import write_starter

    write_starter(site, units.value)
    print(f"Wrote {site}. Put your own figures in, then run: siphonctl check {shlex.quote(str(site))}")
