"""What diagnosis keeps of a siphon through a restart, as plain JSON, and its older format."""

import hashlib
from collections.abc import Mapping
from typing import Any, Protocol

from gateway.diagnosis import numbers as n
from gateway.errors import InputError
from gateway.site.hydraulics import SiphonModel

VERSION = 2


class Part(Protocol):
    @property
    def KEPT(self) -> tuple[str, ...]: ...  # its attributes: numbers, flags and text


def pipework(model: SiphonModel) -> str:
    """What is learned belongs to one line, and is void when the site file's changes."""
    pipe = model.pipe
    line = (
        model.points,
        model.valve_points,
        pipe.method,
        pipe.coefficient,
        pipe.entrance_loss,
        pipe.exit_loss,
    )
    return hashlib.sha256(repr((line, model.top_m)).encode()).hexdigest()[:16]


def save(parts: Mapping[str, Part]) -> dict[str, Any]:
    return {name: {key: getattr(part, key) for key in part.KEPT} for name, part in parts.items()}


def restore(parts: Mapping[str, Part], learned: dict[str, Any]) -> None:
    """Raises KeyError, TypeError or ValueError if `learned` is damaged. What it lacks is learned again."""
    for name, part in parts.items():
        for key, value in dict(learned[name]).items():
            kind = type(getattr(part, key)) if key in part.KEPT else None
            if kind is not str and value is not None and not abs(value) < 1e12:
                raise ValueError(key)
            if kind is not None and value is not None:
                setattr(part, key, (float if kind is type(None) else kind)(value))


def upgraded(learned: dict[str, Any], siphon_id: str) -> dict[str, Any]:
    """Version 1 held a model of the line. Its zero, its air and its standing faults keep their meaning."""
    if learned["version"] > VERSION:
        raise InputError(
            f'What was learned of siphon "{siphon_id}" was stored by a later siphonctl (version '
            f"{learned['version']} of the format). Upgrade siphonctl, or use another data folder."
        )
    if learned["version"] == VERSION:
        return learned
    air_m, seconds, natural_m, _ = learned["air"]["usual"]
    air = {"usual_m_s": air_m / seconds, "usual_natural_m_s": natural_m / seconds} if seconds > 0 else {}
    leak_m_s = n.LEAK_FACTOR * max(air.get("usual_m_s", 0.0), n.LEAK_M / n.DAY_S) * learned["air"]["leaking"]
    cause, size, _ = learned["tracker"]["departure"]
    blocked = cause in ("intake", "outlet")
    return learned | {
        "panel": {"boot": learned["boot"]},
        "level": {"start_m": learned["start_level_m"]},
        "ledger": {
            "zero_m": learned["losses"]["state"][0],
            "blockage": (1 + abs(size)) ** (1 if cause == "intake" else -1) if blocked else 1.0,
        },
        "air": air | {"watched_s": seconds, "leak_m_s": leak_m_s},
        "valve": learned["valve"],
        "blockage": {"place": cause if blocked else ""},
        "pump": {},
        "zero": {},
    }
