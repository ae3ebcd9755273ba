"""The firmware's own source on a virtual Pico inside this process."""

import traceback
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from gateway.board.image import settings_files
from simulator.board.flash import Flash
from simulator.board.imports import CodeFinder, PrivateImports, hardware_code
from simulator.board.panel import contact_flags, drive_from, unpowered
from simulator.micropython.modules import Module, board_modules
from simulator.micropython.pico import PWRON_RESET, WDT_RESET, Pico, Reset
from simulator.terminals import BoardFaults, Drive, Signals

_SECOND_US = 1_000_000


class CPythonBoard:
    def __init__(
        self, settings: dict[str, Any], panel: dict[str, Any], find_code: CodeFinder = hardware_code
    ) -> None:
        self.flash = Flash(settings_files(settings))
        self._panel = panel
        self._find_code = find_code
        self._powered = True
        self._faults = BoardFaults()
        self.pico = Pico(panel, PWRON_RESET, asdict(self._faults))
        self._until_us = 0
        self._program: Iterator[int] | None = None

    def cycle(self, signals: Signals, serial_in: bytes) -> tuple[Drive, bytes]:
        if not self._powered:
            return unpowered(self._panel), b""
        pico = self.pico
        port = pico.port
        pico.loops_ma = signals.loops_ma
        pico.contacts = contact_flags(signals)
        until_us = self._until_us = self._until_us + _SECOND_US
        program = self._program
        try:
            if program is None:
                program = self._program = self._boot()
            port.deliver(serial_in)
            while True:
                if pico.timer_due_us <= pico.now_us and pico.timer_due_us <= until_us:
                    pico.run_timer()
                if pico.now_us >= until_us or pico.now_us >= pico.watchdog_due_us:
                    break
                pause_ms = next(program)
                pico.now_us += pause_ms * 1000
            if pico.watchdog_due_us < until_us:
                pico.now_us = pico.watchdog_due_us
                raise Reset
        except Reset:
            pico.release()
            self._restart(WDT_RESET)
        open_ms, shut_ms = pico.take_valve_ms(until_us)
        sent, port.sent = port.sent, b""
        return drive_from(pico.flags, open_ms, shut_ms, pico.valve_duty), sent

    def set_power(self, on: bool) -> None:
        if self._powered and not on:
            self._restart(PWRON_RESET)
        self._powered = on

    def reset(self) -> None:
        if self._powered:
            self._restart(WDT_RESET)

    def set_faults(self, faults: BoardFaults) -> None:
        self._faults = faults
        self.pico.set_faults(asdict(faults))

    def close(self) -> None:
        self.set_power(False)

    def _restart(self, cause: int) -> None:
        self.pico = Pico(self._panel, cause, asdict(self._faults))
        self._until_us = 0
        self._program = None

    def _boot(self) -> Iterator[int]:
        """What `main.py` does, with a copy of the firmware whose imports find this board."""
        pico = self.pico

        def reset() -> None:
            raise Reset

        modules: dict[str, Any] = {
            **board_modules(pico, pico.sleep_ms, reset, traceback.print_exception),
            "os": self.flash,
            "gc": Module(threshold=lambda amount: None, collect=lambda: None),
        }

        pico.port.kbd_intr(-1)
        self.imports = PrivateImports(modules, self._find_code, open=self.flash.open)
        program: Iterator[int] = self.imports.load("firmware.app").run()
        return program
