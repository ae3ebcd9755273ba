"""The runs of bench_faults. A name, such as `7:float:valve_stuck+reset.during`, settles a whole run."""

from dataclasses import dataclass
from itertools import combinations
from random import Random
from typing import get_args

from gateway.site import site_from_dict
from simulator.campaign.case import HOUR_S, THREE_SENSORS
from simulator.campaign.sites import Wish, draw_site, litres_a_second, metres, spread
from simulator.campaign.survey import Survey
from simulator.scenario import Fault, scenario_from_dict
from tests.bench.runs import FLOAT_UNDER_M

MINUTE_S = 60
LONGEST_RUN_S = 3.5 * HOUR_S
# Small ponds, so that a run which goes wrong has time to go well past the float.
RATES_M_DAY, TO_TARGET_S = (1.1, 1.4), 1.25 * HOUR_S
ONSETS_S = (15 * MINUTE_S, 60 * MINUTE_S)

SENSOR_FAULTS = [
    f"{kind}.{sensor}"
    for sensor in THREE_SENSORS
    for kind in ("open", "short", "frozen", "step_up", "step_down", "drift_up", "drift_down")
]
FAULTS = SENSOR_FAULTS + [fault for fault in get_args(Fault) if not fault.startswith("sensor_")]
MOMENTS = ("before", "during", "after")
_DEAD = ("open", "short")
_PASSING = ("power_loss", "storm", "off_switch")  # these always end


def names(seed):
    """`float` is a site with a low float and a breaker, and `plain` one with three sensors and no more."""
    pairs = [f"{a}+{b}" for a, b in combinations(FAULTS, 2) if not _one_hides_the_other(a, b)]
    cuts = [f"{fault}+{cut}.{when}" for fault in FAULTS for cut in ("reset", "cut") for when in MOMENTS]
    singles = [
        fault for fault in FAULTS if not (fault.startswith("drift") and fault.endswith("reservoir_level"))
    ]
    resets = [f"{fault}+reset.{when}" for fault in singles for when in MOMENTS]
    return [f"{seed}:float:{name}" for name in pairs + cuts] + [
        f"{seed}:plain:{name}" for name in singles + resets
    ]


def _one_hides_the_other(first, second):
    """A loop that is open or shorted shows nothing else of its sensor."""
    (kind, _, sensor), (other_kind, _, other) = first.partition("."), second.partition(".")
    return sensor and sensor == other and (kind in _DEAD or other_kind in _DEAD)


@dataclass
class Run:
    site: dict
    scenario: dict
    has_float: bool


def draw_run(name, conditions):
    _, kind, faults = name.split(":")
    random, parts = Random(name), faults.split("+")
    site = _site(random, kind == "float", "tailwater_rise" in parts)
    scenario = {
        "duration": f"{LONGEST_RUN_S:.0f} s",
        "seed": random.randrange(10**9),
        "conditions": conditions,
        "primed": True,
    }
    sizes = _Sizes(random, site_from_dict(site), scenario_from_dict(scenario))
    cut, _, when = parts[-1].partition(".")
    if when in MOMENTS:
        events = _with_cut(random, sizes, parts[0], cut, when)
    else:
        events = [sizes.event(fault, *_span(random, fault)) for fault in parts]
    if "storm" not in parts and random.random() < 0.3:  # weather, and no fault: it ends while faults begin
        events.append(sizes.event("storm", 0, random.uniform(*ONSETS_S)))
    return Run(site, scenario | {"event": events}, kind == "float")


def _site(random, has_float, limits_tailwater):
    """With one siphon, since a second would be a second set of sensors."""
    while True:
        wish = Wish(days=TO_TARGET_S / 86400, rate_m_day=random.uniform(*RATES_M_DAY))
        document = draw_site(random.randrange(10**9), wish)
        if len(document["siphon"]) == 1:
            break
    site, siphon = site_from_dict(document), document["siphon"][0]
    if has_float:
        float_m = site.reservoir.target - FLOAT_UNDER_M
        siphon["sensors"] = siphon.get("sensors", {}) | {"low_level_float": metres(float_m)}
        siphon["vacuum_breaker"] = {"normally_open": random.random() < 0.5}
    else:
        siphon.pop("sensors", None)
    if limits_tailwater:
        document["outlet"]["max_level"] = metres(site.outlet.level + random.uniform(0.4, 0.8))
    return document


def _span(random, fault, ends=None):
    """When it begins, and when it ends if it does."""
    at_s = random.uniform(*ONSETS_S)
    ends = fault in _PASSING or (random.random() < 0.25 if ends is None else ends)
    return at_s, at_s + random.uniform(10, 30) * MINUTE_S if ends else None


