"""From the runs' scores to the table. docs/campaign.md defines each row."""

from collections.abc import Callable, Iterable
from statistics import median
from typing import Any

from simulator.campaign import targets
from simulator.campaign.baseline import CAN_NAME
from simulator.campaign.case import CAUSES, MARK_S
from simulator.campaign.coverage import ESTIMATES
from simulator.campaign.figures import Figure, Row, Run, share
from simulator.campaign.naming import Naming
from simulator.campaign.sites import DAY_S
from simulator.campaign.trial import Score

AIR_FAULTS = ("air_leak", "growing_leak", "vortex")
PROMPT_LOSS_S, FORECAST_AHEAD_S, FLAGGED_S, MISSING_FLAGGED_S = 5, 1800, 900, 60
WATER_KEPT, FLOW_ERROR, MOST_MOVES = 0.97, 0.05, 50


def _late(delay_s: int | None) -> str:
    return "never flagged" if delay_s is None else f"flagged after {delay_s} s"


def _loss_of_prime(runs: list[Run]) -> Figure:
    delays = [(run.name, delay_s) for run in runs for delay_s in run.score.loss_delays_s]
    slow = [(name, delay_s) for name, delay_s in delays if delay_s is None or delay_s > PROMPT_LOSS_S]
    figure = share(len(delays), {name: _late(delay_s) for name, delay_s in slow}, 0.95, len(slow))
    if delays:
        figure.values["missed"] = missed = sum(delay_s is None for _, delay_s in slow)
        figure.text, figure.met = f"{figure.text}, {missed} missed", figure.met and not missed
    return figure


def _air(runs: list[Run]) -> Figure:
    counted = [run for run in runs if run.kind in AIR_FAULTS or run.score.emptied_unflagged]
    misses = {run.name: "the chamber emptied with no alarm" for run in counted if run.score.emptied_unflagged}
    return share(len(counted), misses, 0.99)


def _forecast(runs: list[Run]) -> Figure:
    leads = {run.name: run.score.forecast_lead_s for run in runs if run.score.forecast_lead_s is not None}
    misses = {
        name: f"forecast {lead_s} s ahead" for name, lead_s in leads.items() if lead_s < FORECAST_AHEAD_S
    }
    figure = share(len(leads), misses, 1)
    if leads:
        figure.values["least_lead_s"] = least_s = min(leads.values())
        figure.text += f", least {least_s / 60:.0f} min"
    return figure


def _flagged(kinds: tuple[str, ...], within_s: int) -> Callable[[list[Run]], Figure]:
    def figure(runs: list[Run]) -> Figure:
        delays = {run.name: run.score.cause_delay_s for run in runs if run.kind in kinds and run.can_name}
        misses = {name: _late(delay) for name, delay in delays.items() if delay is None or delay > within_s}
        found = share(len(delays), misses, 1)
        if known := [delay_s for delay_s in delays.values() if delay_s is not None]:
            found.values["slowest_s"] = max(known)
            found.text += f", slowest {max(known)} s"
        return found

    return figure


def _cause(runs: list[Run]) -> Figure:
    counted = [run for run in runs if run.kind in CAUSES and run.can_name]
    misses = {}
    for run in counted:
        faults = [f"no {CAUSES[run.kind]}"] * (run.score.cause_delay_s is None) + run.score.unjustified[:3]
        if faults:
            misses[run.name] = "; ".join(faults)
    return share(len(counted), misses, 0.95)


def _false_alarms(runs: list[Run], harmless: bool = False) -> Figure:
    counted = [run for run in runs if run.kind not in CAUSES and (run.kind != "healthy") == harmless]
    if not counted:
        return Figure()
    count = sum(len(run.score.unjustified) for run in counted)
    days = sum(run.score.duration_s for run in counted) / DAY_S
    misses = {run.name: "; ".join(run.score.unjustified[:3]) for run in counted if run.score.unjustified}
    return Figure(f"{count} in {days:.0f} days", not count, {"alarms": count, "days": days}, misses)


