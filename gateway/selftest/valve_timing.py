"""The checks on the discharge valve's motor and its feedback, and the site-file lines that describe it."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from statistics import fmean

from gateway.selftest import strokes
from gateway.selftest.report import Check, Status
from gateway.selftest.strokes import Timing
from gateway.selftest.trial import Trial

Ask = Callable[[], Future[float | None]]  # asks the person what the valve's indicator reads, in per cent

FEEDBACK_PCT = 8
# Of the site file's stroke. Slower than this, the controller's drive ends before the valve is on its seat.
SLOWEST = 1.35
QUICKEST = (
    0.65  # quicker than this, a closing raises half as much surge again as `siphonctl check` allowed for
)
LATEST_START_S = 0.5  # beyond start_delay: the most that the controller allows for
LONGEST_ANSWER_S = 300  # for the person


def _feedback_pct(trial: Trial, flags: int, count_pct: int) -> float | None:
    """Briefly: given time, the controller would correct its count from the feedback, and move again."""
    readings = [second.sample.valve_position_pct for second in trial.hold(flags, count_pct, 2)]
    return None if None in readings else fmean(reading or 0.0 for reading in readings)


def feedback(trial: Trial, flags: int) -> Check:
    """On a vented pipe. Only the end stop is a known position."""
    count_pct = trial.hold(flags, trial.greatest_pct, trial.stroke_s)[-1].sample.discharge_valve_pct or 0.0
    position_pct = _feedback_pct(trial, flags, trial.greatest_pct) or 0.0
    where = "on its open stop" if count_pct == 100 else f"driven to about {count_pct:.0f}%"
    message = f"Reads {position_pct:z.0f}% with the valve {where}."
    if abs(position_pct - count_pct) <= FEEDBACK_PCT + (
        0 if count_pct == 100 else (1 - QUICKEST) * count_pct
    ):
        return Check("valve_feedback", "pass", message)
    message += " Either it has a wrong range, or the valve is much slower than its travel_time."
    return Check("valve_feedback", "fail", message, "wrong_range")


def by_feedback(trial: Trial, flags: int) -> Timing | None:
    return strokes.by_position(trial, flags, lambda pct: _feedback_pct(trial, flags, pct), "its feedback")


def by_asking(trial: Trial, flags: int, ask: Ask) -> Timing | None:
    def read(count_pct: int) -> float | None:
        answer = ask()  # meanwhile the test must go on, or the board would shut the valve
        trial.hold(flags, count_pct, LONGEST_ANSWER_S, lambda _: answer.done())
        return answer.result() if answer.done() else None

    return strokes.by_position(trial, flags, read, "its indicator")


def verdict(trial: Trial, timing: Timing | None) -> Check:
    valve = trial.siphon.discharge_valve
    assert valve is not None
    by_hand = "Run the test at a terminal without --yes, to be asked for the valve's indicator"
    if timing is None:
        message = f"Not measured: neither feedback nor the gauge follows the valve closely enough. {by_hand}."
        return Check("valve_timing", "warn", message)
    found, values, lines, faults = timing.fit, {}, [], list[tuple[Status, str]]()
    if timing.ignored_s:
        faults.append(("fail", f"The motor ignores pulses of {timing.ignored_s:.1f} s."))
    if math.isinf(timing.pulse_s):
        message = f"{faults[0][1]} Look up the shortest in its manual, and write that as shortest_pulse."
        return Check("valve_timing", "fail", message, "wrong_timing")

    said = []
    for key, way, measured_s, written_s in (
        ("travel_time", "opens", found.opening_s, valve.travel_time),
        ("closing_time", "shuts", found.closing_s, valve.closing_time or valve.travel_time),
    ):
        if measured_s is None:
            continue
        said.append(f"{way} in {measured_s:.1f} s")
        lines.append(f'{key} = "{measured_s:.1f} s"')
        values[f"{key}_s"] = measured_s
        if measured_s > SLOWEST * written_s:
            faults.append(("fail", f"It {way} too slowly for the controller to reach the end stop."))
        elif measured_s < QUICKEST * written_s:
            faults.append(
                ("warn", f"It {way} much sooner than the site file says, so check the surge again.")
            )
    lost_s = max(found.lost_s, 0.0)
    said += [f"loses {lost_s:.2f} s of each pulse", f"answers pulses of {timing.pulse_s:.1f} s"]
    lines.append(f'start_delay = "{lost_s:.2f} s"')
    values |= {"start_delay_s": lost_s, "answered_pulse_s": timing.pulse_s}
    if timing.ignored_s:
        lines.append(f'shortest_pulse = "{timing.pulse_s:.1f} s"')
    elif lost_s > valve.start_delay + 1.5 * LATEST_START_S:
        faults.append(("warn", "It starts later than the controller allows for."))

    message = f"By {timing.source}, the valve {', '.join(said[:-1])}, and {said[-1]}."
    message += "".join(f" {sentence}" for _, sentence in faults)
    if found.opening_s is None or found.closing_s is None:
        message += f" Its strokes could not both be timed. {by_hand}."
    message += " Write these lines under [siphon.discharge_valve], and deploy again."
    status: Status = min((status for status, _ in faults), default="pass")  # "fail" sorts before "warn"
    return Check("valve_timing", status, message, "wrong_timing" if faults else None, values, tuple(lines))
