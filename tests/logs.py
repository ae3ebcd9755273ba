"""Logs from a second, quasi-steady plant with somebody else at the valve.

It shares no hydraulics with the product or its simulator, so diagnosis is tried on a model that it was
not written beside.
"""

import math
import random
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from gateway.diagnosis import Diagnosis
from gateway.samples import Sample
from gateway.tables import LogWriter

HOUR = 3600.0
KPA_PER_M = 9.80
FIELDS = {
    "reservoir_level": "reservoir_level_m",
    "outlet_level": "outlet_level_m",
    "apex_vacuum": "apex_vacuum_kpa",
}


@dataclass
class Fault:
    """`size` is L/min of free air, added K, metres of drift or tailwater, or m^3/s of inflow."""

    kind: str
    at: float
    size: float = 0.0
    over: float = 0.0
    until: float = math.inf
    sensor: str = "apex_vacuum"

    def part(self, time_s):
        if not self.at <= time_s < self.until:
            return 0.0
        return min((time_s - self.at + 1) / self.over, 1.0) if self.over else 1.0


@dataclass
class Story:
    seed: int = 0
    hours: float = 4.0
    row_s: int = 10
    opening: float = 50.0
    moves: dict = field(default_factory=dict)  # time: opening
    faults: list = field(default_factory=list)
    from_empty: bool = False
    reprimes: bool = False
    purge_every_s: float = math.inf
    purge_s: float = 20.0
    released: float = 0.0  # of the excess dissolved air
    mismatch: float = 1.0  # 1 draws losses up to 30% off and the valve 40%
    noise: float = 1.0
    waves_in_vacuum: bool = False
    level_step: float = 0.001
    vacuum_step: float = 0.01
    inflow: float = 0.0
    gaps: list = field(default_factory=list)  # (from, to)
    dropped: float = 0.0  # the share of cells left empty


