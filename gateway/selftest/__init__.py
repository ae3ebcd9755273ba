"""Commissioning: proves a panel's wiring and the pipe behind it, through the board's own interlocks."""
