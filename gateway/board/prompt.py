"""Getting a board to MicroPython's prompt, whatever it is running, and hearing it start again."""

import random
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress

import serial

from gateway.errors import InputError, Refused
from shared_model import messages
from shared_model.frames import SEQUENCE_MODULUS, VERSION, Decoder, encode

BAUD = 115200  # USB ignores it, except that 1200 starts the Pico's bootloader
PATIENCE_S = 20.0  # without a word from the board; USB takes a few seconds to come back after a reset
LONGEST_SHUTTING_S = 3600.0
_ASK_EVERY_S = 1.0
_READ_S = 0.05
_INTERRUPT = b"\r\x03\r\x01"  # Ctrl-C, then Ctrl-A for the raw prompt. The firmware takes them for noise
_PROMPT = b"raw REPL; CTRL-B to exit"


def require_port(port: str) -> None:
    """Raises InputError unless the port can be opened now."""
    try:
        _open(port).close()
    except (OSError, ValueError) as error:
        raise InputError(
            f"The port {port} cannot be opened: {error}\n"
            "Is the board plugged in, and `siphonctl run` stopped? `mpremote devs` lists the boards. "
            "Name another port in the site file or with --port, or write to a folder with --output."
        ) from error


def hello(port: str, patience_s: float) -> list[str] | None:
    """The fields of the board's HELLO frame, or None if no firmware of this protocol answers."""
    decoder = Decoder()
    deadline = time.monotonic() + patience_s
    ask = encode(messages.COMMAND, random.randrange(SEQUENCE_MODULUS), "hello")
    with closing(_converse(port, lambda: ask)) as replies:
        while time.monotonic() < deadline:
            for frame in decoder.feed(next(replies)):
                if frame[0] == messages.HELLO and len(frame) >= 9:
                    return frame[2:]
    return None


def reach_prompt(port: str, say: Callable[[str], None]) -> None:
    """Interrupt the board's program. Our firmware first stops the siphon and shuts its valve."""
    decoder = Decoder()
    sequence = random.randrange(SEQUENCE_MODULUS)
    started = heard = time.monotonic()
    shutting = False
    seen = b""

    def ask() -> bytes:
        version = int(decoder.other_version) if decoder.other_version.isdecimal() else VERSION
        return encode(messages.COMMAND, sequence, "maintenance", version) + _INTERRUPT

    with closing(_converse(port, ask)) as replies:
        while _PROMPT not in seen:
            data, now = next(replies), time.monotonic()
            seen = seen[-len(_PROMPT) :] + data
            frames = decoder.feed(data)
            if any(frame[0] == messages.ACK for frame in frames) or (decoder.other_version and b"$" in data):
                heard = now
                if not shutting:
                    shutting = True
                    say("Stopping the siphon and shutting its valve")
            if now - heard > PATIENCE_S or now - started > LONGEST_SHUTTING_S:
                raise Refused(
                    f"No MicroPython prompt on {port}. A new Pico needs MicroPython first: hold BOOTSEL, "
                    "plug it in, and copy the .uf2 file from micropython.org onto it. If the board came "
                    "back under another name, use its /dev/serial/by-id/ path."
                )


def _open(port: str) -> serial.SerialBase:
    opened: serial.SerialBase = serial.serial_for_url(
        port, BAUD, timeout=_READ_S, write_timeout=_ASK_EVERY_S, exclusive=True
    )
    return opened


def _converse(port: str, question: Callable[[], bytes]) -> Generator[bytes, None, None]:
    """Keep asking, and yield what comes back or nothing. A reset takes the port away for a while."""
    while True:
        with suppress(OSError), _open(port) as link:
            asked = -_ASK_EVERY_S
            while True:
                if time.monotonic() - asked >= _ASK_EVERY_S:
                    asked = time.monotonic()
                    link.write(question())
                yield link.read(4096)
        time.sleep(_READ_S)
        yield b""
