"""What sizing finds. Numbers are SI."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Reach:
    size: str
    diameter_m: float
    length_m: float


@dataclass(frozen=True)
class Option:
    """`count` like pipes. The flow is that of all of them, at the opening given."""

    count: int
    diameter_m: float
    reaches: list[Reach]
    flow_m3_s: float
    opening_pct: float
    days: float | None
    cost: float | None
    cost_per_m: float | None  # of the route
    warnings: list[str]
    failures: list[str]
    mend: str


@dataclass(frozen=True)
class Sizing:
    ok: bool
    site: str
    siphon: str
    level_m: float
    flow_m3_s: float | None  # as asked
    days: float | None
    least_diameter_m: float | None  # of one pipe, fully open, whatever the checks say
    long_pipe_diameter_m: float | None  # the same by PFRA's short formula
    options: list[Option]  # the best first
    rejected: list[Option]  # large enough, but they fail a check
    message: str

    def to_json(self) -> dict[str, Any]:
        """The document that `siphonctl size --json` prints."""
        return asdict(self)
