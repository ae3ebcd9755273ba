"""MicroPython processes behind pseudo-terminals, as hil meets Picos on a desk.

Their seconds pass as fast as the host answers, so a loaded machine changes nothing but the pace.
"""

import json
import os
import random
import select
import subprocess
import threading
import time
import tty
from contextlib import suppress
from functools import cache
from pathlib import Path

from gateway.board.image import package_folder, write_image
from gateway.board.wiring import datum, pins
from gateway.samples import sample_from_reading
from shared_model.frames import Decoder
from simulator.board import micropython_command, open_board, panel_for
from simulator.micropython.rig import protocol
from simulator.rig.plant_pico import build_image
from simulator.terminals import BoardFaults, Signals

plant_image = cache(build_image)
SUPPLY_MV = 3300
START = "import sys; sys.path[:] = sys.argv[1:]; from virtual_plant_pico import main; main()"
FOLDERS = [str(package_folder("simulator").parent), str(Path(__file__).parent)]


class Usb:
    """`noise` is the chance that a second's bytes, either way, lose some or gain some."""

    def __init__(self, path, noise=0.0):
        self.path, self.noise = path, noise
        self.plugged = False
        self._random = random.Random(1)
        self.plug()

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path.symlink_to(os.ttyname(self._slave))
        self.plugged = True

    def unplug(self):
        if self.plugged:
            self.plugged = False
            self.path.unlink()
            os.close(self._master)
            os.close(self._slave)

    def read(self, until=b"", patience_s=0.0):
        """The bytes, and whether a frame of the kind `until` was among them before the noise."""
        data, end_s = b"", time.monotonic() + patience_s
        while True:
            came = until in data and data.endswith(b"\n")
            wait_s = 0 if came else max(0, end_s - time.monotonic())
            if not select.select([self._master] * self.plugged, [], [], wait_s)[0]:
                return self._spoil(data), came
            data += os.read(self._master, 4096)

    def write(self, data):
        """Returns what was really sent."""
        data = self._spoil(data) if self.plugged else b""
        with suppress(BlockingIOError):
            if data:
                os.write(self._master, data)
        return data

    def _spoil(self, data):
        if not data or self._random.random() >= self.noise:
            return data
        at, length = self._random.randrange(len(data)), self._random.randint(1, 12)
        if self._random.random() < 0.5:
            return data[:at] + data[at + length :]
        return data[:at] + b"\x03" + self._random.randbytes(length) + data[at:]


