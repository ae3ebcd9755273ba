"""The `siphonctl` entry point, which `siphonsim` also builds on."""

import importlib
import io
import pkgutil
import sys
from types import ModuleType
from typing import Annotated

import typer

from gateway import commands
from gateway.errors import InputError, Refused
from gateway.version import VERSION


def build_app(package: ModuleType, summary: str) -> typer.Typer:
    """One program from the `app` of every module in `package`."""
    app = typer.Typer(
        help=summary, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )

    @app.callback()
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        pass

    for module in pkgutil.iter_modules(package.__path__):
        if not module.ispkg:
            app.add_typer(importlib.import_module(f"{package.__name__}.{module.name}").app)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(VERSION)
        raise typer.Exit


def run_app(app: typer.Typer, arguments: list[str] | None = None) -> None:
    """Run a command, turning expected failures into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe has no √ or ³
    try:
        app(arguments)
    except (InputError, Refused) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def main(arguments: list[str] | None = None) -> None:
    run_app(build_app(commands, "Design, run and watch a siphon that lowers a reservoir."), arguments)
