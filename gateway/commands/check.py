"""`siphonctl check`"""

from typing import Annotated

import typer

from gateway.cli import JsonOption, SiteArgument, print_json

app = typer.Typer()


@app.command()
def check(
    site_file: SiteArgument,
    level: Annotated[
        str | None,
        typer.Option(metavar="Q", help='The reservoir\'s level, such as "1202 m". Default: the target.'),
    ] = None,
    opening: Annotated[float, typer.Option(metavar="PCT", help="The valve's opening in per cent.")] = 100.0,
    as_json: JsonOption = False,
) -> None:
    """Check that the siphon will work, and forecast the drawdown."""
    from gateway import design
    from gateway.design.inputs import as_site
    from gateway.design.text import check_text

    site = as_site(site_file)
    result = design.check(site, level, opening)
    if as_json:
        print_json(result.to_json())
    else:
        typer.echo(check_text(site, result))
    raise typer.Exit(0 if result.ok else 1)
