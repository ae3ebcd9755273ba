"""The stages and their dates as rows of words, for the terminal, the page and the design report."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from gateway.quantities.display import Display


def stage_table(
    stages: Sequence[Mapping[str, Any]], show: Display, timezone: str, now: str = ""
) -> list[list[str]]:
    """`stages` are as in the JSON of `check` and `plan`. The first row is the header."""

    def when(time: str | None, otherwise: str) -> str:
        if time is None or time == now:
            return "now" if time else otherwise
        moment = datetime.fromisoformat(time).astimezone(ZoneInfo(timezone))
        return f"{moment.day} {moment:%b %Y %H:%M}"

    rows = [["Stage", "To", "Rate", "Begins", "Level reached", "Held until"]]
    for stage in stages:
        rate = (
            "refill"
            if stage["refill"]
            else show("rate", stage["rate_m_s"])
            if stage["rate_m_s"]
            else "no limit"
        )
        reached = when(stage["reached"], "never" if stage["begins"] else "-")
        last = stage is stages[-1] and stage["reached"]
        ends = (
            "-" if stage["ends"] == stage["reached"] and not last else when(stage["ends"], "further notice")
        )
        rows.append(
            [
                str(stage["number"] or "-"),
                show("length", stage["to_m"]),
                rate,
                when(stage["begins"], "-"),
                reached,
                ends,
            ]
        )
    return rows
