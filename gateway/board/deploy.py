"""`siphonctl deploy`: a siphon's image, onto its board or into a folder."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gateway.board import prompt, wiring
from gateway.board.image import PACKAGES, build_image, write_image
from gateway.board.ranges_in_use import require_same_ranges
from gateway.board.settings import board_settings
from gateway.board.transfer import install
from gateway.errors import InputError, Refused
from gateway.site import Siphon, Site
from shared_model.records import SETTINGS_FILES

_FIRST_HELLO_S = 2.5  # a running board answers within a cycle or two


@dataclass
class Deployment:
    """A siphon's image, and what its user should know."""

    settings: dict[str, Any]
    image: dict[str, bytes]
    default_ranges: list[str]
    remarks: list[str]
    may_replace: Callable[[bytes | None], None]  # takes the earlier settings file, and raises Refused

    @property
    def bytecode_bytes(self) -> int:
        return sum(len(content) for name, content in self.image.items() if name.endswith(".mpy"))


def choose_siphon(site: Site, siphon_id: str | None) -> Siphon:
    for siphon in site.siphons:
        if siphon.id == siphon_id or (siphon_id is None and len(site.siphons) == 1):
            return siphon
    problem = "each siphon has its own board" if siphon_id is None else f'there is no siphon "{siphon_id}"'
    known = ", ".join(each.id for each in site.siphons)
    raise InputError(f"{site.source}: {problem}. Give --siphon with one of: {known}.")


def prepare(site: Site, siphon: Siphon, bench: bool) -> Deployment:
    settings = board_settings(site, siphon, bench)
    may_replace = partial(require_same_ranges, site, siphon, settings)
    return Deployment(settings, build_image(settings), wiring.default_ranges(site, siphon), [], may_replace)


def to_folder(deployment: Deployment, folder: Path) -> None:
    """Write the image, in place of an earlier one. A folder with other work in it is refused."""
    names = {name.split("/")[0] for name in deployment.image}
    try:
        clashes = sorted(name for name in names if (folder / name).exists())
        sources = [path for package in PACKAGES for path in (folder / package).rglob("*.py")]
        if clashes and (sources or not (folder / SETTINGS_FILES[-1]).exists()):
            raise InputError(
                f"{folder} holds {', '.join(clashes)}, and not from a deploy. Give --output an empty folder."
            )
        if clashes:
            deployment.may_replace((folder / SETTINGS_FILES[-1]).read_bytes())
        for package in PACKAGES:
            if (folder / package).exists():
                shutil.rmtree(folder / package)
        write_image(deployment.image, folder)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Give --output another folder."
        ) from error


def to_board(deployment: Deployment, port: str, force: bool, say: Callable[[str], None]) -> None:
    """Install the image, and hear the board start with it."""
    settings = deployment.settings
    prompt.require_port(port)
    before = prompt.hello(port, _FIRST_HELLO_S)
    if before and before[0] == settings["site"] and before[1] != settings["siphon"] and not force:
        raise Refused(
            f'The board on {port} belongs to siphon "{before[1]}", not "{settings["siphon"]}". '
            "Check the ports in the site file, or give --force to hand it over."
        )
    deployment.remarks += install(port, deployment.image, say, deployment.may_replace)
    say("Waiting for the board to start")
    after = prompt.hello(port, prompt.PATIENCE_S)
    if not after or after[2] != settings["fingerprint"]:
        raise Refused(
            f"The files are on the board and verified, but it has not reported the new settings on {port}. "
            "Unplug it and plug it in again; if `siphonctl run` then hears nothing, deploy again."
        )
