"""loss_of_prime and prime_failed: the vacuum against the lift to the crest."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.air import Air
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import duration
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import messages

_UNWANTED = frozenset((messages.STOPPED, messages.AT_TARGET, messages.BREAKING, messages.TESTING))
_UNPRIMED = frozenset((messages.PRIMING, messages.RESTING, messages.FAILED))


class PrimeCheck:
    def __init__(self, model: SiphonModel, reading: Reading, air: Air, alarms: Alarms) -> None:
        self.primed = False
        self._seen = False  # a vacuum has been read, so `primed` is a finding
        self.in_doubt = False  # the last reading was that of a lost prime
        self._model, self._alarms = model, alarms
        self._primed_m = model.crown_m + model.chamber_height_m / 2 - n.PRIME_MARGIN_M / 2
        self._reading, self._air = reading, air
        self._bound_m = min(model.crown_m + n.AIR_BOUND_MARGIN_M, self._primed_m - n.PRIME_MARGIN_M / 2)
        self._flowed_s = -math.inf
        self._read_s = self._lifted_s = math.inf  # when the gauge last read anything, and the whole lift
        self._bound = False
        self._stop_m = model.site.reservoir.target + model.site.control.restart_above
        priming = model.siphon.priming
        self._fills = priming is not None and priming.method == "fill"
        # Shut at both ends, a pipe keeps whatever pressure it was shut with.
        self._foot = model.siphon.intake.valve == "foot"
        self._stands_blind = self._fills or self._foot
        self._breaks_unpowered = bool(
            model.siphon.vacuum_breaker and model.siphon.vacuum_breaker.normally_open
        )
        self.lost = self._full_while_moving = self._surging = False
        self._low_since_s = 0.0
        self._last_s = self._open_s = self._full_s = self._vented_s = -math.inf
        self._idle_since_s: float | None = None
        self._vacuum_m = self._level_m = self._held_m = self._deepest_m = 0.0
        self._tries = 0
        self._pumped_s = self._try_s = 0.0

    def step(self, sample: Sample, level_m: float, vacuum_m: float, valve_moving: bool) -> None:
        now_s = sample.elapsed_s
        step_s, self._last_s = now_s - self._last_s, now_s
        if sample.discharge_valve_pct != 0:
            self._open_s = now_s
        if sample.air_valve and (self._fills or not sample.pump):
            self._vented_s = now_s
        # The height to which this vacuum lifts the reservoir's water.
        reach_m = level_m + vacuum_m
        if self.primed and reach_m >= self._primed_m:
            self.in_doubt, self._full_s, self._held_m = False, now_s, vacuum_m
            self._full_while_moving, self._flowed_s = valve_moving, now_s
            self._read_s = self._lifted_s = now_s
            if self._stands_blind and self._refill_begins(sample):
                self.primed = False
            elif self._alarms.active:
                self._judge(False, False)
            return

        self._vacuum_m, self._level_m, self._seen = vacuum_m, level_m, True
        if abs(vacuum_m) > min(max(self._model.invert_m - level_m, n.PRIME_MARGIN_M) / 2, n.FILLED_M):
            self._read_s = now_s
        if self.primed and self._fills and sample.state == messages.PRIMING and not self.in_doubt:
            self.primed = False
        elif self.primed:
            self._watch_for_loss(sample, step_s, valve_moving)
        elif reach_m >= self._primed_m and self._priming_is_over(sample, valve_moving):
            self.primed, self.in_doubt, self.lost, self._idle_since_s = True, False, False, None
            self._forget_tries()
        if not self.primed:
            self._watch_priming(sample, step_s, valve_moving)

    def is_down(self, now_s: float) -> bool:
        """Without its prime, and not merely for the length of a refill."""
        return self._seen and not self.primed and (self.lost or now_s - self._full_s > n.STANDING_S)

    def _refill_begins(self, sample: Sample) -> bool:
        """Or a stop behind a foot valve: either way the gauge says nothing until the valve opens again."""
        if self._fills and sample.state == messages.PRIMING:
            return bool(self._foot or sample.pump or sample.air_valve)
        return sample.discharge_valve_pct == 0 and (self._foot or (self._fills and sample.state is None))

    def _priming_is_over(self, sample: Sample, valve_moving: bool) -> bool:
        if self._stands_blind and (valve_moving or not sample.discharge_valve_pct):
            return False
        if sample.state is None:
            return not sample.pump or bool(sample.discharge_valve_pct)
        return sample.state not in _UNPRIMED and sample.state != messages.BREAKING

    def _watch_for_loss(self, sample: Sample, step_s: float, valve_moving: bool) -> None:
        lift_m = self._model.invert_m - self._level_m
        # With hardly any lift, an empty pipe and a primed one differ only by the water above the crest.
        margin_m = n.AIR_BOUND_MARGIN_M if self._is_draining() else n.PRIME_MARGIN_M
        least_m = max(
            lift_m - margin_m, min(n.PRIME_MARGIN_M, n.LOW_LIFT * (self._model.crown_m - self._level_m))
        )
        air_bound = self._vacuum_m < lift_m + self._model.pipe.apex_diameter_m
        given_up = air_bound and sample.state in _UNPRIMED and sample.elapsed_s - self._open_s < n.STANDING_S
        self._bound = self._is_air_bound(sample, valve_moving)
        if self._vacuum_m >= least_m and not (given_up or self._bound):
            self.in_doubt, self.primed = False, not self._refill_begins(sample)
            return
        if not self.in_doubt:
            self.in_doubt, self._low_since_s, self._surging = True, sample.elapsed_s, valve_moving
        wait_s = n.CONFIRM_S if step_s < n.SPARSE_S else 0.0
        if self._surging and sample.elapsed_s - self._read_s < n.PASSING_S and not given_up:
            wait_s = n.SURGE_S
        if sample.elapsed_s - self._low_since_s >= wait_s:
            self.primed = False
            self.lost = not self._on_purpose(sample, step_s, valve_moving)

    def _is_draining(self) -> bool:
        return self._reading.air_fraction > n.HALF

    def _is_air_bound(self, sample: Sample, valve_moving: bool) -> bool:
        """The chamber has drained, and the gauge has stayed near the bare lift with the valve open."""
        most_m = min(self._bound_m, self._model.invert_m + n.BOUND_PART * self._reading.added_m)
        watched = sample.state is None and sample.discharge_valve_pct and not (valve_moving or sample.pump)
        if not (watched and self._is_draining()) or self._level_m + self._vacuum_m > most_m:
            self._flowed_s = sample.elapsed_s
        return sample.elapsed_s - self._flowed_s >= n.BOUND_S

    def _on_purpose(self, sample: Sample, step_s: float, valve_moving: bool) -> bool:
        now_s = sample.elapsed_s
        shut_s = now_s - self._open_s
        seeped = shut_s > n.STANDING_S and now_s - self._full_s > step_s + n.DRAINS_S  # away, while it stood
        if sample.state is not None:
            power_cut = self._breaks_unpowered and step_s > n.SPARSE_S and sample.state != messages.RUNNING
            return (
                sample.state in _UNWANTED or bool(sample.flags & messages.BREAKER_OPEN) or power_cut or seeped
            )
        if now_s - self._vented_s <= n.DRAINS_S or (self._fills and self._vacuum_m < -n.FILLED_M):
            return True
        # A refill shuts the valve first. Between rows far apart, that cannot be told from a lost prime.
        if (
            self._stands_blind
            and valve_moving
            and (self._full_while_moving or (self._fills and step_s > n.SURGE_S))
        ):
            return True
        if sample.discharge_valve_pct != 0:
            return False
        if self._level_m <= self._stop_m and not sample.pump:
            return True
        if self._model.siphon.vacuum_breaker and shut_s > step_s + n.DRAINS_S / 2:
            return True
        return seeped

    def _watch_priming(self, sample: Sample, step_s: float, valve_moving: bool) -> None:
        if sample.state in _UNWANTED:
            self.lost = False
            self._forget_tries()
            for code in ("loss_of_prime", "prime_failed"):
                self._alarms.withdraw(code, "the siphon is stopped, and needs no prime.")
            return
        if sample.pump:
            self._try_s += min(step_s, n.LOOK_S)
            self._pumped_s += min(step_s, n.LOOK_S)
            if self._try_s >= n.LEAST_TRY_S:  # just after a break, the vacuum is still draining away
                self._deepest_m = max(self._deepest_m, self._vacuum_m)
        elif self._try_s:
            self._tries += self._try_s >= n.LEAST_TRY_S
            self._try_s = 0.0

        if self._foot and not self._fills and self._level_m + self._vacuum_m >= self._primed_m:
            self._forget_tries()  # it is full, and only waits for its valve
        if sample.state is None:
            no_lift = self._deepest_m < n.NO_LIFT * (self._model.invert_m - self._level_m) and not self._fills
            failed = self._tries >= n.FAILED_TRIES and (no_lift or self._pumped_s > self._priming_time_s())
            factor = 1.0 if no_lift else n.PUMPING_FACTOR
            failed |= self._pumped_s > max(factor * self._priming_time_s(), n.LEAST_PUMPING_S)
        else:
            self._tries = sample.failed_primes
            failed = self._tries >= n.FAILED_TRIES or sample.state == messages.FAILED
        # A leak can empty a refilled pipe before it has stood still for long enough to count as primed.
        shutting = valve_moving and sample.state in _UNPRIMED and not sample.pump
        if not shutting or self._level_m + self._vacuum_m >= self._model.invert_m - n.AIR_BOUND_MARGIN_M:
            self._lifted_s = sample.elapsed_s
        elif self._fills and sample.elapsed_s - self._lifted_s >= n.PASSING_S and self._air.leak_m_s:
            self.lost = True
        self._watch_open_and_empty(sample)
        self._judge(self.lost or None, failed or None)

    def _watch_open_and_empty(self, sample: Sample) -> None:
        """The prime may have gone before the log began, or while the siphon stood."""
        wanted = self._level_m > self._stop_m and self._vented_s <= self._full_s
        empty = self._vacuum_m < self._model.invert_m - self._level_m
        if not (wanted and empty and sample.discharge_valve_pct and not sample.pump):
            self._idle_since_s = None
        elif self._idle_since_s is None:
            self._idle_since_s = sample.elapsed_s
        elif sample.elapsed_s - self._idle_since_s >= n.STANDING_S:
            self.lost = True

    def _forget_tries(self) -> None:
        self._tries, self._pumped_s, self._try_s, self._deepest_m = 0, 0.0, 0.0, 0.0

    def _priming_time_s(self) -> float:
        """The whole pipe pumped out at the pump's speed at the vacuum of a full chamber."""
        model, priming = self._model, self._model.siphon.priming
        if priming is None or priming.capacity is None:
            return n.LEAST_PUMPING_S
        speed = priming.capacity
        if priming.ultimate_vacuum and not self._fills:
            needed_pa = (model.top_m - self._level_m) * model.pascals_per_metre
            speed *= min(max(1 - needed_pa / priming.ultimate_vacuum, n.LEAST_PUMP_SPEED), 1.0)
        return (model.volume_m3 + model.chamber_m3) / speed

    def _judge(self, lost: bool | None, failed: bool | None) -> None:
        self._alarms.judge("loss_of_prime", lost, self._describe_loss)
        self._alarms.judge("prime_failed", failed, self._describe_failure)

    def _describe_loss(self) -> str:
        lift_m = self._model.invert_m - self._level_m
        held, now, needed = map(self._reading.vacuum, (self._held_m, self._vacuum_m, lift_m))
        if self._idle_since_s is not None and self._alarms.now_s - self._idle_since_s >= n.STANDING_S:
            return (
                f"the siphon is not primed, though its valve is open. The vacuum is {now}, and {needed} "
                "lifts water to the crest. Prime it, or check the vacuum gauge if water is flowing."
            )
        if self._bound:
            return (
                f"the siphon is air-bound, and little or no water passes. With the valve open the vacuum has "
                f"sunk to {now}, and {needed} only lifts water to the crest. Look for a leaking joint or "
                "air valve, then shut the discharge and prime it again."
            )
        return (
            f"the prime is lost and the flow has stopped. The vacuum fell from {held} "
            f"to {now}, and {needed} lifts water to the crest. Look for an open joint or vent, or an intake "
            "that draws air. If water still flows, the gauge's line has come off."
        )

    def _describe_failure(self) -> str:
        needed_m = self._model.top_m - self._level_m
        if self._tries >= n.FAILED_TRIES:
            what = f"priming failed {self._tries} times."
        else:
            what = f"the pump has run for {duration(self._pumped_s)} without priming the siphon."
        if self._fills:
            return (
                f"{what} Look at the filling pump, and for an intake or discharge valve that does not seal."
            )
        if self._deepest_m < max(0.1 * needed_m, n.PRIME_MARGIN_M):
            look = "Look at the pump, its fuse and its hose, or for a pipe that is wide open to the air."
        else:
            look = "Look for an open joint, a discharge valve that does not seal, or a worn pump."
        reached, needed = map(self._reading.vacuum, (self._deepest_m, needed_m))
        return f"{what} The vacuum reached {reached} of the {needed} needed. {look}"
