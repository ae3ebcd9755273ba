"""`siphonctl status`, `start`, `stop`, `purge`, `ack` and `shelve`"""

from typing import Annotated

import typer

from gateway.alarms.codes import ALARMS
from gateway.commands.support.asking import ByOption, DataOption, SiphonOption, act, ask
from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError

app = typer.Typer()


@app.command()
def status(
    site_file: SiteArgument, data: DataOption = None, siphon: SiphonOption = None, as_json: JsonOption = False
) -> None:
    """Show what the running gateway knows: state, readings, estimates and alarms."""
    from gateway.commands.support.status_text import status_text

    document = ask(site_file, data, as_json, {"do": "status", "siphon": siphon})
    for key in ("siphons", "alarms"):
        document[key] = [item for item in document[key] if siphon in (None, item["siphon"])]
    if as_json:
        print_json(document)
    else:
        print(status_text(document))


def _add_board_command(name: str, summary: str) -> None:
    @app.command(name, help=summary)
    def command(
        site_file: SiteArgument,
        data: DataOption = None,
        siphon: SiphonOption = None,
        by: ByOption = None,
        as_json: JsonOption = False,
    ) -> None:
        act(site_file, data, by, as_json, {"do": name, "siphon": siphon})


_add_board_command("start", "Prime, and draw down to the target.")
_add_board_command("stop", "Shut the discharge valve, and stay stopped until `start`.")
_add_board_command("purge", "Pump the air out of the chamber now.")


@app.command()
def ack(
    site_file: SiteArgument,
    code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="One alarm, not all.")] = None,
    data: DataOption = None,
    siphon: SiphonOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Acknowledge alarms. They stay active for as long as their cause lasts."""
    act(site_file, data, by, as_json, {"do": "ack", "siphon": siphon, "code": _checked(code)})


@app.command()
def shelve(
    site_file: SiteArgument,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The alarm.")],
    span: Annotated[str, typer.Option("--for", metavar="TIME", help='How long; "0 s" ends it.')] = "8 h",
    data: DataOption = None,
    siphon: SiphonOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Keep a known alarm quiet for a time. It is still recorded, and comes back by itself."""
    from gateway.quantities.display import duration
    from gateway.service.operator import LONGEST_SHELF_S
    from gateway.site.quantities import parse_quantity

    try:
        seconds = 0.0 if span == "0" else parse_quantity("duration", span)
    except ValueError as error:
        raise InputError(f"--for {span!r} {error}") from None
    if not 0 <= seconds <= LONGEST_SHELF_S:
        raise InputError(f"--for {span!r} is out of range. Give up to {duration(LONGEST_SHELF_S)}.")
    request = {"do": "shelve", "siphon": siphon, "code": _checked(code), "seconds": seconds}
    act(site_file, data, by, as_json, request)


def _checked(code: str | None) -> str | None:
    if code is not None and code not in ALARMS:
        raise InputError(f"There is no alarm {code!r}. The codes are {', '.join(ALARMS)}.")
    return code
