"""`siphonctl export` and `report`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.asking import DataOption, SiphonOption
from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError

app = typer.Typer()

FromOption = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="The first day or time, on the site's clock.")
]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day or time.")]
SimulatedOption = Annotated[
    bool, typer.Option("--simulated", help="The record of a rehearsal, where there is a real one too.")
]


class ExportUnits(StrEnum):
    SI = "si"
    US = "us"
    SITE = "site"


@app.command()
def export(
    site_file: SiteArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="By default, standard output.")
    ] = None,
    data: DataOption = None,
    first: FromOption = None,
    last: ToOption = None,
    siphon: SiphonOption = None,
    units: Annotated[
        ExportUnits, typer.Option(help="Of the CSV's columns. JSON is always in SI.")
    ] = ExportUnits.SI,
    simulated: SimulatedOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the stored readings as a CSV log, which `replay` and spreadsheets read."""
    from gateway.commands.support.archive import find_archive
    from gateway.record.export import rows_to_export, write_csv, write_json
    from gateway.record.period import parse_period
    from gateway.site import load_site

    site = load_site(site_file)
    ids = [each.id for each in site.siphons]
    if siphon not in (None, *ids):
        raise InputError(f"{site_file}: there is no siphon {siphon!r}. Give one of: {', '.join(ids)}.")
    period = parse_period(site, first, last)
    archive = find_archive(site_file, site, data, simulated)
    archive.span()  # an unreadable file is refused before the output is touched
    _spare_the_sources(output, site_file, archive.folder)
    rows = rows_to_export(archive, *period, siphon)
    if output is None and as_json:
        write_json(site, rows, sys.stdout)
        return
    count = write_csv(site, rows, output or sys.stdout, site.units if units == "site" else units.value)
    if as_json:
        print_json({"site": site.id, "file": str(output), "row_count": count})
    elif output or not count:
        print(f"{count} rows{f' written to {output}' if output else ''}.", file=sys.stderr)


@app.command()
def report(
    site_file: SiteArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="By default SITE_ID-report.html, here."),
    ] = None,
    data: DataOption = None,
    first: FromOption = None,
    last: ToOption = None,
    simulated: SimulatedOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the drawdown record as one HTML file: level, rate, volume, alarms and actions."""
    from gateway.commands.support.archive import find_archive
    from gateway.drawing.pages import save
    from gateway.record.period import parse_period
    from gateway.record.report import Report
    from gateway.site import load_site

    site = load_site(site_file)
    period = parse_period(site, first, last)
    archive = find_archive(site_file, site, data, simulated)
    _spare_the_sources(output, site_file, archive.folder)
    record = Report(site, archive, *period)
    output = output or Path(f"{site.id}-report.html")
    save(output, record.html())
    if as_json:
        print_json(record.document() | {"file": str(output)})
    else:
        print(f"The report is in {output}")


def _spare_the_sources(output: Path | None, site_file: Path, folder: Path) -> None:
    if output and output.resolve() in (
        path.resolve() for path in (site_file, *folder.parent.glob("*.sqlite*"), *folder.rglob("*.sqlite*"))
    ):
        raise InputError(f"{output}: --output would overwrite the site's own file. Give another name.")
