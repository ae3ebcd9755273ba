"""Whether a fault matters, and from when. Only the plant's true values decide it."""

from simulator.campaign.case import Case
from simulator.campaign.survey import Survey
from simulator.plant import Plant
from simulator.plant.wear import MOST_LEAVES

PAST_LEAVES = 2 * MOST_LEAVES  # an intake's added K
PAST_USUAL_AIR = 10
FLOW_LOST = 0.1  # of the planned flow: about what leaves and slime can take from a wide-open siphon
PUMP_DUTY = 0.25  # of the time
MARGIN_EATEN_M = 0.1  # less is lost in the gauge's offset
BLINDING_M = 0.6  # past what sun and condensate can do together in harsh conditions
DRIFT_PA_M = 9800.0


def blinding_s(plant: Plant) -> int | None:
    """When the scenario's drift will have put its sensor off by BLINDING_M, if ever."""
    for event in plant.scenario.events:
        if event.fault == "sensor_drift":
            offset_m = abs(event.offset or 0) / (DRIFT_PA_M if event.sensor == "apex_vacuum" else 1)
            if offset_m >= BLINDING_M:
                return round(event.at + (event.over or 0) * BLINDING_M / offset_m)
    return None


class Consequence:
    """Of a fault in the pipe, the pump or the valve."""

    def __init__(self, case: Case, plant: Plant) -> None:
        index = [true.id for true in plant.siphons].index(case.siphon)
        self._kind, self._plant, self._true = case.kind, plant, plant.siphons[index]
        self._survey = survey = Survey(plant.site, plant.scenario, index)
        self._usual_air_m3_s, self._pumped_air_m3_s = survey.usual_air_m3_s, survey.pumped_air_m3_s

    def now(self) -> str:
        """Why the fault matters at this moment, or nothing."""
        true, plant = self._true, self._plant
        if self._kind == "pump_dies":
            return "a purge fails" if true.pump_on and true.air_valve_open else ""
        if plant.level_m <= plant.site.reservoir.target and not true.valve.position_pct:
            return ""  # the plan needs nothing more of this siphon
        match self._kind:
            case "valve_stuck":
                return "the valve can no longer stop the flow"
            case "intake_blockage":
                return self._of_intake()
            case "outlet_blockage":
                return self._of_blockage(true.conditions.outlet_loss * true.pipe.outlet_head)
            case "air_leak" | "growing_leak":
                return self._of_air(true.conditions.leak_m3_s)
            case "vortex":
                return self._of_air(true.vortex_air_m3_s)
        return ""

    def _of_intake(self) -> str:
        true, survey = self._true, self._survey
        resistance = true.conditions.intake_loss * true.pipe.intake_head
        added_m = resistance * survey.flow_m3_s**2
        if true.conditions.intake_loss >= PAST_LEAVES:
            return f"twice the loss that leaves cause, which is {added_m:.2f} m at the planned flow"
        room_m = min(survey.vapour_limit_m, survey.ruin_m) - survey.deepest_m(
            self._plant.level_m, survey.flow_m3_s
        )
        if added_m > max(room_m, MARGIN_EATEN_M):
            return f"its {added_m:.2f} m at the planned flow eats the margin on the vacuum"
        return self._of_blockage(resistance)

    def _of_blockage(self, resistance: float) -> str:
        survey, level_m = self._survey, self._plant.level_m
        needed_m3_s = min(survey.flow_m3_s, survey.flow(level_m, 100))
        if survey.flow(level_m, 100, resistance) < (1 - FLOW_LOST) * needed_m3_s:
            return "the open valve cannot pass the planned flow"
        return ""

    def _of_air(self, air_m3_s: float) -> str:
        if air_m3_s >= PAST_USUAL_AIR * self._usual_air_m3_s:
            return "ten times the usual air"
        if air_m3_s < self._usual_air_m3_s:
            return ""  # whatever follows is more the ordinary air's doing
        if air_m3_s > PUMP_DUTY * self._pumped_air_m3_s > 0:
            return "the air overworks the pump"
        return "air in the pipe costs flow" if self._true.air_fraction > 1 and self._true.primed else ""
