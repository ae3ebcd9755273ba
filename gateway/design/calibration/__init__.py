"""Calibration: a siphon's losses and rating, from measurements."""

from gateway.design.calibration.calibrating import calibrate

__all__ = ["calibrate"]
