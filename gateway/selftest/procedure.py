"""The self-test's steps in order. Each runs only if those that it rests on have not failed."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from gateway.selftest import converter, flow, priming, strokes, valve_timing
from gateway.selftest.link import Interrupted
from gateway.selftest.relays import INVERTED, Prober, Verdict
from gateway.selftest.report import Cause, Check, Report
from gateway.selftest.sensors import SensorJudge
from gateway.selftest.trial import HeldBack, Trial
from shared_model import messages
from shared_model.messages import AIR_VALVE, BREAKER_OPEN, PUMP, TEST_LEASE_S

AVERAGE_S = 60  # most of a pond's own slopping
OWN_VENT_S = 180  # for a venting that the board has begun by itself
_NO_EFFECT = (
    "No sensor answers the pump. Check the pump's and the air valve's supply and relays, the relay polarity "
    "in the site file, the gauge's tapping, and that the joints{breaker} and the discharge valve are shut."
)


class Procedure:
    """`tell` gets each check as it ends, and between them a few words on what is being done.

    `ask` is for the valve's indicator, and None where nobody is there to read it.
    """

    def __init__(
        self,
        trial: Trial,
        hold_s: int,
        tell: Callable[[Check | str], object],
        ask: valve_timing.Ask | None = None,
    ) -> None:
        self._trial, self._hold_s, self._tell, self._ask = trial, hold_s, tell, ask
        self._prober = Prober(trial)
        self._vents = AIR_VALVE | (BREAKER_OPEN if trial.siphon.vacuum_breaker else 0)
        self._step = "sensors"
        self._wet_when_vented = False
        self._vented = False
        self._stays_on = False  # miswired, so that the pump runs with the relays at rest
        self.report = Report(trial.siphon.id)

    def run(self) -> Report:
        """However it ends, the board is left stopped, and the pipe vented if the board still listens."""
        try:
            self._trial.link.stop()
            if self._dry_checks():
                self._wet_checks()
        except Interrupted as error:
            cause: Cause = "interlock" if isinstance(error, HeldBack) else "interrupted"
            self._add([Check(self._step, "fail", f"Not finished: {error}.", cause)])
        except KeyboardInterrupt:
            self.report.cancelled = True
            self._add([Check(self._step, "skipped", "Cancelled.", "interrupted")])
        finally:
            left = self._make_safe()
        done = {check.name for check in self.report.checks}
        for name in ("relays", "priming", "vacuum_hold", "discharge_valve", "vent"):
            if name not in done:
                self._add([Check(name, "skipped", "Not reached.")])
        self._add([left])
        return self.report

    def _begin(self, step: str, doing: str) -> None:
        self._step = step
        self._tell(doing)

    def _add(self, checks: Iterable[Check]) -> bool:
        """Returns whether none of them failed."""
        sound = True
        for check in checks:
            self.report.checks.append(check)
            self._tell(check)
            sound &= check.status != "fail"
        return sound

    def _dry_checks(self) -> bool:
        trial = self._trial
        try:
            self._empty_the_pipe()
            self._begin("relays", "Trying the pump and the air valve")
            verdict, relays = self._try_relays()
            self._begin("sensors", "Averaging the sensors")
            self._prober.vent(self._vents, 0)
            still = trial.hold(self._vents, 0, AVERAGE_S)
        except HeldBack as error:  # a sensor or the float is the likely reason, so they are still judged
            verdict, relays = (
                Verdict(None, None),
                [Check("relays", "fail", f"Not tried: {error}.", "interlock")],
            )
            still = trial.watch(AVERAGE_S)
        self._vented = not any(check.status == "fail" for check in relays)
        self._wet_when_vented = bool(still[-1].sample.flags & messages.CHAMBER_WET)
        judge = SensorJudge(trial, still, verdict)
        seen = [*(second for probe in self._prober.probes for second in probe.seconds), *still]
        inputs = [*converter.converter(trial, seen), converter.hum(trial, seen)]
        if not self._add([*inputs, *judge.checks(), *relays]):
            return False
        trial.zero_m = judge.reading("apex_vacuum") / trial.model.pascals_per_metre
        if trial.staff.reservoir_m is None:
            trial.level_m = judge.reading("reservoir_level")
        trial.tailwater_m = judge.reading("outlet_level")
        return True

    def _empty_the_pipe(self) -> None:
        trial = self._trial
        self._begin("relays", "Shutting the valve and venting the pipe")
        trial.watch(trial.stroke_s)  # a board that has just booted is still homing its valve
        trial.watch(OWN_VENT_S, lambda sample: sample.state != messages.BREAKING)
        trial.link.stop()  # which ends the rest that follows the board's own venting
        if trial.siphon.intake.valve == "foot":  # or the water would stay, and hide the pump's effect
            trial.move_valve(trial.greatest_pct, self._vents)
            self._prober.vent(self._vents, trial.greatest_pct)
            trial.move_valve(0, self._vents)

    def _try_relays(self) -> tuple[Verdict, list[Check]]:
        trial, prober = self._trial, self._prober
        if not prober.can_tell:
            message = "The gauge cannot show this fill pump's pressure, so only priming will prove it."
            return Verdict(None, None), [Check("relays", "warn", message)]
        opened = False
        try:
            verdict = prober.run(0)
            # A valve that opens when told to shut lets all the pump's work out. So try it the other way.
            if verdict.wiring is None and trial.move_valve(trial.greatest_pct):
                opened, verdict = True, prober.run(trial.greatest_pct)
                trial.move_valve(0)
        except HeldBack as error:
            return Verdict(None, None), [Check("relays", "fail", f"Not tried: {error}.", "interlock")]
        wiring, siphon = verdict.wiring, trial.siphon
        if wiring is None:
            message = _NO_EFFECT.format(
                breaker=", the breaker (see normally_open)" * bool(siphon.vacuum_breaker)
            )
            return verdict, [Check("relays", "fail", message, "no_effect")]
        if wiring.cause:
            self._stays_on = bool(wiring.actual(0) & PUMP)
            other = "active-low" if siphon.board.relays == "active-high" else "active-high"
            checks = [Check("relays", "fail", wiring.message.format(other=other), wiring.cause)]
        else:
            parts = (
                "The air valve and the breaker each vent" if siphon.vacuum_breaker else "The air valve vents"
            )
            checks = [Check("relays", "pass", f"The pump moves the gauge. {parts} the pipe.")]
        if opened and wiring is not INVERTED:
            message = priming.EXCHANGED.format(
                evidence="The pump has an effect only while it is told to open."
            )
            checks.append(Check("discharge_valve", "fail", message, "reversed_polarity"))
        return verdict, checks

    def _wet_checks(self) -> None:
        trial = self._trial
        self._vented = False
        self._begin("priming", "Priming")
        if not self._add(priming.prime(trial)):
            return
        if trial.siphon.sensors.chamber_switch:
            self._add([priming.chamber_switch(trial, self._wet_when_vented)])
        self._begin("vacuum_hold", "Watching the pipe hold its vacuum")
        if not self._add([flow.vacuum_hold(trial, self._hold_s)]):
            return
        if trial.intake_s and not trial.fills:  # a fill site cannot have primed without it
            self._begin("intake_valve", "Shutting and opening the intake")
            if not self._add([flow.intake_valve(trial)]):
                return
        self._begin("discharge_valve", "Opening and shutting the discharge valve")
        moves = self._add(flow.discharge_valve(trial))
        # A 4-20 mA actuator finds its own position, so it has no pulses to time.
        pulsed = not trial.has_positioner
        has_feedback, timing = "valve_position" in trial.loops, None
        if moves and pulsed and not has_feedback:
            self._begin("valve_timing", "Timing the discharge valve by the flow")
            timing = strokes.by_gauge(trial)
        self._begin("vent", "Letting air into the flowing siphon")
        if not (self._add([flow.vent(trial)]) and moves):
            return
        if has_feedback:
            self._begin("valve_feedback", "Working the discharge valve on the vented pipe")
            if not self._add([valve_timing.feedback(trial, self._vents)]):
                return
        if pulsed:
            self._time_the_valve(timing, has_feedback)

    def _time_the_valve(self, timing: strokes.Timing | None, has_feedback: bool) -> None:
        """On the vented pipe. `timing` is what the gauge has shown."""
        if has_feedback:
            self._begin("valve_timing", "Timing the discharge valve by its feedback")
            timing = valve_timing.by_feedback(self._trial, self._vents)
        elif self._ask and not (timing and timing.fit.opening_s and timing.fit.closing_s):
            self._begin("valve_timing", "Timing the discharge valve: please watch its position indicator")
            timing = valve_timing.by_asking(self._trial, self._vents, self._ask) or timing
        self._add([valve_timing.verdict(self._trial, timing)])

    def _make_safe(self) -> Check:
        """Venting too, since a valve that has not proved itself may be open when it is told to be shut."""
        trial = self._trial
        try:
            # A second Ctrl-C skips to the stop.
            with suppress(Interrupted, KeyboardInterrupt):
                if not self._vented:
                    self._tell("Shutting the valve and venting the pipe")
                    trial.move_valve(0, self._vents)
                    self._vented = self._prober.vent(self._vents, 0)
            trial.link.stop()
        except (Interrupted, KeyboardInterrupt):
            message = (
                f"The board did not confirm the stop. With power, it stops the pump and shuts the valve "
                f"by itself within {TEST_LEASE_S} s. Without, water may be running: look at the outlet."
            )
            return Check("left_safe", "fail", message, "interrupted")
        if self._stays_on:
            message = "The board is stopped, but as it is wired THE PUMP RUNS. Cut the pump's power."
            return Check("left_safe", "fail", message, "reversed_polarity")
        stopped = "The board is stopped, with the pump told to rest and the valve to shut"
        if any(check.name == "relays" and check.cause == "no_effect" for check in self.report.checks):
            return Check(
                "left_safe", "warn", f"{stopped}. Its relays are in doubt: see that both have obeyed."
            )
        if not self._vented:
            return Check(
                "left_safe",
                "warn",
                f"{stopped}. The gauge has not shown the pipe vented: see that no water runs.",
            )
        return Check("left_safe", "pass", f"{stopped}. Nothing starts until `siphonctl start`.")
