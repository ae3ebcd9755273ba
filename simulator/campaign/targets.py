"""The rows on naming, false alarms and intervals, by which ordinary and harsh conditions are scored."""

from collections import Counter
from collections.abc import Callable

from gateway.alarms.codes import ALARMS
from simulator.campaign.case import CAUSES, INFERRED
from simulator.campaign.figures import Figure, Run, share
from simulator.campaign.sites import DAY_S

FALSE_ALARMS_A_DAY = 4 / 365
RIGHT_CAUSE, COVERED = 0.95, 0.9
ALARMS_SHOWN = 5


def _codes(alarms: list[str]) -> Counter[str]:
    return Counter(alarm.split()[0] for alarm in alarms)


def _count_false(runs: list[Run]) -> Figure:
    if not runs:
        return Figure()
    codes = _codes([alarm for run in runs for alarm in run.score.unjustified])
    count, days = codes.total(), sum(run.score.duration_s for run in runs) / DAY_S
    critical = sum(
        each for code, each in codes.items() if code in ALARMS and ALARMS[code].priority == "critical"
    )
    true = _codes([alarm for run in runs for alarm in run.score.justified])
    text = f"{count} in {days:.0f} days, {critical} critical"
    if codes:
        text += ": " + ", ".join(f"{code} {each}" for code, each in codes.most_common())
    values: dict[str, float | None] = {"alarms": count, "days": days, "critical": critical}
    values |= {f"false_{code}": each for code, each in codes.items()}
    values |= {f"true_{code}": each for code, each in true.items()}
    misses = {
        run.name: "; ".join(run.score.unjustified[:ALARMS_SHOWN]) for run in runs if run.score.unjustified
    }
    return Figure(
        f"{text}; {true.total()} true", count <= FALSE_ALARMS_A_DAY * days and not critical, values, misses
    )


def false_alarms(runs: list[Run]) -> Figure:
    return _count_false([run for run in runs if run.kind == "healthy"])


def other_false_alarms(runs: list[Run]) -> Figure:
    """Has no target of its own."""
    figure = _count_false([run for run in runs if run.kind != "healthy"])
    figure.met = None
    return figure


def _that_matter(runs: list[Run], kinds: tuple[str, ...]) -> tuple[list[Run], int]:
    """And how many others of these kinds there were."""
    drawn = [run for run in runs if run.kind in kinds and run.can_name]
    counted = [run for run in drawn if run.score.naming.matters_s is not None]
    return counted, len(drawn) - len(counted)


def _misnamed(run: Run, named: bool) -> str:
    wrong = run.score.naming.wrong_first
    return "; ".join([f"first {wrong}"] * bool(wrong) + [f"no {CAUSES[run.kind]}"] * (not named))


def inferred_cause(runs: list[Run]) -> Figure:
    counted, harmless = _that_matter(runs, INFERRED)
    misses = {
        run.name: why for run in counted if (why := _misnamed(run, run.score.naming.named_s is not None))
    }
    figure = share(len(counted), misses, RIGHT_CAUSE)
    if harmless:
        figure.values["without_consequence"] = harmless
        figure.text += f"; {harmless} more had no consequence"
    return figure


def _read_out(run: Run) -> bool:
    """An alarm that already stood counts only for a storm, since the weather may truly have raised it."""
    return run.score.naming.named_s is not None or (
        run.kind == "storm" and run.score.cause_delay_s is not None
    )


def direct_cause(runs: list[Run]) -> Figure:
    counted = [run for run in runs if run.kind in CAUSES and run.kind not in INFERRED and run.can_name]
    misses = {run.name: why for run in counted if (why := _misnamed(run, _read_out(run)))}
    return share(len(counted), misses, RIGHT_CAUSE)


def in_time(*kinds: str, first: bool = False) -> Callable[[list[Run]], Figure]:
    """With `first`, another cause that was named before the right one is a miss too."""

    def figure(runs: list[Run]) -> Figure:
        counted, misses = _that_matter(runs, kinds)[0], {}
        for run in counted:
            naming = run.score.naming
            if not naming.in_time:
                when = "never named" if naming.named_s is None else f"named at {naming.named_s} s"
                misses[run.name] = f"{when}, due at {naming.due_s} s ({naming.consequence})"
            elif first and naming.wrong_first:
                misses[run.name] = f"first {naming.wrong_first}"
        return share(len(counted), misses, 1)

    return figure


def interval(key: str) -> Callable[[list[Run]], Figure]:
    def figure(runs: list[Run]) -> Figure:
        counts = {run.name: run.score.covered[key] for run in runs if key in run.score.covered}
        held, readings = (sum(count[i] for count in counts.values()) for i in range(2))
        found = share(readings, {}, COVERED, readings - held)
        if not found.met:
            found.misses = {
                name: f"{inside} of {of}" for name, (inside, of) in counts.items() if inside < COVERED * of
            }
        return found

    return figure
