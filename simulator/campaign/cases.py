"""The runs of a campaign. A name, such as `fault-17` or `harsh-healthy-3`, settles everything about one."""

import re
from datetime import timedelta
from random import Random
from typing import Any

from gateway.errors import InputError
from gateway.site import site_from_dict
from simulator.campaign.case import HOUR_S, INFERRED, MARK_S, Case
from simulator.campaign.faults import Faults
from simulator.campaign.plans import PLAN_DAYS, add_plan
from simulator.campaign.sites import DAY_S, Wish, draw_site, litres_a_second
from simulator.campaign.survey import Survey
from simulator.campaign.wide_faults import WideFaults
from simulator.scenario import DEFAULT_START, scenario_from_dict

HEALTHY_DAYS = 3
LATE_FAULTS = 0.2  # of those that need inference come after a day or more, off the ideal plant

# Seeds take these in turn. The last ten are the recoverable faults: they run for a day, five to a site.
ROTA = (
    "intake_blockage",
    "sensor_frozen",
    "pump_failure",
    "sensor_open",
    "vapour",
    "growing_leak",
    "valve_stuck",
    "outlet_blockage",
    "vortex",
    "storm",
    "intake_blockage",
    "sensor_frozen",
    "tailwater_rise",
    "sensor_drift",
    "cold",
    "low_supply",
    "vapour",
    "stop",
    "intake_blockage",
    "sensor_frozen",
    *("prime_break", "air_leak", "power_loss", "prime_break", "link_loss"),
    *("air_leak", "prime_break", "board_reset", "air_leak", "sensor_outage"),
)
FIRST_RECOVERABLE, TO_A_SITE = 20, 5
# In ordinary and harsh conditions, most runs go to the faults that need inference.
WIDE_ROTA = (
    *("intake_blockage", "air_leak", "outlet_blockage", "sensor_drift", "pump_dies", "valve_stuck"),
    *("prime_break", "sensor_frozen", "storm", "stop"),
    *("intake_blockage", "air_leak", "outlet_blockage", "sensor_drift", "growing_leak", "vortex"),
    *("pump_failure", "sensor_open", "power_loss", "vapour"),
    *("intake_blockage", "air_leak", "sensor_drift", "pump_dies", "valve_stuck"),
    *("link_loss", "board_reset", "cold", "low_supply", "tailwater_rise"),
)


def rota(conditions: str) -> tuple[str, ...]:
    return ROTA if conditions == "ideal" else WIDE_ROTA


def kind_of(seed: int, conditions: str = "ideal") -> str:
    kinds = rota(conditions)
    return kinds[seed % len(kinds)]


def twin_seed(seed: int, conditions: str = "ideal") -> int | None:
    slot = seed % len(ROTA) - FIRST_RECOVERABLE
    return seed - slot % TO_A_SITE if slot >= 0 and conditions == "ideal" else None


def draw_case(name: str) -> Case:
    match = re.fullmatch(r"(?:(ordinary|harsh)-(?!twin))?((fault|twin|healthy|plan)-([0-9]{1,12}))", name)
    if not match:
        raise InputError(
            f"{name!r} is not the name of a run. "
            "Write one such as fault-17, twin-20, ordinary-fault-17 or harsh-healthy-3."
        )
    conditions, family, seed = match[1] or "ideal", match[3], int(match[4])
    random = Random(match[2])  # so that a harsh run has the site and the fault of the ordinary one
    if family == "healthy":
        wish = Wish(days=HEALTHY_DAYS * random.uniform(0.8, 0.95)) if random.random() < 0.3 else Wish()
        return _healthy(name, seed + 10**12, wish, HEALTHY_DAYS * DAY_S, conditions)
    if family == "plan":
        return add_plan(_healthy(name, seed + 2 * 10**12, Wish(), PLAN_DAYS * DAY_S, conditions), random)
    if family == "twin":
        return _healthy(name, seed, Wish(), DAY_S)
    kind, twin = kind_of(seed, conditions), twin_seed(seed, conditions)
    if twin is not None:
        case = _healthy(name, twin, Wish(), DAY_S)
        case.twin, case.at_s = f"twin-{twin}", MARK_S * random.randint(12, 60)
    elif conditions != "ideal" and kind in INFERRED:
        wish = _wish(kind, random) if kind != "valve_stuck" or random.random() < 0.25 else Wish()
        case = _healthy(name, seed, wish, 0, conditions)
        late = wish.days is None and random.random() < LATE_FAULTS
        case.at_s = MARK_S * (
            random.randint(144, 216) if late else random.randint(12, 18 if wish.days else 36)
        )
    else:
        case = _healthy(name, seed, _wish(kind, random), 0, conditions)
        case.at_s = MARK_S * random.randint(12, 18)
    case.kind, case.noticeable_s = kind, case.at_s
    index = random.randrange(len(case.site["siphon"]))
    case.siphon = case.site["siphon"][index]["id"]
    survey = Survey(
        site_from_dict(case.site), scenario_from_dict({**case.scenario, "duration": "1 s"}), index
    )
    lasts_s = getattr((Faults if case.ideal else WideFaults)(case, random, survey), kind)()
    if twin is None:
        case.scenario["duration"] = f"{case.at_s + lasts_s:.0f} s"
    case.scenario["event"] = case.events
    return case


def _healthy(name: str, seed: int, wish: Wish, duration_s: int, conditions: str = "ideal") -> Case:
    random = Random(f"plant {seed}")
    site = draw_site(seed, wish)
    scenario: dict[str, Any] = {"duration": "1 s", "seed": seed}
    if conditions == "ideal":
        scenario["plant"] = {"travel_time": f"{random.uniform(-5, 5):.1f} %"}
    else:  # at any hour, so that faults meet the sun and the night alike
        start = DEFAULT_START + timedelta(seconds=HOUR_S * random.randrange(24))
        scenario |= {"conditions": conditions, "start": start.isoformat()}
    survey = Survey(site_from_dict(site), scenario_from_dict(scenario), 0)
    if random.random() < 0.5:
        scenario["inflow"] = litres_a_second(random.uniform(0, 0.3) * survey.flow_m3_s)
    drawn_m = random.uniform(0, survey.pipe.invert_m - survey.level_m - 0.3)
    return Case(name, "healthy", site, {**scenario, "duration": f"{duration_s} s"}, drawn_m)


def _wish(kind: str, random: Random) -> Wish:
    match kind:
        case "vapour":
            rate_m_day = random.uniform(1.2, 2.4)
            return Wish(days=1.5 / rate_m_day, rate_m_day=rate_m_day, throttled=True)
        case "valve_stuck":
            return Wish(days=random.uniform(4, 5) / 24, rate_m_day=random.choice([0.5, 0.8]))
        case "sensor_open" | "sensor_frozen" if random.random() < 0.3:  # the target comes while it is blind
            return Wish(days=random.uniform(3.5, 5) / 24, rate_m_day=0.5)
        case "vortex":
            return Wish(shallow=True)
        case "cold":
            return Wish(sensor="water_temperature")
        case "low_supply":
            return Wish(sensor="supply_voltage")
    return Wish()
