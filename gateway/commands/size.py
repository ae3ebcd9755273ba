"""`siphonctl size`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.commands.support.table_options import with_table_options
from gateway.tables import TableOptions

app = typer.Typer()


@app.command()
@with_table_options
def size(
    site_file: SiteArgument,
    flow: Annotated[
        str | None, typer.Option(metavar="Q", help="The flow wanted of all pipes: '60 L/s'.")
    ] = None,
    days: Annotated[float | None, typer.Option(metavar="N", help="The time to reach the target in.")] = None,
    level: Annotated[
        str | None, typer.Option(metavar="Q", help="The level to judge at; by default the target.")
    ] = None,
    inflow: Annotated[str | None, typer.Option(metavar="Q", help="In place of the site's.")] = None,
    pipe: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BORE[=PRICE]", help="A size on offer, with its price for a metre (US: a foot). Repeat."
        ),
    ] = None,
    prices: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of bores and prices.")] = None,
    max_pipes: Annotated[int, typer.Option(metavar="N", help="The most pipes side by side.")] = 6,
    siphon: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose route to use; by default the first.")
    ] = None,
    *,
    options: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Find diameters and numbers of pipes that give a flow, or finish in time, and pass the checks."""
    from gateway import design
    from gateway.design.inputs import as_site
    from gateway.design.sizing.prices import parse_pipe, read_prices
    from gateway.design.sizing.text import size_text
    from gateway.quantities.display import Display

    site = as_site(site_file)
    sizes = [parse_pipe(text, Display(site.units)) for text in pipe or ()]
    sizes += read_prices(prices, options) if prices else []
    result = design.size(
        site, flow, days, sizes=sizes or None, siphon=siphon, level=level, inflow=inflow, max_pipes=max_pipes
    )
    if as_json:
        print_json(result.to_json())
    else:
        typer.echo(size_text(site, result))
    raise typer.Exit(0 if result.ok else 1)
