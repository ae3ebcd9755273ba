"""Goes to the root of the board's flash, where MicroPython runs it at every boot."""

import gc

import micropython

# Before anything slow: a stray 0x03 on the link would otherwise leave the board at the prompt.
micropython.kbd_intr(-1)
# Collecting often while modules load packs them together; otherwise they need a fifth more heap.
gc.threshold(4096)  # type: ignore[attr-defined, unused-ignore]

from firmware.app import run  # noqa: E402
from firmware.hardware.clock import sleep_ms  # noqa: E402

for pause_ms in run():
    sleep_ms(pause_ms)
