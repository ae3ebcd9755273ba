"""The settings that a board gets from the site file."""

import hashlib
import json
from typing import Any

from gateway.board import version_1
from gateway.board.control_settings import control_settings
from gateway.board.wiring import datum, wiring_settings
from gateway.site import Siphon, Site
from gateway.version import VERSION, is_older
from shared_model.records import SETTINGS_VERSION

# More than the board's 32-bit floats keep, and few enough that the last bit of one computer's
# arithmetic does not give another fingerprint than the next one's.
SIGNIFICANT_DIGITS = 8


def board_settings(site: Site, siphon: Siphon, bench: bool = False) -> dict[str, Any]:
    """Plain JSON. Raises InputError if the siphon cannot be controlled, or its wiring clashes."""
    settings: dict[str, Any] = _rounded(
        {
            "version": SETTINGS_VERSION,
            "site": site.id,
            "siphon": siphon.id,
            "datum_mm": round(datum(site) * 1000),
            "wiring": wiring_settings(site, siphon),
            "control": control_settings(site, siphon),
        }
    )
    # Stages can be changed without a deploy, so the board reports them apart.
    deployed = settings | {"control": settings["control"] | {"stages": None}}
    return {**settings, "fingerprint": _digest(deployed), "bench": bench, "firmware": VERSION}


def fingerprint(site: Site, siphon: Siphon) -> str:
    """What a board with these settings says in its HELLO frame, in bench mode or not."""
    return str(board_settings(site, siphon)["fingerprint"])


def accepted_fingerprints(site: Site, siphon: Siphon) -> list[str]:
    """What a board says that was deployed from this site file, by this release or an earlier one."""
    settings = board_settings(site, siphon)
    if version_1.cannot_honour(site, siphon):
        return [settings["fingerprint"]]
    return [settings["fingerprint"], _digest(version_1.reduced(settings))]


def why_not_current(site: Site, siphon: Siphon, board_fingerprint: str, firmware: str) -> str:
    """What a deploy would put right, to follow "The board". Empty if there is nothing."""
    current, *earlier = accepted_fingerprints(site, siphon)
    if board_fingerprint not in (current, *earlier):
        return "has other settings than the site file"
    if board_fingerprint != current or is_older(firmware):
        return f"has the site file's settings, but runs firmware {firmware}, and this test needs {VERSION}"
    return ""


def _digest(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, allow_nan=False).encode()).hexdigest()[:12]


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return value
