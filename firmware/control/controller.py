"""The siphon's states, from stopped through priming to the target. The safety layer has the last word."""

from firmware.control import drawdown, pumping
from firmware.control.orders import Orders
from firmware.control.prime import Prime
from firmware.control.pumping import PumpRun
from firmware.control.running import Running
from firmware.measure.seat import FLOWING
from firmware.safety.layer import UPDATE_S, SafetyLayer
from firmware.signals import Outputs, Readings, Request
from shared_model import messages
from shared_model.messages import HOLDING, PRIMING, RESTING, STOPPED, TESTING
from shared_model.stages import OVER_TARGET_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BOOT_S = 40  # by then the level has its first mean
PROVEN_S = 600  # a prime that lasts so long wipes out the count of tries
STOP_ABOVE_M = 0.004  # the level sensor may read 5 mm high
HOLD_AGAIN_M = 0.005  # under the level that is held
BEFORE_A_FILL_S = UPDATE_S  # beyond the intake valve's travel
CALM_M, CALM_LAGS = 0.03, 0.045  # so 20 s between decisions at most


class Controller:
    def __init__(
        self,
        settings: "dict[str, Any]",
        enabled: bool,
        memory: "dict[str, Any] | None" = None,
        plan: "dict[str, Any] | None" = None,
    ) -> None:
        """`memory` and `plan` are what `safety.memory` and `drawdown.kept` were before the reset."""
        self.enabled = enabled
        self.state = HOLDING if enabled else STOPPED
        self.limit = ""
        self.flags = self._own_flags = 0
        self.plan_m: float | None = None
        self.safety = safety = SafetyLayer(settings, {} if memory is None else memory)
        self.events = safety.events  # for the caller to drain
        self.failed_primes = safety.tries.count if safety.tries.spent() else 0  # in a row
        self._settings = settings
        self._measured = safety.measured
        self._wanted = Request()
        self._wanted.started, self._wanted.share = enabled, settings["share"]
        self._prime = Prime(settings, safety.measured)
        self.drawdown = drawdown.Drawdown(settings, safety, {} if plan is None else plan)
        self._running = Running(settings, safety, self._wanted, self.drawdown.release)
        self._orders = Orders(settings["share"])
        self._run: PumpRun | None = None
        self._since_s = self._updated_s = 0  # when the state began, or last had to wait
        self._at_target = self._off_switch = self._gave_up = False
        self._accounted_m = 0.0
        self._floor_m: float | None = None  # the level at which the float dropped
        self._shut_for = ""
        self._commanded = False

    def command(self, name: str, arguments: list[str]) -> str:
        """Do a command, or return the key of the reason not to."""
        self._commanded = True
        if name in ("start", "test") and self._off_switch:
            return "off_switch"
        if name in ("start", "stop"):
            if self.enabled != (name == "start"):
                self.enabled = not self.enabled
                self.events.append(("started" if self.enabled else "stopped", ""))
            if self.enabled:
                self.safety.start()
            self.failed_primes = self._orders.test_until_s = 0
            self._wanted.started = self.enabled
            return ""
        if name in ("distrust", "trust"):
            self.safety.distrust_level(name == "distrust")
            return ""
        if name in drawdown.COMMANDS:
            return self.drawdown.command(name, arguments)
        if name in ("purge", "check"):
            return self._running.ask(name) if self._prime.held else "not_running"
        if name == "test" and self.enabled:
            return "not_stopped"
        if name not in ("share", "test"):
            return "unknown"
        refusal = self._orders.lease(self.safety.now_s, name, arguments)
        if name == "test" and not (refusal or self._wanted.started):
            self._wanted.started = True
            self.safety.start()
        return refusal

    def step(self, readings: Readings, elapsed_ms: int) -> Outputs:
        safety, wanted, prime = self.safety, self._wanted, self._prime
        updated = safety.observe(readings, wanted, elapsed_ms) and not self._can_wait()
        if readings.off_switch != self._off_switch:
            self._off_switch, self._commanded = readings.off_switch, True
            self.events.append(("off_switch", int(readings.off_switch)))
        if updated:
            self._account()
        lost = prime.held and not safety.venting.reason and prime.is_lost(safety.now_s)
        if lost:
            self._lose_prime()
        if updated or lost or self._commanded or safety.shut_for != self._shut_for or self.state == TESTING:
            self._shut_for, self._commanded, wanted.fresh = safety.shut_for, False, True
            self._decide(readings)
        changing = wanted.fresh or safety.driving
        out = safety.apply(wanted, readings, elapsed_ms)
        if changing:
            wanted.move_pct = 0.0
            if out.air_valve and out.pump and (run := self._run or self._running.purge):
                run.seconds += 1
            self._own_flags = (
                (messages.PUMP if out.pump else 0)
                | (messages.AIR_VALVE if out.air_valve else 0)
                | (messages.BREAKER_OPEN if out.breaker_open else 0)
                | (messages.INTAKE_SHUT if out.intake_shut else 0)
                | (messages.VALVE_DRIVEN if out.valve_ms else 0)
                | (messages.OFF_SWITCH if readings.off_switch else 0)
                | (messages.ENABLED if self.enabled else 0)
                | (messages.PRIMED if prime.held else 0)
                | (messages.VALVE_STUCK if self._measured.seat.stuck else 0)
                | (messages.LEVEL_DISTRUSTED if safety.level_distrusted else 0)
            )
        wet = messages.CHAMBER_WET if readings.chamber_wet else 0
        self.flags = self._own_flags | wet | (messages.LOW_FLOAT if readings.low_float else 0)
        return out

    def _can_wait(self) -> bool:
        """While the flow runs on and the gauge stands, nothing changes faster than the level's average."""
        gauge = self._measured.gauge
        return (
            self.state == messages.RUNNING
            and not self._commanded
            and gauge.settled
            and abs(gauge.latest_m - self._accounted_m) < CALM_M
            and self.safety.now_s - self._updated_s < CALM_LAGS * self._measured.level.lag_s
        )

    def _account(self) -> None:
        """Bring what depends on time up to now."""
        safety, level, prime = self.safety, self._measured.level, self._prime
        now_s = safety.now_s
        seconds, self._updated_s = now_s - self._updated_s, now_s
        self._accounted_m = self._measured.gauge.latest_m
        self._wanted.share = self._orders.share(now_s)
        self._wanted.started = self.enabled or now_s < self._orders.test_until_s
        if not level.known:
            return
        self.drawdown.update(seconds, self._wanted.share, self.enabled)
        self._running.update(seconds)
        self.plan_m = self.drawdown.level_m
        # It stops early by what runs out while the valve shuts.
        coast_m = (
            max(0.0, level.fall_m_s - level.drift_m_s) * (UPDATE_S + self._settings["stroke_ms"] / 1000) / 2
        )
        # In frost it leaves the stop to the safety layer, which drains the pipe before the valve shuts.
        drains = self._measured.around.cold and self._settings["on_freeze"] != "alarm"
        if safety.shut_for == "float":  # whatever the sensor reads now is too low to start from
            self._floor_m = max(0.0, level.level_m)
        if safety.shut_for in ("target", "float") or (
            level.lowest_m - coast_m <= STOP_ABOVE_M and not drains
        ):
            if self.enabled and not self._at_target:
                self.events.append(("target_reached", ""))
            self._at_target = True
        elif level.level_m > self._restart_m() or not self.enabled:
            self._at_target, self._floor_m = False, None
        if prime.held and prime.proved:
            self.failed_primes = 0
            if now_s - prime.since_s > PROVEN_S:
                safety.tries.held()

    def _restart_m(self) -> float:
        """The level from which it starts again, after it has shut at the target or under the float."""
        if self._floor_m is None and self.drawdown.release.holds():
            return OVER_TARGET_M - HOLD_AGAIN_M
        return float((self._floor_m or 0.0) + self._settings["restart_above_m"])

    def _decide(self, readings: Readings) -> None:
        safety, wanted, measured = self.safety, self._wanted, self._measured
        tries, shut_for = safety.tries, safety.shut_for
        wanted.pump = wanted.pump_only = wanted.vent = wanted.breaker_open = wanted.intake_shut = False
        if tries.spent() and not self._gave_up and self.state != HOLDING:
            self.events.append(("gave_up", tries.count))
        self._gave_up = tries.spent()
        if safety.venting.reason:
            reason = safety.venting.reason
            self._let_go(messages.BREAKING, reason if reason in messages.LIMITS else "")
        elif safety.now_s < self._orders.test_until_s and not readings.off_switch:
            self._test()
        elif readings.off_switch or not self.enabled:
            self._let_go(STOPPED, "off_switch" if readings.off_switch else "")
        elif tries.spent():
            self._let_go(messages.FAILED)
        elif (self._at_target and (shut_for or wanted.shut)) or shut_for in ("target", "float"):
            self._let_go(messages.AT_TARGET)
        elif shut_for:
            self._let_go(HOLDING, shut_for if measured.level.known or safety.now_s >= BOOT_S else "")
        elif self._has_nothing_to_pass():
            at_target = self.drawdown.stages.aim_m() <= self.drawdown.stages.lowest_m
            self._let_go(messages.AT_TARGET if at_target else HOLDING, "" if at_target else "hold")
        elif tries.wait_s:
            self._let_go(RESTING)
        elif self._prime.held:
            self._flow(readings)
        elif measured.level.blind_s or not measured.gauge.good:
            self._let_go(HOLDING, "sensor")
        elif self.state == PRIMING:
            self._pump_up(readings)
        else:
            self._let_go(PRIMING)

    def _has_nothing_to_pass(self) -> bool:
        """A hold or a refill may keep the valve shut for weeks, and needs no prime meanwhile."""
        shut = self.state == HOLDING and self._measured.seat.judged and self.limit == "hold"
        return self.drawdown.release.idle and (shut or not self._prime.held)

    def _enter(self, state: str, limit: str = "") -> None:
        if state != self.state:
            self.state, self._since_s, self._run = state, self.safety.now_s, None
        self.limit = limit

    def _let_go(self, state: str, limit: str = "") -> None:
        """The valve shuts, and the chamber is filled again before it next opens."""
        self._prime.held = False
        self._running.stop()
        self._enter(state, limit)

    def _report(self, event: str, vacuum_m: float) -> None:
        self.events.append((event, int(vacuum_m * self._measured.around.pascals_per_metre)))

    def _lose_prime(self) -> None:
        if self._prime.proved:
            self._report("prime_lost", self._measured.gauge.vacuum_m)
            self.safety.tries.lost_early()
            self._let_go(RESTING)
        else:
            self._fail(self._measured.gauge.vacuum_m)

    def _fail(self, deepest_m: float) -> None:
        self.failed_primes += 1
        self._report("prime_failed", deepest_m)
        self.safety.tries.failed()
        self._measured.valve.home()  # a valve that is not on its seat is the first suspect
        self._let_go(RESTING)

    def _flow(self, readings: Readings) -> None:
        state, limit = self._running.decide(readings.chamber_wet, self._at_target)
        if state == PRIMING and self._measured.parted:  # a leak has emptied it since the last refill
            self._lose_prime()
        elif state == PRIMING:  # a fill site's purge
            self._let_go(state)
        else:
            self._enter(state, limit)

    def _pump_up(self, readings: Readings) -> None:
        settings, wanted, measured = self._settings, self._wanted, self._measured
        fill, now_s = settings["fill"], self.safety.now_s
        if self._run is None:
            if fill and not self._shut_in():
                return
            self._run = PumpRun(settings, measured.gauge, measured.level.level_m, not self.safety.tries.count)
        wanted.intake_shut = fill and settings["intake_ms"] > 0
        run = self._run
        result = run.fill(readings.chamber_wet) if fill else run.prime(readings.chamber_wet)
        if result == pumping.FAILED or measured.gauge.vacuum_m >= measured.around.danger_m:
            self._fail(run.deepest_m)
        elif result == pumping.GOING:
            wanted.pump = True
        else:
            self.events.append(("primed", run.seconds))
            self._prime.gained(now_s)
            self._running.start(now_s)
            self._enter(messages.RUNNING)

    def _shut_in(self) -> bool:
        """Before a fill: the discharge shuts, the gauge shows that it did, and then the intake shuts."""
        intake_ms, now_s, seat = self._settings["intake_ms"], self.safety.now_s, self._measured.seat
        self._wanted.intake_shut = intake_ms > 0 and seat.judged
        if not intake_ms:
            return self._measured.valve.seated
        if not seat.judged or (seat.verdict == FLOWING and self.safety.venting.may_be_full):
            self._since_s = now_s
        return bool((now_s - self._since_s - BEFORE_A_FILL_S) * 1000 >= intake_ms)

    def _test(self) -> None:
        wanted, flags, valve = self._wanted, self._orders.test_flags, self._measured.valve
        self._let_go(TESTING)
        wanted.pump = bool(flags & messages.PUMP)
        wanted.pump_only = not flags & messages.AIR_VALVE
        wanted.vent = flags & (messages.PUMP | messages.AIR_VALVE) == messages.AIR_VALVE
        wanted.breaker_open = bool(flags & messages.BREAKER_OPEN)
        wanted.intake_shut = bool(flags & messages.INTAKE_SHUT)
        goal_pct: float = self._orders.test_valve_pct
        wanted.shut = goal_pct == 0
        if not self._measured.parted:  # an empty pipe has no flow to limit
            goal_pct = min(goal_pct, valve.position_pct + self._running.greatest_move_pct())
        wanted.move_pct = goal_pct - valve.position_pct
        if goal_pct >= 100 and valve.beyond_pct < 1:
            wanted.move_pct += 45
