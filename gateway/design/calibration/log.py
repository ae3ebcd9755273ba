"""Runs made from a log: its fall in level, or its weir, against what the site file expects."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean, linear_regression, median
from typing import NamedTuple

from gateway import tables
from gateway.design.calibration.runs import Measured, Run, Weir
from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel, Storage

SHORTEST_SLICE_S = 60.0  # a log is averaged over slices of at least this, which takes out waves
MOST_SLICES = 10_000
LONGEST_GAP_S = 900.0  # or three of the log's own steps: what the valve did in a longer gap is not known
LEAST_FALL_M = 0.03  # for one run: ten times a level sensor's noise
RUN_COUNTS = (20, 12, 8, 5, 3, 2, 1)  # a log is cut into the most runs that are each well measured
LEAST_SLICES = 3  # for a slope with an error
GOOD_SLOPE_ERROR, WORST_SLOPE_ERROR = 0.02, 0.1  # relative standard errors
UNPRIMED_M = 0.5  # a vacuum this much under the lift to the crest cannot be holding water there


class Slice(NamedTuple):
    """The means over a short time. Flows are the site file's, for the openings and levels logged."""

    time_s: float
    level_m: float
    head_m: float
    weir_m3_s: float | None
    all_m3_s: float  # every siphon's
    own_m3_s: float  # this siphon's while it ran
    own_share: float  # of the time


@dataclass
class _Readings:
    times: list[float] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    tailwaters: list[float] = field(default_factory=list)
    weir_heads: list[float] = field(default_factory=list)
    openings: dict[str, list[float]] = field(default_factory=dict)  # 0 for a siphon that is not primed

    def add(self, model: SiphonModel, sample: Sample) -> None:
        level_m, vacuum_kpa, opening_pct = (
            sample.reservoir_level_m,
            sample.apex_vacuum_kpa,
            sample.discharge_valve_pct,
        )
        if level_m is None or opening_pct is None:
            return
        self.times.append(sample.elapsed_s)
        self.levels.append(level_m)
        if sample.outlet_level_m is not None:
            self.tailwaters.append(sample.outlet_level_m)
        if sample.weir_head_m is not None:
            self.weir_heads.append(sample.weir_head_m)
        least_kpa = (model.invert_m - level_m - UNPRIMED_M) * model.pascals_per_metre / 1000
        primed = vacuum_kpa is None or vacuum_kpa > least_kpa
        self.openings.setdefault(model.siphon.id, []).append(opening_pct if primed else 0.0)


def _slices(
    samples: Iterable[tuple[str, Sample]], own: SiphonModel, width_s: float, weir: Weir
) -> Iterator[Slice]:
    site = own.site
    models = {siphon.id: SiphonModel(site, siphon) for siphon in site.siphons}
    states: dict[
        str, tuple[float, float]
    ] = {}  # opening and share of the time, held until a siphon's next row

    def mean_of(readings: _Readings) -> Slice:
        level_m, tailwater_m = fmean(readings.levels), fmean(readings.tailwaters or [site.outlet.level])
        for name, openings in readings.openings.items():
            running = [opening for opening in openings if opening > 0]
            states[name] = fmean(running or [0.0]), len(running) / len(openings)
        flows = {
            name: (models[name].flow(level_m, tailwater_m, at), share) for name, (at, share) in states.items()
        }
        return Slice(
            fmean(readings.times),
            level_m,
            own.pipe.head(level_m, tailwater_m),
            fmean(map(weir.flow, readings.weir_heads)) if readings.weir_heads else None,
            sum(flow * share for flow, share in flows.values()),
            *flows.get(own.siphon.id, (0.0, 0.0)),
        )

    readings = _Readings()
    for name, sample in samples:
        if readings.times and sample.elapsed_s >= readings.times[0] + width_s:
            yield mean_of(readings)
            readings = _Readings()
        readings.add(models[name], sample)
    if readings.times:
        yield mean_of(readings)


def runs_of_log(path: Path, model: SiphonModel, weir: Weir, options: tables.TableOptions) -> Measured:
    site, show = model.site, Display(model.site.units)
    try:
        log = tables.read_log(path, site, replace(options, siphon=None))  # every siphon lowers the level
    except InputError:
        log = tables.read_log(path, site, replace(options, siphon=model.siphon.id))  # or its rows name none
    slices = list(_slices(log, model, max(SHORTEST_SLICE_S, log.duration_s / MOST_SLICES), weir))
    notes = list(log.notes)
    by_weir = any(piece.weir_m3_s is not None for piece in slices)
    if by_weir:
        windows = _windows([piece for piece in slices if piece.weir_m3_s is not None], RUN_COUNTS[0], 0.0)
        ratios = [_ratio_by_weir(window) for window in windows]
        notes.append(weir.note())
    elif site.reservoir.storage:
        windows, ratios = _falls(slices, Storage(site.reservoir.storage), site.reservoir.inflow)
        notes.append(
            f"Flows come from the fall in level, with an inflow of {show('flow', site.reservoir.inflow)} "
            "(--inflow). An error in that or in the storage table goes into the fit, unseen by its intervals."
        )
    else:
        raise InputError(
            f"{path}: a log gives flow by the fall in level. Add storage under [reservoir] in the site file."
        )
    runs = [
        run
        for window, ratio in zip(windows, ratios, strict=True)
        if ratio and (run := _run(model, window, ratio))
    ]
    if not runs:
        raise InputError(
            f'{path}: has no stretch in which siphon "{model.siphon.id}" runs and the level clearly falls by '
            f"{show('length', LEAST_FALL_M)} or more. Use a longer log, or one from a dry spell."
        )
    if len(runs) < len(windows):
        notes.append(
            f"Stretches with this siphon stopped or no clear fall, skipped: {len(windows) - len(runs)}."
        )
    if len(log.siphons) > 1:
        notes.append(
            "Where several siphons ran, the flow is shared among them as the site file would share it."
        )
    elif len(site.siphons) > 1:
        notes.append("The site's other siphons are not in the log, and are taken as shut.")
    return Measured(runs, notes)


