"""The faults of the ideal campaign: large, and mostly sudden."""

from random import Random
from typing import Any

from gateway.site import site_from_dict
from simulator.campaign.case import HOUR_S, MARK_S, THREE_SENSORS, Case
from simulator.campaign.sites import litres_a_second, metres, spread
from simulator.campaign.survey import Survey

NOTICEABLE_M = 0.4  # of added vacuum: the smallest blockage drawn, and when a growing one starts to count


class Faults:
    """One method for each kind of run. It adds the events, and returns how long to run from the first."""

    def __init__(self, case: Case, random: Random, survey: Survey) -> None:
        self.case, self.random, self.survey = case, random, survey
        self.fills = case.site["siphon"][0]["priming"].get("method") == "fill"

    def _add(self, fault: str, lasts_s: float = 0, everywhere: bool = False, **keys: Any) -> None:
        event = {"at": f"{self.case.at_s} s", "fault": fault, **keys}
        if lasts_s:
            event["until"] = f"{self.case.at_s + lasts_s:.0f} s"
        self.case.events.append(event if everywhere else {**event, "siphon": self.case.siphon})

    def _sensor(self, fault: str, lasts_s: float = 0) -> None:
        self.case.sensor = self.random.choice(THREE_SENSORS)
        self._add(fault, lasts_s, sensor=self.case.sensor)

    def intake_blockage(self) -> float:
        """A sudden one stops short of ruin, which no valve could prevent. A growing one need not."""
        survey, random = self.survey, self.random
        speed_head_m = survey.pipe.intake_head * survey.flow_m3_s**2
        if random.random() < 0.5:
            room_m = survey.ruin_m - survey.deepest_m(survey.level_m, survey.flow_m3_s)
            added_m, keys = spread(random, NOTICEABLE_M, max(0.6 * room_m, NOTICEABLE_M)), {}
        else:
            added_m, over_s = spread(random, 1, 12), random.uniform(0.3, 1.5) * HOUR_S
            keys = {"over": f"{over_s:.0f} s"}
            self.case.noticeable_s += round(over_s * NOTICEABLE_M / added_m)
        self._add("intake_blockage", 0, False, loss=round(added_m / speed_head_m, 2), **keys)
        return 2.5 * HOUR_S

    def outlet_blockage(self) -> float:
        survey, left = self.survey, self.random.uniform(0.3, 0.7)  # of the flow, at the same opening
        survey.flow(survey.level_m, survey.opening_pct)
        loss = (survey.pipe.to_end + survey.true.valve.resistance) / survey.pipe.outlet_head
        self._add("outlet_blockage", loss=round(loss * (1 / left**2 - 1), 2))
        return 4 * HOUR_S

    def sensor_frozen(self) -> float:
        self._sensor("sensor_frozen")
        return 3 * HOUR_S

    def sensor_open(self) -> float:
        self._sensor("sensor_open")
        return 3 * HOUR_S

    def sensor_outage(self) -> None:
        self._sensor("sensor_open", self.random.uniform(0.2, 2) * HOUR_S)

    def sensor_drift(self) -> float:
        random = self.random
        self.case.sensor = random.choice(THREE_SENSORS[:2])
        size_m = random.choice([-1, 1]) * random.uniform(0.8, 1.5)
        offset = f"{9.8 * size_m:.1f} kPa" if self.case.sensor == "apex_vacuum" else metres(size_m)
        self._add(
            "sensor_drift", sensor=self.case.sensor, offset=offset, over=f"{random.uniform(2, 5):.1f} h"
        )
        return 7 * HOUR_S

    def prime_break(self) -> float:
        self._add("prime_break")
        return HOUR_S

    def pump_failure(self) -> float:
        self._add("pump_failure")
        self._add("prime_break")
        return 3 * HOUR_S

    def air_leak(self) -> float:
        """It alone empties the chamber in ten minutes to half a day, and the pump can keep up with it."""
        survey = self.survey
        empties_s = spread(self.random, 3 * HOUR_S if self.fills else 600, 12 * HOUR_S)
        rate_m3_s = survey.chamber_air_m3 / empties_s
        if not self.fills:
            rate_m3_s = min(rate_m3_s, 0.15 * survey.pumped_air_m3_s)
        self._add("air_leak", rate=litres_a_second(max(rate_m3_s, 4 * survey.healthy_air_m3_s)))
        return empties_s

    def growing_leak(self) -> float:
        doubles_s = self.random.uniform(15, 30) * 60
        rate = litres_a_second(self.survey.chamber_air_m3 / (3 * HOUR_S))
        self._add("air_leak", rate=rate, doubles_every=f"{doubles_s:.0f} s")
        return 11 * doubles_s

    def vortex(self) -> float:
        self._add("vortex", calms_at=f"{self.random.uniform(65, 85):.0f} %")
        return 2 * HOUR_S

    def valve_stuck(self) -> float:
        """Shortly before the target."""
        self._add("valve_stuck")
        return 5 * HOUR_S

    def vapour(self) -> float:
        """No event: the site's margin is set where the falling level will bring the vacuum to it."""
        survey = self.survey
        spare_m = survey.true.fluid.boiling_m - survey.deepest_m(survey.level_m, survey.flow_m3_s)
        self.case.site["limits"]["vapour_margin"] = metres(spare_m - self.random.uniform(0.6, 0.8))
        self.case.at_s = self.case.noticeable_s = 0
        return 14 * HOUR_S

    def storm(self) -> float:
        survey, random = self.survey, self.random
        rise_m, lasts_s = random.uniform(0.4, 0.6), random.uniform(1.5, 3) * HOUR_S
        self.case.site["reservoir"]["high_level"] = metres(survey.level_m + 0.15)
        rate_m3_s = rise_m * survey.surface_m2 / lasts_s + survey.flow_m3_s * len(self.case.site["siphon"])
        self._add("storm", lasts_s, True, rate=litres_a_second(rate_m3_s), over="20 min")
        return lasts_s + 3 * HOUR_S

    def tailwater_rise(self) -> float:
        head_m = self.survey.level_m - site_from_dict(self.case.site).outlet.level
        height = metres(self.random.uniform(0.4, 1.05) * head_m)
        self._add("tailwater_rise", 2.5 * HOUR_S, True, height=height, over="90 min")
        return 4 * HOUR_S

    def cold(self) -> float:
        self.case.site["control"] = {"on_freeze": self.random.choice(["alarm", "flow", "drain"])}
        self._add("cold", 0, True, over="1 h")
        return 2 * HOUR_S

    def low_supply(self) -> float:
        self._add("low_supply", HOUR_S, True, voltage=f"{self.random.uniform(10, 11.2):.1f} V", over="20 min")
        return 2 * HOUR_S

    def stop(self) -> float:
        """By the off switch, or by an operator who starts it again."""
        case, lasts_s = self.case, self.random.uniform(0.3, 1.5) * HOUR_S
        if self.random.random() < 0.5:
            self._add("off_switch", lasts_s)
        else:
            for at_s, command in ((case.at_s, "stop"), (case.at_s + lasts_s, "start")):
                case.events.append({"at": f"{at_s:.0f} s", "command": command, "siphon": case.siphon})
        return lasts_s + 1.5 * HOUR_S

    def power_loss(self) -> float:
        lasts_s = MARK_S * self.random.randint(1, 24)
        self.case.unpowered_s = (self.case.at_s, self.case.at_s + lasts_s)
        self._add("power_loss", lasts_s, True)
        return lasts_s + HOUR_S

    def link_loss(self) -> float:
        lasts_s = spread(self.random, 600, 8 * HOUR_S)
        self._add("link_loss", lasts_s, self.random.random() < 0.5)
        return lasts_s + HOUR_S

    def board_reset(self) -> float:
        self._add("board_reset")
        return HOUR_S
