"""The real firmware and diagnosis, for a plant of your own to run against. See docs/simulator.md."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from numbers import Real
from typing import Any, Self, TypeGuard

from gateway.board.wiring import channels
from gateway.diagnosis.replay import estimates_document
from gateway.errors import InputError
from gateway.plan.rows import Change, staff_command
from gateway.site import Siphon, Site
from shared_model.messages import CONTACTS, SENSORS
from simulator.boards import Boards
from simulator.scenario import DEFAULT_START, PLAIN_COMMANDS
from simulator.system import System, alarm_document
from simulator.terminals import Drive, Signals, saturated

__all__ = ["ControlSystem", "Drive"]

GREATEST_MA = 1000.0  # far over what any loop's fuse carries, so a value in the wrong unit


class ControlSystem:
    """A deployed and started board on each of the site's siphons, and the gateway that follows them.

    `runtime` is "micropython" or "cpython"; by default the first, if it is installed. `start` is the time
    that alarms and stages' dates count from.
    Bad input raises InputError and changes nothing. Close it, or use it in `with`.
    """

    def __init__(self, site: Site, runtime: str | None = None, *, start: datetime = DEFAULT_START) -> None:
        if not isinstance(site, Site):
            raise InputError('ControlSystem needs a site. Give it gateway.site.load_site("pond.toml").')
        self.alarms: list[dict[str, Any]] = []
        self._start = start.astimezone(UTC) if start.tzinfo else start
        self._wiring = {siphon.id: _Wiring(site, siphon) for siphon in site.siphons}
        self._boards = Boards(site, runtime)
        self._system = System(self._boards, self._start)
        self._told = 0
        self._closed = False

    def step(
        self,
        currents_ma: Mapping[str, Mapping[str, float]],
        contacts: Mapping[str, Mapping[str, bool]] | None = None,
    ) -> dict[str, Drive]:
        """One second. Both arguments are by siphon and then by name, and the answer is by siphon."""
        if self._closed:
            raise InputError("This ControlSystem is closed. Step it inside its `with`, or make a new one.")
        contacts = {} if contacts is None else contacts
        _require_known(currents_ma, self._wiring, "the currents", "siphon")
        _require_known(contacts, self._wiring, "the contacts", "siphon")
        self._system.step(
            [
                each.signals(currents_ma.get(name, {}), contacts.get(name, {}))
                for name, each in self._wiring.items()
            ]
        )
        while self._told < len(self._system.alarms):
            self.alarms.append(alarm_document(self._system.alarms[self._told], self._start))
            self._told += 1
        return {name: replace(drive) for name, drive in zip(self._wiring, self._boards.drives, strict=True)}

    def current_ma(self, siphon: str, sensor: str, value: float) -> float:
        """What the site file's transmitter gives for a value in m, Pa, %, °C or V. Levels are elevations."""
        self._index(siphon)
        return self._wiring[siphon].current_ma(sensor, value)

    def command(self, siphon: str, command: str) -> None:
        """Give "start", "stop", "purge", "hold" or "resume" at the board, until it answers."""
        if command not in PLAIN_COMMANDS:
            raise InputError(f"There is no command {command!r}. Give one of {_listed(PLAIN_COMMANDS)}.")
        self._boards.command(self._index(siphon), command)

    def plan(self, to_m: float | None = None, rate_m_s: float | None = None) -> None:
        """Change the present stage's level or rate, at every board."""
        given = [value for value in (to_m, rate_m_s) if value is not None]
        change = Change(to_m, rate_m_s)
        if fault := change.fault() if all(map(_is_number, given)) else "give numbers, in m and m/s":
            raise InputError(f"The plan cannot be changed: {fault}.")
        self._to_every_board(*change.commands())

    def gauge(self, level_m: float) -> None:
        """Give every board a reading of the staff gauge, as an elevation."""
        if not (_is_number(level_m) and abs(level_m) < 1e5):
            raise InputError(f"{level_m!r} is not an elevation. Give the staff gauge's reading in metres.")
        self._to_every_board(staff_command(level_m))

    def _to_every_board(self, command: str) -> None:
        for i in range(len(self._wiring)):
            self._boards.command(i, command)

    def reset(self, siphon: str) -> None:
        """As the watchdog would. The flash keeps what it holds."""
        self._boards.reset(self._index(siphon))

    def set_power(self, siphon: str, on: bool) -> None:
        self._boards.set_power(self._index(siphon), bool(on))

    def set_link(self, siphon: str, up: bool) -> None:
        """While it is down, no byte passes between the board and the gateway."""
        self._boards.linked[self._index(siphon)] = bool(up)

    def state(self, siphon: str) -> str | None:
        """As the board gave it in the last second, even with the link down. None if it said nothing."""
        return self._boards.state(self._index(siphon))

    def limit(self, siphon: str) -> str | None:
        """What sets the flow, such as "rate". None if nothing does, or if the board said nothing."""
        reading = self._boards.reading(self._index(siphon))
        return (reading.limit or None) if reading else None

    def estimates(self, siphon: str) -> dict[str, Any]:
        """What the gateway believes now, as `estimates` in replay's JSON."""
        self._index(siphon)
        return estimates_document(self._system.monitor.diagnoses[siphon].estimates())

    @property
    def elapsed_s(self) -> int:
        return self._boards.time_s

    @property
    def refused_commands(self) -> list[dict[str, Any]]:
        """As in the JSON of `siphonsim run`."""
        return [refusal._asdict() for refusal in self._boards.refusals]

    def close(self) -> None:
        self._closed = True
        self._boards.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _index(self, siphon: str) -> int:
        ids = list(self._wiring)
        if siphon not in ids:
            raise InputError(f"There is no siphon {siphon!r}. The site file has {_listed(ids)}.")
        return ids.index(siphon)


