"""What the board reads from its flash, and the little that it writes there."""

import os

from shared_model import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STATE_VERSION = 2  # version 1 had no `memory`, `frozen` or `plan`
STATE_FILE = "state.json"
_NEXT_STATE_FILE = "state.new"


def _read(name: str, version: int) -> "dict[str, Any]":
    with open(name, "rb") as file:
        return records.unseal(file.read(), version)


def _exists(name: str) -> bool:
    try:
        os.stat(name)
    except OSError:
        return False
    return True


def _remove(name: str) -> None:
    try:
        os.remove(name)
    except OSError:
        pass


class Storage:
    """The settings, and the state that outlives a reset. In any doubt the siphon is stopped."""

    def __init__(self) -> None:
        self.faults: list[str] = []  # files that could not be read or written; the caller drains it
        self._deployed = _exists(records.DEPLOYED_FILE)
        state = {}
        try:
            state = _read(STATE_FILE, STATE_VERSION)
        except (OSError, ValueError):
            if not self._deployed:
                self.faults.append(STATE_FILE)
        self.boot: int = state.get("boot", 0) + 1
        self.enabled: bool = state.get("enabled", False) and not self._deployed
        # The chip reports a reset that was asked for as the watchdog's, so the reason is kept here.
        self.crash: str = "" if self._deployed else state.get("crash", "")
        self.crashes: int = 0 if self._deployed else state.get("crashes", 0)  # in a row
        self.reset_for: str = (
            "deploy" if self._deployed else state.get("reset_for", "")
        )  # or a command's name
        # A deploy may change the datum and the ranges that these refer to.
        self.memory: dict[str, Any] = {} if self._deployed else state.get("memory", {})  # the safety layer's
        self.frozen: dict[str, int] = {} if self._deployed else state.get("frozen", {})  # counts, by sensor
        # The place in the plan outlives a deploy, or new firmware would begin the drawdown again.
        self.plan: dict[str, Any] = state.get("plan", {})
        self.owner: str = state.get("owner", "")  # the site that it is of, and whether on a bench
        if self._deployed:
            self.plan["deployed"] = True

    def read_settings(self) -> "dict[str, Any]":
        """Empty if neither copy can be read."""
        for name in records.SETTINGS_FILES:
            try:
                return _read(name, records.SETTINGS_VERSION)
            except (OSError, ValueError):
                if name not in self.faults:
                    self.faults.append(name)
        return {}

    def save(self) -> None:
        """Replace the state in one step: littlefs renames atomically."""
        state = {
            "version": STATE_VERSION,
            "boot": self.boot,
            "enabled": self.enabled,
            "crash": self.crash,
            "crashes": self.crashes,
            "reset_for": self.reset_for,
            "memory": self.memory,
            "frozen": self.frozen,
            "plan": self.plan,
            "owner": self.owner,
        }
        try:
            with open(_NEXT_STATE_FILE, "wb") as file:
                records.write_sealed(state, file.write)
            os.rename(_NEXT_STATE_FILE, STATE_FILE)
        except OSError:
            self.faults.append(STATE_FILE)
            if not self.enabled:
                _remove(STATE_FILE)  # or the old state would undo a stop at the next reset
            return
        if self._deployed:
            self._deployed = False
            _remove(records.DEPLOYED_FILE)
