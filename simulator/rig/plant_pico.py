"""The plant Pico's files, and putting them on it."""

from collections.abc import Callable
from pathlib import Path

from gateway.board import prompt
from gateway.board.image import MAIN, compile_text, package_folder, write_image
from gateway.board.transfer import install
from gateway.errors import InputError, Refused

PACKAGE = "simulator/micropython/rig"
# Of the controller's firmware it needs only the link.
_SHARED = (
    "firmware/__init__.py",
    "firmware/hardware/clock.py",
    "firmware/hardware/link.py",
    "shared_model/__init__.py",
    "shared_model/frames.py",
    "shared_model/messages.py",
    "simulator/__init__.py",
    "simulator/micropython/__init__.py",
)
_HELLO_S = 2.5


def build_image() -> dict[str, bytes]:
    root = package_folder("simulator").parent
    own = [
        f"{PACKAGE}/{source.name}" for source in sorted((root / PACKAGE).glob("*.py")) if source.name != MAIN
    ]
    image = {
        f"{name.removesuffix('.py')}.mpy": compile_text((root / name).read_text(encoding="utf-8"), name)
        for name in (*_SHARED, *own)
    }
    return image | {MAIN: (root / PACKAGE / MAIN).read_bytes()}


def to_folder(image: dict[str, bytes], folder: Path) -> None:
    try:
        if folder.exists() and any(folder.iterdir()) and not (folder / PACKAGE / "player.mpy").exists():
            raise InputError(f"{folder} holds other files. Give --output an empty folder.")
        write_image(image, folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Give --output another.") from error


def to_board(image: dict[str, bytes], port: str, force: bool, say: Callable[[str], None]) -> list[str]:
    """Returns remarks for the user."""
    prompt.require_port(port)
    if not force and (hello := prompt.hello(port, _HELLO_S)):
        raise Refused(
            f'The board on {port} is the controller of siphon "{hello[1]}" at "{hello[0]}". '
            "Give the second Pico's port, or --force to overwrite this one."
        )
    return install(port, image, say)
