"""One limit that a run is held to."""

from dataclasses import dataclass


@dataclass(slots=True)
class Limit:
    """`worst` is the greatest value reached, beyond any allowance, and may be at most `allowed`."""

    name: str
    unit: str
    allowed: float
    worst: float = 0.0
    broken_at_s: int | None = None
    siphon: str | None = None
    without_allowance: float | None = None  # the greatest value, where an allowance is made

    def note(self, value: float, time_s: int) -> None:
        self.worst = max(self.worst, value)
        if value > self.allowed and self.broken_at_s is None:
            self.broken_at_s = time_s
