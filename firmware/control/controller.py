"""The siphon's states, from stopped through priming and running to the target."""

from firmware.control import pumping
from firmware.control.gauge import Gauge
from firmware.control.last_resort import LastResort
from firmware.control.level import FIRM_LEAD_M, Level
from firmware.control.line import Line
from firmware.control.margins import Margins
from firmware.control.orders import Orders
from firmware.control.permit import Permit
from firmware.control.prime import VENTED_M, Prime
from firmware.control.pumping import PumpRun
from firmware.control.schedule import GREATEST_DUTY, PROVEN_S, Purges, Tries
from firmware.control.throttle import Throttle
from firmware.safety.interlocks import Interlocks, Request
from firmware.signals import Outputs, Readings
from shared_model import messages
from shared_model.messages import (
    BREAKING,
    HOLDING,
    LEVEL,
    PRIMING,
    PURGING,
    RESTING,
    RUNNING,
    STOPPED,
    VACUUM,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PLAN_S = 5  # the model is asked this often, and every cycle while the valve moves
BOOT_S = 40  # by then the gauge has said whether there is anything to break
VENTED_S = 30
BLIND_VENT_S = 900
DRAIN_S = 60
PURGE_WAIT_S = 120  # for the throttle to bring the vacuum within the pump's reach


class Controller:
    def __init__(self, settings: "dict[str, Any]", enabled: bool) -> None:
        self.enabled = enabled
        self.state = HOLDING if enabled else STOPPED
        self.limit = ""
        self.flags = 0
        self.plan_m: float | None = None
        self.failed_primes = 0  # in a row
        self.events: list[tuple[str, int | str]] = []  # for the caller to drain
        self._settings = settings
        self._interlocks = Interlocks(settings)
        self._wanted = Request()
        self._line = Line(settings)
        self._level = Level(settings)
        self._gauge = Gauge(settings)
        self._prime = Prime(settings, self._gauge)
        self._margins = Margins(settings, self._line, self._gauge)
        self._permit = Permit(settings, self._level, self._gauge, self._margins)
        self._throttle = Throttle(self._level, self._line, self._gauge, self._margins)
        self._last_resort = LastResort(self._level, self._gauge, self._margins)
        self._purges = Purges(settings, self._gauge)
        self._tries = Tries()
        self._orders = Orders(settings["share"])
        self._share: float = settings["share"]
        self._run: PumpRun | None = None
        self._now_s = 0
        self._odd_ms = 0
        self._planned_s = 0
        self._plan_due = False
        self._since_s = 0  # when the state began, or last had to wait
        self._drain_until_s = 0
        self._off_switch = False
        self._homing = False
        self._refilling = False

    def command(self, name: str, arguments: list[str]) -> str:
        """Do a command, or return the key of the reason not to."""
        if name in ("start", "test") and self._off_switch:
            return "off_switch"
        if name in ("start", "stop"):
            if self.enabled != (name == "start"):
                self.enabled = not self.enabled
                self.events.append(("started" if self.enabled else "stopped", ""))
            self._tries = Tries()
            self.failed_primes = self._orders.test_until_s = 0
            return ""
        if name == "purge":
            self._purges.asked = self._prime.held
            return "" if self._prime.held else "not_running"
        if name == "test" and self.enabled:
            return "not_stopped"
        return self._orders.lease(self._now_s, name, arguments) if name in ("share", "test") else "unknown"

    def step(self, readings: Readings, elapsed_ms: int) -> Outputs:
        self._odd_ms += elapsed_ms
        self._now_s += self._odd_ms // 1000
        self._odd_ms %= 1000
        out, wanted, level, prime = self._interlocks.outputs, self._wanted, self._level, self._prime
        vacuum = readings.values[VACUUM]
        vacuum_m = None if vacuum is None or not level.known else vacuum / self._margins.pascals_per_metre
        level.sample(readings.values[LEVEL])
        self._gauge.sample(vacuum_m, level.level_m, out.valve_ms, self._line.dynamic_m)
        if readings.off_switch != self._off_switch:
            self._off_switch = readings.off_switch
            self.events.append(("off_switch", int(readings.off_switch)))
        # The two slow steps take turns, so that no cycle on a Pico holds both.
        if self._now_s - self._planned_s >= PLAN_S and not self._plan_due:
            self._account(readings)
            self._plan_due = True
        elif out.valve_ms or self._plan_due:
            self._plan(readings)
            self._plan_due = False
        if prime.is_lost(self._now_s, vacuum_m, level.level_m, out.valve_pct == 0):
            if prime.proved:
                self._report("prime_lost", vacuum_m or 0)
                self._rest(1)  # the try that gave this prime did not fail
            else:
                self._fail(vacuum_m or 0)
        self._decide(readings)
        wanted.started = self.enabled or self.state == messages.TESTING
        wanted.primed = prime.held
        wanted.above_target = level.known and not self._permit.at_target
        self._interlocks.apply(wanted, readings, elapsed_ms)
        self.flags = (
            (messages.PUMP if out.pump else 0)
            | (messages.AIR_VALVE if out.air_valve else 0)
            | (messages.BREAKER_OPEN if out.breaker_open else 0)
            | (messages.INTAKE_SHUT if out.intake_shut else 0)
            | (messages.OFF_SWITCH if readings.off_switch else 0)
            | (messages.CHAMBER_WET if readings.chamber_wet else 0)
            | (messages.LOW_FLOAT if readings.low_float else 0)
            | (messages.ENABLED if self.enabled else 0)
            | (messages.PRIMED if prime.held else 0)
            | (messages.VALVE_STUCK if self._last_resort.stuck else 0)
        )
        return out

    def _account(self, readings: Readings) -> None:
        """Bring what depends on time up to now."""
        level, prime, now_s, out = self._level, self._prime, self._now_s, self._interlocks.outputs
        seconds, self._planned_s = now_s - self._planned_s, now_s
        idle, self._share = self._share == 0, self._orders.share(now_s)
        if idle and self._share:  # what it learned while idle was the others' flow
            level.drift_m_s = max(0.0, level.drift_m_s)
        level.update(seconds, self._line.flow_m3_s / self._share if prime.held and self._share else 0.0)
        self._margins.read(readings.values)
        position, seated = readings.values[messages.POSITION], self._interlocks.seated()
        homing = out.valve_pct == 0 and not seated
        error_pct = None if position is None or homing else position - out.valve_pct
        at_rest = seated and self._run is None and self.state != BREAKING
        self._last_resort.watch_valve(seconds, at_rest, self._line.dynamic_m, error_pct)
        if self._last_resort.recheck_due(now_s):
            self._interlocks.home()
            self._homing = True
        purging = out.pump if prime.held else self._refilling and self.state == PRIMING
        if self._tries.overworked(seconds, seconds if purging else 0):
            self.events.append(("leak", int(100 * GREATEST_DUTY)))
            self._rest()
        if not level.known:
            return
        self.plan_m = None if level.rate_m_s is None else max(0.0, level.level_m - level.lag_m)
        was_at_target = self._permit.at_target
        warning_s = (PLAN_S + self._settings["stroke_ms"] / 1000) / 2
        self._permit.watch_target(readings, warning_s, self.state == STOPPED)
        if self._permit.at_target and not was_at_target and self.enabled:
            self.events.append(("target_reached", ""))
        self._throttle.watch_for_vortex(now_s, self._purges.air_arrives(now_s))
        if prime.held and prime.proved:
            self.failed_primes = 0
            if now_s - prime.since_s > PROVEN_S:
                self._tries.count = 0

    def _plan(self, readings: Readings) -> None:
        """Ask the model for the limits and the valve's goal."""
        level, line, margins, wanted = self._level, self._line, self._margins, self._wanted
        if not level.known:
            return
        out, primed = self._interlocks.outputs, self._prime.held
        line.update(level.level_m, margins.tailwater_m, out.valve_pct)
        self._gauge.update(line.dynamic_m)
        standing_m = self._purges.standing_reach(self._settings["top_m"] - level.level_m)
        margins.update(
            level.level_m, self._share, self._purges.reach_m if self.state == PURGING else standing_m
        )
        permit = self._permit
        permit.hold = permit.reason_to_hold(self._now_s, readings, primed, self._last_resort.passes_water)
        # A short purge is not disturbed, but for a limit.
        undisturbed = out.pump and line.flow_m3_s <= margins.greatest_m3_s and level.lag_m > -FIRM_LEAD_M
        if primed and not self._homing and not undisturbed:
            keep_flowing = margins.cold and self._settings["on_freeze"] == "flow"
            self._throttle.update(self._now_s, out.valve_pct, out.valve_ms != 0, self._share, keep_flowing)
        opening = self._throttle.goal_pct > out.valve_pct or self.state == messages.TESTING
        wanted.greatest_pct = line.opening(margins.aim_m3_s) if opening else 0.0
        wanted.greatest_vacuum_pa = margins.ceiling_m * margins.pascals_per_metre

    def _decide(self, readings: Readings) -> None:
        wanted = self._wanted
        wanted.pump = wanted.pump_only = wanted.vent = wanted.breaker_open = wanted.intake_shut = False
        wanted.valve_pct = 0.0
        if self._now_s < self._orders.test_until_s and not readings.off_switch:
            self._test()
        elif self.state == BREAKING:
            self._break()
        elif readings.off_switch or not self.enabled:
            self._stand(readings, STOPPED, "off_switch" if readings.off_switch else "", "stop")
        elif self._permit.at_target:
            self._stand(readings, messages.AT_TARGET, "", "target")
        elif self._permit.hold:
            warming = self._now_s < BOOT_S and self._permit.hold == "sensor"  # the first mean is not in
            self._stand(readings, HOLDING, "" if warming else self._permit.hold, self._permit.hold)
        elif self._prime.held:
            self._flow(readings)
        elif self.state == PRIMING:
            self._pump_up(readings)
        elif self._tries.spent():
            self._stand(readings, messages.FAILED, "", "stop")
        elif self._now_s < self._tries.next_s:
            self._stand(readings, RESTING, "", "stop")
        else:
            self._enter(PRIMING)

    def _enter(self, state: str, limit: str = "") -> None:
        if state != self.state:
            self.state, self._since_s, self._run = state, self._now_s, None
        self.limit = limit

    def _report(self, event: str, vacuum_m: float) -> None:
        self.events.append((event, int(vacuum_m * self._margins.pascals_per_metre)))

    def _let_go(self, state: str, limit: str = "") -> None:
        """The valve shuts, and the chamber is filled again before it next opens."""
        self._prime.held = False
        self._throttle.shut()
        self._enter(state, limit)

    def _rest(self, forgiven: int = 0) -> None:
        self._tries.rest(self._now_s, forgiven)
        if self._tries.spent():
            self.events.append(("gave_up", self._tries.count))
        self._let_go(RESTING)

    def _fail(self, deepest_m: float) -> None:
        self.failed_primes += 1
        self._refilling = False
        self._report("prime_failed", deepest_m)
        self._interlocks.home()  # a valve that is not on its seat is the first suspect
        self._rest()

    def _stand(self, readings: Readings, state: str, limit: str, shut_for: str) -> None:
        if self._prime.held:
            self._tries.count = 0
        self._let_go(state, limit)
        self._guard(readings, shut_for)

    def _guard(self, readings: Readings, shut_for: str) -> None:
        """With the valve told shut: break the siphon if that is not enough."""
        if not self._prime.may_flow or self._now_s < BOOT_S:
            return
        seated = self._interlocks.seated()
        reason = self._last_resort.reason_to_break(shut_for, seated, readings.low_float, readings.off_switch)
        if not reason and self._margins.cold and self._settings["on_freeze"] != "alarm":
            reason = "freeze" if self._level.known and not self._prime.held else ""
        if reason:
            self.events.append(("siphon_broken", reason))
            if reason == "freeze":
                self._drain_until_s = self._now_s + DRAIN_S
            elif reason not in ("rate", "target", "stop"):  # the same would follow the next prime
                self._tries.set_back(self._now_s)
            self._let_go(BREAKING, reason if reason in messages.LIMITS else "")
            self._break()

    def _break(self) -> None:
        wanted, gauge = self._wanted, self._gauge
        wanted.breaker_open = self._settings["breaker"]
        wanted.vent = True
        if self._now_s < self._drain_until_s:
            wanted.valve_pct = self._interlocks.outputs.valve_pct  # so that the outlet leg empties
        if (gauge.good and self._prime.may_flow) or not self._interlocks.seated():
            self._since_s = self._now_s
        wait_s = VENTED_S if gauge.vacuum_m < VENTED_M else 6 * VENTED_S  # what is left may be an offset
        if self._now_s - self._since_s > (wait_s if gauge.good else BLIND_VENT_S):
            self._prime.may_flow = False
            self._enter(HOLDING if self.enabled else STOPPED)

    def _pump_up(self, readings: Readings) -> None:
        settings, wanted, out = self._settings, self._wanted, self._interlocks.outputs
        fill = settings["fill"]
        if self._run is None:
            if fill and not self._shut_in(readings):
                return
            self._run = PumpRun(settings, self._gauge, self._level.level_m)
        wanted.intake_shut = fill and settings["intake_ms"] > 0
        run = self._run
        result = run.fill(out, readings) if fill else run.prime(out, readings)
        if result == pumping.FAILED or run.too_deep(self._margins.danger_m):
            self._tries.count += 1
            self._fail(run.deepest_m)
        elif result == pumping.GOING:
            wanted.pump = True
        else:
            self._tries.count += 1
            self.events.append(("primed", run.seconds))
            self._refilling = False
            self._prime.gained(self._now_s)
            self._purges.primed(self._now_s)
            self._enter(RUNNING)

    def _shut_in(self, readings: Readings) -> bool:
        """Before a fill: the discharge shuts, the gauge shows that it did, and then the intake shuts."""
        intake_ms = self._settings["intake_ms"]
        if not self._interlocks.seated() or (intake_ms and not self._gauge.settled):
            self._since_s = self._now_s
        if not intake_ms:
            return self._now_s > self._since_s
        self._guard(readings, "stuck")
        waited_ms = (self._now_s - self._since_s - 2 * PLAN_S) * 1000
        self._wanted.intake_shut = waited_ms > 0 and self.state == PRIMING
        return bool(waited_ms > intake_ms)

    def _flow(self, readings: Readings) -> None:
        out, throttle, gauge = self._interlocks.outputs, self._throttle, self._gauge
        if self._homing:
            throttle.shut()
            self._homing = not (self._interlocks.seated() and (gauge.settled or not gauge.good))
        self._wanted.valve_pct = throttle.goal_pct
        fill, shut = self._settings["fill"], throttle.goal_pct == 0 and out.valve_pct == 0
        if self.state == PURGING:
            self._purge(readings)
        elif not self._purges.due(self._now_s) or (fill and out.valve_pct == 0):
            held = shut and not self._homing and self._now_s - self._prime.since_s > 2 * PLAN_S
            self._enter(HOLDING if held else RUNNING, throttle.limit)
        elif fill:
            self._tries.count = 0
            self._refilling = True
            self._let_go(PRIMING)
        else:
            self._enter(PURGING, throttle.limit)
            self._plan_due = True  # to find whether the pump can reach this vacuum
        if (shut or self._last_resort.danger_s) and self._prime.held:
            self._guard(readings, throttle.limit if self.state == HOLDING else "")

    def _purge(self, readings: Readings) -> None:
        out, gauge = self._interlocks.outputs, self._gauge
        self.limit = self._throttle.limit
        if self._run is None:
            too_deep = self._plan_due or self._line.flow_m3_s > self._margins.greatest_m3_s
            if gauge.good and (too_deep or not gauge.settled) and self._now_s - self._since_s < PURGE_WAIT_S:
                return
            self._run = PumpRun(self._settings, gauge, self._level.level_m)
        run = self._run
        if run.purge(out, readings) == pumping.GOING and not run.too_deep(self._margins.danger_m):
            self._wanted.pump = True
            return
        self._report("purged", run.restored_m)
        self._purges.done(self._now_s, run.air_m, run.restored_m)
        self._enter(RUNNING, self.limit)

    def _test(self) -> None:
        wanted, flags = self._wanted, self._orders.test_flags
        self._let_go(messages.TESTING)
        wanted.valve_pct = self._orders.test_valve_pct
        too_deep = self._gauge.good and self._gauge.vacuum_m > self._margins.danger_m
        wanted.pump = bool(flags & messages.PUMP) and not too_deep
        wanted.pump_only = not flags & messages.AIR_VALVE
        wanted.vent = flags & (messages.PUMP | messages.AIR_VALVE) == messages.AIR_VALVE
        wanted.breaker_open = bool(flags & messages.BREAKER_OPEN) and self._settings["breaker"]
        wanted.intake_shut = bool(flags & messages.INTAKE_SHUT)
