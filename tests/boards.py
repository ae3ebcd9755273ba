"""A virtual board with steady signals at its terminals, and the host's end of its link."""

import os
import select
import threading
import time
from contextlib import suppress

import pytest

from gateway.board.wiring import channels
from shared_model import messages
from shared_model.frames import Decoder, encode
from simulator.board import micropython_command, open_board
from simulator.terminals import BoardFaults, Signals

needs_micropython = pytest.mark.skipif(micropython_command() is None, reason="MicroPython is not installed")
RUNTIMES = ["cpython", pytest.param("micropython", marks=needs_micropython)]
EVERY_PART = {
    "sensors": {
        **{name: {} for name in messages.SENSORS[messages.POSITION :]},
        "chamber_switch": True,
        "low_level_float": "1200 m",
    },
    "vacuum_breaker": {},
}


def still_signals(site, **values):
    """A full pond and an empty pipe, but for `values` in the units of SENSORS."""
    values = {
        "reservoir_level": site.reservoir.level,
        "outlet_level": site.outlet.level,
        "apex_vacuum": 0.0,
        **values,
    }
    signals = Signals()
    for name, (_, low, high) in channels(site, site.siphons[0]).items():
        fraction = (values[name] - low) / (high - low) if name in values else 0.5
        signals.loops_ma[messages.SENSORS.index(name)] = 4 + 16 * fraction
    return signals


class Desk:
    def __init__(self, site, runtime="cpython", board=None, **options):
        self.board = board or open_board(site, site.siphons[0], runtime, **options)
        self.signals = still_signals(site)
        self.frames, self.drives = [], []
        self._decoder = Decoder()
        self._sequence = 0

    def run(self, seconds=1, send=b""):
        """Returns the frames of these seconds."""
        start = len(self.frames)
        for _ in range(seconds):
            drive, sent = self.board.cycle(self.signals, send)
            self.drives.append(drive)
            self.frames += self._decoder.feed(sent)
            send = b""
        return self.frames[start:]

    def until(self, condition, seconds=600):
        for _ in range(seconds):
            self.run()
            if condition():
                return
        raise AssertionError(f"not within {seconds} s")

    def command(self, text):
        """The fields of the answer, or None."""
        self._sequence += 1
        frames = self.run(send=encode(messages.COMMAND, self._sequence, text))
        return next((frame[2:] for frame in frames if frame[:2] == [messages.ACK, str(self._sequence)]), None)

    def start_pump(self):
        assert self.command("start") == ["1"]
        self.until(lambda: self.drive.pump and self.drive.air_valve)

    def events(self):
        """Take every event that the board keeps, as (name, value)."""
        found = {}
        self.run(5)
        while (last := self.last(messages.EVENT)) and (last[1], last[2]) not in found:
            found[last[1], last[2]] = (last[4], last[5])
            self.command(f"seen,{last[2]},{last[1]}")
        return list(found.values())

    def last(self, kind):
        return next((frame for frame in reversed(self.frames) if frame[0] == kind), None)

    @property
    def drive(self):
        return self.drives[-1]

    @property
    def reading(self):
        names = ("boot", "uptime_s", "state", "limit", "flags", "qualities", "valve", "plan", "failed")
        return dict(zip(names + messages.SENSORS, self.last(messages.READING)[2:], strict=False))

    @property
    def enabled(self):
        return bool(int(self.reading["flags"]) & messages.ENABLED)

    @property
    def reset_cause(self):
        return self.last(messages.HELLO)[7]


class UsbCable(threading.Thread):
    """A MicroPython board behind a pseudo-terminal at `path`, which goes away at each reset as USB does."""

    SPEED = 20

    def __init__(self, board, signals, path):
        super().__init__(daemon=True)
        self.board, self.signals, self.path = board, signals, path
        board.set_faults(BoardFaults(usb="silent"))
        self.drives = []
        self.on_the_way = lambda data: data  # to the board
        self._ending = threading.Event()
        self._plug()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self.join()
        self._unplug()

    def run(self):
        boots, last = max(1, self.board.boots), time.monotonic()
        while not self._ending.is_set():
            if not self.board.at_prompt:
                time.sleep(1 / self.SPEED)
            ready = select.select([self._master], [], [], 0.01 if self.board.at_prompt else 0)[0]
            data = self.on_the_way(os.read(self._master, 4096)) if ready else b""
            passed_ms = max(1, min(int((time.monotonic() - last) * 1000), 1000))
            last += passed_ms / 1000
            drive, sent = self.board.cycle(self.signals, data, passed_ms if self.board.at_prompt else 1000)
            self.drives.append(drive)
            if self.board.boots != boots:
                boots = self.board.boots
                self._unplug()
                self._plug()
            with suppress(BlockingIOError):
                os.write(self._master, sent)

    def _plug(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path.symlink_to(os.ttyname(self._slave))

    def _unplug(self):
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)
