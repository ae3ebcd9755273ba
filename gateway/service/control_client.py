"""Asking the gateway that runs on a data folder: one line of JSON each way over a Unix socket there."""

import hashlib
import json
import os
import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gateway.errors import InputError, Refused
from gateway.store import location

SOCKET_NAME = "control.sock"
TIMEOUT_S = 60.0  # well past the time that a board has to answer, or to take the longest plan
_LONGEST_ADDRESS = 100  # bytes; the systems' limits are 104 and 108


class NotRunning(Refused):
    pass


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """A name for the folder's socket that is short enough to use."""
    path = folder / SOCKET_NAME
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS or not os.path.isdir("/proc/self/fd"):
        yield str(path)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def spare_address(folder: Path) -> str | None:
    """On Linux, a name that needs no file, for a folder that cannot be written."""
    digest = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:32]
    return f"\0siphonctl-{digest}" if sys.platform == "linux" else None


def peer_uid(connection: socket.socket) -> int:
    """On Linux."""
    return int(struct.unpack("3i", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[1])


def _connect(connection: socket.socket, address: str, folder: Path) -> None:
    try:
        connection.connect(address)
    except (FileNotFoundError, ConnectionRefusedError):
        if (spare := spare_address(folder)) is None:
            raise
        connection.connect(spare)
        if peer_uid(connection) not in (0, os.getuid(), folder.stat().st_uid):  # anybody can take the name
            raise


def ask(folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    """Raises NotRunning, or Refused if a gateway is there and gives no answer."""
    if not hasattr(socket, "AF_UNIX"):
        raise NotRunning
    try:
        with socket.socket(socket.AF_UNIX) as connection, socket_address(folder) as address:
            connection.settimeout(TIMEOUT_S)
            _connect(connection, address, folder)
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise NotRunning from None
    except PermissionError:
        raise Refused(f"{folder}: only the gateway's own user may operate it. Try again with sudo.") from None
    except (OSError, ValueError) as error:
        raise Refused(f"{folder}: the gateway gave no answer ({error}). Look at its log.") from None
    if "refused" in answer:
        raise Refused(answer["refused"])
    return answer


def ask_site(site_file: Path, data: Path | None, request: dict[str, Any]) -> dict[str, Any]:
    """Ask the gateway of a site file. Raises InputError, NotRunning or Refused."""
    answer = None
    noted = location.remembered(site_file)
    if noted is not None and (data is None or data.resolve() == noted):
        # Without reading the site file: `stop` must work while somebody is halfway through editing it.
        with suppress(NotRunning):
            answer = ask(noted, request)
    if answer is None:
        from gateway.site import load_site

        site = load_site(site_file)
        folder = data or location.default_folder(site_file, site)
        try:
            answer = ask(folder, request | {"site": site.id})
        except NotRunning:
            raise NotRunning(
                f"{site_file}: no gateway is running on {data or noted or folder}. Start one with "
                "`siphonctl run`, or name its folder with --data. A controller goes on without a gateway, "
                "and its off switch stops it."
            ) from None
    if "bad_input" in answer:
        raise InputError(f"{site_file}: {answer['bad_input']}")
    return answer


def flush(folder: Path) -> None:
    """Have a running gateway write out the readings that it holds."""
    with suppress(Refused):
        ask(folder, {"do": "flush"})
