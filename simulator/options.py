"""The arguments that `siphonsim`'s commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Runtime(StrEnum):
    micropython = "micropython"
    cpython = "cpython"


ScenarioArgument = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="The scenario file.", show_default=False)
]
RuntimeOption = Annotated[
    Runtime | None,
    typer.Option(
        help="What runs the firmware. By default MicroPython, where it is installed.", show_default=False
    ),
]