def _water(runs: list[Run]) -> Figure:
    kept = {run.name: run.water_kept for run in runs if run.water_kept is not None}
    figure = share(
        len(kept), {name: f"moved {part:.1%}" for name, part in kept.items() if part < WATER_KEPT}, 1
    )
    if kept:
        least, mean = min(kept.values()), sum(kept.values()) / len(kept)
        figure.values |= {"least": least, "mean": mean}
        figure.text = f"mean {mean:.1%}, least {least:.1%}; {len(figure.misses)} of {len(kept)} under"
    return figure


def _limits(runs: list[Run]) -> Figure:
    if not runs:
        return Figure()
    misses = {run.name: "; ".join(run.score.broken) for run in runs if run.score.broken}
    return Figure(
        f"{len(misses)} of {len(runs)} runs", not misses, {"broken": len(misses), "of": len(runs)}, misses
    )


def _flow(runs: list[Run]) -> Figure:
    errors = sorted(abs(error) for run in runs for error in run.score.flow_errors)
    if not errors:
        return Figure()
    misses = {}
    for run in runs:
        if wide := [error for error in run.score.flow_errors if abs(error) > FLOW_ERROR]:
            misses[run.name] = (
                f"{len(wide)} of {len(run.score.flow_errors)} off, by up to {max(wide, key=abs):+.1%}"
            )
    within = sum(error <= FLOW_ERROR for error in errors) / len(errors)
    values: dict[str, float | None] = {
        "within": within,
        "median": median(errors),
        "worst": errors[-1],
        "of": len(errors),
    }
    text = f"{within:.1%} of readings; median {median(errors):.1%}, worst {errors[-1]:.1%}"
    values["covered"] = covered = sum(run.score.flows_covered for run in runs) / len(errors)
    text += f"; {covered:.0%} inside their stated uncertainty"
    return Figure(text, within >= 0.95, values, misses)


def _moves(runs: list[Run]) -> Figure:
    days = {
        run.name: run.score.moves_by_day for run in runs if run.kind == "healthy" and run.score.moves_by_day
    }
    if not days:
        return Figure()
    every = [moves for moves_by_day in days.values() for moves in moves_by_day]
    misses = {
        name: f"{max(moves)} starts in a day" for name, moves in days.items() if max(moves) > MOST_MOVES
    }
    values: dict[str, float | None] = {"most": max(every), "median": median(every)}
    return Figure(f"most {max(every)}, median {median(every):.0f}", not misses, values, misses)


