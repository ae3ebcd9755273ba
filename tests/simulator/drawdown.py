"""Whole drawdowns with nothing wrong, for the tests and the benchmark."""

from gateway.site import site_from_dict
from simulator.loop import run
from simulator.scenario import scenario_from_dict

ENDS_WITHIN_M = 0.02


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


def draw_down(site, seed, runtime):
    """The outcome, the seconds that the target took (or None), and what fell short."""
    reservoir, reached_s = site.reservoir, []
    least_s = (reservoir.level - reservoir.target) / reservoir.max_drawdown_rate
    scenario = scenario_from_dict({"duration": f"{1.04 * least_s + 3600} s", "seed": seed})

    def note_the_target(loop):
        if not reached_s and loop.plant.level_m < reservoir.target + ENDS_WITHIN_M:
            reached_s.append(loop.plant.time_s)

    outcome = run(site, scenario, runtime, observer=note_the_target)
    plant = outcome.bench.plant
    faults = [f"broke the limit on {limit.name}" for limit in outcome.bench.judge.broken]
    faults += [f"false alarm: {change.message}" for change in outcome.alarms if change.active]
    if abs(plant.level_m - reservoir.target) > ENDS_WITHIN_M:
        faults.append(f"ended {plant.level_m - reservoir.target:+.3f} m from the target")
    if abs(plant.flow_m3_s) > 1e-6:
        faults.append("still flowing at the end")
    return outcome, next(iter(reached_s), None), faults
