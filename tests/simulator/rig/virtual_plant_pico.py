"""Runs the plant Pico's image under MicroPython. A line of JSON goes each way in each of its seconds."""

import binascii
import json
import sys

from simulator.micropython import usb
from simulator.micropython.modules import Module
from simulator.micropython.pico import TICKS_AT_BOOT, TICKS_PERIOD, ticks_add, ticks_diff

PULSE_STARTS_MS = 437  # the two Picos' seconds are out of step
PWM_PERIOD_US = 1000
SUPPLY_MV = 3300
from_host, to_host = sys.stdin, sys.stdout


class Chip:
    def __init__(self):
        self.now_us = 0
        self.until_us = 0
        self.port = usb.Port(self)
        self.millivolts = [0] * 8
        self.closed = {}
        self.at_prompt = False
        self.listen()

    def listen(self):
        line = from_host.readline()
        if not line:
            sys.exit()
        request = json.loads(line)
        self.high_ms = {int(pin): ms for pin, ms in request["high_ms"].items()}
        self.duty, self.dacs = request["duty"], request["dacs"]
        self.port.deliver(binascii.unhexlify(request["serial"]))
        self.until_us += 1000000

    def answer(self):
        sent, self.port.sent = self.port.sent, b""
        closed = [pin for pin, is_closed in self.closed.items() if is_closed]
        to_host.write(
            json.dumps([self.millivolts, closed, binascii.hexlify(sent).decode(), self.at_prompt]) + "\n"
        )
        self.listen()

    def sleep_ms(self, milliseconds):
        self.now_us += milliseconds * 1000
        if self.now_us > self.until_us + 30000:  # after the report that ends the second
            self.answer()

    def ticks_ms(self):
        return (TICKS_AT_BOOT + self.now_us // 1000) % TICKS_PERIOD


chip = None


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2

    def __init__(self, number, mode=IN, *, value=0):
        assert mode != Pin.OUT, "a driven pin would fight the controller's"
        self.number = number
        if mode == Pin.OPEN_DRAIN:
            self.value(value)

    def value(self, level=None):
        if level is None:
            return int((chip.now_us // 1000 - PULSE_STARTS_MS) % 1000 < chip.high_ms.get(self.number, 0))
        chip.closed[self.number] = not level
        return None


class I2C:
    """With an MCP4728 on it that knows the multi-write command (DS22187E, figure 5-8)."""

    def __init__(self, bus, *, scl, sda, freq, timeout):
        if sda.number % 4 != 2 * bus or scl.number % 4 != 2 * bus + 1:
            raise ValueError("bad SDA or SCL pin")
        self.bus = bus

    def writeto(self, address, data):
        if address != 0x60 or self.bus >= chip.dacs:
            raise OSError(5)
        for i in range(0, len(data), 3):
            command, high, low = data[i : i + 3]
            assert command >> 3 == 0b01000 and not command & 1 and not high & 0x60
            reference_mv = (4096 if high & 0x10 else 2048) if high & 0x80 else SUPPLY_MV
            code = (high & 0xF) << 8 | low
            chip.millivolts[4 * self.bus + (command >> 1 & 3)] = reference_mv * code / 4096
        return len(data)


def time_pulse_us(pin, level, timeout_us):
    high_us = round(chip.duty * PWM_PERIOD_US)
    if high_us in (0, PWM_PERIOD_US):
        chip.now_us += timeout_us
        return -1 if pin.value() == level else -2
    chip.now_us += PWM_PERIOD_US
    return high_us if level else PWM_PERIOD_US - high_us


def main():
    global chip
    chip = Chip()
    for name in [name for name in sys.modules if name.startswith(("simulator", "shared_model"))]:
        del sys.modules[name]
    sys.path[:] = [""]
    sys.modules.update(
        machine=Module(Pin=Pin, I2C=I2C, time_pulse_us=time_pulse_us),
        time=Module(
            ticks_ms=chip.ticks_ms,
            ticks_add=ticks_add,
            ticks_diff=ticks_diff,
            sleep_ms=chip.sleep_ms,
            sleep_us=None,
        ),
        select=Module(poll=usb.Poll, POLLIN=usb.POLLIN, POLLOUT=usb.POLLOUT),
        micropython=Module(kbd_intr=chip.port.kbd_intr),
        sys=Module(stdin=chip.port, stdout=chip.port),
    )
    with open("main.py") as file:
        exec(file.read(), {"__name__": "__main__"})
    chip.at_prompt = True
    while True:
        chip.answer()
