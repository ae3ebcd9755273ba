"""MicroPython's clock, which CPython's `time` lacks. Ticks wrap, so only `ticks_diff` may compare them."""

from time import (  # type: ignore[attr-defined, unused-ignore]
    sleep_ms,
    sleep_us,
    ticks_add,
    ticks_diff,
    ticks_ms,
)

__all__ = ["sleep_ms", "sleep_us", "ticks_add", "ticks_diff", "ticks_ms"]
