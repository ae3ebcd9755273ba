"""vapour_limit, its forecast, collapse_risk and low_submergence: how near the siphon is to its limits."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.air import Air
from gateway.diagnosis.level import LevelCheck
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import duration
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import limits, messages, water


class MarginCheck:
    def __init__(self, model: SiphonModel, reading: Reading, level: LevelCheck, alarms: Alarms) -> None:
        self.boiling_m = model.boiling_vacuum_m
        self.deepest_m = self.on_axis_m = 0.0
        self.beyond_apex_m = 0.0  # by how much the deepest vacuum on the axis exceeds that at the apex
        self.vortex_s = 0.0  # for how long there has been one
        self._model, self._reading, self._level = model, reading, level
        self._alarms, self._show = alarms, reading.show
        self._margin_m = model.site.limits.vapour_margin
        self._searched_m3_s = 0.0
        self._full_m = self._guard_m = 0.0
        self._limit, self._opening_pct, self._opened_s = "", 0.0, -math.inf
        self._noisy_s, self._calm_s = -math.inf, math.inf
        self._shut = self._noisy = False
        self._usual_m = self._usual_m3_s = 0.0  # the gauge's roughness, and the flow that it went with
        self._smooth_s, self._smooth_air_m, self._means = 0.0, 0.0, 0

    def judge(self, sample: Sample, rough_m: float, lately_rough_m: float, air: Air) -> None:
        """After each mean. `rough_m` is that of one reading in it."""
        self._judge_vacuum(sample)
        reading, active = self._reading, "low_submergence" in self._alarms.active
        # A vortex shakes the gauge and brings air. Pulsation only shakes it, and a leak only brings air.
        usual_m = self._usual_roughness_m()
        rough = rough_m > (n.STILL_ROUGHER if self._noisy else n.ROUGHER) * usual_m + n.ROUGHER_M
        clear_m = n.STEP_M + n.SIGMAS * reading.error_m
        self._noisy = rough and (self._noisy or air.unusual_m - self._smooth_air_m > clear_m)
        self._noisy |= air.surplus_m > 0 and lately_rough_m > n.STILL_ROUGHER * usual_m + n.ROUGHER_M / 2
        if not (rough or self._noisy):
            self._smooth_air_m = air.unusual_m
        self._follow_roughness(rough_m, rough or self._noisy)
        # A controller keeps to the rule for submergence by itself, and throttling for that is routine.
        most_m3_s = self._greatest_speed_m_s() * self._model.intake_area_m2
        shallow = sample.state is None and reading.flow_m3_s > most_m3_s * (
            1 + 2 * reading.flow_error * (not active)
        )
        vortex = self._noisy or shallow
        self._calm_s = min(self._calm_s, reading.time_s - 1) if vortex else reading.time_s
        self.vortex_s = reading.time_s - self._calm_s
        unusual = active or self._shut or reading.time_s - self._noisy_s < n.GAP_S
        present = vortex or (self._limit == "submergence" and unusual)
        self._alarms.judge("low_submergence", present, self._describe_intake)

    def _usual_roughness_m(self) -> float:
        """At this flow. Pulsation grows with its square."""
        flow_m3_s = self._reading.flow_m3_s
        if self._means <= n.MEAN_ROWS or flow_m3_s <= 0:
            return math.inf
        return self._usual_m * max(1.0, min(flow_m3_s / self._usual_m3_s, 1e3) ** 2)

    def _follow_roughness(self, rough_m: float, rough: bool) -> None:
        reading = self._reading
        if rough:
            self._noisy_s = reading.time_s
        else:
            self._smooth_s = reading.time_s
        lasting = not self._noisy and reading.time_s - self._smooth_s > n.LEAST_QUIET_S
        if reading.flow_m3_s > 0 and (lasting or not rough):
            self._means += 1
            weight = max(1 / math.sqrt(self._means), n.USUAL_WEIGHT)
            self._usual_m += weight * (rough_m - self._usual_m)
            self._usual_m3_s += weight * (reading.flow_m3_s - self._usual_m3_s)

    def _judge_vacuum(self, sample: Sample) -> None:
        model, reading, alarms = self._model, self._reading, self._alarms
        self._limit, self._shut = sample.limit, sample.state == messages.HOLDING
        if (sample.discharge_valve_pct or 0.0) > self._opening_pct:
            self._opened_s = reading.time_s
        self._opening_pct = sample.discharge_valve_pct or 0.0
        if sample.water_temperature_c is not None or sample.barometer_kpa is not None:
            self._follow_weather(sample)
        if abs(reading.flow_m3_s - self._searched_m3_s) > 0.01 * reading.flow_m3_s:
            self._searched_m3_s = flow_m3_s = reading.flow_m3_s
            self.beyond_apex_m = model.pipe.lowest_pressure(0.0, flow_m3_s)[1] - model.pipe.apex_vacuum(
                0.0, flow_m3_s
            )
        above_axis_m = model.top_m - model.pipe.apex_m
        air_m = min(reading.air_m, above_axis_m)
        self.on_axis_m = reading.vacuum_m + air_m - above_axis_m + self.beyond_apex_m
        self.deepest_m = max(self.on_axis_m, reading.vacuum_m)
        self._full_m = max(self.on_axis_m, reading.vacuum_m + air_m)  # as the next purge will make it

        # A controller keeps the limits by its own reading of the zero, which may differ from ours.
        doubt_m = n.CONDENSATE_M * (sample.state is not None)
        if "vapour_limit" in alarms.active:
            inside = self.boiling_m - self._full_m < self._margin_m + n.RECOVERED_M
        else:
            inside = self.boiling_m - self.deepest_m < self._margin_m - doubt_m
        alarms.judge(
            "vapour_limit", inside or (self._shut and self._limit == "vapour"), self._describe_vapour
        )
        self._guard_m = n.FORECAST_DOUBT_M + n.THROTTLES_AT_M * (sample.state is not None)
        self._judge_forecast(controlled=sample.state is not None)

        if model.collapse_vacuum_m is not None:
            most_m = model.collapse_vacuum_m + (
                -n.RECOVERED_M if "collapse_risk" in alarms.active else doubt_m / 2
            )
            risk = self.on_axis_m > most_m or (self._shut and self._limit == "collapse")
            alarms.judge("collapse_risk", risk, self._describe_collapse)
        elif alarms.active:
            alarms.withdraw("collapse_risk", "the site file no longer gives the pipe's strength.")

    def _follow_weather(self, sample: Sample) -> None:
        model = self._model
        measured_c = sample.water_temperature_c
        temperature_c = (
            model.site.reservoir.water_temperature if measured_c is None else min(max(measured_c, 0), 50)
        )
        air_pa = model.air_pressure_pa if sample.barometer_kpa is None else sample.barometer_kpa * 1000
        self.boiling_m = (air_pa - water.vapour_pressure(temperature_c)) / model.pascals_per_metre

    def fall_to_margin_m(self) -> float:
        """How far the level can fall, at this opening, before the vapour margin is reached."""
        reading = self._reading
        share = (reading.added_m + self.beyond_apex_m) / reading.head_m if reading.head_m > 0 else 0.0
        return max(self.boiling_m - self._margin_m - self._full_m, 0.0) / max(1 - share, 0.1)

    def _judge_forecast(self, controlled: bool) -> None:
        alarms, reading = self._alarms, self._reading
        if "vapour_limit" in alarms.active:
            alarms.withdraw("vapour_limit_forecast", "the vapour margin has now been reached.")
            return
        active = "vapour_limit_forecast" in alarms.active
        spare_m = (
            self.boiling_m - self._margin_m - self._full_m - self._guard_m - n.FORECAST_CLEARED_M * active
        )
        trend = self._level.trend
        to_go_m = reading.level_m - self._model.site.reservoir.target
        if not controlled and to_go_m < (0.0 if active else -n.PAST_TARGET_M):
            to_go_m = math.inf  # nobody has stopped it at the target
        # A controller also opens by steps for the margin's sake, while it is still far off.
        opening = reading.time_s - self._opened_s < n.LONGEST_MEAN_S and spare_m > n.CONDENSATE_M
        ahead: bool | None = self._limit == "vapour" and not opening
        if not ahead and reading.flow_m3_s > 0 and spare_m < to_go_m > 0:
            error_m_s = math.sqrt(trend.rate_variance)
            if active:
                ahead = spare_m < (error_m_s - trend.rate) * n.FORECAST_S * 2
            elif -trend.rate > 2 * error_m_s:
                ahead = spare_m < -trend.rate * n.FORECAST_S
        if ahead and not active and reading.seems_blocked:
            ahead = None  # the blockage is the cause, and has its own alarm
        alarms.judge("vapour_limit_forecast", ahead, self._describe_forecast)

    def _greatest_speed_m_s(self) -> float:
        model = self._model
        depth_m = self._reading.level_m - model.pipe.intake_m
        if model.siphon.intake.vortex_suppressor and depth_m >= limits.LEAST_SUBMERGENCE_M:
            return math.inf
        return limits.greatest_intake_speed(depth_m, model.points[0][3])

    def _describe_vapour(self) -> str:
        spare, margin = (self._show("length", m) for m in (self.boiling_m - self.deepest_m, self._margin_m))
        text = f"the lowest pressure is {spare} of water above boiling, and the margin is {margin}."
        if self._shut:
            return (
                f"{text} The controller has shut the valve. The siphon can take the level no lower on this "
                "route."
            )
        if self._reading.seems_blocked:
            return f"{text} The intake seems blocked: throttle the discharge, and clear it."
        return f"{text} Throttle the discharge, or the water column may part."

    def _describe_forecast(self) -> str:
        margin = self._show("length", self._margin_m)
        if self._limit == "vapour":
            return (
                f"the controller is throttling to keep the vapour margin of {margin}, so the drawdown will "
                "be slower than planned. A lower route over the dam, or another siphon, would make up for "
                "it."
            )
        fall_m, rate_m_s = self.fall_to_margin_m(), -self._level.trend.rate
        when = f", in about {duration(fall_m / rate_m_s)}" if rate_m_s > 0 else ""
        return (
            f"at this opening the vapour margin of {margin} will be reached when the level has fallen "
            f"another {self._show('length', fall_m)}{when}. From then on the flow must be throttled."
        )

    def _describe_collapse(self) -> str:
        vacuum, limit = map(self._reading.vacuum, (self.on_axis_m, self._model.collapse_vacuum_m or 0.0))
        action = "The controller has shut the valve." if self._shut else "Throttle the discharge."
        return (
            f"the vacuum in the pipe is {vacuum}, and its wall and joints are good for {limit}. {action} "
            "Look along the crest for a flattened length or a drawn joint."
        )

    def _describe_intake(self) -> str:
        depth = self._show("length", self._reading.level_m - self._model.pipe.intake_m)
        mend = "Lower the intake, or float a raft over it."
        if self._noisy:
            return (
                f"the vacuum has become unsteady, as when a vortex draws air, with {depth} of water over the "
                f"intake. Throttle the flow. {mend} If there is no vortex, look at the gauge's cable."
            )
        if self._limit == "submergence":
            action = "shut the valve" if self._shut else "throttled the flow"
            return (
                f"with {depth} of water over the intake, the controller has {action} to keep a vortex away. "
                f"{mend}"
            )
        speed = self._show("speed", self._reading.flow_m3_s / self._model.intake_area_m2)
        return (
            f"{depth} of water over the intake is too little for {speed}: a vortex may draw air. Throttle "
            f"the flow. {mend}"
        )
