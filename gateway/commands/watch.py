"""`siphonctl watch`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import print_json
from gateway.errors import InputError, Refused

app = typer.Typer()


@app.command()
def watch(
    file: Annotated[Path, typer.Argument(help="Names the broker, and whom to tell.")] = Path("watch.toml"),
    host: Annotated[str | None, typer.Option(help="The broker. With this, the file may be absent.")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The broker's port.")] = None,
    no_tls: Annotated[bool, typer.Option("--no-tls", help="Connect without TLS.")] = False,
    state: Annotated[
        Path | None, typer.Option(help="What is remembered through restarts. By default beside the file.")
    ] = None,
    test: Annotated[
        bool, typer.Option("--test", help="Send everybody a test, try the broker, and end.")
    ] = False,
    show: Annotated[bool, typer.Option("--list", help="List what is open or undelivered, and end.")] = False,
    ack: Annotated[
        str | None,
        typer.Option(metavar="SITE_ID", help="Stop the reminders of all that is open there, and end."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON: while following, a line a notice.")
    ] = False,
) -> None:
    """Off site: follow any number of sites on a broker, and notify people."""
    from gateway.watch import actions
    from gateway.watch.config import load_config
    from gateway.watch.state import StateFile

    if test + show + (ack is not None) > 1:
        raise InputError("Give only one of --test, --list and --ack.")
    following = not (test or show or ack is not None)
    needs_file = test or following or (state is None and file.exists())
    config = load_config(file, host, port, tls=not no_tls) if needs_file else None
    if test and config:
        sent = actions.send_tests(config)
        deaf = actions.why_deaf(config)
        if as_json:
            print_json({"sent": sent, "broker": deaf or "ok"})
        else:
            print("\n".join(f"{name}: {'sent' if ok else 'FAILED'}" for name, ok in sent.items()))
            print(f"broker: {'FAILED' if deaf else 'sites can be read'}")
        if deaf:
            raise Refused(deaf)
        if not all(sent.values()):
            raise Refused("To see why a service refuses, run `apprise -vv -b test URL` with its URL.")
        return

    path = state or (config and config.state) or file.with_name(f"{file.stem}-state.sqlite")
    with closing(StateFile(path, create=following)) as kept:
        if following and config:
            actions.follow(config, kept, as_json)
        elif ack is not None:
            count = actions.acknowledge(kept, ack)
            print_json({"acknowledged": count}) if as_json else print(f"{ack}: acknowledged {count}.")
        else:
            summary = actions.summarize(kept)
            print_json(summary) if as_json else print(actions.describe(summary))
