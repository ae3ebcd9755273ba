"""Will this siphon work? The design check, sizing and calibration, as plain functions.

Each takes a loaded site or the path of a site file, and returns dataclasses in SI units.
docs/design.md has examples, and docs/methods.md the formulas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gateway.design.checking import check, require_workable

if TYPE_CHECKING:
    from gateway.design.calibration import calibrate
    from gateway.design.epanet import epanet_input
    from gateway.design.report import html_report
    from gateway.design.sizing import size

__all__ = ["calibrate", "check", "epanet_input", "html_report", "require_workable", "size"]

# Loaded on first use: numpy and jinja2 would slow every check.
_MODULES = {"calibrate": "calibration", "epanet_input": "epanet", "html_report": "report", "size": "sizing"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
