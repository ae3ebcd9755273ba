"""An estimate of each cycle's time on a Pico, from the work that it does under CPython.

docs/board.md says where the two rates come from.
"""

import sys

from gateway.board.image import PACKAGES, package_folder

INSTRUCTION_US = 2.45
RECEIVED_BYTE_US = 100
TRANSFER_US = 110  # five bytes of 9 clocks at 400 kHz

_FOLDERS = tuple(str(package_folder(package)) for package in PACKAGES)


class TimedBoard:
    """Wraps a CPython board. The virtual Pico's own work is not counted."""

    def __init__(self, board):
        self.computing_ms, self.done_ms = [], []  # one for each cycle
        self._board = board
        self.set_power, self.reset, self.close = board.set_power, board.reset, board.close
        self.set_faults = board.set_faults

    def cycle(self, signals, serial_in):
        pico = self._board.pico
        instructions = transfers = waited_us = 0

        def on_event(frame, event, argument):
            nonlocal instructions
            instructions += event == "opcode"
            return on_event

        def on_call(frame, event, argument):
            nonlocal transfers, waited_us
            transfers += frame.f_code.co_name in ("writeto_mem", "readfrom_mem")
            if frame.f_code.co_name == "flush":  # the report; a virtual board's cycles start on the second
                waited_us = pico.now_us % 1_000_000
            if not frame.f_code.co_filename.startswith(_FOLDERS):
                return None
            frame.f_trace_opcodes, frame.f_trace_lines = True, False
            return on_event

        former = sys.gettrace()
        sys.settrace(on_call)
        try:
            return self._board.cycle(signals, serial_in)
        finally:
            sys.settrace(former)
            work_us = (
                instructions * INSTRUCTION_US + len(serial_in) * RECEIVED_BYTE_US + transfers * TRANSFER_US
            )
            self.computing_ms.append(work_us / 1000)
            self.done_ms.append((waited_us + work_us) / 1000)
