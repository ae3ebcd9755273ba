"""Watches the truth of one siphon through a run, and notes what an alarm could rightly be about."""

import math
from dataclasses import dataclass

from gateway.site.hydraulics import SiphonModel
from shared_model.limits import LEAST_SUBMERGENCE_M, greatest_intake_speed
from simulator.judge import Judge
from simulator.plant import Plant

LOOK_EVERY_S = 5
RECENT_S = 900  # an alarm may come this long after its condition was last true
GAUGE_DOUBT_M = 0.1  # twice the gauge's greatest offset
FORECAST_NEAR_M = 0.5  # the vapour limit is ahead if the fall to the target takes the vacuum this near it
HALF_EMPTY = 0.35  # "about half" of the chamber
PARTED_M = 0.1  # under the lift to the crest
HIGH_OVER_START_M = 0.3  # where the site file gives no `high_level`
SLUG_STAYS_S = 600  # ordinary air that is purged sooner than this needs nobody
UNDER_TARGET_M = 0.04  # the alarm's 5 cm, less the level sensor's offset
SLOW_FLOW, SLOW_FOR_S = 0.55, 3000  # "under half" of the usual flow, for most of the alarm's hour


@dataclass
class Loss:
    """A loss of prime that the controller did not mean."""

    at_s: int
    ended_s: float = math.inf


class Witness:
    def __init__(self, plant: Plant, judge: Judge, index: int) -> None:
        self._plant, self._judge, self.true = plant, judge, plant.siphons[index]
        self._index = index
        self._model = SiphonModel(plant.site, plant.site.siphons[index])
        self.losses: list[Loss] = []
        self.emptied_s: list[int] = []  # when air came out of the chamber into the pipe
        self.vapour_limit_s: int | None = None
        self.moves_by_day: list[int] = []
        self._true_at_s: dict[str, int] = {}
        self._flowing = self._empty = False
        self._errors = plant.instruments[index].ordinary
        priming = plant.site.siphons[index].priming
        self._ordinary, self._fills = (
            plant.scenario.severity > 0,
            priming is not None and priming.method == "fill",
        )
        self._little_air_s = 0  # when the chamber last held little air
        self._progress_s = 0  # when it last flowed well, or was not due to

    def step(self) -> None:
        true, time_s = self.true, self._plant.time_s
        if true.column.air_m3 > true.pipe.chamber_m3 or true.broken_open:
            self._follow_air(time_s)
        if time_s % LOOK_EVERY_S == 0:
            self._look(time_s)

    def _follow_air(self, time_s: int) -> None:
        true = self.true
        if not self._flowing:
            return
        vented = true.breaker_open or (true.air_valve_open and not true.pump_on)
        vented = vented or (self._ordinary and self._fills and true.air_valve_open)  # a refill opens the vent
        low = true.vacuum_m < true.pipe.invert_m - self._plant.level_m - PARTED_M
        if vented or not true.conditions.powered or true.valve.position_pct == 0:
            self._flowing = False
        elif low and (true.broken_open or true.column.inflow_m3_s <= 0):  # a closing valve's surge is no loss
            self.losses.append(Loss(time_s))
            self._true_at_s["loss_of_prime"] = time_s
            self._flowing = False
        elif not self._empty and not true.broken_open:
            self._empty = True
            self.emptied_s.append(time_s)

    def _look(self, time_s: int) -> None:
        true, plant = self.true, self._plant
        if true.air_fraction < 0.5:
            self._empty, self._flowing = False, true.valve.position_pct > 0
            if self.losses and self.losses[-1].ended_s == math.inf:
                self.losses[-1].ended_s = time_s
        if true.air_fraction <= HALF_EMPTY:
            self._little_air_s = time_s
        due = plant.level_m > plant.site.reservoir.target and not true.conditions.off_switch
        if not due or true.flow_m3_s > SLOW_FLOW * plant.usual_flow_m3_s() / len(plant.siphons):
            self._progress_s = time_s
        for code in self._conditions():
            self._true_at_s[code] = time_s
        spare_m = true.fluid.boiling_m - true.max_vacuum_m - plant.site.limits.vapour_margin
        if spare_m <= 0 and self.vapour_limit_s is None:
            self.vapour_limit_s = time_s
        if time_s % 86400 == 0:
            self.moves_by_day.append(true.motor.starts - sum(self.moves_by_day))

    def _conditions(self) -> list[str]:
        """The alarms whose condition is true now, whatever brought it."""
        true, plant, site, model = self.true, self._plant, self._plant.site, self._model
        air, reservoir = true.air_fraction, site.reservoir
        spare_m = true.fluid.boiling_m - true.max_vacuum_m - site.limits.vapour_margin
        # A threshold's alarm cannot be truer than its sensor. Alarms on a fall of the water get no such room.
        gauge_doubt_m = GAUGE_DOUBT_M + self._errors.gauge_wander_m
        level_doubt_m = 0.01 + self._errors.level_wander_m
        depth_m = plant.level_m - true.pipe.intake_m - level_doubt_m
        only_a_slug = (
            self._ordinary
            and not plant.in_force
            and air < 1
            and plant.time_s - self._little_air_s < SLUG_STAYS_S
        )
        greatest_m3_s = greatest_intake_speed(depth_m, true.pipe.intake_diameter_m) * model.intake_area_m2
        cannot_seal = self._ordinary and true.conditions.valve_stuck and true.valve.position_pct > 0
        truths = {
            "air_accumulation": air > HALF_EMPTY and true.primed and not only_a_slug,
            "loss_of_prime": air > 1 and not true.primed and (self._flowing or self._empty),
            "vapour_limit": spare_m < gauge_doubt_m,
            "vapour_limit_forecast": spare_m < plant.level_m - reservoir.target + FORECAST_NEAR_M,
            "collapse_risk": true.max_vacuum_m > (model.collapse_vacuum_m or math.inf) - gauge_doubt_m,
            "low_submergence": depth_m < LEAST_SUBMERGENCE_M or true.flow_m3_s > greatest_m3_s,
            "drawdown_rate": self._judge.ahead_m > 0.75 * self._judge.rate.allowed,
            "high_level": plant.level_m
            > (reservoir.high_level or reservoir.level + HIGH_OVER_START_M) - level_doubt_m,
            "outlet_restricted": plant.tailwater_m
            > min(site.outlet.max_level or math.inf, plant.level_m - 0.5) - 0.1,
            "prime_failed": (cannot_seal or true.conditions.leak_m3_s > true.capacity_m3_s / 4)
            and not true.primed,
            "below_target": plant.level_m < reservoir.target - UNDER_TARGET_M
            or plant.signals(self._index).low_float,
            "no_progress": plant.time_s - self._progress_s >= SLOW_FOR_S,
            "switched_off": true.conditions.off_switch,
            "link_lost": not true.conditions.powered,
        }
        return [code for code, truth in truths.items() if truth]

    def justifies(self, code: str) -> bool:
        """Whether the alarm's condition is true, or lately was."""
        lately = self._plant.time_s - self._true_at_s.get(code, -math.inf) <= RECENT_S
        return lately or code in self._conditions()
