"""The runs of a campaign. A run's name, such as `fault-17`, settles everything about it."""

import re
from dataclasses import dataclass, field
from random import Random
from typing import Any

from gateway.errors import InputError
from gateway.site import site_from_dict
from simulator.campaign.sites import DAY_S, Wish, draw_site, litres_a_second, metres, spread
from simulator.campaign.survey import Survey
from simulator.scenario import scenario_from_dict

HOUR_S = 3600
MARK_S = 600  # water moved is noted this often, and faults begin on these marks
HEALTHY_DAYS = 3
NOTICEABLE_M = 0.4  # of added vacuum: the smallest blockage drawn, and when a growing one starts to count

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
# The alarm that names each cause. Neither a rising tailwater nor a stop has one.
CAUSES = {
    "intake_blockage": "intake_blocked",
    "sensor_frozen": "sensor_fault",
    "pump_failure": "prime_failed",
    "sensor_open": "sensor_fault",
    "growing_leak": "air_leak",
    "valve_stuck": "valve_fault",
    "outlet_blockage": "outlet_restricted",
    "vortex": "low_submergence",
    "storm": "high_level",
    "sensor_drift": "sensor_fault",
    "cold": "freeze_risk",
    "low_supply": "low_supply",
    "prime_break": "loss_of_prime",
    "air_leak": "air_leak",
    "power_loss": "controller_reset",
    "link_loss": "link_lost",
    "board_reset": "controller_reset",
    "sensor_outage": "sensor_fault",
}
THREE_SENSORS = ("apex_vacuum", "reservoir_level", "outlet_level")


@dataclass
class Case:
    name: str
    kind: str  # one of ROTA, or "healthy"
    site: dict[str, Any]
    scenario: dict[str, Any]
    drawn_m: float  # how far the pond had been lowered before the run: the baseline's switches allow for it
    siphon: str = "a"  # which the fault befalls
    sensor: str | None = None
    at_s: int = 0
    noticeable_s: int = 0  # when the clock for flagging it starts
    unpowered_s: tuple[int, int] = (0, 0)
    twin: str | None = None  # the run that is the same but for the fault
    events: list[dict[str, Any]] = field(default_factory=list)


def kind_of(seed: int) -> str:
    return ROTA[seed % len(ROTA)]


def twin_seed(seed: int) -> int | None:
    slot = seed % len(ROTA) - FIRST_RECOVERABLE
    return seed - slot % TO_A_SITE if slot >= 0 else None


def draw_case(name: str) -> Case:
    match = re.fullmatch(r"(fault|twin|healthy)-([0-9]{1,12})", name)
    if not match:
        raise InputError(
            f"{name!r} is not the name of a run. Write one such as fault-17, twin-20 or healthy-3."
        )
    family, seed = match[1], int(match[2])
    random = Random(name)
    if family == "healthy":
        wish = Wish(days=HEALTHY_DAYS * random.uniform(0.8, 0.95)) if random.random() < 0.3 else Wish()
        return _healthy(name, seed + 10**12, wish, HEALTHY_DAYS * DAY_S)
    if family == "twin":
        return _healthy(name, seed, Wish(), DAY_S)
    kind, twin = kind_of(seed), twin_seed(seed)
    if twin is None:
        case = _healthy(name, seed, _wish(kind, random), 0)
        case.at_s = MARK_S * random.randint(12, 18)
    else:
        case = _healthy(name, twin, Wish(), DAY_S)
        case.twin, case.at_s = f"twin-{twin}", MARK_S * random.randint(12, 60)
    case.kind, case.noticeable_s = kind, case.at_s
    index = random.randrange(len(case.site["siphon"]))
    case.siphon = case.site["siphon"][index]["id"]
    survey = Survey(
        site_from_dict(case.site), scenario_from_dict({**case.scenario, "duration": "1 s"}), index
    )
    lasts_s = getattr(_Faults(case, random, survey), kind)()
    if twin is None:
        case.scenario["duration"] = f"{case.at_s + lasts_s:.0f} s"
    case.scenario["event"] = case.events
    return case


def _healthy(name: str, seed: int, wish: Wish, duration_s: int) -> Case:
    random = Random(f"plant {seed}")
    site = draw_site(seed, wish)
    scenario = {"duration": "1 s", "seed": seed, "plant": {"travel_time": f"{random.uniform(-5, 5):.1f} %"}}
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


class _Faults:
    """One method for each kind in ROTA. It adds the events, and returns how long to run from the first."""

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

    def prime_break(self) -> None:
        self._add("prime_break")

    def pump_failure(self) -> float:
        self._add("pump_failure")
        self._add("prime_break")
        return 3 * HOUR_S

    def air_leak(self) -> None:
        """It alone empties the chamber in ten minutes to half a day, and the pump can keep up with it."""
        survey = self.survey
        empties_s = spread(self.random, 3 * HOUR_S if self.fills else 600, 12 * HOUR_S)
        rate_m3_s = survey.chamber_air_m3 / empties_s
        if not self.fills:
            rate_m3_s = min(rate_m3_s, 0.15 * survey.pumped_air_m3_s)
        self._add("air_leak", rate=litres_a_second(max(rate_m3_s, 4 * survey.healthy_air_m3_s)))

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

    def power_loss(self) -> None:
        lasts_s = MARK_S * self.random.randint(1, 24)
        self.case.unpowered_s = (self.case.at_s, self.case.at_s + lasts_s)
        self._add("power_loss", lasts_s, True)

    def link_loss(self) -> None:
        self._add("link_loss", spread(self.random, 600, 8 * HOUR_S), self.random.random() < 0.5)

    def board_reset(self) -> None:
        self._add("board_reset")
