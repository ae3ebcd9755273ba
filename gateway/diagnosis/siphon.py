"""One siphon's diagnosis: a pure step from a sample to the alarms that change."""

import hashlib
import math
from collections.abc import Collection, Sequence
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.alarms.delays import DEFAULTS, Alarms
from gateway.diagnosis import estimator
from gateway.diagnosis.account import Account
from gateway.diagnosis.agreement import Agreement, Mark
from gateway.diagnosis.air import AirCheck
from gateway.diagnosis.balance import WEIR_ERROR, WaterBalance
from gateway.diagnosis.below_target import BelowTarget
from gateway.diagnosis.blockage import BlockageCheck
from gateway.diagnosis.blocks import Averager, Block
from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.diagnosis.level import LevelCheck
from gateway.diagnosis.losses import Losses
from gateway.diagnosis.margins import VORTEX_NOISE, MarginCheck
from gateway.diagnosis.no_progress import NoProgress
from gateway.diagnosis.numbers import STALE_S
from gateway.diagnosis.panel import PanelCheck
from gateway.diagnosis.prime import PrimeCheck
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.sawtooth import Sawtooth
from gateway.diagnosis.sensors import SensorCheck
from gateway.diagnosis.tracker import Tracker
from gateway.diagnosis.valve import ValveCheck
from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel, Storage
from shared_model import messages
from shared_model.weir import weir_flow

LEARNED_VERSION = 1
TICK_S, TICK_ROWS = 5.0, 3  # between runs of the checks that need no block, while all is well
TRIM_PCT = 1.0  # a smaller move hardly changes the rate of fall
OVERDRAWN_M = (0.015, 0.1)
WEIR_LEVEL_ERROR_M = 0.001
_NEED_A_PRIME = ("air_accumulation", "vapour_limit", "vapour_limit_forecast", "collapse_risk")
_STOPPED = frozenset((messages.STOPPED, messages.AT_TARGET))


