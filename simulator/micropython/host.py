"""Boots a virtual Pico inside MicroPython. The working folder is its flash, and a reset ends the process."""

import gc
import json
import os
import struct
import sys

from simulator.micropython import exchange
from simulator.micropython.modules import board_modules
from simulator.micropython.pico import Pico

_REQUEST_BYTES = struct.calcsize(exchange.REQUEST)
_from_host, _to_host = sys.stdin.buffer, sys.stdout.buffer


class Host:
    def __init__(self, pico: Pico) -> None:
        self.pico = pico
        self.status = exchange.RUNNING
        self._until_us = 0
        self._heap_bytes = 0
        self._take_request()
        pico.port.interrupted = False  # the second's bytes do not all come before main.py's first line

    def sleep_ms(self, milliseconds: int) -> None:
        pico = self.pico
        pico.now_us += milliseconds * 1000
        while True:
            now_us, until_us = pico.now_us, self._until_us
            if pico.timer_due_us <= now_us and pico.timer_due_us <= until_us:
                pico.run_timer()
            if pico.watchdog_due_us <= now_us and pico.watchdog_due_us < until_us:
                pico.now_us = pico.watchdog_due_us
                self.reset()
            if pico.port.interrupted:
                pico.port.interrupted = False
                pico.now_us = min(now_us, until_us)
                raise KeyboardInterrupt
            if now_us < until_us:
                return
            self._respond()
            self._take_request()

    def wait(self) -> None:
        """Idle until the simulator's next request."""
        self.sleep_ms(max(0, self._until_us - self.pico.now_us + 999) // 1000)

    def reset(self) -> None:
        self.pico.release()
        self.status = exchange.RESET
        self._respond()
        _from_host.read(1)  # to be killed here: an exception would run handlers that a chip in reset does not
        sys.exit()

    def _respond(self) -> None:
        pico, port = self.pico, self.pico.port
        open_ms, shut_ms = pico.take_valve_ms(self._until_us)
        duty = -1 if pico.valve_duty is None else pico.valve_duty
        sent, port.sent = port.sent, b""
        head = struct.pack(
            exchange.RESPONSE, self.status, pico.flags, open_ms, shut_ms, duty, self._heap_bytes, len(sent)
        )
        _to_host.write(head + sent)

    def _take_request(self) -> None:
        head = _from_host.read(_REQUEST_BYTES)
        if len(head) < _REQUEST_BYTES:
            sys.exit()
        request = struct.unpack(exchange.REQUEST, head)
        self.pico.loops_ma = request
        self.pico.contacts = request[8]
        self._until_us += request[9] * 1000
        self._heap_bytes = 0
        if not request[9]:
            gc.collect()
            self._heap_bytes = gc.mem_alloc()  # type: ignore[attr-defined]
        if request[10]:
            self.pico.set_faults(json.loads(_from_host.read(request[10])))
        if request[11]:
            self.pico.port.deliver(_from_host.read(request[11]))
        elif self.status == exchange.RUNNING:  # at the prompt, a keep-alive would spoil what is typed
            self.pico.port.deliver(b"")


def print_exception(error: BaseException, file: object = sys.stderr) -> None:
    sys.print_exception(error, file)  # type: ignore[attr-defined]


def main() -> None:
    host = Host(Pico(*json.loads(_from_host.readline())))
    sys.path[:] = [""]  # from here on, only the flash supplies packages
    modules = board_modules(host.pico, host.sleep_ms, host.reset, print_exception)
    sys.modules.update(modules)  # type: ignore[arg-type]
    try:
        if "main.py" in os.listdir():
            execfile("main.py", {"__name__": "__main__"})  # type: ignore[name-defined]  # noqa: F821
    except KeyboardInterrupt:
        pass
    except Exception as error:
        print_exception(error)
    host.status = exchange.AT_PROMPT
    from simulator.micropython.prompt import Prompt  # late, to leave the heap to the firmware

    Prompt(host.pico.port, host.wait, print_exception).serve()
