"""Primes the pipe, and holds what the gauge then reads against the pipe's own height."""

from statistics import fmean
from typing import NamedTuple

from gateway.quantities.display import duration
from gateway.selftest.link import Second
from gateway.selftest.report import Check
from gateway.selftest.trial import MEAN_S, Trial
from shared_model.messages import AIR_VALVE, CHAMBER_WET, INTAKE_SHUT, PUMP

SURVEY_M, SURVEY_FRACTION = 0.15, 0.03  # by which a full chamber's reading may miss: levelling, and span
STEADY_FRACTION = 0.015
STEADY_OF_PRIME = 1 / 20  # the stretch over which a reading must be steady
SECOND_RISE = 0.6  # of the rise from the crest to the top of the chamber
LONGEST_OF_PRIME = 2.0
MOST_GAIN = 2.0  # a reading beyond so many times a full chamber's is flow, or a range too wrong to go on
FILLED_M = 0.5  # of pressure, once the float valve has shut the vent
FILL_OF_PRIME = 1.5
FLOWING_M = 0.2
TRICKLES_PCT = (10, 15, 20, 25, 30)  # in turn, since a disc passes nothing at first

EXCHANGED = (
    "Reversed polarity: the discharge valve opens when told to shut. {evidence} Exchange its open and shut "
    "wires, or reverse a 4-20 mA actuator's action. Until then it stands OPEN."
)


class _Rise(NamedTuple):
    final_m: float
    plateau_m: float | None  # only where the second rise followed it
    seconds: int
    full: bool  # known so whatever the gauge's span


def tolerance_m(trial: Trial) -> float:
    return SURVEY_M + SURVEY_FRACTION * trial.full_m


