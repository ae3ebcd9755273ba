"""Opening a site's stored record from a command, whether or not its gateway is running."""

import os
import sys
from pathlib import Path

from gateway.errors import InputError
from gateway.service.control_client import flush
from gateway.site import Site
from gateway.store.archive import Archive
from gateway.store.database import EVENTS_FILE, HISTORY_FILE, SIMULATED_FOLDER
from gateway.store.location import default_folder, remembered


def find_archive(site_path: Path, site: Site, data: Path | None = None, simulated: bool = False) -> Archive:
    """The site's real record up to this moment, unless it has only a simulated one or that is asked for.

    Raises InputError if there is none.
    """
    folder = data or remembered(site_path) or default_folder(site_path, site)
    if not any(os.path.isfile(folder / name) for name in (EVENTS_FILE, HISTORY_FILE)):
        raise InputError(
            f"{site_path}: there is no stored data in {folder}. Run `siphonctl run` first, or give --data."
        )
    flush(folder)
    real, rehearsed = Archive(folder, site.id), Archive(folder / SIMULATED_FOLDER, site.id)
    if not os.path.isfile(rehearsed.folder / EVENTS_FILE):
        if simulated and real.has_real_readings():
            raise InputError(f"{folder}: no simulation has been stored here. Leave out --simulated.")
        return real
    if simulated or not real.has_real_readings():
        return rehearsed
    print("This is the real record. A simulated one is also stored: --simulated gives that.", file=sys.stderr)
    return real