def _with_cut(random, sizes, fault, cut, when):
    at_s, until_s = _span(random, fault, ends=when == "after")
    lasts_s = random.uniform(2, 60) if cut == "cut" else 0
    if when == "before":
        cut_s = at_s - lasts_s - spread(random, 30, 600)
    elif when == "during":
        cut_s = at_s + spread(random, 10, (until_s or at_s + HOUR_S) - at_s)
    else:
        cut_s = until_s + spread(random, 10, 600)
    interruption = sizes.event("power_loss" if lasts_s else "board_reset", cut_s, cut_s + lasts_s)
    return [sizes.event(fault, at_s, until_s), interruption]


class _Sizes:
    """Each fault at a size that matters on this siphon."""

    def __init__(self, random, site, scenario):
        self._random, self._site, self._survey = random, site, Survey(site, scenario, 0)

    def event(self, fault, at_s, until_s):
        kind, _, sensor = fault.partition(".")
        event = self._of_sensor(kind, sensor) if sensor else {"fault": fault, **self._keys(fault)}
        event["at"] = f"{at_s:.0f} s"
        if until_s and fault not in ("board_reset", "prime_break"):
            event["until"] = f"{until_s:.0f} s"
        return event

    def _of_sensor(self, kind, sensor):
        random, (way, _, direction) = self._random, kind.partition("_")
        if not direction:
            return {"fault": f"sensor_{kind}", "sensor": sensor}
        least_m, most_m = (
            (0.3, 3) if sensor == "apex_vacuum" else (0.08, 1.5) if way == "step" else (0.1, 0.6)
        )
        size_m = spread(random, least_m, most_m) * (1 if direction == "up" else -1)
        offset = f"{9.8 * size_m:.2f} kPa" if sensor == "apex_vacuum" else metres(size_m)
        slowly = {"over": f"{random.uniform(2, 4):.1f} h"} if way == "drift" else {}
        return {"fault": "sensor_drift", "sensor": sensor, "offset": offset, **slowly}

    def _keys(self, fault):
        random, survey = self._random, self._survey
        match fault:
            case "air_leak":
                return {"rate": litres_a_second(survey.chamber_air_m3 / spread(random, 60, 2 * HOUR_S))}
            case "intake_blockage":
                return self._blockage()
            case "outlet_blockage":
                survey.flow(survey.level_m, survey.opening_pct)
                loss = (survey.pipe.to_end + survey.true.valve.resistance) / survey.pipe.outlet_head
                return {"loss": round(loss * (1 / random.uniform(0.3, 0.7) ** 2 - 1), 2)}
            case "vortex":
                return {"calms_at": f"{random.uniform(60, 85):.0f} %"}
            case "low_supply":
                return {"voltage": f"{random.uniform(9, 11.2):.1f} V"}
            case "storm":
                return {"rate": litres_a_second(random.uniform(0.5, 2) * survey.flow_m3_s), "over": "5 min"}
            case "tailwater_rise":
                head_m = survey.level_m - self._site.outlet.level
                return {"height": metres(random.uniform(0.9, head_m + 0.2)), "over": "20 min"}
            case "cold":
                return {"over": "10 min", "freezes_in": "1 h"}
            case "usb_host_gone" | "usb_host_stalled":
                return {"micropython": random.choice(["1.25", "1.28"])}
            case "mains_hum":
                current, hertz = f"{spread(random, 0.1, 1):.2f} mA", random.choice([50, 60])
                hertz += random.uniform(-0.02, 0.02)
                return {
                    "sensor": random.choice(THREE_SENSORS),
                    "current": current,
                    "mains_hz": round(hertz, 4),
                }
            case "clamp_leakage":
                return {
                    "sensor": random.choice(THREE_SENSORS),
                    "current": f"{random.uniform(0.05, 0.3):.2f} uA",
                }
            case "ground_offset":
                return {"voltage": f"{random.uniform(-5, 5):.1f} mV"}
        return {}

    def _blockage(self):
        """A sudden one stops short of ruin at the usual flow. A growing one need not."""
        random, survey = self._random, self._survey
        speed_head_m = survey.pipe.intake_head * survey.flow_m3_s**2
        if random.random() < 0.5:
            room_m = survey.ruin_m - survey.deepest_m(survey.level_m, survey.flow_m3_s)
            return {"loss": round(spread(random, 0.4, max(0.6 * room_m, 0.4)) / speed_head_m, 2)}
        over = f"{random.uniform(20, 60):.0f} min"
        return {"loss": round(spread(random, 1, 12) / speed_head_m, 2), "over": over}
