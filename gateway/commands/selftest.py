"""`siphonctl selftest`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError, Refused

if TYPE_CHECKING:
    from gateway.selftest.report import Check, Report
    from gateway.selftest.trial import Staff
    from gateway.site import Siphon, Site

app = typer.Typer()
CANCELLED = 130  # as a shell reports Ctrl-C


@app.command()
def selftest(
    site_file: SiteArgument,
    siphon: Annotated[str | None, typer.Option(metavar="ID", help="Only this siphon.")] = None,
    port: Annotated[str | None, typer.Option(help="In place of the site file's port.")] = None,
    level: Annotated[
        str | None, typer.Option(metavar="Q", help='The reservoir\'s staff gauge, such as "1202.95 m".')
    ] = None,
    outlet_level: Annotated[
        str | None, typer.Option(metavar="Q", help="The tailwater's staff gauge.")
    ] = None,
    opening: Annotated[
        int, typer.Option(metavar="PCT", min=5, max=100, help="Open the discharge no further than this.")
    ] = 100,
    hold: Annotated[str, typer.Option(metavar="Q", help="How long to watch for a leak.")] = "5 min",
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Commission a panel: prove each sensor and actuator, the pipe's seal, and the last-resort vent.

    It stops the siphon, runs the pump and lets water flow. Exits 1 unless every check passes or warns.
    """
    from gateway.selftest.link import Link, open_port
    from gateway.selftest.procedure import Procedure
    from gateway.selftest.questions import (
        ask_position,
        ask_staff,
        at_a_terminal,
        confirm,
        hold_seconds,
        staff_from_options,
    )
    from gateway.selftest.trial import Trial
    from gateway.site import load_site
    from shared_model.messages import ENABLED

    site = load_site(site_file)
    given, hold_s = staff_from_options(site, level, outlet_level), hold_seconds(hold)
    staff: Staff | None = given if yes else None
    out = sys.stderr if as_json else sys.stdout

    def tell(news: "Check | str") -> None:
        print(_line(news), file=sys.stderr if isinstance(news, str) else out, flush=True)

    reports: list[Report] = []
    for chosen, url in _ports(site, str(site_file), siphon, port):
        with open_port(url) as opened, _sigterm_as_ctrl_c():
            link = Link(opened, site, chosen)
            started = bool(link.identify().flags & ENABLED)
            print(f"{site.title}, siphon {chosen.id}", file=out, flush=True)
            if started:
                print("This siphon is started. The test stops it, and leaves it stopped.", file=sys.stderr)
            staff = staff or ask_staff(site, given)
            if not yes and not confirm():
                raise Refused("Nothing was done.")
            ask = ask_position if at_a_terminal() and not yes else None
            reports.append(Procedure(Trial(link, site, chosen, staff, opening), hold_s, tell, ask).run())
        if reports[-1].cancelled:
            break
    ok = all(report.ok for report in reports)
    if as_json:
        print_json({"ok": ok, "siphons": [report.document() for report in reports]})
    else:
        print(_verdict(reports))
    raise typer.Exit(CANCELLED if reports[-1].cancelled else int(not ok))


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _ports(site: "Site", file: str, wanted: str | None, port: str | None) -> list[tuple["Siphon", str]]:
    siphons = [siphon for siphon in site.siphons if wanted in (None, siphon.id)]
    if not siphons or (port and len(siphons) > 1):
        ids = ", ".join(siphon.id for siphon in site.siphons)
        problem = "--port is for one siphon" if siphons else f'there is no siphon "{wanted}"'
        raise InputError(f"{file}: {problem}. Give --siphon one of: {ids}.")
    for siphon in siphons:
        if not (port or siphon.port):
            raise InputError(
                f'{file}: siphon "{siphon.id}" has no port. Write port = "/dev/ttyACM0", or give --port.'
            )
    return [(siphon, port or siphon.port or "") for siphon in siphons]


def _line(news: "Check | str") -> str:
    if isinstance(news, str):
        return f"  ...      {news}"
    head = f"  {news.status.upper() if news.status == 'fail' else news.status:8} {news.name}: {news.message}"
    return "\n             ".join([head, *news.site_lines])


def _verdict(reports: "list[Report]") -> str:
    checks = [check for report in reports for check in report.checks]
    if failed := dict.fromkeys(check.name for check in checks if check.status == "fail"):
        return f"FAIL: {', '.join(failed)}. Mend the first, deploy if the site file changed, and test again."
    if reports[-1].cancelled:
        return "Cancelled."
    warned = dict.fromkeys(check.name for check in checks if check.status == "warn")
    return f"PASS, with warnings on {', '.join(warned)}." if warned else "PASS."
