"""The controller board's program, for MicroPython."""
