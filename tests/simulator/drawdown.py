"""Whole drawdowns with nothing wrong, for the tests and the benchmark."""

from dataclasses import dataclass

from gateway.site import site_from_dict
from simulator.allowance import REMEMBERED_S
from simulator.judge import WEEPING
from simulator.loop import run
from simulator.plant.chance import ROW_S
from simulator.scenario import scenario_from_dict

ENDS_WITHIN_M = 0.02
AT_TARGET_S = 3600  # a run goes on so long after the controller has reported the target
# Times what the rate takes. In ordinary conditions storms and a fouled pipe hold back any operator.
OVERDUE = {"ideal": 1.04, "ordinary": 2.0}


def ranch_tank(depth_ft):
    """As unlike Mill Pond as may be: small, long, high up, in feet, with a gate valve and a free outlet."""
    return site_from_dict(
        {
            "format": 1,
            "id": "ranch-tank",
            "units": "us",
            "reservoir": {
                "level": f"{7200 + depth_ft} ft",
                "target": "7200 ft",
                "max_drawdown_rate": "2 ft/day",
                "water_temperature": "70 degF",
                "storage": [["7192 ft", "0 acre-ft"], ["7201 ft", "1.2 acre-ft"], ["7208 ft", "2.5 acre-ft"]],
            },
            "outlet": {"level": "7168 ft"},
            "siphon": [
                {
                    "id": "west",
                    "material": "pvc",
                    "diameter": "3 in",
                    "dimension_ratio": 21,
                    "friction": {"method": "hazen-williams"},
                    "profile": [
                        {"distance": "0 ft", "elevation": "7195 ft"},
                        {"distance": "50 ft", "elevation": "7208 ft", "loss": 0.3},
                        {"distance": "120 ft", "elevation": "7194 ft"},
                        {"distance": "500 ft", "elevation": "7178 ft", "diameter": "2.5 in", "loss": 0.1},
                        {"distance": "700 ft", "elevation": "7170 ft"},
                    ],
                    "air_chamber": {"height": "18 in", "diameter": "4 in"},
                    "priming": {"capacity": "120 L/min", "ultimate_vacuum": "65 kPa"},
                    "discharge_valve": {"type": "gate", "travel_time": "60 s"},
                }
            ],
        }
    )


@dataclass
class Course:
    least_s: int  # that the rate takes
    moved_m3: float = 0.0  # in that time
    reached_s: int | None = None  # when the controller reported the target
    read_low_m: float = 0.0  # the most that the level sensor read too low in the hour before that

    def follow(self, loop):
        """Returns whether the run is over."""
        plant = loop.plant
        now_s = plant.time_s
        if now_s <= self.least_s:
            self.moved_m3 = plant.moved_m3
        if self.reached_s is None and loop.outcome.events[plant.siphons[0].id]["target_reached"]:
            errors = plant.instruments[0].ordinary.slow_m
            last_hour = range(max(0, now_s - REMEMBERED_S), now_s, ROW_S)
            self.reached_s, self.read_low_m = now_s, max(0.0, *(-errors.at(s)[0] for s in last_hour))
        return self.reached_s is not None and now_s >= max(self.reached_s + AT_TARGET_S, self.least_s)


def draw_down(site, seed, runtime, conditions="ideal"):
    """The outcome, the course and what fell short. Alarms fall short on the ideal plant only."""
    reservoir = site.reservoir
    course = Course(round((reservoir.level - reservoir.target) / reservoir.max_drawdown_rate))
    duration_s = OVERDUE[conditions] * course.least_s + AT_TARGET_S
    scenario = scenario_from_dict({"duration": f"{duration_s} s", "seed": seed, "conditions": conditions})
    outcome = run(site, scenario, runtime, observer=course.follow)

    bench = outcome.bench
    (true,) = bench.plant.siphons
    faults = [f"broke the limit on {limit.name}" for limit in bench.judge.broken]
    if conditions == "ideal":
        faults += [f"false alarm: {change.message}" for change in outcome.alarms if change.active]
    if true.vents:
        faults.append("vented the siphon")
    # The judge excuses a sensor that reads high under the target. One that reads low stops it above.
    over_m = bench.judge.lowest_level_m - reservoir.target
    if course.reached_s is None or over_m > ENDS_WITHIN_M + course.read_low_m:
        faults.append(f"did not reach the target, and came no nearer than {over_m:+.3f} m")
    weep_m3_s = WEEPING * true.wear.weep * true.free_flow_m3_s
    if bench.boards.state(0) == "at_target" and abs(true.flow_m3_s) > weep_m3_s + 1e-6:
        faults.append("still flowing at the target")
    return outcome, course, faults
