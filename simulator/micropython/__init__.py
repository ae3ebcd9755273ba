"""The simulator's code that runs under MicroPython. The virtual Pico also runs under CPython."""
