"""Copying an image onto a board with mpremote, in an order that is safe to cut off anywhere.

`main.py` goes first and comes back last. Without it no pin is driven, and every relay rests.
"""

import hashlib
import io
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import PurePosixPath
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from gateway.board.image import MAIN
from gateway.board.prompt import BAUD, reach_prompt, require_port
from gateway.errors import Refused
from shared_model.records import SETTINGS_FILES

OLDEST_MICROPYTHON = (1, 23)
BYTECODE_VERSION = 6
FORMER_MAIN = "main.old"
_NEXT_MAIN = "main.new"
_READ_TIMEOUT_S = 5.0
_CHUNK_BYTES = 1024
_DIRECTORY = 0x4000


def install(
    port: str,
    files: dict[str, bytes],
    say: Callable[[str], None],
    may_replace: Callable[[bytes | None], None] = lambda _: None,
) -> list[str]:
    """Put `files` on the board, verify them and reset it. Returns remarks for the user.

    The folders that `files` names are emptied first. Anything else on the board is left alone.
    `may_replace` is shown the board's settings file, and may raise Refused.
    """
    require_port(port)
    reach_prompt(port, say)
    with _session(port, "Run the command again.") as board:
        _require_pico(board, port)
        names = [entry.name for entry in board.fs_listdir() if entry.name in SETTINGS_FILES]
        try:
            may_replace(bytes(board.fs_readfile(names[0])) if names else None)
        except Refused as error:
            _reset(board)
            raise Refused(f"{error}\nThe siphon is stopped until `siphonctl start`.") from None
        remarks = _disarm(board, files[MAIN])
        _reset(board)  # the only way to stop a watchdog
    try:
        reach_prompt(port, say)
    except Refused as error:
        raise Refused(f"{error}\nThe board now runs no program, and its relays are off.") from error
    with _session(port, "The board runs no program, and its relays are off. Run the command again.") as board:
        say(f"Copying and verifying {len(files)} files")
        _make_folders(board, files)
        for name, content in files.items():
            if name != MAIN:
                _copy(board, name, content)
        _copy(board, _NEXT_MAIN, files[MAIN])
        board.exec(f"import os\nos.rename({_NEXT_MAIN!r}, {MAIN!r})")
        _reset(board)
    return remarks


@contextmanager
def _session(port: str, if_cut_off: str) -> Iterator[Any]:
    board = None
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            board = SerialTransport(port, baudrate=BAUD)
            board.serial.timeout = _READ_TIMEOUT_S
            board.enter_raw_repl()
        yield board
    except (TransportError, OSError, struct.error, SyntaxError, ValueError) as error:
        raise Refused(f"The copy to {port} broke off: {str(error).strip()}\n{if_cut_off}") from error
    finally:
        if board is not None:
            with suppress(OSError):
                board.serial.close()


def _require_pico(board: Any, port: str) -> None:
    board.exec("import sys")
    platform, version, bytecode = board.eval(
        "(sys.platform, tuple(sys.implementation.version)[:2], getattr(sys.implementation, '_mpy', 0) & 255)"
    )
    if platform != "rp2":
        raise Refused(f"The board on {port} is not a Raspberry Pi Pico (it says {platform!r}).")
    if version < OLDEST_MICROPYTHON or bytecode != BYTECODE_VERSION:
        raise Refused(
            f"The board on {port} has MicroPython {version[0]}.{version[1]}, which cannot run this firmware. "
            f"Put on a release from {OLDEST_MICROPYTHON[0]}.{OLDEST_MICROPYTHON[1]} to 1.29."
        )


def _disarm(board: Any, main: bytes) -> list[str]:
    remarks = []
    names = [entry.name for entry in board.fs_listdir()]
    if MAIN in names and board.fs_hashfile(MAIN, "sha256") == hashlib.sha256(main).digest():
        board.fs_rmfile(MAIN)
    elif MAIN in names:
        board.exec(f"import os\nos.rename({MAIN!r}, {FORMER_MAIN!r})")
        remarks.append(f"The board had another {MAIN}, which is kept there as {FORMER_MAIN}.")
    if "boot.py" in names:
        remarks.append(
            "The board has a boot.py, which runs before the firmware. Remove it unless you need it."
        )
    return remarks


def _make_folders(board: Any, files: dict[str, bytes]) -> None:
    """Empty ones: MicroPython would import a stray `.py` file in place of our `.mpy`."""
    folders = sorted({str(folder) for name in files for folder in PurePosixPath(name).parents} - {"."})
    for entry in board.fs_listdir():
        if entry.name in folders or entry.name.removesuffix(".py") in folders:
            _remove(board, entry.name, entry.st_mode)
    for folder in folders:
        board.fs_mkdir(folder)


def _remove(board: Any, path: str, mode: int) -> None:
    if mode & _DIRECTORY:
        for entry in board.fs_listdir(path):
            _remove(board, f"{path}/{entry.name}", entry.st_mode)
        board.fs_rmdir(path)
    else:
        board.fs_rmfile(path)


def _copy(board: Any, name: str, content: bytes) -> None:
    board.fs_writefile(name, content, chunk_size=_CHUNK_BYTES)
    if board.fs_hashfile(name, "sha256") != hashlib.sha256(content).digest():
        raise TransportError(f"{name} reads back differently than it was written")


def _reset(board: Any) -> None:
    # The pause lets the board's answer out before the reset takes the port away.
    board.exec_raw_no_follow("import machine, time\ntime.sleep_ms(200)\nmachine.reset()")
    with suppress(OSError):
        board.serial.timeout = 1.0
        board.serial.read(1)