class Pond:
    """Iterating gives samples; the attributes are the truth at the latest."""

    def __init__(self, site, story):
        self.site, self.story, self.siphon = site, story, site.siphons[0]
        self.random = draw = random.Random(story.seed)
        siphon, points = self.siphon, self.siphon.profile

        def off(most):
            return 1 + story.mismatch * draw.uniform(-most, most)

        self.friction, fittings, valve = off(0.3), off(0.3), off(0.4)
        curve = sorted(siphon.discharge_valve.loss_curve)
        self.openings = [opening for opening, _ in curve]
        self.log_losses = [math.log(loss * (valve + off(0.4)) / 2) for _, loss in curve]
        apex = max(range(len(points)), key=lambda i: points[i].elevation)
        self.up_m, self.length_m = points[apex].distance, points[-1].distance
        self.up_k = fittings * (siphon.entrance_loss + sum(point.loss for point in points[:apex]))
        self.down_k = fittings * sum(point.loss for point in points[apex:]) + siphon.exit_loss
        self.height_m = siphon.air_chamber.height
        self.chamber_m2 = math.pi * siphon.air_chamber.diameter**2 / 4
        self.top_m = points[apex].elevation + siphon.diameter / 2 + self.height_m
        self.atmosphere_m = 10.33 * math.exp(-site.reservoir.target / 8400)
        self.offset_m = story.mismatch * draw.uniform(-0.05, 0.05)
        self.gauge_noise_m = story.noise * draw.uniform(0.01, 0.02)
        self.wave_m, self.wave_s = story.noise * draw.uniform(0.01, 0.03), draw.uniform(3, 40)

        self.level_m, self.tailwater_m = site.reservoir.level, site.outlet.level
        self.command = self.position = 0.0 if story.from_empty else story.opening
        self.filled = 0.0 if story.from_empty else 1.0
        self.free_air_m3 = self.air_m = self.flow_m3_s = self.speed = 0.0
        self.vacuum_m = self.filled * (self.top_m - self.level_m)
        self.pump, self.priming_at = False, 60.0 if story.from_empty else math.inf
        self.time_s = 0.0
        self.emptied_s = math.inf  # when the chamber first held no water
        self._frozen = {}
        self._moves, self._wanted, self._opens_at = (
            sorted(story.moves.items(), reverse=True),
            story.opening,
            0,
        )
        self._loss_at = (None, 0.0)

    def size(self, kind, sensor=None):
        return sum(
            fault.part(self.time_s) * (fault.size or 1)
            for fault in self.story.faults
            if fault.kind == kind and sensor in (None, fault.sensor)
        )

    def _valve_loss(self):
        if self._loss_at[0] != self.position:
            loss = math.exp(np.interp(self.position, self.openings, self.log_losses))
            self._loss_at = self.position, loss * max(self.openings[0] / self.position, 1) ** 2
        return self._loss_at[1]

    def _flow(self):
        """Sets the speed, and returns what it adds to the vacuum."""
        diameter = self.siphon.diameter
        pocket_m = max(self.air_m - self.height_m, 0.0)
        head_m = self.level_m - max(self.tailwater_m, self.siphon.profile[-1].elevation) - pocket_m
        if self.position <= 0 or self.filled < 1 or head_m <= 0:
            self.speed = 0.0
            return 0.0
        up_k = self.up_k + self.size("intake")
        rest_k = self.down_k + self._valve_loss() + self.size("outlet")
        for _ in range(1 if self.speed else 4):
            reynolds = max((self.speed or 1) * diameter / 1.14e-6, 4000)
            factor = self.friction * 0.25 / math.log10(7e-6 / 3.7 / diameter + 5.74 / reynolds**0.9) ** 2
            speed_head = head_m / (up_k + rest_k + factor * self.length_m / diameter)
            self.speed = math.sqrt(2 * 9.81 * speed_head)
        return (1 + up_k + factor * self.up_m / diameter) * speed_head

    def _operate(self, seconds):
        story, time_s = self.story, self.time_s
        if self.size("break") and self.filled == 1:
            self.filled, self.free_air_m3, self.air_m = 0.0, 0.0, 0.0
        if self.air_m > self.level_m - self.tailwater_m:
            self.filled, self.free_air_m3, self.air_m = 0.0, 0.0, 0.0
        if self.filled == 0 and story.reprimes and self.priming_at == math.inf:
            self.priming_at = time_s
        while self._moves and self._moves[-1][0] <= time_s:
            self._wanted = self._moves.pop()[1]
        works = not self.size("pump")
        if time_s >= self.priming_at:
            self.command, self.pump = 0.0, (time_s - self.priming_at) % 1000 < 800
            self.filled = min(self.filled + self.pump * works * seconds / 600, 1.0)
            if self.filled == 1:
                self.priming_at, self._opens_at = math.inf, time_s + 60
        elif self.filled == 1:
            self.command = self._wanted if time_s >= self._opens_at else 0.0
            self.pump = time_s > story.purge_s and time_s % story.purge_every_s < story.purge_s
            if self.pump and works:
                self.free_air_m3 = max(self.free_air_m3 - seconds * 5e-4, 0.0)
        if not self.size("stuck"):
            most = 100 * seconds / self.siphon.discharge_valve.travel_time
            self.position += min(max(self.command - self.position, -most), most)

    def _step(self, seconds):
        self.time_s += seconds
        self._operate(seconds)
        self.tailwater_m = self.site.outlet.level + self.size("tailwater")
        dynamic_m = self._flow()
        self.flow_m3_s = self.speed * math.pi * self.siphon.diameter**2 / 4
        rows = self.site.reservoir.storage
        low, high = next((pair for pair in pairwise(rows) if self.level_m < pair[1][0]), rows[-2:])
        net_m3_s = self.story.inflow + self.size("storm") - self.flow_m3_s
        self.level_m += seconds * net_m3_s * (high[0] - low[0]) / (high[1] - low[1])
        lift_m = self.top_m - self.level_m
        if self.filled < 1:
            crest_m = lift_m - self.height_m - self.siphon.diameter
            wanted_m = float(np.interp(self.filled, (0, 0.3, 0.95, 1), (0, crest_m, crest_m, lift_m)))
            self.vacuum_m = wanted_m + (self.vacuum_m - wanted_m) * math.exp(-seconds / 2)
            return
        pressure = max(1 - self.vacuum_m / self.atmosphere_m, 0.05)
        released_m3_s = self.story.released * 0.021 * (1 - pressure) * self.flow_m3_s
        self.free_air_m3 += seconds * (self.size("leak") / 60000 + released_m3_s)
        self.air_m = self.free_air_m3 / pressure / self.chamber_m2
        if self.air_m >= self.height_m:
            self.emptied_s = min(self.emptied_s, self.time_s)
        self.vacuum_m = lift_m + dynamic_m - min(self.air_m, self.height_m + self.siphon.diameter)

    def _sample(self):
        story, gauss = self.story, self.random.gauss
        wave_m = self.wave_m * math.sin(math.tau * self.time_s / self.wave_s)
        vacuum_m = (
            self.vacuum_m + self.offset_m + gauss(0, self.gauge_noise_m) - wave_m * story.waves_in_vacuum
        )
        if self.size("vortex"):
            vacuum_m += gauss(0, 0.15)
        values = {
            "reservoir_level": self.level_m + wave_m + gauss(0, 0.003 * story.noise),
            "outlet_level": self.tailwater_m + gauss(0, 0.003 * story.noise),
            "apex_vacuum": vacuum_m,
        }
        sample = Sample(self.time_s, None, None, None, self.command, self.pump, self.pump)
        for sensor, value in values.items():
            value += self.size("drift", sensor)
            step, scale = (story.vacuum_step, KPA_PER_M) if sensor == "apex_vacuum" else (story.level_step, 1)
            value = round(value * scale / step) * step
            if self.size("frozen", sensor):
                value = self._frozen.setdefault(sensor, value)
            if not self.size("missing", sensor) and self.random.random() >= story.dropped:
                setattr(sample, FIELDS[sensor], value)
        return sample

    def __iter__(self):
        story = self.story
        steps = math.ceil(story.row_s / 10)
        self._step(0.0)
        while self.time_s <= story.hours * HOUR:
            if not any(start < self.time_s < end for start, end in story.gaps):
                yield self._sample()
            for _ in range(steps):
                self._step(story.row_s / steps)


