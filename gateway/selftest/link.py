"""The self-test's end of a board's link. Time is the board's: one reading is one second."""

import random
import select
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import serial

from gateway.board.prompt import BAUD
from gateway.board.settings import why_not_current
from gateway.board.wiring import datum
from gateway.errors import InputError, Refused
from gateway.link.refusals import REFUSALS
from gateway.link.session import Identity
from gateway.link.wording import identity_advice
from gateway.samples import Sample, sample_from_reading
from gateway.site import Siphon, Site
from shared_model import frames, messages

SILENCE_S = 10.0  # longer than a watchdog reset
READ_TIMEOUT_S = 0.2
MOST_TRIES = 10
OUTPUT_FLAGS = messages.PUMP | messages.AIR_VALVE | messages.BREAKER_OPEN | messages.INTAKE_SHUT


class Interrupted(Exception):
    """The test cannot go on. The message says why, as the end of a sentence."""


class Port(Protocol):
    def exchange(self, data: bytes) -> bytes:
        """Send `data`, and return what arrives within a moment. Raises OSError if the port is gone."""


class Second(NamedTuple):
    sample: Sample
    currents_ma: list[float | None]  # on each converter channel, as last reported


class _SerialPort:
    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def exchange(self, data: bytes) -> bytes:
        self._port.write(data)
        try:
            select.select([self._port.fileno()], [], [], READ_TIMEOUT_S)
        except OSError:  # no descriptor to wait on, as on Windows
            time.sleep(READ_TIMEOUT_S / 10)
        return self._port.read(4096)


@contextmanager
def open_port(url: str) -> Iterator[Port]:
    try:
        port = serial.serial_for_url(url, BAUD, timeout=0, write_timeout=2, exclusive=True)
    except ValueError as error:
        raise InputError(f"{url} is not a serial port: {error}. Write one such as /dev/ttyACM0.") from error
    except OSError as error:
        raise Refused(
            f"{error}\nPlug the board in, and end `siphonctl run` if it has the port open."
        ) from error
    with port:
        yield _SerialPort(port)


class Link:
    """Unlike the gateway's session it leaves the board's events alone, so they still reach the journal."""

    def __init__(self, port: Port, site: Site, siphon: Siphon) -> None:
        self._port, self._site, self._siphon = port, site, siphon
        self._decoder = frames.Decoder()
        self._sequence = random.randrange(frames.SEQUENCE_MODULUS)
        self._hello: list[str] = []
        self._answers: dict[int, str] = {}
        self._currents_ma: list[float | None] = [None] * 8
        self._seconds: deque[Second] = deque()
        self._boot: int | None = None

    def identify(self) -> Sample:
        """The board's latest reading. Raises Refused unless it is this siphon's, with these settings."""
        site, siphon = self._site, self._siphon
        try:
            for _ in range(MOST_TRIES):
                sample = self._next(self._frame("hello")).sample
                if self._hello:
                    break
            else:
                raise Interrupted("the board does not say who it is")
        except Interrupted as error:
            if version := self._decoder.other_version:
                raise Refused(identity_advice(site, Identity(siphon.id, "other_version", version))) from None
            raise Refused(
                f"Siphon {siphon.id}: {error}. Check the cable and the port, and run `siphonctl deploy`."
            ) from None
        board_site, board_siphon, settings, firmware, _boot, _cause, bench = self._hello[2:9]
        if (board_site, board_siphon) != (site.id, siphon.id):
            other = Identity(siphon.id, "other_board", board_site=board_site, board_siphon=board_siphon)
            raise Refused(identity_advice(site, other))
        deploy = f"Run `siphonctl deploy SITE --siphon {siphon.id}`"
        if why := why_not_current(site, siphon, settings, firmware):
            raise Refused(f"Siphon {siphon.id}: the board {why}. {deploy}.")
        if bench == "1":
            raise Refused(
                f"Siphon {siphon.id}: the board is in bench mode, which reads no sensor and drives no relay. "
                f"{deploy} without --bench."
            )
        return sample

    def stop(self) -> None:
        """End any test, and stop the siphon. Raises Interrupted unless the board confirms it."""
        self._boot = None
        line = self._frame("stop")
        for _ in range(MOST_TRIES):
            self._seconds.clear()
            self._next(line)
            if self._sequence in self._answers:
                self._seconds.clear()
                return
        raise Interrupted("the board did not confirm the stop")

    def second(self, flags: int, valve_pct: int) -> Second:
        """Ask for these outputs, and return the next reading. Its flags say what the interlocks allowed."""
        # Both are asked anew each second, so a lost frame needs no retry.
        lines = b"" if self._seconds else self._frame(f"test,{flags},{valve_pct}") + self._frame("raw")
        second = self._next(lines)
        refusals = [reason for reason in self._answers.values() if reason]
        self._answers.clear()
        if self._boot not in (None, second.sample.boot):
            raise Interrupted(
                "the controller restarted. If a relay had just switched, its load pulls the supply down "
                "or lacks a suppressor"
            )
        self._boot = second.sample.boot
        if refusals:
            raise Interrupted(REFUSALS.get(refusals[0], refusals[0]))
        return second

    def _frame(self, command: str) -> bytes:
        self._sequence = (self._sequence + 1) % frames.SEQUENCE_MODULUS
        return frames.encode(messages.COMMAND, self._sequence, command)

    def _next(self, data: bytes) -> Second:
        deadline_s = time.monotonic() + SILENCE_S
        while data or not self._seconds:
            if time.monotonic() > deadline_s:
                raise Interrupted(f"no reading came from the board for {SILENCE_S:.0f} s")
            try:
                received, data = self._port.exchange(data or frames.KEEP_ALIVE), b""
            except OSError as error:
                raise Interrupted(f"the port failed ({error})") from error
            for frame in self._decoder.feed(received):
                try:
                    self._take(frame)
                except (ValueError, IndexError):
                    self._decoder.damaged += 1
        return self._seconds.popleft()

    def _take(self, frame: list[str]) -> None:
        if frame[0] == messages.READING:
            self._seconds.append(Second(sample_from_reading(frame, datum(self._site), 0), self._currents_ma))
        elif frame[0] == messages.RAW and len(frame) >= 12:
            self._currents_ma = [int(field) / 1000 if field else None for field in frame[4:12]]
        elif frame[0] == messages.ACK:
            self._answers[int(frame[1])] = "" if frame[2] == "1" else frame[3]
        elif frame[0] == messages.HELLO and len(frame) >= 9:
            self._hello = frame
