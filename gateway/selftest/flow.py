"""The checks on a primed pipe: it holds its vacuum, its valves work, and air stops it."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from gateway.quantities.display import duration
from gateway.selftest.leak import air_room_m3, measure_leak
from gateway.selftest.link import Second
from gateway.selftest.priming import tolerance_m
from gateway.selftest.report import Check, Status
from gateway.selftest.trial import MEAN_S, HeldBack, Trial
from shared_model.messages import AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT

# A leak is judged by how soon it half empties the chamber, which is when the alarm for air is due.
LEAK_FAILS_S, LEAK_WARNS_S = 1800, 7200
FLOWING_LEAK_FAILS_S = 540  # flowing water gives up air, and can half empty it in twice this
SEEN_M = 0.08  # a change of vacuum that stands out of the noise of a ten-second mean
CLEAR_M = 0.5
LEAST_OF_MODEL = 0.3  # a throttled valve's loss may be twice the handbook's, and the intake's less
BROKEN_BELOW_M = 0.15  # under the lift to the crest, the column has parted
BROKEN_S = 20  # the surge after the first gulp of air can bring the vacuum back for a few seconds
VENT_WARNS_S, VENT_FAILS_S = 180, 600
STEP_PCT, LAST_STEP_PCT = 5, 60
SLOWEST, DEAD_PCT = (
    1.35,
    15,
)  # a valve's stroke against its label; its backlash and the travel that passes nothing


def _open_until_it_shows(trial: Trial, rest_m: float) -> tuple[int, list[Second], float | None]:
    """In steps, since a real valve lags its count and passes nothing at first.

    Returns the opening last asked for, the seconds at it, and the opening at which flow first showed.
    """
    step_pct, first_pct = max(STEP_PCT, 2 * trial.least_move_pct), None
    goals = [
        *range(step_pct, min(LAST_STEP_PCT, trial.flowing_pct - step_pct + 1), step_pct),
        trial.flowing_pct,
    ]
    for goal_pct in goals:
        opening_pct = trial.move_valve(goal_pct)
        if not opening_pct:
            raise HeldBack(f"the controller does not open the valve, because {trial.why_held_back()}")
        flowing = trial.settle(goal_pct)
        added_m = trial.vacuum_m(flowing, 2 * MEAN_S) - rest_m
        if first_pct is None and added_m > SEEN_M:
            first_pct = flowing[-1].sample.valve_position_pct or opening_pct
        if added_m >= CLEAR_M or opening_pct < goal_pct - step_pct:
            break
    return goal_pct, flowing, first_pct


def vacuum_hold(trial: Trial, hold_s: int) -> Check:
    model, show = trial.model, trial.show
    # Over a foot valve a standing pipe's water cannot sink, so there the test needs a steady flow.
    opening_pct = _open_until_it_shows(trial, trial.full_m)[0] if trial.siphon.intake.valve == "foot" else 0
    start_m = trial.vacuum_m(trial.hold(0, opening_pct, MEAN_S))
    deepest_fall_m = max(model.chamber_height_m, (model.top_m - model.invert_m) / 2) * 0.8

    def drained(held: list[Second]) -> bool:
        return len(held) >= 3 * MEAN_S and start_m - trial.vacuum_m(held) > deepest_fall_m

    held = [s for s in trial.hold(0, opening_pct, hold_s, drained) if s.sample.apex_vacuum_kpa is not None]
    vacuums_m = trial.vacuums_m(held)
    leak = measure_leak(model, [second.sample.elapsed_s for second in held], vacuums_m)
    if vacuums_m[-1] < trial.crest_m - BROKEN_BELOW_M:
        message = f"The prime was lost within {duration(len(held))}. Look for an open joint or valve."
        return Check("vacuum_hold", "fail", message, "leak")
    room_m3 = model.chamber_m3 / 2 or air_room_m3(model, (model.top_m - model.invert_m) / 2)
    free_m3 = room_m3 * (1 - start_m * model.pascals_per_metre / model.air_pressure_pa)
    message = (
        f"Leak rate {show('air_flow', leak.free_air_m3_s)} of free air, give or take "
        f"{show('air_flow', leak.doubt_m3_s)}, over {duration(len(held))} at {trial.vacuum_text(start_m)}."
    )
    values = {
        "leak_m3_s": leak.free_air_m3_s,
        "leak_uncertainty_m3_s": leak.doubt_m3_s,
        "vacuum_fall_pa_s": leak.fall_m_s * model.pascals_per_metre,
    }
    least_m3_s = leak.free_air_m3_s - leak.doubt_m3_s
    if least_m3_s * LEAK_WARNS_S <= free_m3:
        if (leak.free_air_m3_s + leak.doubt_m3_s) * LEAK_FAILS_S > free_m3:
            return Check(
                "vacuum_hold", "warn", f"{message} That proves little: give a longer --hold.", None, values
            )
        return Check("vacuum_hold", "pass", message, None, values)
    message += (
        f" That half empties the {'chamber' if model.chamber_m3 else 'crest'} in "
        f"{duration(free_m3 / leak.free_air_m3_s)}. Try the joints, the gauge's thread and the air valve."
    )
    if opening_pct:
        message += " Water had to flow during this test, so some of that air may have come out of it."
    fails_s = FLOWING_LEAK_FAILS_S if opening_pct else LEAK_FAILS_S
    status: Status = "fail" if least_m3_s * fails_s > free_m3 else "warn"
    return Check("vacuum_hold", status, message, "leak", values)


def intake_valve(trial: Trial) -> Check:
    """A shut intake carries the water: a breath of air then takes all the vacuum, and opening restores it."""
    trial.hold(INTAKE_SHUT, 0, 1.2 * trial.intake_s + MEAN_S)
    shut_m = trial.vacuum_m(trial.hold(INTAKE_SHUT | AIR_VALVE, 0, 2), 1)
    open_m = trial.vacuum_m(trial.hold(0, 0, trial.intake_s + trial.settle_s + MEAN_S))
    if shut_m < trial.crest_m / 2 and open_m > trial.full_m - 2 * tolerance_m(trial):
        return Check("intake_valve", "pass", "Shut, it holds the water in the pipe, and it opens again.")
    message = "It does not hold the water in the pipe when told to shut. Check its supply, relay and seat."
    return Check("intake_valve", "fail", message, "no_effect")


def discharge_valve(trial: Trial) -> Iterator[Check]:
    """Open it and shut it again. Also judges the sensors that show only with a flow."""
    trapped = trial.siphon.intake.valve == "foot"  # at rest, the gauge then shows whatever was shut in
    trial.move_valve(0)
    rest_m = trial.full_m if trapped else trial.vacuum_m(trial.settle(0), 2 * MEAN_S)
    _, flowing, first_pct = _open_until_it_shows(trial, rest_m)
    opening_pct = flowing[-1].sample.discharge_valve_pct or 0.0
    trial.move_valve(0)
    # Against the shut reading that follows, so that a leak counts against the valve and never for it.
    open_m, shut_m = (trial.vacuum_m(held, 2 * MEAN_S) for held in (flowing, trial.settle(0)))
    rise_m, expected_m, text = open_m - shut_m, trial.flow_vacuum_m(opening_pct), trial.vacuum_text
    least_pct = opening_pct if opening_pct == 100 else max(opening_pct / SLOWEST - DEAD_PCT, 0.0)
    least_m = LEAST_OF_MODEL * trial.flow_vacuum_m(least_pct)
    pascals = trial.model.pascals_per_metre
    values = {"opening_pct": opening_pct, "rise_pa": rise_m * pascals, "expected_pa": expected_m * pascals}
    message = (
        f"At {opening_pct:.0f}% open the flow adds {text(rise_m)} of vacuum; {text(expected_m)} was expected."
    )
    if shut_m > trial.full_m + tolerance_m(trial):
        message += f" Told to shut, it still passes water: the gauge stays at {text(shut_m)}."
        yield Check("discharge_valve", "fail", message, "no_effect", values)
        return
    if max(least_m, rise_m) < SEEN_M:
        message += " That is too little for the gauge to prove: watch the outlet while the test runs."
        yield Check("discharge_valve", "warn", message, None, values)
    elif rise_m < least_m:
        message += " Check that it moves both ways, its travel_time, and that the outlet is clear."
        yield Check("discharge_valve", "fail", message, "no_effect", values)
        return
    else:
        if first_pct is not None and not trapped:
            message += f" The flow has begun by {first_pct:.0f}%, where the gauge first shows it."
            values["flow_shows_pct"] = first_pct
        yield Check("discharge_valve", "pass", message, None, values)
    if "weir_head" in trial.loops:
        yield _weir(trial, _mean([second.sample.weir_head_m for second in flowing]))


def _mean(readings: Sequence[float | None]) -> float:
    return fmean([reading for reading in readings if reading is not None] or [0.0])


def _weir(trial: Trial, head_m: float) -> Check:
    message = f"Reads {trial.show('length', head_m)} over the notch while water flows."
    if head_m > 0.02:
        return Check("weir_flow", "pass", message)
    return Check("weir_flow", "warn", f"{message} Its pool may still have been filling.", "no_effect")


def vent(trial: Trial) -> Check:
    """The last resort, as it would be needed: against a valve that stays as far open as the limits allow."""
    flags, part = (
        (BREAKER_OPEN, "vacuum breaker") if trial.siphon.vacuum_breaker else (AIR_VALVE, "air valve")
    )
    opening_pct = trial.move_valve(trial.flowing_pct)
    flowing_m = trial.vacuum_m(trial.settle(trial.flowing_pct))
    broken_m = max(trial.crest_m - BROKEN_BELOW_M, trial.crest_m / 2, SEEN_M)
    if flowing_m < broken_m:
        return Check("vent", "fail", "The siphon lost its prime before any air was let in.", "leak")

    def broken(held: list[Second]) -> bool:
        return len(held) >= BROKEN_S and max(trial.vacuums_m(held[-BROKEN_S:])) < broken_m

    held = trial.hold(flags, trial.flowing_pct, VENT_FAILS_S + BROKEN_S, broken)
    time_s = max(len(held) - BROKEN_S, 1)
    against = f"with the discharge {opening_pct:.0f}% open"
    if not broken(held):
        message = (
            f"The {part} did not break the siphon in {duration(time_s)}, {against}: the gauge still reads "
            f"{trial.vacuum_text(trial.vacuum_m(held))}. Nothing could stop it if the discharge stuck. "
            "Fit a larger vacuum breaker."
        )
        return Check("vent", "fail", message, "no_effect", {"opening_pct": opening_pct})
    message = f"The {part} broke the siphon in {duration(time_s)}, {against}."
    values = {"opening_pct": opening_pct, "time_s": time_s}
    if time_s > VENT_WARNS_S:
        return Check("vent", "warn", f"{message} That is slow: fit a larger one.", None, values)
    return Check("vent", "pass", message, None, values)