class PlantPico:
    def __init__(self, flash, dacs=2):
        write_image(plant_image(), flash)
        self._flash, self.dacs = flash, dacs
        self._process = None
        self.close()

    def cycle(self, high_ms=None, serial=b"", duty=0.0):
        """`high_ms` is, for each pin, how long it is high in this second."""
        if self._process is None:
            command = [*micropython_command(), "-c", START, *FOLDERS]
            self._process = subprocess.Popen(
                command, cwd=self._flash, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
        request = {"high_ms": high_ms or {}, "duty": duty, "dacs": self.dacs, "serial": serial.hex()}
        print(json.dumps(request), file=self._process.stdin, flush=True)
        self.millivolts, self.closed, sent, self.at_prompt = json.loads(self._process.stdout.readline())
        return bytes.fromhex(sent)

    def close(self):
        process, self._process = self._process, None
        self.millivolts, self.closed = [0] * 8, []
        if process:
            process.kill()
            process.communicate()


class BenchDesk(threading.Thread):
    """`script` maps a count of this desk's seconds to something to do then."""

    ASKS, REPORTS = b",I,", "O"

    def __init__(self, site, folder, noise=0.0, bench=True, panel=None, siphon=0):
        super().__init__(daemon=True)
        self.board = open_board(site, site.siphons[siphon], "micropython", bench, panel)
        self.board.set_faults(BoardFaults(usb="silent"))
        self.usb = self.pacer = Usb(folder / "controller", noise)
        self.port, self.plant_port = str(self.usb.path), None
        self.script, self.drives, self.seconds = {}, [], 0
        self.readings = []
        self._datum_m = datum(site)
        self._boots = 1
        self._ending = threading.Event()
        self._failure = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self.join()
        self.usb.unplug()
        self.board.close()
        if self._failure:
            raise self._failure

    def unplug_for(self, wall_s):
        """USB is the controller's only power."""
        self.usb.unplug()
        self.board.set_power(False)
        self._ending.wait(wall_s)
        self.board.set_power(True)
        self.usb.plug()

    def run(self):
        due, decoder = False, Decoder()
        try:
            while not self._ending.is_set():
                self.seconds += 1
                self.script.pop(self.seconds, lambda: None)()
                data, asked = self.pacer.read(self.ASKS, 1.0 if due else 0.03)
                sent = self.pacer.write(self._second(data))
                due = asked and any(frame[0] == self.REPORTS for frame in decoder.feed(sent))
        except Exception as error:
            self._failure = error

    def _second(self, data):
        return self._controller(Signals(), data)

    def _controller(self, signals, data):
        drive, sent = self.board.cycle(signals, data)
        self.drives.append(drive)
        frames = Decoder().feed(sent)
        self.readings += [sample_from_reading(frame, self._datum_m, 0) for frame in frames if frame[0] == "R"]
        if self.board.boots != self._boots and self.usb.plugged:  # USB goes away at each reset
            self._boots = self.board.boots
            self.usb.unplug()
            self.usb.plug()
        return sent


class WiredDesk(BenchDesk):
    """The controller's converter inputs and pins, joined to the plant Pico's DACs and pins by `wires`."""

    ASKS, REPORTS = b",S,", "P"
    DAC_GAIN, DAC_OFFSET_MV = 1.02, 12.0  # within its data sheet

    def __init__(self, site, folder, noise=0.0, bench=False, dacs=2):
        siphon = site.siphons[0]
        # So that Signals are by channel, and a Drive says which relays are energised.
        panel = panel_for(site, siphon) | {"inputs": list(range(8)), "breaker_normally_open": False}
        self._ohms = panel["shunt_ohms"]
        self._resting = int(siphon.board.relays == "active-low")
        super().__init__(site, folder, noise, bench, panel)
        self.plant_pico = PlantPico(folder / "flash", dacs)
        self.pacer = Usb(folder / "plant", noise)
        self.plant_port = str(self.pacer.path)
        every = protocol.RELAY_PINS | protocol.CONTACT_PINS
        self.wires = {name: pin for name, pin in every.items() if name in pins(siphon)}
        self.outputs = list(range(8))  # which of the DACs' goes to each channel

    def __exit__(self, *exception):
        try:
            super().__exit__(*exception)
        finally:
            self.pacer.unplug()
            self.plant_pico.close()

    def unplug_plant_for(self, wall_s):
        self.pacer.unplug()
        self.plant_pico.close()
        end_s = time.monotonic() + wall_s
        while time.monotonic() < end_s and not self._ending.wait(0.1):
            self._controller_second()
        self.pacer.plug()

    def _controller_second(self):
        pico, wires = self.plant_pico, self.wires
        millivolts = [
            min(self.DAC_GAIN * pico.millivolts[i] + self.DAC_OFFSET_MV, SUPPLY_MV) for i in self.outputs
        ]
        signals = Signals(
            [mv / self._ohms for mv in millivolts],
            off_switch=wires.get("off_switch") not in pico.closed,
            chamber_wet=wires.get("chamber_switch") in pico.closed,
            low_float=wires.get("low_level_float") not in pico.closed,
        )
        self.usb.write(self._controller(signals, self.usb.read()[0]))
        return self.drives[-1]

    def _second(self, data):
        drive = self._controller_second()
        on_ms = {
            "pump": 1000 * drive.pump,
            "air_valve": 1000 * drive.air_valve,
            "vacuum_breaker": 1000 * drive.breaker_open,
            "intake_valve": 1000 * drive.intake_shut,
            "valve_open": drive.valve_open_ms,
            "valve_shut": drive.valve_shut_ms,
        }
        high_ms = {
            self.wires[name]: 1000 - ms if self._resting else ms
            for name, ms in on_ms.items()
            if name in self.wires
        }
        duty = (drive.valve_setpoint_pct or 0) / 100
        high_ms[protocol.VALVE_SIGNAL_PIN] = 1000 * round(duty)
        return self.plant_pico.cycle(high_ms, data, duty)
