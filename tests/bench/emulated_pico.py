"""A real MicroPython build on the RP2040 emulator, as a `terminals.Board`."""

import json
import runpy
import subprocess
from dataclasses import asdict
from pathlib import Path

from shared_model.frames import KEEP_ALIVE
from simulator.board.panel import contact_flags, drive_from
from simulator.micropython.pico import PWRON_RESET, Pico
from simulator.terminals import BoardFaults

SCRIPT = Path(__file__).with_suffix(".mjs")
NEEDED = {"rp2040js": "node_modules/rp2040js", "rp2040py": "rp2040py/device/bootrom.py"}


class EmulatedBoard:
    """Of its faults only a pulled cable is played. `last` is all that the emulator said of the last run."""

    at_prompt = True  # which has a UsbCable keep it to real time

    def __init__(self, uf2, folder, panel):
        self._process = subprocess.Popen(
            ["node", SCRIPT, folder, uf2], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._first = {"bootrom": runpy.run_path(str(folder / NEEDED["rp2040py"]))["BOOTROM_B1"]}
        self._panel = panel
        self.wiring = Pico(panel, PWRON_RESET, asdict(BoardFaults()))  # for what is behind the pins
        self._usb = "listening"
        self._until_us = 0
        self.boots = 0
        self.last = {}

    def cycle(self, signals, serial_in, duration_ms=1000):
        panel, wiring, contacts = self._panel, self.wiring, contact_flags(signals)
        self._until_us += duration_ms * 1000
        volts_per_ma = panel["shunt_ohms"] / 1000
        request = {
            "until_us": self._until_us,
            "volts": [0 if n is None else signals.loops_ma[n] * volts_per_ma for n in panel["inputs"]],
            "grounded": [pin for pin, (flag, at) in wiring.contact_pins.items() if contacts & flag == at],
            "plugged": self._usb != "gone",
            "serial": (serial_in if serial_in or self._usb == "silent" else KEEP_ALIVE).hex(),
        }
        print(json.dumps(request | self._first), file=self._process.stdin, flush=True)
        self._first = {}
        self.last = json.loads(self._process.stdout.readline())
        self.boots = self.last["boots"]
        for wiring.now_us, pin, level in self.last["edges"]:
            wiring.drive(pin, level)
        open_ms, shut_ms = wiring.take_valve_ms(self._until_us)
        return drive_from(wiring.flags, open_ms, shut_ms, None), bytes.fromhex(self.last["serial"])

    def set_faults(self, faults):
        self._usb = faults.usb

    def close(self):
        """A bench calls this at its end, and the board stays powered for the next deploy."""

    def end(self):
        self._process.kill()
        self._process.communicate()