class Outcome:
    def __init__(self, site, story):
        self.pond, self.diagnosis = Pond(site, story), Diagnosis(site, site.siphons[0])
        self.changes = [change for sample in self.pond for change in self.diagnosis.step(sample)]
        self.raised = [change.code for change in self.changes if change.active]

    def first(self, code, active=True):
        return next(change for change in self.changes if change.code == code and change.active == active)


def write_log(path, samples, siphon_id="a", start_s=1_777_622_400):
    with LogWriter(path) as out:
        for sample in samples:
            out.write(start_s + sample.elapsed_s, siphon_id, sample)
    return path


def drawn_story(seed, hours):
    """A healthy log in any of the styles that users bring."""
    draw = random.Random(seed)
    story = Story(seed, hours, draw.choice((1, 5, 10, 10, 30, 60, 60)), draw.uniform(38, 62))
    story.from_empty, story.waves_in_vacuum = draw.random() < 0.3, draw.random() < 0.5
    story.inflow = draw.choice((0, 0.005, 0.015))
    if draw.random() < 0.6:
        story.purge_every_s = draw.choice((900, 1800, 3600)) + draw.uniform(0, 60)
        story.released = draw.uniform(0.0005, 0.004) * 900 / story.purge_every_s
    style = draw.random()
    if style < 0.4:
        story.moves = {
            draw.uniform(0.3, hours) * HOUR: draw.uniform(25, 66) for _ in range(int(hours / 3) + 1)
        }
    elif style < 0.65:
        every_s = draw.choice((60, 600, 1800))
        opening = story.opening
        for i in range(1, int(hours * HOUR / every_s)):
            opening = min(max(opening + draw.gauss(0, 0.2 if every_s == 60 else 1.2), 30), 66)
            story.moves[i * every_s] = round(opening, 1)
    quality = draw.random()
    if quality < 0.15:
        story.noise = 0.0
    elif quality < 0.3:
        story.level_step, story.vacuum_step = 0.01, 0.1
    if draw.random() < 0.2:
        start_s = draw.uniform(1, hours) * HOUR
        story.gaps = [(start_s, start_s + draw.uniform(300, 5400))]
    story.dropped = 0.002 * (draw.random() < 0.15)
    return story
