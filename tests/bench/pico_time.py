"""An estimate of each cycle's time on a Pico, from the work that it does under CPython.

docs/board.md says where the two rates come from.
"""

import sys

from gateway.board.image import PACKAGES, package_folder

INSTRUCTION_US = 2.45
RECEIVED_BYTE_US = 100
CHANNEL_ON_THE_BUS_US = 320  # 14 bytes of 9 clocks at 400 kHz
CONVERSION_US = 1320

_FOLDERS = tuple(str(package_folder(package)) for package in PACKAGES)


class TimedBoard:
    """Wraps a CPython board. The virtual Pico's own work is not counted."""

    def __init__(self, board, channels):
        self.times_ms = []  # one for each cycle
        rounds = max(sum(channel // 4 == chip for channel in channels) for chip in (0, 1))
        self._reading_us = rounds * CONVERSION_US + len(channels) * CHANNEL_ON_THE_BUS_US
        self._board = board
        self.set_power, self.reset, self.close = board.set_power, board.reset, board.close
        self.set_faults = board.set_faults

    def cycle(self, signals, serial_in):
        count = 0

        def on_event(frame, event, argument):
            nonlocal count
            count += event == "opcode"
            return on_event

        def on_call(frame, event, argument):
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
            work_us = count * INSTRUCTION_US + len(serial_in) * RECEIVED_BYTE_US
            self.times_ms.append((self._reading_us + work_us) / 1000)
