"""A real board in the place of a virtual one. Its clock paces the plant; in a silence, the host's does."""

import random
import time
from collections.abc import Callable
from dataclasses import replace

from shared_model import frames, messages
from simulator.board.panel import drive_from
from simulator.rig.cable import Cable
from simulator.rig.ends import PlantEnd, Report
from simulator.terminals import BoardFaults, Drive, Signals

SECOND_S = 1.0  # of the host's clock, for a second of the plant
LATE_S = 1.5  # a report may be so late before the plant goes on without it
LONGEST_CATCH_UP_S = 60  # a greater jump of the clock is another boot
STOP_TRIES = 6
RESET_PAUSE_S = 4


class DeskBoard:
    """A `terminals.Board`. Nothing can cut its power, so an outage is dead loops, silence and a reset."""

    def __init__(self, cable: Cable, end: PlantEnd) -> None:
        self.cable, self.end = cable, end
        self.frames: list[list[str]] = []  # from the controller, in the last second
        self.heard = False  # whether the relays' state in the last second was reported
        self.boot = ""
        self.resetting = False
        self.stopped = False  # the board has confirmed the stop with which `close` ends
        self.may_stop = False  # set once the board is known to be ours
        self.each_second: Callable[[Drive], object] | None = None
        self._decoders = {cable: frames.Decoder(), end.cable: frames.Decoder()}
        self._sequence = random.randrange(frames.SEQUENCE_MODULUS // 2)
        self._said = b""
        self._powered = True
        self._reset_pause_s = 0
        self._report: Report | None = None
        self._owed_s = 0  # seconds that the board has run and the plant has not
        self._open_ms = self._shut_ms = 0
        self._late_s = time.monotonic() + LATE_S + SECOND_S

    @property
    def damaged_frames(self) -> int:
        return sum(decoder.damaged for decoder in self._decoders.values())

    @property
    def other_version(self) -> str:
        return self._decoders[self.cable].other_version

    def command(self, text: str) -> bytes:
        self._sequence = (self._sequence + 1) % frames.SEQUENCE_MODULUS
        return frames.encode(messages.COMMAND, self._sequence, text)

    def cycle(self, signals: Signals, serial_in: bytes) -> tuple[Drive, bytes]:
        return self.exchange(lambda: self.end.play(signals if self._powered else Signals()), serial_in)

    def exchange(self, play: Callable[[], object], serial_in: bytes) -> tuple[Drive, bytes]:
        """One second, in which `play` sets the board's inputs."""
        said = b"" if not self._powered else self._ask_reset() if self.resetting else serial_in
        self.cable.send(said or frames.KEEP_ALIVE)
        self.frames = []
        if not self._owed_s:
            play()
            self._await_report()
        self.heard = self._owed_s > 0
        self._owed_s = max(0, self._owed_s - 1)
        if self.end.cable is not self.cable:
            self._read(self.cable, wait=False)
        said, end, self._said = self._said.rpartition(b"\n")
        self._said = self._said[-frames.MAX_FRAME_BYTES :]
        drive = self._drive()
        if not self._powered or self.resetting:
            return Drive(), b""
        if self.each_second:
            self.each_second(drive)
        return drive, said + end

    def _ask_reset(self) -> bytes:
        """Only of a board that has just been heard in its old boot, or it would be reset again and again."""
        self._reset_pause_s -= 1
        if self._reset_pause_s > 0 or not any(frame[0] == messages.READING for frame in self.frames):
            return b""
        self._reset_pause_s = RESET_PAUSE_S
        return self.command("reset")

    def _await_report(self) -> None:
        while not self._owed_s:
            self._read(self.end.cable, wait=True)
            if not self._owed_s and time.monotonic() >= self._late_s:
                self._late_s = max(self._late_s + SECOND_S, time.monotonic())
                if self._report:  # the plant has had this second, whatever the board says of it later
                    self._report = self._report._replace(second=self._report.second + 1)
                return

    def _read(self, cable: Cable, wait: bool) -> None:
        data = cable.receive(wait)
        if wait and not data:  # a board that has just come back waits to hear from us
            cable.send(frames.KEEP_ALIVE)
        if cable is self.cable:
            self._said += data
        for frame in self._decoders[cable].feed(data):
            try:
                if cable is self.cable:
                    self._note(frame)
                if cable is self.end.cable and (report := self.end.take(frame)):
                    self._count(report)
            except (ValueError, IndexError):
                self._decoders[cable].damaged += 1

    def _note(self, frame: list[str]) -> None:
        self.frames.append(frame)
        if frame[0] == messages.READING and frame[2] != self.boot:
            self.boot, self.resetting, self._reset_pause_s = frame[2], False, 0

    def _count(self, report: Report) -> None:
        passed_s = report.second - self._report.second if self._report else 1
        self._owed_s += passed_s if 0 < passed_s <= LONGEST_CATCH_UP_S else 1
        self._open_ms += report.open_ms
        self._shut_ms += report.shut_ms
        self._report, self._late_s = report, time.monotonic() + LATE_S + SECOND_S

    def _drive(self) -> Drive:
        """An unplugged Pico has no power, so without a report the relays are taken to be at rest."""
        if not (self.heard and self._report):
            return Drive()
        open_ms, shut_ms = min(self._open_ms, 1000), min(self._shut_ms, 1000)
        self._open_ms -= open_ms
        self._shut_ms -= shut_ms
        drive = drive_from(self._report.flags, open_ms, shut_ms, None)
        return replace(drive, valve_setpoint_pct=self._report.setpoint_pct)

    def set_power(self, on: bool) -> None:
        self.resetting |= on and not self._powered
        self._powered = on

    def reset(self) -> None:
        self.resetting = True

    def set_faults(self, faults: BoardFaults) -> None:
        raise NotImplementedError("a real board has only the faults that it came with")

    def close(self) -> None:
        """Stop the board, or it would start again on the next plant that it meets."""
        self._powered, self.resetting, self.each_second = True, False, None
        stop, answer = self.command("stop"), [messages.ACK, str(self._sequence), "1"]
        try:
            for _ in range(STOP_TRIES * self.may_stop):
                self._owed_s = 0
                self.cycle(Signals(), stop)
                if answer in self.frames:
                    self.stopped = True
                    break
        finally:
            self.may_stop = False
            self.cable.close()
            self.end.cable.close()
