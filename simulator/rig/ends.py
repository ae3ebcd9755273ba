"""The two ways in which the plant reaches a board: over its own link, or through the plant Pico."""

from typing import NamedTuple, Protocol

from firmware.signals import CYCLE_MS
from gateway.board.wiring import channels, wiring_settings
from gateway.site import Siphon, Site
from shared_model import frames, messages
from simulator.board.panel import contact_flags
from simulator.micropython.pico import VALVE_DRIVEN
from simulator.micropython.rig import protocol
from simulator.micropython.rig.protocol import CONTACT_PINS, COUNTER_MODULUS, RELAY_PINS
from simulator.rig.cable import Cable
from simulator.terminals import Signals

RELAY_FLAGS = {
    "pump": messages.PUMP,
    "air_valve": messages.AIR_VALVE,
    "vacuum_breaker": messages.BREAKER_OPEN,
    "intake_valve": messages.INTAKE_SHUT,
}


class Report(NamedTuple):
    """What the relays are doing, and how long the valve was driven since the last report that arrived."""

    second: int  # on the clock of whichever Pico reports
    flags: int
    open_ms: int
    shut_ms: int
    setpoint_pct: float | None


class PlantEnd(Protocol):
    cable: Cable
    mode: str

    def play(self, signals: Signals) -> None:
        """Bring these to the board's inputs."""

    def take(self, frame: list[str]) -> Report | None:
        """Every sound frame from `cable`. Raises ValueError or IndexError on one that makes no sense."""


class BenchEnd:
    mode = "bench"

    def __init__(self, cable: Cable) -> None:
        self.cable = cable
        self._sequence = 0
        self._second = 0
        self._boot = ""
        self._totals_ms = (0, 0)

    def play(self, signals: Signals) -> None:
        self._sequence = (self._sequence + 1) % frames.SEQUENCE_MODULUS
        numbers = (contact_flags(signals), *(round(ma * 1000) for ma in signals.loops_ma))
        self.cable.send(frames.encode(messages.INJECT, self._sequence, ",".join(map(str, numbers))))

    def take(self, frame: list[str]) -> Report | None:
        if frame[0] == messages.READING:  # it comes just before, and has the time
            self._second = int(frame[3])
        if frame[0] != messages.OUTPUTS:
            return None
        boot, flags, totals_ms, setpoint = frame[2], int(frame[3]), (int(frame[4]), int(frame[5])), frame[6]
        before_ms = self._totals_ms if boot == self._boot else (0, 0)
        open_ms, shut_ms = (
            (now - before) % messages.DRIVE_MODULUS for now, before in zip(totals_ms, before_ms, strict=True)
        )
        self._boot, self._totals_ms = boot, totals_ms
        if max(open_ms, shut_ms) >= CYCLE_MS:  # a whole cycle's drive stays on into the next
            flags |= VALVE_DRIVEN
        report = Report(self._second, flags, open_ms, shut_ms, int(setpoint) / 10 if setpoint else None)
        self._second += 1  # should the next reading be lost
        return report


class WiredEnd:
    mode = "wired"

    def __init__(self, cable: Cable, site: Site, siphon: Siphon) -> None:
        self.cable = cable
        self.wiring = wiring = wiring_settings(site, siphon)
        self.sensors = {loop.channel: name for name, loop in channels(site, siphon).items()}
        # For each channel, the millivolts that the board reads as no current, and those for each mA more.
        self.scales = dict.fromkeys(self.sensors, (0.0, float(wiring["shunt_ohms"])))
        self.dacs = 0  # those that answer, as bits
        self._sequence = 0
        self._last: tuple[int, ...] = ()

    def play(self, signals: Signals) -> None:
        closed = {
            "off_switch": not signals.off_switch,
            "chamber_switch": signals.chamber_wet,
            "low_level_float": not signals.low_float,
        }
        loops_ma = dict(zip(messages.SENSORS, signals.loops_ma, strict=True))
        self.set({channel: loops_ma[name] for channel, name in self.sensors.items()}, closed)

    def set(self, currents_ma: dict[int, float], closed: dict[str, bool]) -> None:
        millivolts = [0] * 8
        for channel, current_ma in currents_ma.items():
            offset_mv, per_ma = self.scales[channel]
            millivolts[channel] = max(0, round(offset_mv + per_ma * current_ma))
        contacts = sum(closed[name] << CONTACT_PINS[name] for name in self.wiring["contacts"])
        numbers = (contacts, int(self.wiring["valve_signal"] is not None), *millivolts)
        self._sequence = (self._sequence + 1) % frames.SEQUENCE_MODULUS
        self.cable.send(frames.encode(protocol.SET, self._sequence, ",".join(map(str, numbers))))

    def take(self, frame: list[str]) -> Report | None:
        if frame[0] != protocol.PINS:
            return None
        second, high, *totals_ms = map(int, frame[2:7])
        duty, self.dacs = frame[7], int(frame[8])
        last, self._last = self._last, (second, *totals_ms)
        before_ms = last[1:] if last and last[0] < second else totals_ms  # it has booted: start from here
        passed_ms, *high_ms = (
            (now - before) % COUNTER_MODULUS for now, before in zip(totals_ms, before_ms, strict=True)
        )
        active, fitted = self.wiring["active_level"], self.wiring["relays"]
        open_ms, shut_ms = (ms if active else passed_ms - ms for ms in high_ms)
        flags = messages.BREAKER_OPEN if self.wiring["breaker_normally_open"] else 0
        for name, flag in RELAY_FLAGS.items():
            if name in fitted and high >> RELAY_PINS[name] & 1 == active:
                flags ^= flag
        if "valve_open" not in fitted:
            return Report(second, flags, 0, 0, int(duty) / 10 if duty else None)
        if any(high >> RELAY_PINS[name] & 1 == active for name in ("valve_open", "valve_shut")):
            flags |= VALVE_DRIVEN
        return Report(second, flags, open_ms, shut_ms, None)
