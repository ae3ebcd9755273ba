"""`siphonctl status`, `start`, `stop`, `purge`, `ack` and `shelve`"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.alarms.codes import ALARMS
from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError, Refused

app = typer.Typer()

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The gateway's data folder. By default that of the last run."),
]
SiphonOption = Annotated[str | None, typer.Option("--siphon", metavar="ID", help="One siphon, not all.")]
ByOption = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Your name, for the journal.")]


@app.command()
def status(
    site_file: SiteArgument, data: DataOption = None, siphon: SiphonOption = None, as_json: JsonOption = False
) -> None:
    """Show what the running gateway knows: state, readings, estimates and alarms."""
    from gateway.commands.support.status_text import status_text

    document = _ask(site_file, data, as_json, {"do": "status", "siphon": siphon})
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
        _act(site_file, data, by, as_json, {"do": name, "siphon": siphon})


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
    _act(site_file, data, by, as_json, {"do": "ack", "siphon": siphon, "code": _checked(code)})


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
    _act(site_file, data, by, as_json, request)


def _checked(code: str | None) -> str | None:
    if code is not None and code not in ALARMS:
        raise InputError(f"There is no alarm {code!r}. The codes are {', '.join(ALARMS)}.")
    return code


def _act(site_file: Path, data: Path | None, by: str | None, as_json: bool, request: dict[str, Any]) -> None:
    answer = _ask(site_file, data, as_json, request | {"who": _who(by)})
    if as_json:
        print_json(answer)
    else:
        for siphon in answer["siphons"]:
            words = [f"{answer['command']} {'done' if siphon['ok'] else 'refused'}", siphon["reason"]]
            line = f"siphon {siphon['id']}: {': '.join(filter(None, words)).rstrip('.')}."
            typer.echo(line, err=not siphon["ok"])
    if not answer["ok"]:
        raise typer.Exit(1)


def _who(by: str | None) -> str:
    import getpass

    from gateway.service.journal import printable

    try:
        login = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        login = "unknown user"
    return printable(f"{by[:48]}, as {login}" if by else login, 80) + " at the terminal"


def _ask(site_file: Path, data: Path | None, as_json: bool, request: dict[str, Any]) -> dict[str, Any]:
    from gateway.service.control_client import NotRunning, ask_site

    try:
        return ask_site(site_file, data, request)
    except Refused as error:
        if as_json:
            print_json({"ok": False, "running": not isinstance(error, NotRunning), "reason": str(error)})
        raise
