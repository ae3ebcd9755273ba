"""`siphonctl calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.commands.support.table_options import with_table_options
from gateway.tables import TableOptions

app = typer.Typer()


@app.command()
@with_table_options
def calibrate(
    site_file: SiteArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Heads with flows or weir heads, or a log.")],
    siphon: Annotated[str | None, typer.Option(metavar="ID", help="The siphon that was measured.")] = None,
    fit: Annotated[
        str | None,
        typer.Option(metavar="WHAT", help="losses, friction or diameter; by default what matters most."),
    ] = None,
    weir_angle: Annotated[
        float | None, typer.Option(metavar="DEG", help="Of the V-notch; by default the site's, or 90.")
    ] = None,
    weir_coefficient: Annotated[float, typer.Option(metavar="CD", help="Of the V-notch.")] = 0.58,
    inflow: Annotated[
        str | None, typer.Option(metavar="Q", help="During a log, in place of the site's.")
    ] = None,
    opening: Annotated[
        float | None, typer.Option(metavar="PCT", help="Of the rating table; by default the widest measured.")
    ] = None,
    rating: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the rating table.")] = None,
    *,
    options: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Fit a siphon's losses to measured heads and flows, or to a log, and give its rating table."""
    from gateway import design
    from gateway.design.calibration.text import calibration_text, write_rating
    from gateway.design.inputs import as_site
    from gateway.design.output import require_distinct

    require_distinct([site_file, file], [rating])
    site = as_site(site_file)
    result = design.calibrate(
        site,
        file,
        siphon=siphon,
        fit=fit,
        weir_angle=weir_angle,
        weir_coefficient=weir_coefficient,
        inflow=inflow,
        opening=opening,
        options=options,
    )
    if rating:
        write_rating(rating, result, site.units)
    if as_json:
        print_json(result.to_json())
    else:
        typer.echo(calibration_text(site, result) + (f"\nWrote {rating}" if rating else ""))
