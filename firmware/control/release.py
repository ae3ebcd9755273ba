"""The flow that the plan asks of this siphon: to lower, hold or refill, inside the stream's limits."""

import math

from firmware.control.margins import NO_LIMIT
from firmware.control.plan import Plan
from firmware.control.stages import Stages
from firmware.measure.level import MOST_FALL
from firmware.measure.measurements import Measurements
from shared_model.stages import RAMP, RAMPED_RATE, TRIM_ROOM, WEIR_DOUBT, surely_over

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A level sensor wanders by centimetres a day, which on most ponds is more than the whole inflow. So a held
# level is answered over a time that grows while it stays inside the band, and shrinks once it has left it.
BAND_M = 0.015
QUICKEST_S, SLOWEST_S = 1800.0, 43200.0
# At the target that wander would shut the valve and dry the stream. So the level is held higher, and higher
# again each time that it has happened.
OVER_TARGET_M, HIGHER_M, HIGHEST_M = 0.025, 0.01, 0.045
EASE_M, SHUT_M = 0.008, 0.004  # over the target: between these the flow comes down to nothing
TRICKLE = 0.02  # of the full flow: the valve cannot be set to less
RECENT_S = 1800.0
LEAD_GOES_S = 7200  # under a ramp, a lead over the rate is given back in this time
LEAD_ROOM_M = 0.005  # that the level may gain on the rate while a flood's flow is ramped down
LEAST_WEIR_M = 0.01
LATELY_M = 0.003
# On calm water a level that is held looks like a frozen sensor. So once this much has passed with no change
# in the reading, the flow is changed by this part until there is one.
PROBE_M, PROBE = 0.01, 0.3


