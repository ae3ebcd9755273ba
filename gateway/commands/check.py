"""`siphonctl check`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError

app = typer.Typer()


@app.command()
def check(
    site_file: SiteArgument,
    level: Annotated[
        str | None,
        typer.Option(metavar="Q", help="The reservoir's level, as '1202 m'; by default the target."),
    ] = None,
    opening: Annotated[float, typer.Option(metavar="PCT", help="The valve's opening in per cent.")] = 100.0,
    inflow: Annotated[
        str | None, typer.Option(metavar="Q", help="For the forecast, in place of the site's.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Forecast the plan from this day; by default its first."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with the working.")
    ] = None,
    epanet: Annotated[
        Path | None,
        typer.Option("--epanet", "--inp", metavar="FILE.inp", help="Write the siphons for EPANET."),
    ] = None,
    working: Annotated[
        bool, typer.Option("--working", help="Show the working, and every method's flow.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Check that the siphon will work, and forecast the drawdown."""
    from gateway import design
    from gateway.design.inputs import as_site
    from gateway.design.output import require_distinct, write_text
    from gateway.design.text import check_text
    from gateway.site.stage import as_moment

    require_distinct([site_file], [report, epanet])
    site = as_site(site_file)
    try:
        day = None if start is None else as_moment(start)
    except ValueError as error:
        raise InputError(f"--start {start!r} {error}") from None
    result = design.check(site, level, opening, inflow=inflow, start=day)
    if report:
        write_text(report, design.html_report(site, result))
    if epanet:
        write_text(epanet, design.epanet_input(site, level, opening))
    if as_json:
        print_json(result.to_json())
    else:
        typer.echo(
            "\n".join(
                [check_text(site, result, working), *(f"Wrote {path}" for path in (report, epanet) if path)]
            )
        )
    raise typer.Exit(0 if result.ok else 1)
