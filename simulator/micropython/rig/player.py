"""Plays the host's voltages and contacts to a controller, and times the controller's relay pins."""

import machine
from machine import Pin

from firmware.hardware.clock import sleep_ms, ticks_diff, ticks_ms
from firmware.hardware.link import Link
from shared_model import messages
from simulator.micropython.rig import protocol
from simulator.micropython.rig.mcp4728 import OUTPUTS, Dac
from simulator.micropython.rig.protocol import COUNTER_MODULUS

SAMPLE_MS = 1  # the controller's shortest valve pulse is 50
LISTEN_MS = 20
_PULSE_TIMEOUT_US = 2500  # over two periods of the controller's 1 kHz valve signal
_CHANNELS = OUTPUTS * len(protocol.DAC_BUSES)


class Player:
    def __init__(self) -> None:
        self._link = Link()
        self._dacs = [Dac(*bus) for bus in protocol.DAC_BUSES]
        # No pulls: the resistors that hold the controller's relays off set the level while it resets.
        self._relays = {number: Pin(number, Pin.IN) for number in protocol.RELAY_PINS.values()}
        self._signal = Pin(protocol.VALVE_SIGNAL_PIN, Pin.IN)
        self._contacts = {
            number: Pin(number, Pin.OPEN_DRAIN, value=1) for number in protocol.CONTACT_PINS.values()
        }
        self._answering = 0
        self._measures_signal = False
        self._lease_s = 0
        self._uptime_s = 0
        self._leaving = False

    def run(self) -> None:
        """Until the command `maintenance`. However it ends, the controller is left switched off."""
        try:
            self._rest()
            self._watch()
        finally:
            self._rest()

    def _watch(self) -> None:
        opening = self._relays[protocol.RELAY_PINS["valve_open"]].value
        shutting = self._relays[protocol.RELAY_PINS["valve_shut"]].value
        total_ms = open_ms = shut_ms = part_ms = deaf_ms = 0
        last = ticks_ms()
        while not self._leaving:
            sleep_ms(SAMPLE_MS)
            now = ticks_ms()
            step_ms, last = ticks_diff(now, last), now
            total_ms = (total_ms + step_ms) % COUNTER_MODULUS
            if opening():
                open_ms = (open_ms + step_ms) % COUNTER_MODULUS
            if shutting():
                shut_ms = (shut_ms + step_ms) % COUNTER_MODULUS
            part_ms += step_ms
            deaf_ms += step_ms
            if deaf_ms >= LISTEN_MS:
                deaf_ms = 0
                self._listen()
            if part_ms >= 1000:
                self._uptime_s += part_ms // 1000
                part_ms %= 1000
                self._report(total_ms, open_ms, shut_ms)

    def _listen(self) -> None:
        for frame in self._link.receive():
            if frame[0] == protocol.SET:
                self._take(frame[2:])
            elif frame[0] == messages.COMMAND:
                self._link.answer(frame, self._obey)
                self._link.flush()

    def _obey(self, name: str, _arguments: list[str]) -> str:
        self._leaving = name == "maintenance"
        return "" if self._leaving else "unknown"

    def _take(self, fields: list[str]) -> None:
        if len(fields) >= 2 + _CHANNELS and all(field.isdigit() for field in fields[: 2 + _CHANNELS]):
            self._measures_signal = fields[1] == "1"
            self._set(int(fields[0]), [int(field) for field in fields[2 : 2 + _CHANNELS]])
            self._lease_s = self._uptime_s + protocol.SET_LEASE_S

    def _rest(self) -> None:
        self._set(0, [0] * _CHANNELS)

    def _set(self, closed: int, millivolts: list[int]) -> None:
        for number, pin in self._contacts.items():
            pin.value(0 if closed >> number & 1 else 1)
        self._answering = 0
        for i, dac in enumerate(self._dacs):
            self._answering |= dac.write(millivolts[OUTPUTS * i : OUTPUTS * (i + 1)]) << i

    def _report(self, total_ms: int, open_ms: int, shut_ms: int) -> None:
        if self._uptime_s > self._lease_s:
            self._rest()
        high = sum(pin.value() << number for number, pin in self._relays.items())
        duty = self._duty() if self._measures_signal else ""
        fields = (self._uptime_s, high, total_ms, open_ms, shut_ms, duty, self._answering)
        self._link.queue_counted(protocol.PINS, "%d,%d,%d,%d,%d,%s,%d" % fields)
        self._link.flush()

    def _duty(self) -> int:
        """In tenths of a per cent."""
        lengths_us = []
        for level in (1, 0):
            # A pulse that is under way is timed from now, so let one end and time the next.
            machine.time_pulse_us(self._signal, level, _PULSE_TIMEOUT_US)
            lengths_us.append(machine.time_pulse_us(self._signal, level, _PULSE_TIMEOUT_US))
        if min(lengths_us) < 0 or not sum(lengths_us):  # no edges
            return 1000 if self._signal.value() else 0
        return round(1000 * int(lengths_us[0]) / int(sum(lengths_us)))
