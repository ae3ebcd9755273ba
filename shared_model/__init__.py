"""The siphon model and the serial frames. The same files run on MicroPython and CPython."""