_Rule = tuple[str, str, str, Callable[[list[Run]], Figure]]  # name, title, target, and how it is scored
_IDEAL_ROWS: tuple[_Rule, ...] = (
    ("loss_of_prime", "Loss of prime flagged within 5 s", "95%, none missed", _loss_of_prime),
    ("air", "Air flagged or purged before the chamber is empty", "99%", _air),
    ("vapour_forecast", "Vapour limit forecast 30 min ahead", "all", _forecast),
    (
        "blocked_intake",
        "Blocked intake flagged within 15 min",
        "all",
        _flagged(("intake_blockage",), FLAGGED_S),
    ),
    ("frozen_sensor", "Frozen sensor flagged within 15 min", "all", _flagged(("sensor_frozen",), FLAGGED_S)),
    (
        "missing_reading",
        "Missing reading flagged within 1 min",
        "all",
        _flagged(("sensor_open", "sensor_outage"), MISSING_FLAGGED_S),
    ),
    ("cause", "Right cause named, and no other", "95%", _cause),
    ("false_alarms", "False alarms in healthy runs", "0", _false_alarms),
    (
        "harmless",
        "False alarms on stops, high tailwater, vapour limit",
        "0",
        lambda runs: _false_alarms(runs, True),
    ),
    ("water", "Water moved in 24 h with a recoverable fault", "97%", _water),
    ("limits", "Limit broken with power and a means to act", "0", _limits),
    ("flow", "Flow estimate within 5%, once learned", "95% of readings", _flow),
    ("valve_moves", "Motor starts in a healthy day", "50 at most", _moves),
    (
        "inferred_cause",
        "Right cause first, by inference, of faults that matter",
        "95%",
        targets.inferred_cause,
    ),
    ("direct_cause", "Right cause first, of direct readouts", "95%", targets.direct_cause),
)
_KEPT = {rule[0]: rule for rule in _IDEAL_ROWS}
_ORDINARY_ROWS: tuple[_Rule, ...] = (
    ("false_alarms", "False alarms in healthy runs", "4 in 365 days, none critical", targets.false_alarms),
    _KEPT["inferred_cause"],
    _KEPT["direct_cause"],
    _KEPT["loss_of_prime"],
    ("leak", "Leak that matters named within 30 min", "all", targets.in_time("air_leak", "growing_leak")),
    (
        "blocked_intake",
        "Blocked intake that matters named within 30 min",
        "all",
        targets.in_time("intake_blockage"),
    ),
    (
        "blocked_outlet",
        "Blocked outlet that matters named within 2 h",
        "all",
        targets.in_time("outlet_blockage"),
    ),
    (
        "dead_pump",
        "Dead pump named within 2 h of the first failed purge",
        "all",
        targets.in_time("pump_dies"),
    ),
    ("stuck_valve", "Stuck valve named by the next reference check", "all", targets.in_time("valve_stuck")),
    (
        "drift",
        "Drift named before 0.6 m, and no other cause first",
        "all",
        targets.in_time("sensor_drift", first=True),
    ),
    *(
        (f"interval_{key}", f"Truth inside the interval of {key}", "90%", targets.interval(key))
        for key in ESTIMATES
    ),
    _KEPT["limits"],
    _KEPT["air"],
    _KEPT["vapour_forecast"],
    ("faulted_false_alarms", "False alarms in the other runs", "-", targets.other_false_alarms),
)
_PLAN_ROWS: tuple[_Rule, ...] = (
    ("plan_limits", "Limit broken under a drawn plan", "0", _limits),
    ("plan_false_alarms", "False alarms under a drawn plan", "-", targets.other_false_alarms),
)


def _runs(results: dict[str, dict[str, Any]], contender: str) -> Iterable[Run]:
    for name, result in results.items():
        if result[contender] is None:
            continue
        if contender == "baseline" and result["sensor"] not in (None, "apex_vacuum"):
            continue  # it has no level sensor to fail
        score, kept = Score(**result[contender] | {"naming": Naming(**result[contender]["naming"])}), None
        if (twin := results.get(result["twin"])) and twin[contender]:
            marks_m3 = twin[contender]["marks_m3"]
            off, on = (time_s // MARK_S for time_s in result["unpowered_s"])
            possible_m3 = marks_m3[-1] - (marks_m3[on] - marks_m3[off])
            kept = (score.moved_m3 - score.moved_unpowered_m3) / possible_m3 if possible_m3 > 1e-6 else 0.0
        yield Run(name, result["kind"], score, kept, contender == "product" or result["kind"] in CAN_NAME)


def tabulate(results: Iterable[dict[str, Any]]) -> list[Row]:
    named = {result["name"]: result for result in results}
    product, baseline = (list(_runs(named, contender)) for contender in ("product", "baseline"))
    ideal = all(result.get("conditions", "ideal") == "ideal" for result in named.values())
    rules = _IDEAL_ROWS if ideal else _ORDINARY_ROWS
    planned = [run for run in product if run.kind == "plan"]
    product = [run for run in product if run.kind != "plan"]
    rows = [Row(*rule[:3], rule[3](product), rule[3](baseline)) for rule in rules]
    return rows + [Row(*rule[:3], rule[3](planned), Figure()) for rule in _PLAN_ROWS if planned]
