"""The controller on the simulated plant with no board between them, so that a day takes a few seconds."""

import json

from firmware.control.controller import Controller
from firmware.signals import Readings
from gateway.board.control_settings import control_settings
from gateway.board.wiring import channels, datum
from shared_model.messages import LEVEL, OUTLET, SENSORS
from simulator.judge import Judge
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive
from tests.sites import make_site

# 500 m^2 at 5 m a day: hours here show what takes days on Mill Pond, and leave less room for error.
SMALL = {"storage": [["1198 m", "0 m^3"], ["1204 m", "3000 m^3"]], "max_drawdown_rate": "5 m/day"}
FILL = {"method": "fill", "capacity": "5 L/s"}
TARGET_M = 1200.5


def fault(name, at="30 min", **keys):
    return {"fault": name, "at": at, **keys}


def small(level="1203 m", **tables):
    return make_site(reservoir={**SMALL, "level": level}, **tables)


class Pond:
    """The records are of true values, and of the first siphon where they are not the pond's."""

    def __init__(self, site, *events, seed=1, **scenario):
        document = {"duration": "1 h", "seed": seed, "event": list(events), **scenario}
        self.site = site
        self.plant = Plant(site, scenario_from_dict(document))
        self.settings = [control_settings(site, siphon) for siphon in site.siphons]
        self.controllers = [Controller(settings, True) for settings in self.settings]
        self._scales = [_scales(site, siphon) for siphon in site.siphons]
        self._readings = Readings()
        self.true = self.plant.siphons[0]
        self.events = []
        self.lead_m = self.greatest_lead_m = 0.0  # of the level over the rate, in the worst stretch
        self.lowest_m = site.reservoir.level
        self.deepest_vacuum_m = self.greatest_flow_m3_s = self.most_air = 0.0
        self.highest_tailwater_m = site.outlet.level

    @property
    def controller(self):
        return self.controllers[0]

    @property
    def valve_moves(self):
        return self.true.motor.starts

    def reset(self, i=0):
        old = self.controllers[i]
        kept = json.loads(json.dumps([old.safety.memory, old.drawdown.kept]))
        self.controllers[i] = Controller(self.settings[i], old.enabled, *kept)
        return self

    def named(self, name):
        return [(time_s, value) for time_s, event, value in self.events if event == name]

    def run(self, hours=0.0, minutes=0.0, until=None, each=None):
        for _ in range(round(hours * 3600 + minutes * 60)):
            self.step()
            if each:
                each(self)
            if until and self.controller.state == until:
                break
        return self

    def step(self):
        plant, before_m = self.plant, self.plant.level_m
        plant.step([self._cycle(i) for i in range(len(self.controllers))])
        rate_m_s = self.site.reservoir.max_drawdown_rate or 1.0
        self.lead_m = max(0.0, self.lead_m + before_m - plant.level_m - rate_m_s)
        self.greatest_lead_m = max(self.greatest_lead_m, self.lead_m)
        self.lowest_m = min(self.lowest_m, plant.level_m)
        self.deepest_vacuum_m = max(self.deepest_vacuum_m, self.true.column.max_vacuum_m)
        self.greatest_flow_m3_s = max(self.greatest_flow_m3_s, plant.flow_m3_s)
        self.highest_tailwater_m = max(self.highest_tailwater_m, plant.tailwater_m)
        if self.controller.state == "running":
            self.most_air = max(self.most_air, self.true.air_fraction)

    def _cycle(self, i):
        controller, signals, readings = self.controllers[i], self.plant.signals(i), self._readings
        if not self.plant.siphons[i].conditions.powered:
            self.reset(i)
            return Drive()
        for index, zero, gain in self._scales[i]:
            current_ma = signals.loops_ma[index]
            readings.values[index] = zero + gain * current_ma if 3.6 < current_ma < 21 else None
        readings.off_switch = signals.off_switch
        readings.chamber_wet, readings.low_float = signals.chamber_wet, signals.low_float
        out = controller.step(readings, 1000)
        if i == 0:
            self.events += [(self.plant.time_s, *event) for event in controller.events]
        controller.events.clear()
        pulses = max(out.valve_ms, 0), max(-out.valve_ms, 0)
        relays = out.pump, out.air_valve, out.breaker_open, out.intake_shut
        return Drive(*relays, *pulses, out.valve_pct, abs(out.valve_ms) == 1000)


class JudgedPond(Pond):
    """Also held to the site's limits, as `siphonsim run` holds it."""

    def __init__(self, site, *events, **scenario):
        super().__init__(site, *events, **scenario)
        self.judge = Judge(self.plant)

    @property
    def broken(self):
        return [limit.name for limit in self.judge.broken]

    def step(self):
        super().step()
        self.judge.step()


def _scales(site, siphon):
    found = []
    for name, loop in channels(site, siphon).items():
        index, gain = SENSORS.index(name), (loop.at_20ma - loop.at_4ma) / 16
        found.append((index, loop.at_4ma - 4 * gain - (datum(site) if index in (LEVEL, OUTLET) else 0), gain))
    return found
