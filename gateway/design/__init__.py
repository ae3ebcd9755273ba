"""Will this siphon work? The design check, sizing and calibration, as plain functions.

Each takes a loaded site or the path of a site file, and returns dataclasses in SI units.
docs/design.md has examples, and docs/methods.md the formulas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gateway.design.checking import check, require_workable
from gateway.design.epanet import epanet_input
from gateway.design.sizing import size

if TYPE_CHECKING:
    from gateway.design.calibration import calibrate
    from gateway.design.report import html_report

__all__ = ["calibrate", "check", "epanet_input", "html_report", "require_workable", "size"]

_HEAVY = {"calibrate": "calibration", "html_report": "report"}  # numpy and jinja2 would slow every check


def __getattr__(name: str) -> Any:
    if name not in _HEAVY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HEAVY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
