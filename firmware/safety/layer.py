"""The one gate between what the controller wants and what reaches an actuator.

It goes by the readings, the settings and its own record of what it drove. Whatever the controller asks, it
shuts the valve, stops the pump or vents the siphon when a rule says so.
"""

from firmware.hardware.valve import ValveDrive
from firmware.measure.measurements import Measurements
from firmware.measure.seat import FLOWING, STOPPED
from firmware.safety.interlocks import Interlocks
from firmware.safety.level_sensor import LevelSensor
from firmware.safety.rate import Lead
from firmware.safety.shutting import Shutting
from firmware.safety.tries import GREATEST_DUTY, Tries
from firmware.safety.venting import Venting
from firmware.signals import Outputs, Readings, Request
from shared_model.messages import LEVEL, OUTLET, VACUUM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

UPDATE_S = 5  # between workings of the averages and the limits
FLOAT_MS = 10000  # down or up for so long, the float is not riding a wave
TROUGH_M = 0.2  # a reading this far under the target is no wave, whatever the average says
NO_PAUSE = ("target", "float", "stop", "off_switch", "freeze")  # these hold the siphon by themselves


class SafetyLayer:
    """Each cycle: `observe`, then `apply`. `memory` is a new dict whenever it should go on the flash."""

    def __init__(self, settings: "dict[str, Any]", memory: "dict[str, Any]") -> None:
        self.memory = memory
        self.events: list[tuple[str, int | str]] = []  # for the caller to drain
        self.now_s = 0
        self.shut_for = "sensor"  # the rule that keeps the valve shut, or nothing
        valve = ValveDrive(settings)
        self.measured = measured = Measurements(settings, valve, memory.get("sealed", False))
        self.sensor = LevelSensor(memory.get("level"))
        self.level_distrusted: bool = memory.get("distrusted", False)  # at the gateway's word
        self.lead = Lead(settings["rate_m_s"], memory.get("lead_m", 0.0))
        self.paced = Lead(None, 0.0)  # over the controller's own, slower rate. No rule goes by it
        self.tries = Tries(*memory.get("tries", ()))
        self.venting = Venting(settings, measured)
        self.venting.may_be_full = memory.get("full", False)
        self._shutting = Shutting(settings, measured)
        self._interlocks = Interlocks(settings, valve)
        self.outputs = self._interlocks.outputs
        self._needs_outlet = settings["max_tailwater_m"] is not None
        self._fill: bool = settings["fill"]
        self._most_correction_m: float = settings.get("most_correction_m", 0.0)
        self._odd_ms = self._updated_s = 0
        self._float_down = False
        self._float_ms = 0  # for which the float has said otherwise
        self.driving = self._news = True
        self._unapplied_ms = 0
        self._has_flowed = False

    def start(self) -> None:
        """Somebody has given `start`: the count of tries and any distrust of the level sensor end."""
        self.tries = Tries()
        self.sensor.believe_again()
        self.distrust_level(False)

    def correct_level(self, correction_m: float) -> bool:
        """Add this to the level sensor's reading from now on, unless it is more than was deployed."""
        if abs(correction_m) > self._most_correction_m + 0.0005:
            return False
        self.measured.level.correct(correction_m)
        return True

    def distrust_level(self, distrusted: bool) -> None:
        """While it is, the sensor is a lost one."""
        if distrusted != self.level_distrusted:
            self.events.append(("sensor_lost" if distrusted else "sensor_back", "reservoir_level"))
        self.level_distrusted = distrusted
        self._remember()

    def observe(self, readings: Readings, wanted: Request, elapsed_ms: int) -> bool:
        """Take in a cycle's readings. Returns whether the measurements have been worked out afresh."""
        self._odd_ms += elapsed_ms
        self.now_s += self._odd_ms // 1000
        self._odd_ms %= 1000
        self.measured.sample(readings.values)
        if self.driving:
            self.measured.disturb(self.outputs)
        self._float_ms = 0 if readings.low_float == self._float_down else self._float_ms + elapsed_ms
        if self._float_ms >= FLOAT_MS:
            self._float_down, self._float_ms = readings.low_float, 0
        seconds = self.now_s - self._updated_s
        due = seconds >= UPDATE_S
        if due:
            self._updated_s = self.now_s
            self._measure(seconds, readings.values, wanted.share)
        shut_for = self.shut_for
        if self._float_down:
            self.shut_for = "float"
        elif readings.off_switch:
            self.shut_for = "off_switch"
        else:
            self.shut_for = self._shutting.reason if wanted.started else "stop"
        self._news = due or shut_for != self.shut_for
        if due or (self._news and self.measured.around.cold):  # to drain, the valve must not begin to shut
            self._judge(seconds if due else 0, wanted.intake_shut)
        return due

    def _measure(self, seconds: int, values: list[float | None], share: float) -> None:
        measured, sensor = self.measured, self.sensor
        level, fault = measured.level, sensor.fault
        so_far_m, passed_m = level.quick_m if level.known else None, level.fall_m_s * seconds
        if self.level_distrusted and not fault:  # it is known to be off, so only its own course shows a jump
            so_far_m = sensor.last_m
        level_m = sensor.judge(seconds, measured.take_level(), so_far_m, level.blind_s, passed_m)
        if self.level_distrusted:  # its own tests go on, or a fault of theirs would hide its return
            level_m = None
        if bool(fault) != bool(sensor.fault):
            self.events.append(("sensor_back" if fault else "sensor_lost", "reservoir_level"))
        measured.update(seconds, values, level_m, sensor.alive, share)
        flow_known = measured.steady and level.unproven_m3_s is None and not measured.seat.unanswered
        # Only a fall that neither the gauge's flow nor the valve's count explains may be the wind's.
        counted_m = min(measured.counted_m3_s / level.surface_m2 * seconds, level.fallen_m)
        flow_fall_m = max(level.fall_m_s * seconds, counted_m)
        self.lead.update(seconds, level.fallen_m, flow_fall_m, level.warm, flow_known)
        self.paced.update(seconds, level.seen_fall_m, flow_fall_m, level.warm, flow_known)
        all_three = level_m is not None and values[OUTLET] is not None and values[VACUUM] is not None
        self._shutting.update(seconds, self.lead.lead_m, all_three)

    def _judge(self, seconds: int, intake_shut: bool) -> None:
        out, seated = self.outputs, self.measured.valve.seated
        # A refill is a fill site's purge. Its first fill, and the tries after a rest, are not.
        self._has_flowed = not seated or (self._has_flowed and self._fill and not self.tries.wait_s)
        if self.tries.update(seconds, seconds if out.pump and self._has_flowed else 0):
            self.events.append(("leak", int(100 * GREATEST_DUTY)))
        shut_for = self.shut_for or ("stuck" if intake_shut and self.measured.seat.verdict == FLOWING else "")
        reason = self.venting.update(seconds, shut_for, self.lead.lead_m, out.pump)
        if reason:
            self.events.append(("siphon_broken", reason))
            if reason not in NO_PAUSE:
                self.tries.pause()
            if self.measured.seat.stuck:  # it may have come free
                self.measured.valve.home()
        self._remember()

    def _remember(self) -> None:
        seat, tries = self.measured.seat, self.tries
        memory = {
            "sealed": seat.verdict == STOPPED,
            "full": self.venting.may_be_full,
            "level": self.sensor.kept,
            "distrusted": self.level_distrusted,
            "lead_m": self.lead.kept_m,
            "tries": [tries.count, tries.leaks],
        }
        if memory != self.memory:
            self.memory = memory

    def apply(self, wanted: Request, readings: Readings, elapsed_ms: int) -> Outputs:
        """This cycle's outputs. With nothing driven and nothing new, they stand as they are."""
        self._unapplied_ms += elapsed_ms
        if self._news or self.driving or wanted.fresh:
            self._apply(wanted, readings, self._unapplied_ms)
            out, self._unapplied_ms, wanted.fresh = self.outputs, 0, False
            relays = out.pump or out.air_valve or out.breaker_open or out.intake_shut
            self.driving = relays or wanted.pump or not self.measured.valve.at_rest()
        return self.outputs

    def _apply(self, wanted: Request, readings: Readings, elapsed_ms: int) -> None:
        measured, tries, venting = self.measured, self.tries, bool(self.venting.reason)
        gauge, around = measured.gauge, measured.around
        barred = bool(self.shut_for or venting or tries.wait_s or tries.spent())
        vacuum_m = gauge.vacuum_m if gauge.good else 0.0
        level_m = readings.values[LEVEL]
        over_trough = level_m is not None and level_m + measured.level.correction_m > -TROUGH_M
        sees_water = over_trough and not (measured.level.blind_s or readings.low_float)
        # A running siphon may be purged without a level, since that starts no flow.
        running = measured.valve.position_pct > 0 and not (wanted.shut or measured.parted)
        may_pump = not barred and (sees_water or running) and vacuum_m < around.danger_m
        self._interlocks.air(wanted, may_pump, venting, elapsed_ms)
        sees_outlet = not self._needs_outlet or readings.values[OUTLET] is not None
        may_open = not barred and sees_water and sees_outlet and vacuum_m < around.ceiling_m
        shut = barred or wanted.shut or vacuum_m > around.danger_m
        if self.venting.draining() and not readings.off_switch:
            shut = False
        # Shut against a moving column, the intake would part it at the apex.
        at_rest = measured.seat.verdict != FLOWING or not self.venting.may_be_full
        self._interlocks.water(wanted.intake_shut and at_rest, shut, wanted.move_pct, may_open, elapsed_ms)
