"""What the self-test found on one siphon."""

from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["pass", "warn", "fail", "skipped"]
Cause = Literal[
    "swapped_channels",
    "reversed_polarity",
    "wrong_range",
    "no_signal",
    "no_effect",
    "wrong_elevation",
    "wrong_part",
    "wrong_timing",
    "hum",
    "leak",
    "interlock",
    "interrupted",
]


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    message: str
    cause: Cause | None = None
    values: dict[str, float] = field(default_factory=dict)  # SI, with the unit in each key
    site_lines: tuple[str, ...] = ()  # to write into the site file

    def document(self) -> dict[str, Any]:
        head = {"name": self.name, "status": self.status, "cause": self.cause, "message": self.message}
        return head | self.values | ({"site_lines": list(self.site_lines)} if self.site_lines else {})


@dataclass
class Report:
    siphon: str
    checks: list[Check] = field(default_factory=list)
    cancelled: bool = False  # by Ctrl-C

    @property
    def ok(self) -> bool:
        return all(check.status in ("pass", "warn") for check in self.checks)

    def document(self) -> dict[str, Any]:
        return {"id": self.siphon, "ok": self.ok, "checks": [check.document() for check in self.checks]}
