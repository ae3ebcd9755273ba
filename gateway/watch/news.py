"""What telemetry tells that is no alarm: a stop, the target, a new stage, and the day's summary."""

from collections.abc import Iterator, Mapping

from gateway.alarms.codes import Priority
from gateway.quantities.display import Display
from gateway.watch.notices import DIGEST_LINES, RANK
from gateway.watch.reports import Telemetry
from gateway.watch.state import SiteRecord


def changes(known: dict[str, str], now: Telemetry) -> Iterator[tuple[Priority, str]]:
    """Updates `known`. What is seen for the first time is no news."""
    if now.stale or now.enabled is None:
        return
    name, before = f"siphon {now.siphon}", known.get(now.siphon)
    reached = now.state == "at_target" or before == "at target"  # inflow starts it again and again
    known[now.siphon] = doing = "stopped" if not now.enabled else "at target" if reached else "started"
    if before not in (None, doing):
        words = {"stopped": "is stopped", "at target": "has reached the target", "started": "is started"}
        yield "medium" if doing == "stopped" else "low", f"{name} {words[doing]}"
    if stage := _stage(now):
        own = f"{now.siphon}/plan"
        if known.get(own, stage) != stage != known.get("/plan"):  # of several siphons, the first tells it
            known["/plan"] = stage
            yield "low", stage
        known[own] = stage


def _stage(now: Telemetry) -> str:
    if now.plan is None or not (now.plan.stage or now.plan.phase == "paused"):
        return "the plan goes on" if now.plan else ""
    words = {"waiting": "waits for its date", "moving": "is under way", "holding": "holds its level"}
    if now.plan.phase not in words:
        return "the plan is paused"
    return f"stage {now.plan.stage} {words[now.plan.phase]}"


def summary(sites: Mapping[str, SiteRecord], latest: Mapping[str, Telemetry]) -> str:
    """A line for each site, the worst first."""

    def worst(site: str) -> int:
        return max((RANK[concern.priority] for concern in sites[site].concerns.values()), default=-1)

    shown = sorted(sites, key=worst, reverse=True)[:DIGEST_LINES]
    lines = [f"{sites[site].name}: {_line(sites[site], latest.get(site))}." for site in shown]
    rest = len(sites) - len(shown)
    return "\n".join(lines + [f"... and {rest} more, none worse."] * bool(rest))


def _line(record: SiteRecord, now: Telemetry | None) -> str:
    parts = []
    if now is None or now.reservoir_level_m is None or "silent" in record.concerns:
        parts.append("no readings")
    else:
        show, fall_m_s = Display("us" if now.units == "us" else "si"), now.drawdown_rate_m_s
        parts.append(show("length", now.reservoir_level_m) + " (simulated)" * now.simulated)
        if fall_m_s is not None:
            parts.append(f"{'falling' if fall_m_s >= 0 else 'rising'} {show('rate', abs(fall_m_s))}")
        parts += [_stage(now)] if now.plan and (now.plan.stage or now.plan.phase == "paused") else []
    parts += [f"siphon {name} stopped" for name, doing in record.doing.items() if doing == "stopped"]
    titles = [concern.title for concern in record.concerns.values()]
    return (
        ", ".join(parts)
        + (f". Open: {'; '.join(titles[:3])}" if titles else ". No alarms")
        + (f"; and {len(titles) - 3} more" if len(titles) > 3 else "")
    )
