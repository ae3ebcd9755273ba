"""The arguments, options and output that the commands of `siphonctl` and `siphonsim` share."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document, in SI units.")]


class Units(StrEnum):
    SI = "si"
    US = "us"


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