def _pump_down(trial: Trial, valve_pct: int) -> _Rise:
    """By the shape of the rise where it can, since the gauge's span is not yet proved."""
    window_s = round(max(4 * MEAN_S, STEADY_OF_PRIME * trial.prime_s))
    crest_m, full_m = max(trial.crest_m, SURVEY_M), trial.full_m
    distinct = full_m - crest_m > 2 * tolerance_m(trial)
    plateau_m: float | None = None
    risen = False

    def done(held: list[Second]) -> bool:
        nonlocal plateau_m, risen
        if trial.vacuum_m(held) > MOST_GAIN * full_m:
            return True
        if len(held) < window_s or len(held) % MEAN_S:
            return False
        recent = trial.vacuums_m(held[-window_s:])
        before_m, now_m = fmean(recent[: len(recent) // 2] or recent), fmean(recent[len(recent) // 2 :])
        if now_m < SURVEY_M or abs(now_m - before_m) > STEADY_FRACTION * now_m:
            return False
        plateau_m = plateau_m or now_m
        risen = distinct and now_m / plateau_m - 1 > SECOND_RISE * (full_m / crest_m - 1)
        return risen or (len(held) > trial.prime_s and now_m > full_m - tolerance_m(trial) / 2)

    held = trial.hold(PUMP | AIR_VALVE, valve_pct, LONGEST_OF_PRIME * trial.prime_s + 4 * window_s, done)
    return _Rise(trial.vacuum_m(held, 2 * MEAN_S), plateau_m if risen else None, len(held), risen)


def _fill(trial: Trial, valve_pct: int) -> _Rise:
    intake = INTAKE_SHUT if trial.intake_s else 0

    def filled(held: list[Second]) -> bool:
        return trial.vacuum_m(held) < -FILLED_M

    trial.hold(intake, valve_pct, trial.intake_s + 1)
    held = trial.hold(
        PUMP | AIR_VALVE | intake, valve_pct, FILL_OF_PRIME * trial.prime_s + 4 * MEAN_S, filled
    )
    trial.hold(0, valve_pct, trial.intake_s + MEAN_S)
    return _Rise(trial.vacuum_m(trial.settle(valve_pct), 2 * MEAN_S), None, len(held), filled(held))


def _attempt(trial: Trial, valve_pct: int) -> _Rise:
    rise = _fill(trial, valve_pct) if trial.fills else _pump_down(trial, valve_pct)
    if trial.siphon.intake.valve != "foot" or not (rise.full or trial.fills):
        return rise
    # A foot valve carries the water, so the gauge shows the pipe's height only over a trickle.
    shut_in_m = final_m = trial.vacuum_m(trial.settle(valve_pct), 2 * MEAN_S)
    for opening_pct in TRICKLES_PCT:
        trickle_pct = abs(valve_pct - min(opening_pct, trial.greatest_pct))
        trial.move_valve(trickle_pct)
        before_m, final_m = final_m, trial.vacuum_m(trial.settle(trickle_pct), 2 * MEAN_S)
        arrived = final_m > trial.full_m or abs(final_m - before_m) < FLOWING_M
        if abs(final_m - trial.full_m) < SURVEY_M or (arrived and abs(final_m - shut_in_m) > FLOWING_M):
            break
    # The trickle adds anything from nothing to what the first opening would.
    added_m = min(max(final_m - trial.full_m, 0.0), trial.flow_vacuum_m(TRICKLES_PCT[0]))
    return rise._replace(final_m=final_m - added_m)


def _primes_when_open(trial: Trial, shut_m: float) -> float | None:
    """Start again with the valve told to open. Returns the reading if that is more like a standing pipe's."""
    if trial.fills and trial.intake_s:  # the interlocks would not shut the intake
        return None
    trial.move_valve(0, AIR_VALVE)
    trial.hold(AIR_VALVE, 0, trial.prime_s, lambda held: max(trial.vacuums_m(held[-20:])) < SURVEY_M)
    trial.move_valve(trial.greatest_pct, AIR_VALVE)
    open_m, tolerance = _attempt(trial, trial.greatest_pct).final_m, tolerance_m(trial)
    return (
        open_m
        if -tolerance < open_m - trial.full_m < max(tolerance, shut_m - trial.full_m - FLOWING_M)
        else None
    )


def prime(trial: Trial) -> list[Check]:
    """The check `priming`, and what else it has shown to be wrong."""
    rise = _attempt(trial, 0)
    text, pascals = trial.vacuum_text, trial.model.pascals_per_metre
    values = {
        "time_s": rise.seconds,
        "vacuum_pa": rise.final_m * pascals,
        "expected_pa": trial.full_m * pascals,
    }
    reads = (
        f"The gauge reads {text(rise.final_m)} after {duration(rise.seconds)} of pumping, "
        f"and a full chamber gives {text(trial.full_m)}."
    )
    if abs(rise.final_m - trial.full_m) <= tolerance_m(trial):
        return [Check("priming", "pass", reads, None, values)]
    if rise.full and rise.final_m > trial.full_m / MOST_GAIN:
        return [_misread(trial, rise, reads, values)]
    if (open_m := _primes_when_open(trial, rise.final_m)) is not None:
        evidence = f"Told to open, it lets the pipe prime to {text(open_m)}."
        return [
            Check("priming", "fail", f"{reads} The discharge valve was open.", "reversed_polarity", values),
            Check("discharge_valve", "fail", EXCHANGED.format(evidence=evidence), "reversed_polarity"),
        ]
    if rise.final_m > trial.full_m:
        mend = (
            "Either the gauge has a wrong range, or water flows through a valve that does not shut, "
            "or whose open and shut wires are exchanged."
        )
        return [Check("priming", "fail", f"{reads} {mend}", "wrong_range", values)]
    mend = (
        "Look for an open joint, a discharge valve that does not seal or whose open and shut are exchanged, "
        "and a weak pump. If the chamber is in fact full, the gauge has a wrong range."
    )
    return [Check("priming", "fail", f"{reads} {mend}", "no_effect", values)]


def _misread(trial: Trial, rise: _Rise, reads: str, values: dict[str, float]) -> Check:
    """The pipe has primed. Two known heights tell a wrong span from a wrong survey."""
    gain, offset_m, plateau_m = rise.final_m / trial.full_m, rise.final_m - trial.full_m, rise.plateau_m
    if plateau_m is None or abs(plateau_m - gain * trial.crest_m) < abs(plateau_m - offset_m - trial.crest_m):
        loop, show = trial.loops["apex_vacuum"], trial.show
        mend = (
            f"Wrong range: it reads {gain:.2f} times the true vacuum, as one of "
            f"{show('vacuum', loop.at_4ma / gain)} to {show('vacuum', loop.at_20ma / gain)} would. "
            "Compare its label with at_4ma and at_20ma under [siphon.sensors.apex_vacuum]."
        )
        if plateau_m is None:
            mend += " If they agree, the profile has the apex at a wrong elevation."
        return Check("priming", "fail", f"{reads} {mend}", "wrong_range", values)
    mend = (
        f"The apex seems to be {trial.show('length', abs(offset_m))} {'higher' if offset_m > 0 else 'lower'} "
        "than the profile says. Level it again from the staff gauge, and compare the gauge's label."
    )
    return Check("priming", "fail", f"{reads} {mend}", "wrong_elevation", values)


def chamber_switch(trial: Trial, wet_when_vented: bool) -> Check:
    """Call with the chamber full."""
    assert trial.latest is not None
    wet = bool(trial.latest.flags & CHAMBER_WET)
    if wet and not wet_when_vented:
        return Check("chamber_switch", "pass", "Reads dry with the pipe vented, and wet with it primed.")
    if wet == wet_when_vented:
        message = f"Reads {'wet' if wet else 'dry'} both vented and primed. Check its wires and its float."
        return Check("chamber_switch", "fail", message, "no_effect")
    message = "Reversed polarity: it reads wet when vented and dry when primed. It must close when wet."
    return Check("chamber_switch", "fail", message, "reversed_polarity")
