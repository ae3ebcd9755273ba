"""A virtual board under the unchanged firmware, in either runtime."""

from typing import Any

from gateway.board.image import build_image
from gateway.board.settings import board_settings
from gateway.errors import InputError
from gateway.site import Siphon, Site
from simulator.board.cpython import CPythonBoard
from simulator.board.panel import panel_for
from simulator.board.process import MicroPythonBoard, micropython_command
from simulator.terminals import Board

__all__ = ["default_runtime", "micropython_command", "open_board", "panel_for"]


def default_runtime() -> str:
    return "micropython" if micropython_command() else "cpython"


def open_board(
    site: Site,
    siphon: Siphon,
    runtime: str,
    bench: bool = False,
    panel: dict[str, Any] | None = None,
    marked: bool = False,
) -> Board:
    """A newly deployed board, so a stopped one. `panel` is a changed `panel_for`, to miswire it.

    One that is `marked` says that it is simulated, as it must wherever a real gateway may record it.
    """
    settings = board_settings(site, siphon, bench) | {"simulated": marked}
    panel = panel or panel_for(site, siphon)
    if runtime == "micropython":
        return MicroPythonBoard(build_image(settings), panel)
    if runtime == "cpython":
        return CPythonBoard(settings, panel)
    raise InputError(f'There is no runtime "{runtime}". Ask for micropython or cpython.')
