"""The settings that a board gets from the site file."""

import hashlib
import json
from typing import Any

from gateway.board.control_settings import control_settings
from gateway.board.wiring import datum, wiring_settings
from gateway.site import Siphon, Site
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
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, allow_nan=False).encode()).hexdigest()
    return {**settings, "fingerprint": digest[:12], "bench": bench, "firmware": firmware_version()}


def fingerprint(site: Site, siphon: Siphon) -> str:
    """What a board with these settings says in its HELLO frame, in bench mode or not."""
    return str(board_settings(site, siphon)["fingerprint"])


def firmware_version() -> str:
    from importlib.metadata import version

    return version("siphonctl")


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return value
