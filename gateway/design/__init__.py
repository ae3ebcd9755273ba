"""Will this siphon work? The design check, sizing and calibration, as plain functions."""

from gateway.design.checking import check, require_workable

__all__ = ["check", "require_workable"]