class _Wiring:
    """One siphon's sensors and contacts, by their names in the site file."""

    def __init__(self, site: Site, siphon: Siphon) -> None:
        self._place = f'siphon "{siphon.id}"'
        self._loops = channels(site, siphon)
        self._all_is_well = {"off_switch": False}
        if siphon.sensors.chamber_switch:
            self._all_is_well["chamber_switch"] = True
        if siphon.sensors.low_level_float is not None:
            self._all_is_well["low_level_float"] = False

    def signals(self, currents_ma: Mapping[str, float], contacts: Mapping[str, bool]) -> Signals:
        _require_known(currents_ma, self._loops, f"the currents of {self._place}", "sensor")
        _require_known(contacts, self._all_is_well, f"the contacts of {self._place}", "contact")
        loops_ma = [0.0] * len(SENSORS)
        for name in self._loops:
            if name not in currents_ma:
                raise InputError(
                    f"{self._place} has no current for {name}. Give one in mA; an open loop has 0."
                )
            current_ma = loops_ma[SENSORS.index(name)] = self._number(name, currents_ma[name])
            if abs(current_ma) > GREATEST_MA:
                raise InputError(
                    f"{self._place}, {name}: {current_ma:g} is no loop's current. Give it in mA."
                )
        for name, value in contacts.items():
            if value not in (True, False):
                raise InputError(
                    f"{self._place}, {name}: {value!r} is not a contact's state. Give True or False."
                )
        now = {**self._all_is_well, **contacts}
        return Signals(loops_ma, *(bool(now.get(name)) for name in CONTACTS))

    def current_ma(self, sensor: str, value: float) -> float:
        _require_known({sensor: value}, self._loops, self._place, "sensor")
        _, at_4ma, at_20ma = self._loops[sensor]
        return saturated(4 + 16 * (self._number(sensor, value) - at_4ma) / (at_20ma - at_4ma))

    def _number(self, sensor: str, value: object) -> float:
        if not _is_number(value):
            raise InputError(
                f"{self._place}, {sensor}: {value!r} is not a finite number. For a dead sensor, give 0 mA."
            )
        return float(value)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _require_known(given: object, known: Collection[str], place: str, kind: str) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"Give {place} as a dict by {kind}, with keys among {_listed(known)}.")
    for name in given:
        if name not in known:
            raise InputError(f"In {place}, there is no {kind} {name!r}. The site file has {_listed(known)}.")


def _listed(names: Collection[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
