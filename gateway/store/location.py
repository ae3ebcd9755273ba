"""Where a site's data is. `run` leaves a note of it, so that later commands need only the site file."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.store.database import SIMULATED_FOLDER

if TYPE_CHECKING:
    from gateway.site import Site

_IN_USE = "in-use"
SERVICE_STATE = "/var/lib/siphonctl/state"  # the XDG_STATE_HOME of docs/systemd/siphonctl.service


def default_folder(site_path: Path, site: "Site") -> Path:
    return site.history.directory or site_path.with_name(f"{site_path.stem}-data")


def in_use(folder: Path) -> Path:
    """Where the gateway last wrote in a data folder: in the folder itself, or in the one for simulations."""
    return folder / SIMULATED_FOLDER if os.path.exists(folder / SIMULATED_FOLDER / _IN_USE) else folder


def use(folder: Path, simulated: bool) -> Path:
    """Where such readings go. On a failing disk that is still the answer, and the stores report the rest."""
    with suppress(OSError):
        if simulated:
            (folder / SIMULATED_FOLDER).mkdir(mode=0o750, exist_ok=True)
            (folder / SIMULATED_FOLDER / _IN_USE).touch()
        else:
            (folder / SIMULATED_FOLDER / _IN_USE).unlink()
    return folder / SIMULATED_FOLDER if simulated else folder


def remember(site_path: Path, folder: Path) -> bool:
    """Whether the note could be left."""
    for note in _notes(site_path):
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_bytes(os.fsencode(folder.resolve()))
            return True
    return False


def remembered(site_path: Path) -> Path | None:
    """The folder of the last `run` of this site file, if it is still there."""
    found = []
    for note in [*_notes(site_path), _note_in(SERVICE_STATE, site_path)]:
        with suppress(OSError, ValueError):
            if (text := note.read_bytes()) and (folder := Path(os.fsdecode(text))).is_dir():
                found.append((note.stat().st_mtime, folder))
    return max(found)[1] if found else None


def _notes(site_path: Path) -> list[Path]:
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return [_note_in(state, site_path), site_path.parent / f".{site_path.name}.data"]


def _note_in(state: str, site_path: Path) -> Path:
    name = hashlib.sha256(os.fsencode(os.path.realpath(site_path))).hexdigest()[:24]
    return Path(state, "siphonctl", "data-folders", name)
