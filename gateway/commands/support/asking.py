"""What the commands that ask a running gateway have in common."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.commands.support.options import print_json
from gateway.errors import Refused

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The gateway's data folder. By default that of the last run."),
]
SiphonOption = Annotated[str | None, typer.Option("--siphon", metavar="ID", help="One siphon, not all.")]
ByOption = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Your name, for the journal.")]


def act(
    site_file: Path, data: Path | None, by: str | None, as_json: bool, request: dict[str, Any]
) -> dict[str, Any]:
    answer = ask(site_file, data, as_json, request | {"who": _who(by)})
    if as_json:
        print_json(answer)
    else:
        for siphon in answer["siphons"]:
            words = [f"{answer['command']} {'done' if siphon['ok'] else 'refused'}", siphon["reason"]]
            line = f"siphon {siphon['id']}: {': '.join(filter(None, words)).rstrip('.')}."
            typer.echo(line, err=not siphon["ok"])
    if not answer["ok"]:
        raise typer.Exit(1)
    return answer


def _who(by: str | None) -> str:
    import getpass

    from gateway.service.journal import printable

    try:
        login = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        login = "unknown user"
    return printable(f"{by[:48]}, as {login}" if by else login, 80) + " at the terminal"


def ask(site_file: Path, data: Path | None, as_json: bool, request: dict[str, Any]) -> dict[str, Any]:
    from gateway.service.control_client import NotRunning, ask_site

    try:
        return ask_site(site_file, data, request)
    except Refused as error:
        if as_json:
            print_json({"ok": False, "running": not isinstance(error, NotRunning), "reason": str(error)})
        raise
