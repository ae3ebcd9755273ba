"""The faults of the ordinary and the harsh campaign: from too small to matter, up to sudden and large.

Sizes and speeds are drawn evenly in their logarithms. The length that each returns is the longest that the
run could need: the inquest ends it once there is nothing more to see.
"""

from simulator.campaign.case import HOUR_S, THREE_SENSORS
from simulator.campaign.consequence import BLINDING_M, DRIFT_PA_M
from simulator.campaign.faults import Faults
from simulator.campaign.naming import CHECK_WITHIN_S, HARMLESS_WATCH_S, SLOW_WATCH_S, WATCH_S
from simulator.campaign.sites import DAY_S, litres_a_second, metres, spread

GROWS_IN_S = (10.0, 12.0 * HOUR_S)
SUDDEN_S = 1200  # no valve can be asked to keep a pipe from a ruinous blockage that comes faster
AFTER_S = HARMLESS_WATCH_S + WATCH_S


class WideFaults(Faults):
    """A fault that is a direct readout has no size to speak of, and is drawn as on the ideal plant."""

    def intake_blockage(self) -> float:
        """Its size is the vacuum that it adds at the planned flow, in metres."""
        survey, over_s = self.survey, spread(self.random, *GROWS_IN_S)
        room_m = survey.ruin_m - survey.deepest_m(survey.level_m, survey.flow_m3_s)
        added_m = self.case.size = spread(
            self.random, 0.03, 10 if over_s > SUDDEN_S else max(0.6 * room_m, 0.1)
        )
        loss = added_m / (survey.pipe.intake_head * survey.flow_m3_s**2)
        self._add("intake_blockage", loss=round(loss, 3), over=f"{over_s:.0f} s")
        return over_s + AFTER_S

    def outlet_blockage(self) -> float:
        """Its size is its loss over that of the whole line, valve included: 3 halves the flow."""
        survey, over_s = self.survey, spread(self.random, *GROWS_IN_S)
        self.case.size = spread(self.random, 0.1, 100)
        survey.flow(survey.level_m, survey.opening_pct)
        line = (survey.pipe.to_end + survey.true.valve.resistance) / survey.pipe.outlet_head
        self._add("outlet_blockage", loss=round(self.case.size * line, 3), over=f"{over_s:.0f} s")
        return over_s + AFTER_S

    def air_leak(self) -> float:
        """Its size is its air over the site's usual air."""
        over_s = spread(self.random, *GROWS_IN_S)
        self.case.size = spread(self.random, 1, 1000)
        rate = litres_a_second(self.case.size * self.survey.usual_air_m3_s)
        self._add("air_leak", rate=rate, over=f"{over_s:.0f} s")
        return over_s + AFTER_S

    def growing_leak(self) -> float:
        """It begins as large as the usual air. Its size is its doublings in an hour."""
        doubles_s = spread(self.random, 300, 3 * HOUR_S)
        self.case.size = HOUR_S / doubles_s
        self._add(
            "air_leak", rate=litres_a_second(self.survey.usual_air_m3_s), doubles_every=f"{doubles_s:.0f} s"
        )
        return 4 * doubles_s + AFTER_S

    def vortex(self) -> float:
        """Its size is the part by which the flow exceeds the one at which it calms."""
        self.case.size = spread(self.random, 0.05, 1.5)
        self._add("vortex", calms_at=f"{100 / (1 + self.case.size):.1f} %")
        return AFTER_S

    def sensor_drift(self) -> float:
        """Its size is its speed in metres a day. About a third stop short of blinding the controller."""
        case, random = self.case, self.random
        case.sensor = random.choice(THREE_SENSORS[:2])
        metre_s, offset_m = spread(random, 2 * HOUR_S, 4 * DAY_S), spread(random, 0.25, 4)
        case.size, signed_m = DAY_S / metre_s, random.choice([-1, 1]) * offset_m
        offset = (
            f"{DRIFT_PA_M * signed_m / 1000:.2f} kPa" if case.sensor == "apex_vacuum" else metres(signed_m)
        )
        self._add("sensor_drift", sensor=case.sensor, offset=offset, over=f"{offset_m * metre_s:.0f} s")
        return min(offset_m, BLINDING_M) * metre_s + SLOW_WATCH_S["sensor_drift"]

    def pump_dies(self) -> float:
        """While the siphon runs. Its size is the usual air, in chambers a day."""
        self.case.size = DAY_S * self.survey.usual_air_m3_s / self.survey.chamber_air_m3
        self._add("pump_failure")
        return DAY_S + WATCH_S + SLOW_WATCH_S["pump_dies"]

    def valve_stuck(self) -> float:
        """Its size is the planned opening in per cent. Its target presumes routine checks, so they are on."""
        self.case.size = self.survey.opening_pct
        self.case.site["control"] = {"routine_checks": True}
        self._add("valve_stuck")
        return CHECK_WITHIN_S + WATCH_S