class Release:
    """Flows are this siphon's, as its gauge shows them. Inflows are as a rise of the level."""

    def __init__(
        self, settings: "dict[str, Any]", measured: Measurements, plan: Plan, order: Stages, was_m3_s: float
    ) -> None:
        self._measured, self.plan, self._stages = measured, plan, order
        self._min_m3_s: float = settings.get("min_flow_m3_s") or 0.0
        self._ramp_m3_s: float = settings.get("ramp_m3_s") or 0.0  # in an hour
        self.ramps = self._ramp_m3_s > 0
        self._weir_rating: float = settings["weir_rating"]
        self.flow_m3_s = NO_LIMIT
        self.least_m3_s = 0.0
        self.step_m3_s = NO_LIMIT  # the most by which the valve should lag the ramp
        self.limit = "rate"
        self.steady = False  # the valve follows the flow, and not the lead over the rate
        self.probe_m3_s = 0.0
        self.idle = False  # a hold or a refill that has nothing to pass
        self.ramped_m3_s = self._recent_m3_s = was_m3_s
        self._inflow_m_s = self._usual_m_s = 0.0  # over the time of answering, and over the slowest
        self.lately_m_s = 0.0  # and over the time in which the rate takes LATELY_M
        self._answer_s, self._age_s = QUICKEST_S, 0.0
        self._last_m: float | None = None
        self._weir_ratio = 0.0
        self._dried = False
        if self._min_m3_s:
            order.lowest_m = OVER_TARGET_M

    def holds(self) -> bool:
        """Or else it lowers to the target and shuts, as a site with no plan does."""
        order = self._stages
        return bool(
            order.rows or order.paused or order.to_mm is not None or self._min_m3_s or self._ramp_m3_s
        )

    def update(self, seconds: int, share: float) -> None:
        level, order = self._measured.level, self._stages
        surface_m2 = (share or 1.0) * level.surface_m2
        over_m = level.seen_m - order.aim_m()
        self._follow_inflow(seconds, over_m)
        self.flow_m3_s, self.limit = (share or 1.0) * self.plan.flow_m3_s, "rate"
        self.least_m3_s, self.steady = 0.0, False
        if not self.holds():
            self.idle = False
            return
        slew = RAMP * share * self._ramp_m3_s / 3600  # in m^3/s each second
        held_m3_s = self._held(over_m, surface_m2, slew)
        trickle_m3_s = TRICKLE * self._measured.flow.full_flow_m3_s * (2 if self.idle else 1)
        if held_m3_s < self.flow_m3_s:
            self.flow_m3_s, self.limit = held_m3_s if held_m3_s > trickle_m3_s else 0.0, "hold"
            self.steady = True
        if self._min_m3_s:
            if level.level_m < SHUT_M and not self._dried:
                order.lowest_m = min(order.lowest_m + HIGHER_M, HIGHEST_M)
            self._dried = level.level_m < (order.lowest_m if self._dried else SHUT_M)
            self.least_m3_s = self._least(share, surface_m2)
            if TRIM_ROOM * self.least_m3_s > self.flow_m3_s:
                self.flow_m3_s, self.limit, self.steady = TRIM_ROOM * self.least_m3_s, "min_flow", True
        flowing_m3_s = 0.0 if self._measured.parted else self._measured.flow.flow_m3_s
        self._recent_m3_s += (flowing_m3_s - self._recent_m3_s) * min(1.0, seconds / RECENT_S)
        if level.unseen_m < PROBE_M or not (self.steady or self.plan.paced):
            self.probe_m3_s = 0.0
        elif not self.probe_m3_s:  # under a ramp, the way that the flow is going already
            rising = flowing_m3_s > self._recent_m3_s * 1.05 if slew else over_m > 0 and not order.moving()
            up = rising or (1 - PROBE / 2) * flowing_m3_s < self.least_m3_s
            self.probe_m3_s = (1 + PROBE if up else 1 - PROBE) * flowing_m3_s
        if self.probe_m3_s:
            self.flow_m3_s, self.steady = max(self.probe_m3_s, self.least_m3_s), True
        if slew:
            self._ramp(seconds, slew, surface_m2)
        self.idle = self.flow_m3_s <= 0 and self.limit == "hold"

    def _follow_inflow(self, seconds: int, over_m: float) -> None:
        level = self._measured.level
        last_m, read_m = self._last_m, level.seen_m - level.correction_m
        self._last_m = read_m if level.warm and not level.blind_s else None
        if last_m is None or self._last_m is None or not seconds:
            return
        beyond = abs(over_m) / BAND_M - 1
        answer_s = self._answer_s + seconds if beyond < 0 else self._answer_s / (1 + beyond * seconds / 1800)
        self._answer_s = max(QUICKEST_S, min(answer_s, SLOWEST_S))
        self._age_s = min(self._age_s + seconds, SLOWEST_S)
        inflow_m_s = level.fall_m_s + (read_m - last_m) / seconds
        self._inflow_m_s += (inflow_m_s - self._inflow_m_s) * min(1.0, seconds / self._answer_s)
        lately_s = min(LATELY_M / (self.plan.rate_m_s or 1.0), LEAD_GOES_S, max(self._age_s, level.lag_s))
        self.lately_m_s += (inflow_m_s - self.lately_m_s) * min(1.0, seconds / max(lately_s, level.lag_s))
        self._usual_m_s += (inflow_m_s - self._usual_m_s) * min(1.0, seconds / max(self._age_s, QUICKEST_S))

    def _held(self, over_m: float, surface_m2: float, slew: float) -> float:
        """The flow that takes the level to its aim, and keeps it there."""
        order, inflow_m3_s = self._stages, max(self._inflow_m_s, 0.0) * surface_m2
        # A ramp must begin so soon that it ends at the aim, even at half its pace.
        most_m3_s = math.sqrt(slew * surface_m2 * abs(over_m)) if slew else NO_LIMIT
        if not order.moving():
            most_m3_s = min(most_m3_s, abs(over_m) * surface_m2 / (2 * self._answer_s))
        elif not order.rising:  # so that it does not overshoot while the level is averaged
            most_m3_s = min(most_m3_s, abs(over_m) * surface_m2 / QUICKEST_S)
        flow_m3_s = inflow_m3_s + most_m3_s if over_m > 0 else max(inflow_m3_s - most_m3_s, 0.0)
        return flow_m3_s * self._clear_of_the_target()

    def _clear_of_the_target(self) -> float:
        return max(0.0, min((self._measured.level.lowest_m - SHUT_M) / (EASE_M - SHUT_M), 1.0))

    def _least(self, share: float, surface_m2: float) -> float:
        """The least release, as far as the target and the rate allow it."""
        measured, plan = self._measured, self.plan
        flow, weir_m = measured.flow, measured.around.weir_m
        if weir_m is None or weir_m < LEAST_WEIR_M:
            self._weir_ratio = 0.0
        elif measured.steady and flow.flow_m3_s > 0:
            ratio = flow.flow_m3_s / (self._weir_rating * math.pow(weir_m, 2.5))
            self._weir_ratio += (0.2 if self._weir_ratio else 1.0) * (ratio - self._weir_ratio)
        least_m3_s = share * self._min_m3_s
        if self._weir_ratio:
            least_m3_s *= WEIR_DOUBT * self._weir_ratio
        else:
            least_m3_s = surely_over(least_m3_s, flow.apex_resistance)
        usual_m_s = max(self._usual_m_s, 0.0)
        if measured.level.level_m < self._stages.lowest_m + 1.5 * BAND_M:
            inflow_m3_s = 0.8 * usual_m_s * surface_m2 * self._clear_of_the_target()
            least_m3_s = min(least_m3_s, inflow_m3_s if inflow_m3_s > TRICKLE * flow.full_flow_m3_s else 0.0)
        if plan.rate_m_s:
            safe_m_s = plan.rate_m_s / MOST_FALL
            fall_m_s = safe_m_s + plan.room * (plan.rate_m_s - safe_m_s + usual_m_s)
            least_m3_s = min(least_m3_s, fall_m_s * surface_m2 / TRIM_ROOM)
        return least_m3_s

    def _ramp(self, seconds: int, slew: float, surface_m2: float) -> None:
        measured, wanted_m3_s, rate_m_s = self._measured, self.flow_m3_s, self.plan.rate_m_s
        if rate_m_s:  # a flood may end sooner than its flow can be ramped down
            spare_m_s = math.sqrt(2 * slew * LEAD_ROOM_M / surface_m2)
            fall_m_s = rate_m_s + max(self._usual_m_s, 0.0) + spare_m_s
            if not self.plan.paced:
                fall_m_s = min(measured.level.drift_m_s + rate_m_s, fall_m_s) - (1 - RAMPED_RATE) * rate_m_s
                fall_m_s -= self.plan.lead.lead_m / LEAD_GOES_S
            wanted_m3_s = min(wanted_m3_s, max(fall_m_s * surface_m2, TRIM_ROOM * self.least_m3_s))
        # After a stop, or behind another limit, the ramp goes on from what has really been flowing.
        self.step_m3_s = slew * 1200
        least_m3_s = self.ramped_m3_s - slew * seconds
        most_m3_s = min(self.ramped_m3_s + slew * seconds, self._recent_m3_s + 2.5 * self.step_m3_s)
        self.ramped_m3_s = self.flow_m3_s = min(max(wanted_m3_s, least_m3_s), most_m3_s)
        self.least_m3_s, self.steady = min(self.least_m3_s, self.flow_m3_s / TRIM_ROOM), True
        if abs(self.flow_m3_s - wanted_m3_s) > self.step_m3_s:
            self.limit = "ramp"