def _falls(
    slices: list[Slice], storage: Storage, inflow_m3_s: float
) -> tuple[list[list[Slice]], list[float | None]]:
    """Windows that are long enough for the log's noise, and the ratio of each."""
    for count in RUN_COUNTS:
        windows = _windows(slices, count, LEAST_FALL_M)
        slopes = [_ratio_by_fall(window, storage, inflow_m3_s) for window in windows]
        # Intervals need a few runs, and are worth rougher ones.
        wanted = GOOD_SLOPE_ERROR if count > 3 else WORST_SLOPE_ERROR / 2
        if slopes and median(error for _, error in slopes) < wanted:
            break
    return windows, [ratio if error < WORST_SLOPE_ERROR else None for ratio, error in slopes]


def _windows(slices: list[Slice], about: int, least_fall_m: float) -> list[list[Slice]]:
    """The log cut at its gaps, and then into parts that released about equal volumes."""
    if len(slices) < LEAST_SLICES:
        return []
    steps = [b.time_s - a.time_s for a, b in pairwise(slices)]
    longest_s = max(LONGEST_GAP_S, 3 * median(steps))
    stretches = [[slices[0]]]
    for piece, step_s in zip(slices[1:], steps, strict=True):
        if step_s > longest_s:
            stretches.append([])
        stretches[-1].append(piece)
    total = sum(piece.all_m3_s for piece in slices)
    windows = []
    for stretch in stretches:
        released = sum(piece.all_m3_s for piece in stretch)
        if released <= 0:
            continue
        count = min(math.ceil(about * released / total), len(stretch) // LEAST_SLICES)
        if least_fall_m:
            levels = [piece.level_m for piece in stretch]
            count = min(count, int((max(levels) - min(levels)) / least_fall_m))
        parts: list[list[Slice]] = [[] for _ in range(count)]
        so_far = 0.0
        for piece in stretch if count else ():
            parts[min(int(count * so_far / released), count - 1)].append(piece)
            so_far += piece.all_m3_s
        windows += [part for part in parts if len(part) >= LEAST_SLICES]
    return windows


def _ratio_by_weir(window: list[Slice]) -> float | None:
    expected = sum(piece.all_m3_s for piece in window)
    return sum(piece.weir_m3_s or 0.0 for piece in window) / expected if expected else None


def _ratio_by_fall(window: list[Slice], storage: Storage, inflow_m3_s: float) -> tuple[float, float]:
    """True flow over the site file's, and its relative error: the slope of water gone on water expected."""
    expected = [0.0]
    for a, b in pairwise(window):
        expected.append(expected[-1] + (a.all_m3_s + b.all_m3_s) / 2 * (b.time_s - a.time_s))
    if expected[-1] <= 0:
        return 0.0, math.inf
    gone = [inflow_m3_s * piece.time_s - storage.volume_m3(piece.level_m) for piece in window]
    slope, intercept = linear_regression(expected, gone)
    scatter = sum((y - intercept - slope * x) ** 2 for x, y in zip(expected, gone, strict=True)) / (
        len(gone) - 2
    )
    middle = fmean(expected)
    error = math.sqrt(scatter / sum((x - middle) ** 2 for x in expected))
    return slope, error / slope if slope > 0 else math.inf


def _run(model: SiphonModel, window: list[Slice], ratio: float) -> Run | None:
    """One steady run that stands for the window: the opening that gives its mean flow at its mean head."""
    running = [piece for piece in window if piece.own_m3_s > 0]
    weights = [piece.own_share for piece in running]
    if sum(weights) < LEAST_SLICES - 1:
        return None
    head_m = fmean([math.sqrt(piece.head_m) for piece in running], weights) ** 2
    flow = fmean([piece.own_m3_s for piece in running], weights)
    outlet_m = model.pipe.outlet_m
    loss = model.pipe.valve_loss_for(flow, outlet_m + head_m, outlet_m)
    return Run(head_m, ratio * flow, 100.0 if model.valve is None else round(model.valve.opening(loss), 2))
