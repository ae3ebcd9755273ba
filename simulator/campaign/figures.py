"""What the table's rows are made from, and what they hold."""

from dataclasses import dataclass, field

from simulator.campaign.trial import Score


@dataclass(frozen=True)
class Run:
    """One contender's part of a line in the results file."""

    name: str
    kind: str
    score: Score
    water_kept: float | None  # of its twin's
    can_name: bool  # the contender has an alarm for this kind of fault


@dataclass
class Figure:
    """`met` is None where no run bears on the row. `misses` says, by run, what fell short."""

    text: str = "-"
    met: bool | None = None
    values: dict[str, float | None] = field(default_factory=dict)
    misses: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    target: str
    product: Figure
    baseline: Figure


def share(count: int, misses: dict[str, str], needed: float, missed: int | None = None) -> Figure:
    if not count:
        return Figure()
    passed = count - (len(misses) if missed is None else missed)
    values: dict[str, float | None] = {"passed": passed, "of": count}
    return Figure(f"{passed / count:.1%} ({passed}/{count})", passed / count >= needed, values, misses)
