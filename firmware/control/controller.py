"""The siphon's states, from stopped through priming and running to the target."""

from firmware.control import pumping
from firmware.control.gauge import Gauge
from firmware.control.interlocks import Interlocks, Request
from firmware.control.last_resort import LastResort
from firmware.control.level import Level
from firmware.control.line import Line
from firmware.control.margins import Margins
from firmware.control.pumping import PumpRun
from firmware.control.schedule import GREATEST_DUTY, PROVEN_S, Purges, Tries
from firmware.control.throttle import Throttle
from firmware.signals import Outputs, Readings
from shared_model import messages
from shared_model.messages import (
    AT_TARGET,
    BREAKING,
    FAILED,
    HOLDING,
    LEVEL,
    OUTLET,
    POSITION,
    PRIMING,
    PURGING,
    RESTING,
    RUNNING,
    STOPPED,
    TESTING,
    VACUUM,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PLAN_S = 5  # the model is asked this often, and every cycle while the valve moves
STOP_ABOVE_M = 0.004  # the level sensor may read 5 mm high
LOST_BELOW_M = 0.15  # under the lift to the crest, the column has parted
AIR_BOUND_S = 90  # with the water below the crown for so long, purging has failed
VENTED_M = 0.15
VENTED_S = 15
BLIND_VENT_S = 900
DRAIN_S = 60
SENSOR_GRACE_S = 10
GREATEST_LEASE_S = 3600


class Controller:
    def __init__(self, settings: "dict[str, Any]", enabled: bool) -> None:
        self.enabled = enabled
        self.state = HOLDING if enabled else STOPPED
        self.limit = ""
        self.flags = 0
        self.plan_m: float | None = None
        self.failed_primes = 0
        self.events: list[tuple[str, int | str]] = []
        self._settings = settings
        self._interlocks = Interlocks(settings)
        self._wanted = Request()
        self._line = Line(settings)
        self._level = Level(settings)
        self._gauge = Gauge(settings)
        self._margins = Margins(settings, self._line, self._gauge)
        self._throttle = Throttle(self._level, self._line, self._gauge, self._margins)
        self._last_resort = LastResort(self._level, self._gauge, self._margins)
        self._purges = Purges(settings, self._gauge)
        self._tries = Tries()
        self._run: PumpRun | None = None
        self._now_s = 0
        self._odd_ms = 0
        self._planned_s = 0
        self._since_s = 0  # when the state began
        self._primed = False
        self._primed_s = 0
        self._proved = False  # the gauge has confirmed this prime
        self._full = True  # water may stand over the crest: not known otherwise at boot
        self._low_samples = 0
        self._sound_s = 0  # when the gauge last showed what the state expects
        self._sensors_s = 0  # when all three sensors were last good
        self._at_target = False
        self._off_switch = False
        self._hold = "sensor"  # why the siphon may not run, if it may not
        self._homing = False
        self._draining = False
        self._purge_air_m = 0.0
        self._share: float = settings["share"]
        self._lease_s = 0
        self._test = (0, 0.0)
        self._test_s = -1

    def command(self, name: str, arguments: list[str]) -> str:
        """Do a command, or return the key of the reason not to."""
        if name in ("start", "test") and self._off_switch:
            return "off_switch"
        if name in ("start", "stop"):
            if self.enabled != (name == "start"):
                self.enabled = not self.enabled
                self.events.append(("started" if self.enabled else "stopped", ""))
            self._tries = Tries()
            self._test_s = -1
        elif name == "purge":
            if not self._primed:
                return "not_running"
            self._purges.asked = True
        elif name in ("share", "test"):
            if len(arguments) != 2 or not (arguments[0].isdigit() and arguments[1].isdigit()):
                return "malformed"
            return self._lease(name, int(arguments[0]), int(arguments[1]))
        else:
            return "unknown"
        return ""

    def _lease(self, name: str, first: int, second: int) -> str:
        if name == "share" and first <= 1000 and second <= GREATEST_LEASE_S:
            self._set_share(first / 1000)
            self._lease_s = self._now_s + second
        elif name == "share" or first > 15 or second > 100:
            return "malformed"
        elif self.enabled:
            return "not_stopped"
        else:
            self._test, self._test_s = (first, second), self._now_s + messages.TEST_LEASE_S
        return ""

    def _set_share(self, share: float) -> None:
        if self._share == 0 and share > 0:  # what it learned while idle was the others' flow
            self._level.drift_m_s = max(0.0, self._level.drift_m_s)
        self._share = share

    def step(self, readings: Readings, elapsed_ms: int) -> Outputs:
        self._odd_ms += elapsed_ms
        self._now_s += self._odd_ms // 1000
        self._odd_ms %= 1000
        out, wanted, level = self._interlocks.outputs, self._wanted, self._level
        moving = out.valve_ms != 0
        vacuum = readings.values[VACUUM]
        vacuum_m = None if vacuum is None or not level.known else vacuum / self._margins.pascals_per_metre
        level.sample(readings.values[LEVEL])
        self._gauge.sample(vacuum_m, level.level_m, moving, self._line.dynamic_m)
        if readings.off_switch != self._off_switch:
            self._off_switch = readings.off_switch
            self.events.append(("off_switch", int(readings.off_switch)))
        planned = self._now_s - self._planned_s >= PLAN_S
        if planned or moving:
            self._plan(readings, planned, moving)
        self._decide(readings, vacuum_m)
        wanted.started = self.enabled or self.state == TESTING
        wanted.primed = self._primed
        self._interlocks.apply(wanted, readings, elapsed_ms)
        self.failed_primes = self._tries.failed_primes
        self.flags = (
            out.pump * messages.PUMP
            | out.air_valve * messages.AIR_VALVE
            | out.breaker_open * messages.BREAKER_OPEN
            | out.intake_shut * messages.INTAKE_SHUT
            | readings.off_switch * messages.OFF_SWITCH
            | readings.chamber_wet * messages.CHAMBER_WET
            | readings.low_float * messages.LOW_FLOAT
            | self.enabled * messages.ENABLED
            | self._primed * messages.PRIMED
            | (self._last_resort.passes_water or self._last_resort.lags_feedback) * messages.VALVE_STUCK
        )
        return out

    def _plan(self, readings: Readings, planned: bool, moving: bool) -> None:
        """The slow part of a cycle: the level, the model, the limits and the valve's goal."""
        level, line, margins, wanted = self._level, self._line, self._margins, self._wanted
        opening_pct = self._interlocks.outputs.valve_pct
        if planned:
            self._account(readings)
        if not level.known:
            return
        line.update(level.level_m, margins.tailwater_m, opening_pct)
        self._gauge.update(line.dynamic_m)
        margins.update(level.level_m, self._share, self._purges.reach_m if self.state == PURGING else None)
        wanted.greatest_vacuum_pa = margins.ceiling_m * margins.pascals_per_metre
        wanted.above_target = not self._at_target
        self._hold = self._reason_to_hold(readings)
        if self._primed and not self._homing and self._run is None:
            keep_flowing = margins.cold and self._settings["on_freeze"] == "flow"
            self._throttle.update(self._now_s, opening_pct, moving, self._share, keep_flowing)
        if self._throttle.goal_pct > opening_pct or self.state == TESTING:
            wanted.greatest_pct = line.opening(margins.aim_m3_s)
        else:
            wanted.greatest_pct = 0.0

    def _account(self, readings: Readings) -> None:
        """Bring what depends on time up to now."""
        level, settings, now_s, out = self._level, self._settings, self._now_s, self._interlocks.outputs
        seconds, self._planned_s = now_s - self._planned_s, now_s
        if self._lease_s and now_s >= self._lease_s:
            self._set_share(settings["share"])
            self._lease_s = 0
        level.update(seconds, self._line.flow_m3_s / self._share if self._primed and self._share else 0.0)
        self._margins.read(readings.values)
        position = readings.values[POSITION]
        seated = self._interlocks.seated()
        error_pct = (
            None if position is None or (out.valve_pct == 0 and not seated) else position - out.valve_pct
        )
        self._last_resort.watch_valve(seconds, seated, self._full and self._run is None, error_pct)
        if self._tries.overworked(seconds, seconds if out.pump and self._primed else 0):
            self.events.append(("leak", int(100 * GREATEST_DUTY)))
            self._unprime()
        if not level.known:
            return
        self.plan_m = None if level.rate_m_s is None else max(0.0, level.level_m - level.lag_m)
        # Stop early by what runs out while the valve shuts, and by the doubt in a dead reckoning.
        coast_m = max(0.0, level.fall_m_s - level.drift_m_s) * (PLAN_S / 2 + settings["stroke_ms"] / 2000)
        if readings.low_float or level.level_m - coast_m - 0.2 * level.blind_fall_m <= STOP_ABOVE_M:
            if not self._at_target and self.enabled:
                self.events.append(("target_reached", ""))
            self._at_target = True
        elif level.level_m > settings["restart_above_m"] or self.state == STOPPED:
            self._at_target = False
        if self._primed:
            air_arrives = self._gauge.air_m > self._purges.trigger_m / 3 or now_s - self._purges.last_s < 120
            self._throttle.watch_for_vortex(now_s, air_arrives)
            if self._proved and now_s - self._primed_s > PROVEN_S:
                self._tries.count = 0
        if self._last_resort.recheck_due(now_s):
            self._interlocks.home()
            self._homing = True

    def _reason_to_hold(self, readings: Readings) -> str:
        values, settings = readings.values, self._settings
        if values[LEVEL] is not None and values[OUTLET] is not None and values[VACUUM] is not None:
            self._sensors_s = self._now_s
        if settings["on_sensor_loss"] == "stop" and self._now_s - self._sensors_s > SENSOR_GRACE_S:
            return "sensor"
        if self._level.blind_s > max(SENSOR_GRACE_S, settings["blind_s"]):
            return "sensor"
        if self._primed:
            return ""
        if self._level.blind_s or not self._gauge.good:
            return "sensor"
        if not self._margins.may_prime:
            return self._margins.limit
        # With the valve stuck open, priming starts the flow: wait until the plan has room for it.
        return "rate" if self._level.lag_m < (0.004 if self._last_resort.passes_water else -0.003) else ""

    def _enter(self, state: str, limit: str = "") -> None:
        if state != self.state:
            self.state, self._since_s, self._run = state, self._now_s, None
        self.limit = limit

    def _decide(self, readings: Readings, vacuum_m: float | None) -> None:
        wanted = self._wanted
        wanted.pump = wanted.pump_only = wanted.vent = wanted.breaker_open = wanted.intake_shut = False
        wanted.valve_pct = 0.0
        if vacuum_m is not None and self._level.known:
            self._check_prime(vacuum_m)
        if self._now_s < self._test_s and not readings.off_switch:
            self._do_test()
        elif self.state == BREAKING:
            self._break()
        elif readings.off_switch or not self.enabled:
            self._stand(readings, STOPPED, "off_switch" if readings.off_switch else "", "stop")
        elif self._at_target:
            self._stand(readings, AT_TARGET, "", "target")
        elif self._hold:
            self._stand(readings, HOLDING, self._hold, self._hold)
        elif self._primed:
            self._flow(readings)
        elif self.state == PRIMING:
            self._prime(readings)
        elif self._tries.spent():
            self._stand(readings, FAILED, "", "stop")
        elif self._now_s < self._tries.next_s:
            self._stand(readings, RESTING, "", "stop")
        else:
            self._tries.count += 1
            self._enter(PRIMING)

    def _check_prime(self, vacuum_m: float) -> None:
        settings, gauge = self._settings, self._gauge
        low = vacuum_m < settings["invert_m"] - self._level.level_m - LOST_BELOW_M
        # Behind a foot valve, a standing pipe keeps whatever pressure it was shut with.
        if (
            settings["fill"]
            and self._primed
            and (self._line.flow_m3_s == 0 or not (self._proved or gauge.settled))
        ):
            self._sound_s = self._now_s
            return
        self._low_samples = self._low_samples + 1 if low else 0
        if not self._primed:
            if self.state != BREAKING:
                self._full = self._low_samples < 2 and gauge.vacuum_m > VENTED_M
            return
        if gauge.excess_m > -settings["chamber_m"] - 0.1:
            self._sound_s = self._now_s
            if not self._proved and not low:
                self._proved = True
                self._tries.failed_primes = 0
        if self._low_samples >= 2 or self._now_s - self._sound_s > AIR_BOUND_S:
            if self._proved:
                self.events.append(("prime_lost", int(vacuum_m * self._margins.pascals_per_metre)))
                self._unprime()
            else:
                self._fail(vacuum_m)

    def _unprime(self) -> None:
        self._primed = False
        self._throttle.goal_pct = 0.0
        self._tries.rest(self._now_s)
        if self._tries.spent():
            self.events.append(("gave_up", self._tries.count))
        self._enter(RESTING)

    def _fail(self, deepest_m: float) -> None:
        self._tries.failed_primes += 1
        self.events.append(("prime_failed", int(deepest_m * self._margins.pascals_per_metre)))
        self._interlocks.home()  # a valve that is not on its seat is the first suspect
        self._unprime()

    def _stand(self, readings: Readings, state: str, limit: str, shut_for: str) -> None:
        """Valve shut and pump off. The chamber is filled again before the valve next opens."""
        if self._primed and self._proved:
            self._tries.count = 0
        self._primed = False
        self._throttle.goal_pct = 0.0
        self._enter(state, limit)
        self._guard(readings, shut_for)

    def _guard(self, readings: Readings, shut_for: str) -> None:
        """With the valve told shut: break the siphon if that is not enough."""
        if not self._full:
            return
        reason = self._last_resort.reason_to_break(shut_for, self._interlocks.seated(), readings.low_float)
        if self._margins.cold and self._settings["on_freeze"] != "alarm" and not self._primed:
            reason = reason or ("freeze" if self._level.known else "")
        if reason:
            self.events.append(("siphon_broken", reason))
            self._draining = reason == "freeze"
            if reason not in ("rate", "target", "stop", "freeze"):  # the same would follow the next prime
                self._tries.count = max(self._tries.count, 4)
                self._tries.rest(self._now_s)
            self._primed = False
            self._throttle.goal_pct = 0.0
            self._sound_s = self._now_s
            self._enter(BREAKING, reason if reason in messages.LIMITS else "")
            self._break()

    def _break(self) -> None:
        wanted, gauge = self._wanted, self._gauge
        wanted.breaker_open = self._settings["breaker"]
        wanted.vent = True
        if self._draining and self._now_s - self._since_s < DRAIN_S:
            wanted.valve_pct = self._interlocks.outputs.valve_pct  # so that the outlet leg empties
        if gauge.good and gauge.vacuum_m > VENTED_M:
            self._sound_s = self._now_s
        if self._now_s - self._sound_s > (VENTED_S if gauge.good else BLIND_VENT_S):
            self._full = False
            self._enter(HOLDING if self.enabled else STOPPED)

    def _prime(self, readings: Readings) -> None:
        settings, wanted, out = self._settings, self._wanted, self._interlocks.outputs
        wanted.intake_shut = settings["fill"] and settings["intake_ms"] > 0
        if self._run is None:
            if settings["fill"] and not self._ready_to_fill():
                return
            self._run = PumpRun(settings, self._gauge, self._level.level_m)
        run = self._run
        result = run.fill(out, readings) if settings["fill"] else run.prime(out, readings)
        if result == pumping.FAILED or self._gauge.vacuum_m > self._margins.danger_m:
            self._fail(run.deepest_m)
        elif result == pumping.GOING:
            wanted.pump = True
        else:
            self.events.append(("primed", run.seconds))
            self._primed = self._full = True
            self._proved = False
            self._primed_s = self._sound_s = self._now_s
            self._low_samples = 0
            self._purges.primed(self._now_s)
            self._gauge.filled()
            self._enter(RUNNING)

    def _ready_to_fill(self) -> bool:
        """The discharge is shut, and the intake has had its time to follow."""
        if not self._interlocks.seated():
            self._since_s = self._now_s
            return False
        return bool((self._now_s - self._since_s) * 1000 > self._settings["intake_ms"])

    def _flow(self, readings: Readings) -> None:
        wanted, out, purges, throttle = self._wanted, self._interlocks.outputs, self._purges, self._throttle
        if self._homing:
            throttle.goal_pct = 0.0
            self._homing = not (self._interlocks.seated() and (self._gauge.settled or not self._gauge.good))
        wanted.valve_pct = throttle.goal_pct
        if self.state == PURGING:
            self._purge(readings)
        elif purges.due(self._now_s) and not (self._settings["fill"] and out.valve_pct == 0):
            if self._settings["fill"]:
                self._tries.count = 0 if self._now_s - self._primed_s > PROVEN_S else self._tries.count
                self._unprime()
            else:
                self._purge_air_m = self._gauge.air_m
                self._enter(PURGING, throttle.limit)
        elif throttle.goal_pct == 0 and out.valve_pct == 0 and not self._homing and throttle.limit:
            self._enter(HOLDING if self._now_s - self._primed_s > 2 * PLAN_S else RUNNING, throttle.limit)
        else:
            self._enter(RUNNING, throttle.limit)
        if self._primed and throttle.goal_pct == 0:
            self._guard(readings, throttle.limit if self.state == HOLDING else "")

    def _purge(self, readings: Readings) -> None:
        out, gauge = self._interlocks.outputs, self._gauge
        if self._run is None:
            # First let the throttle bring the vacuum within the pump's reach, if it can.
            waited_s = self._now_s - self._since_s
            too_deep = gauge.good and gauge.vacuum_m > self._purges.reach_m and out.valve_pct > 0
            if (too_deep or (gauge.good and not gauge.settled)) and waited_s < 120:
                self.limit = self._throttle.limit
                return
            self._run = PumpRun(self._settings, gauge, self._level.level_m)
        run = self._run
        if run.purge(out, readings) == pumping.GOING and gauge.vacuum_m <= self._margins.danger_m:
            self._wanted.pump = True
            return
        self.events.append(("purged", int(run.restored_m * self._margins.pascals_per_metre)))
        self._purges.done(self._now_s, self._purge_air_m, run.restored_m)
        self._enter(RUNNING, self._throttle.limit)

    def _do_test(self) -> None:
        wanted = self._wanted
        flags, wanted.valve_pct = self._test
        self._primed = False
        self._enter(TESTING)
        wanted.pump = bool(flags & messages.PUMP) and self._gauge.vacuum_m <= self._margins.danger_m
        wanted.pump_only = not flags & messages.AIR_VALVE
        wanted.vent = flags & (messages.PUMP | messages.AIR_VALVE) == messages.AIR_VALVE
        wanted.breaker_open = bool(flags & messages.BREAKER_OPEN) and self._settings["breaker"]
        wanted.intake_shut = bool(flags & messages.INTAKE_SHUT)