class Diagnosis:
    """Reads no clock and does no I/O, so the field, the simulator and a replay all run the same code.

    `learned` is what `learned()` gave before a restart. `absent` names the columns that a log lacks:
    any of `messages.SENSORS`, "discharge_valve" and "pump".
    """

    def __init__(
        self, site: Site, siphon: Siphon, learned: dict[str, Any] | None = None, absent: Collection[str] = ()
    ) -> None:
        self._build(site, siphon, absent)
        if learned:
            try:
                self._restore(learned)
            except (KeyError, TypeError, ValueError):
                self._build(site, siphon, absent)  # it can all be learned again

    def _build(self, site: Site, siphon: Siphon, absent: Collection[str]) -> None:
        self._model = model = SiphonModel(site, siphon)
        show = Display(site.units)
        self._alarms = alarms = Alarms(site.title, siphon.id, site.alarms, lambda: self._level.sentence())
        self.active = alarms.active
        self.wants_check = False  # a reference check; the caller asks the board, and clears it
        self._reading = reading = Reading(model)
        self._losses = losses = Losses(model)
        self._averager = Averager(self._take_block)
        self._sawtooth = Sawtooth()
        self._sensors = SensorCheck(model, alarms, show, absent)
        self._level: LevelCheck = LevelCheck(site, siphon, alarms, show)
        self._prime = PrimeCheck(model, reading, alarms, show)
        self._panel = PanelCheck(site, alarms, show)
        # Without the gauge a log is not known to be a siphon's, nor its levels to be on the site's datum.
        self._below_target = None if "apex_vacuum" in absent else BelowTarget(site, siphon, alarms, show)
        self._no_progress = NoProgress(model, alarms, show)
        self._valve = ValveCheck(model, alarms, show)
        self._air = AirCheck(model, reading, alarms, show)
        self._account = account = Account(losses, reading)
        self._tracker = Tracker(account, self._air, self._valve, "pump" not in absent)
        self._blockage = BlockageCheck(account, self._tracker, alarms, show)
        self._margins = MarginCheck(model, reading, self._level, alarms, show)
        storage = site.reservoir.storage
        self._balance = WaterBalance(Storage(storage), site.reservoir.inflow) if storage else None
        self._agreement = Agreement()
        self._neighbours = [self]
        self._metres_per_kpa = 1000 / model.pascals_per_metre
        self._tailwater_m = site.outlet.level
        self._sample = Sample(0.0, None, None, None, None, False, False)
        self._tick_s, self._rows_to_tick = -math.inf, 0
        self._primed = self._pumped = False
        self._weir_m: float | None = None

    def share_reservoir(self, diagnoses: Collection["Diagnosis"]) -> None:
        """Name all of the site's diagnoses, this one included, in the site's order."""
        self._neighbours = list(diagnoses)
        self._level.neighbours = [each._level for each in diagnoses]

    def resume(self, active: dict[str, str]) -> None:
        """Alarms that were active before a restart. They clear only on evidence."""
        self.active.update({code: message for code, message in active.items() if code in DEFAULTS})

    def step(self, sample: Sample) -> Sequence[AlarmChange]:
        alarms, sensors, valve = self._alarms, self._sensors, self._valve
        alarms.now_s = now_s = sample.elapsed_s
        self._sample = sample
        if sample.state is not None and sample.boot != self._panel.boot:
            self._panel.note_boot(sample)
        opening_pct = sample.discharge_valve_pct
        if opening_pct != valve.commanded_pct:
            self._follow_valve(now_s, opening_pct)

        level_m = sensors.level.read(now_s, sample.reservoir_level_m)
        tailwater_m = sensors.outlet.read(now_s, sample.outlet_level_m)
        vacuum_kpa = sensors.vacuum.read(now_s, sample.apex_vacuum_kpa)
        if tailwater_m is not None:
            self._tailwater_m = tailwater_m
        if level_m is not None and self._level.add(now_s, level_m):
            self._take_level()
        if vacuum_kpa is not None:
            self._take_vacuum(sample, level_m, vacuum_kpa * self._metres_per_kpa)
        if self._below_target:
            doubted = self._level_suspect() or (sample.state is None and sensors.level.moved)
            self._below_target.step(sample, None if doubted else level_m)
        self._rows_to_tick -= 1
        if now_s >= self._tick_s and (
            self._rows_to_tick <= 0
            or self.active
            or level_m is None
            or tailwater_m is None
            or vacuum_kpa is None
        ):
            self._tick(sample)

        if not alarms.changes:
            return ()
        changes, alarms.changes = alarms.changes, []
        return changes

    def _follow_valve(self, now_s: float, opening_pct: float | None) -> None:
        if opening_pct is not None:
            if not abs(opening_pct - self._valve.commanded_pct) < TRIM_PCT:
                self._sensors.level.excuse()
            self._valve.command(now_s, min(max(opening_pct, 0.0), 100.0))
            self._sensors.vacuum.excuse()
        elif math.isnan(self._valve.commanded_pct):
            self._valve.command(now_s, 100.0)

    def _take_vacuum(self, sample: Sample, level_m: float | None, vacuum_m: float) -> None:
        now_s, averager, prime = sample.elapsed_s, self._averager, self._prime
        moving = now_s < self._valve.settled_s
        prime.step(sample, self._level.latest_m, vacuum_m, moving)  # the last level will do for this
        if prime.primed != self._primed:
            self._change_prime(sample)
        if not prime.primed:
            self._pumped |= sample.pump
            return
        if sample.pump or sample.air_valve or averager.busy:
            averager.pump(now_s, sample.pump or sample.air_valve)
            self._sensors.vacuum.excuse()
        if level_m is None or prime.in_doubt:
            return
        residual_m = vacuum_m + level_m - self._model.top_m
        if moving:
            averager.valve_moving(now_s, residual_m)
            self._sawtooth.valve_moving()
        else:
            self._sawtooth.add(now_s, residual_m, sample.pump)
            averager.add(now_s, level_m, self._tailwater_m, residual_m, self._valve.commanded_pct)

    def _change_prime(self, sample: Sample) -> None:
        self._primed = self._prime.primed
        self._averager.discard()
        if not self._primed:
            self._tracker.lose_prime()
        elif self._pumped:
            self._tracker.prime(surely_full=sample.state is not None)
        self._pumped = False

    def _take_block(self, block: Block) -> None:
        tracker, averager, sample = self._tracker, self._averager, self._sample
        tracker.step(block)
        averager.hurry = tracker.shift is not None
        sinking_m_s, noise_m = self._sawtooth.sinking_m_s("air_leak" in self.active), averager.recent_noise_m
        if sinking_m_s or (
            noise_m > VORTEX_NOISE * averager.noise_m and not self._margins.noisy and self._sawtooth.suspected
        ):
            noise_m = averager.noise_m
        self._air.sinks_between_purges(sinking_m_s)
        self._margins.judge(sample, noise_m, averager.noise_m)
        self._air.vortex = self._margins.vortex
        if tracker.shift is None:
            if not tracker.level_suspect:
                self._air.judge(self._losses.share > 0)
            held = sample.limit == "tailwater" and sample.state == messages.HOLDING
            self._blockage.judge(
                None if self._sensors.outlet.fault else block.tailwater_m, held, self._margins.noisy
            )

    def _take_level(self) -> None:
        level = self._level
        level.trend.flow_m3_s = self._reading.flow_m3_s if self._reading.valid else 0.0
        flow_m3_s = self._site_flow_m3_s()
        if self._balance and flow_m3_s is not None:
            self._balance.level(level.mean_s, level.mean_m, level.trend.noise_m, flow_m3_s)
        if self._balance and flow_m3_s is not None and self._reading.valid:
            sunk_m = self._air.sunk_m - max(self._reading.departure_m, 0.0)
            mark = Mark(level.mean_m, sunk_m, self._balance.drawn_m)
            if phantom_m := self._agreement.phantom_m(mark):
                self._tracker.contradict_level(phantom_m)
        else:
            self._agreement.forget()
        level.judge(level.speaks, not self._tracker.level_suspect, self._unconfirmed_m)

    def _unconfirmed_m(self, _since_s: float) -> float:
        """A fall that the siphons cannot have caused waits until the vacuum has had time to confirm it."""
        overdrawn_m = self._agreement.overdrawn_m
        return -overdrawn_m if OVERDRAWN_M[0] < overdrawn_m < OVERDRAWN_M[1] else 0.0

    def _level_suspect(self) -> bool:
        return self._tracker.level_suspect

    def _disagreement(self) -> str | None:
        return self._blockage.disagreement

    def _flow_error(self) -> float:
        return self._losses.flow_spread()

    def _air_inflow(self) -> tuple[float, float] | None:
        return self._air.inflow()

    def _has_learned(self) -> bool:
        return self._account.anchored and self._losses.has_flowed

    def _sees_level(self, now_s: float) -> bool:
        return abs(now_s - self._level.latest_s) < STALE_S

    def _modelled_flow_m3_s(self) -> float | None:
        """By the vacuum alone; None while it cannot be known."""
        if self._sensors.vacuum.fault or math.isnan(self._sensors.vacuum.last):
            return None
        if not self._primed:
            return 0.0
        reading = self._reading
        if not reading.valid:
            return 0.0 if self._valve.commanded_pct == 0 else None
        return reading.flow_m3_s if self._alarms.now_s - reading.time_s < STALE_S else None

    def _site_flow_m3_s(self) -> float | None:
        if len(self._neighbours) < len(self._model.site.siphons):
            return None
        total = 0.0
        for each in self._neighbours:
            flow_m3_s = each._modelled_flow_m3_s()
            if flow_m3_s is None or abs(each._alarms.now_s - self._alarms.now_s) > STALE_S:
                return None
            total += flow_m3_s
        return total

    def _tick(self, sample: Sample) -> None:
        self._tick_s, self._rows_to_tick = sample.elapsed_s + TICK_S, TICK_ROWS
        flowing = self._primed and self._valve.commanded_pct > 0
        disagreement = self._disagreement() if self._primed else None
        self._sensors.step(sample, flowing, self._level.disagreement or disagreement)
        self._valve.step(sample)
        if sample.state is not None or sample.supply_v is not None or sample.water_temperature_c is not None:
            self._panel.step(sample, flowing)
        if sample.state is not None:
            self._no_progress.step(sample)
        if self.active and self._prime.is_down(sample.elapsed_s):
            for code in _NEED_A_PRIME:
                self._alarms.withdraw(code, "the siphon is no longer primed.")
        elif self.active and sample.state in _STOPPED:
            self._alarms.withdraw("air_accumulation", "the siphon is stopped, and will purge before it runs.")
        if (
            (weir_m := sample.weir_head_m) is None
            or self._weir_m is None
            or abs(weir_m - self._weir_m) > 0.005
        ):
            self._weir_m = weir_m
        else:
            self._weir_m += 0.2 * (weir_m - self._weir_m)
        if self._balance:
            flow_m3_s = self._site_flow_m3_s()
            if flow_m3_s is not None:
                self._balance.flow(sample.elapsed_s, flow_m3_s)

    def estimates(self) -> Estimates:
        model, reading, level, now_s = self._model, self._reading, self._level, self._alarms.now_s
        fields: estimator.Fields = {"flow_m3_s": self._flow()}
        if level.known and self._sees_level(now_s):
            fields |= estimator.of_level(model, level, now_s)
        if reading.valid and self._modelled_flow_m3_s() is not None:
            fields |= estimator.of_air(model, reading, self._air_inflow())
            fields |= estimator.of_margins(
                model, reading, self._margins, level, self._sample.barometer_kpa is not None
            )
        return Estimates(self._has_learned(), **fields)

    def _flow(self) -> Estimate | None:
        weir = self._model.siphon.sensors.weir_head
        if weir and self._weir_m is not None:
            head_m = max(self._weir_m, 0.0)
            measured_m3_s = weir_flow(head_m, weir.angle)
            error_m3_s = weir_flow(head_m + WEIR_LEVEL_ERROR_M, weir.angle) - measured_m3_s
            return estimator.estimate(measured_m3_s, math.hypot(error_m3_s, WEIR_ERROR * measured_m3_s))
        flow_m3_s = self._modelled_flow_m3_s()
        if not flow_m3_s:
            return None if flow_m3_s is None else Estimate(0.0, 0.0)
        scale, error = 1.0, self._flow_error()
        if self._balance:
            # The balance sees only the sum of several siphons, whose own errors partly cancel in it.
            count = sum(1 for each in self._neighbours if each._modelled_flow_m3_s()) or 1
            own = error * math.sqrt(1 - 1 / count)
            scale, error = self._balance.scale(error / math.sqrt(count))
            error = math.hypot(error, own)
        if self._reading.air_fraction > 1:
            error = 0.5
        return estimator.estimate(scale * flow_m3_s, error * flow_m3_s)

    def learned(self) -> dict[str, Any]:
        """Plain JSON, to hand to the next Diagnosis of this siphon."""
        return {
            "version": LEARNED_VERSION,
            "pipework": self._pipework(),
            "boot": self._panel.boot,
            "start_level_m": self._level.start_m,
            "losses": self._losses.save(),
            "tracker": self._tracker.save(),
            "air": self._air.save(),
            "valve": self._valve.save(),
            "balance": self._balance.save() if self._balance else None,
        }

    def _restore(self, learned: dict[str, Any]) -> None:
        if learned["version"] > LEARNED_VERSION:
            raise InputError(
                f'What was learned of siphon "{self._model.siphon.id}" was stored by a later siphonctl '
                f"(version {learned['version']} of the format). Upgrade siphonctl, or use another data "
                "folder."
            )
        self._panel.boot = None if learned["boot"] is None else int(learned["boot"])
        self._level.start_m = None if learned["start_level_m"] is None else float(learned["start_level_m"])
        if learned["pipework"] != self._pipework():
            return
        self._losses.restore(learned["losses"])
        self._tracker.restore(learned["tracker"])
        self._air.restore(learned["air"])
        self._valve.restore(learned["valve"])
        if self._balance and learned["balance"]:
            self._balance.restore(learned["balance"])

    def _pipework(self) -> str:
        """What is learned corrects the site file, so it is void when the file's line changes."""
        model, pipe = self._model, self._model.pipe
        line = (
            model.points,
            model.valve_points,
            pipe.method,
            pipe.coefficient,
            pipe.entrance_loss,
            pipe.exit_loss,
        )
        return hashlib.sha256(repr((line, model.top_m)).encode()).hexdigest()[:16]
