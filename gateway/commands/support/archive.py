"""Opening a site's stored record from a command, whether or not its gateway is running."""

import os
from pathlib import Path

from gateway.errors import InputError
from gateway.service.control_client import flush
from gateway.site import Site
from gateway.store.archive import Archive
from gateway.store.database import EVENTS_FILE, HISTORY_FILE
from gateway.store.location import default_folder, remembered


def find_archive(site_path: Path, site: Site, data: Path | None = None) -> Archive:
    """The site's stored record, up to this moment. Raises InputError if there is none."""
    folder = data or remembered(site_path) or default_folder(site_path, site)
    if not any(os.path.isfile(folder / name) for name in (EVENTS_FILE, HISTORY_FILE)):
        raise InputError(
            f"{site_path}: there is no stored data in {folder}. Run `siphonctl run` first, or give --data."
        )
    flush(folder)
    return Archive(folder, site.id)
