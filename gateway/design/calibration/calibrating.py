"""Fitting a siphon's losses and rating to what was measured on it."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from gateway.design.calibration.fitting import Fit, folds, student_t, unknown
from gateway.design.calibration.log import runs_of_log
from gateway.design.calibration.results import Calibration, Errors, Fitted, FittedRun, Rating, RatingRow
from gateway.design.calibration.runs import Run, Weir, runs_of_table
from gateway.design.comparison import LONG_PIPE_SHARE, friction_share, sensitivity_pct
from gateway.design.inputs import Quantity, SiteOrPath, as_site, chosen_siphon, require_opening
from gateway.drawing.line_chart import ticks
from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel
from gateway.tables import TableOptions, is_log

FITS = ("losses", "friction", "diameter")
MOST_RUNS = 5000
THROTTLED_SHARE = 0.3  # of the head: from here on the valve is fitted
SEPARABLE_SHARES = 0.25  # the valve's share must differ so much between runs to tell it from the pipe
SAME_OPENING_PCT = 1.0
IMPLAUSIBLE_RATIO = 5.0  # between the site file's flow and the measured one: a wrong unit, not a loss
POOR_FIT = 0.1  # mean error
GREATEST_FITTING_LOSS = 20.0  # a foot valve with its strainer has a K of about 10
RATING_ROWS = 12


def calibrate(
    site: SiteOrPath,
    measurements: str | Path | Iterable[Sequence[float]],
    *,
    siphon: str | None = None,
    fit: str | None = None,
    weir_angle: float | None = None,
    weir_coefficient: float = 0.58,
    inflow: Quantity | None = None,
    opening: float | None = None,
    options: TableOptions | None = None,
) -> Calibration:
    """Fit a siphon's losses, and Q = R sqrt(H), to measured runs.

    `measurements` is the path of a table of runs or of a log, or rows of (head in m, flow in m^3/s) with
    an opening in per cent as an optional third. `fit` is "losses", "friction" or "diameter"; by default
    the one that matters most. The valve's curve is scaled too if the runs were throttled. `opening` is
    that of the rating table, by default the widest measured. `options` say how to read the file.
    """
    site = as_site(site, inflow)
    model = SiphonModel(site, chosen_siphon(site, siphon))
    if siphon is None and len(site.siphons) > 1:
        ids = ", ".join(each.id for each in site.siphons)
        raise InputError(f"{site.id} has several siphons. Say which was measured with --siphon: {ids}.")
    if isinstance(measurements, str | Path):
        source = str(measurements)
        weir = _weir(model, weir_angle, weir_coefficient)
        read = runs_of_log if is_log(measurements, options) else runs_of_table
        runs, notes = read(Path(measurements), model, weir, options or TableOptions())
    else:
        source, runs, notes = "measurements", [Run(*map(float, row)) for row in measurements], []
    before = _as_it_stands(source, model, runs)
    best = _best_fit(model, runs, fit, notes)
    held_out = best.held_out_errors()
    if held_out is None:
        notes.append("No run is left over to test the fit or to give an interval. Measure more.")
    elif fmean(map(abs, held_out)) > POOR_FIT:
        notes.append("The runs scatter widely about the fit. Look for air in the pipe, or a wrong reading.")

    rating = _rating(runs)
    table_opening = rating.opening_pct if opening is None else require_opening(opening, shut=False)
    typical = sorted(runs)[len(runs) // 2]
    pipe = best.pipe(best.values)
    valve_loss = best.values.get("valve_factor", 1.0) * model.valve_loss(typical.opening_pct)
    sensitivity = sensitivity_pct(pipe, typical.flow_m3_s, valve_loss)
    return Calibration(
        site=site.id,
        siphon=model.siphon.id,
        fitted=[_fitted(best, index) for index in range(len(best.unknowns))],
        entrance_and_exit_loss=pipe.entrance_loss + pipe.exit_loss,
        site_file_error=Errors.of(before.errors),
        fit_error=Errors.of(best.errors),
        held_out_error=None if held_out is None else Errors.of(held_out),
        rating=rating,
        most_sensitive_to=next(iter(sensitivity)),
        sensitivity_pct=sensitivity,
        site_lines=_site_lines(model, best.values),
        rating_table=_rating_table(best, table_opening),
        runs=[
            FittedRun(
                run.head_m,
                run.opening_pct,
                run.flow_m3_s,
                run.flow_m3_s * float(1 + before.errors[i]),
                run.flow_m3_s * float(1 + best.errors[i]),
                None if held_out is None else 100 * held_out[i],
            )
            for i, run in enumerate(runs)
        ],
        notes=notes,
    )


def _fitted(fit: Fit, index: int) -> Fitted:
    name, before = fit.unknowns[index].name, fit.unknowns[index].start
    low, high = fit.interval(index) or (None, None)
    return Fitted(name, fit.values[name], low, high, before)


def _weir(model: SiphonModel, angle_deg: float | None, coefficient: float) -> Weir:
    fitted = model.siphon.sensors.weir_head
    weir = Weir((fitted.angle if fitted else 90.0) if angle_deg is None else angle_deg, coefficient)
    if not (0 < weir.angle_deg < 180 and 0 < coefficient <= 1):
        raise InputError(
            "A V-notch has an angle between 0 and 180 degrees, and a coefficient between 0 and 1."
        )
    return weir


def _as_it_stands(source: str, model: SiphonModel, runs: list[Run]) -> Fit:
    """The site file against the runs. Raises InputError for runs that cannot be of this siphon."""
    if not 1 <= len(runs) <= MOST_RUNS:
        raise InputError(
            f"{source}: has {len(runs)} runs with a head and a flow. Give from 1 to {MOST_RUNS:,}."
        )
    for number, run in enumerate(runs, start=1):
        if not (1e-4 <= run.head_m < 1e4 and 1e-9 < run.flow_m3_s < 1e4 and 1e-3 <= run.opening_pct <= 100):
            raise InputError(
                f"{source}: run {number} has {run.flow_m3_s:g} m³/s under {run.head_m:g} m of head, "
                f"{run.opening_pct:g}% open, which no siphon has. Mend it or remove it."
            )
        if model.valve is None and run.opening_pct < 100:
            raise InputError(
                f"{source}: run {number} is throttled, but siphon {model.siphon.id} has no discharge_valve. "
                "Add it to the site file."
            )
    before = Fit(model, [], runs)
    ratio = sorted(1 + before.errors)[len(runs) // 2]
    if not 1 / IMPLAUSIBLE_RATIO < ratio < IMPLAUSIBLE_RATIO:
        raise InputError(
            f"{source}: the flows are {1 / ratio:.3g} times what the site file gives. No loss explains "
            "that: check the units, the diameter and the valve's opening."
        )
    return before


def _best_fit(model: SiphonModel, runs: list[Run], wanted: str | None, notes: list[str]) -> Fit:
    pipe = model.pipe
    if wanted is not None and wanted not in FITS:
        raise InputError(f'"{wanted}" cannot be fitted. Choose one of: {", ".join(FITS)}.')
    if wanted == "friction" and pipe.method == "blasius":
        raise InputError('Blasius has no coefficient to fit. Write method = "colebrook", or fit the losses.')
    valves = [model.valve_loss(run.opening_pct) * pipe.outlet_velocity_head for run in runs]
    shares = [
        valve / (valve + pipe.resistance(run.flow_m3_s)) for valve, run in zip(valves, runs, strict=True)
    ]
    throttled = max(shares) > THROTTLED_SHARE and any(run.opening_pct < 100 for run in runs)
    separable = max(shares) - min(shares) > SEPARABLE_SHARES and len(runs) > 2
    if throttled and not separable and wanted is None:
        notes.append(
            "The valve was throttled alike in every run, so only it is fitted. Add a fully open run."
        )
        return Fit(model, [unknown(model, "valve")], runs)

    # Loss put at the entrance errs toward a deeper vacuum, so it comes first except on a long pipe.
    order = ["losses", "diameter"]
    if pipe.method != "blasius":
        long_pipe = friction_share(pipe, max(run.flow_m3_s for run in runs), 0.0) > LONG_PIPE_SHARE
        order.insert(0 if long_pipe else 1, "friction")
    valve = [unknown(model, "valve")] if throttled and separable else []
    for what in [wanted] if wanted else order:
        found = Fit(model, [unknown(model, what), *valve], runs)
        if not found.at_a_bound:
            break
    if found.at_a_bound:
        notes.append(
            "The fit ended at the limit of what is possible: something else in the site file is wrong."
        )
    elif what == "diameter" and not wanted:
        notes.append(
            "The flow is more than a pipe of this bore can carry, so the bore is fitted. Measure it."
        )
    elif found.values.get("entrance_loss", 0.0) > max(GREATEST_FITTING_LOSS, 2 * pipe.entrance_loss):
        notes.append(
            "No entrance loses so much. Look for a blockage, trapped air, a valve part shut or a wrong bore."
        )
    return found


def _rating(runs: list[Run]) -> Rating:
    """Least squares on flow, over the runs at the widest opening."""
    widest = max(run.opening_pct for run in runs)
    alike = [run for run in runs if run.opening_pct >= widest - SAME_OPENING_PCT]

    def coefficient(some: list[Run]) -> float:
        return sum(run.flow_m3_s * math.sqrt(run.head_m) for run in some) / sum(run.head_m for run in some)

    r, opening_pct = coefficient(alike), round(fmean(run.opening_pct for run in alike), 1) or widest
    if len(alike) == 1:
        return Rating(r, None, None, opening_pct, 1, None)
    variance = sum((run.flow_m3_s - r * math.sqrt(run.head_m)) ** 2 for run in alike) / (len(alike) - 1)
    reach = student_t(len(alike) - 1) * math.sqrt(variance / sum(run.head_m for run in alike))
    errors = []
    for fold in folds(len(alike)):
        unseen = coefficient(alike[: fold.start] + alike[fold.stop :])
        errors += [unseen * math.sqrt(alike[i].head_m) / alike[i].flow_m3_s - 1 for i in fold]
    return Rating(r, max(r - reach, 0.0), r + reach, opening_pct, len(alike), Errors.of(errors))


def _rating_table(fit: Fit, opening_pct: float) -> list[RatingRow]:
    """At round heads in the site's units, over those measured and those that the drawdown will bring."""
    site, pipe = fit.model.site, fit.model.pipe
    measured, openings = [run.head_m for run in fit.runs], [run.opening_pct for run in fit.runs]
    coming = [pipe.head(level, site.outlet.level) for level in (site.reservoir.target, site.reservoir.level)]
    unit_m = Display(site.units).units["length"].size
    heads = [head / unit_m for head in measured + coming if head > 0]
    other_opening = not min(openings) - SAME_OPENING_PCT <= opening_pct <= max(openings) + SAME_OPENING_PCT
    rows = []
    for head_m in (tick * unit_m for tick in ticks(min(heads), max(heads), RATING_ROWS) if tick > 0):
        flow, spread = fit.predict(head_m, opening_pct)
        low, high = (None, None) if spread is None else (flow * max(1 - spread, 0.0), flow * (1 + spread))
        other_head = not min(measured) - 1e-9 <= head_m <= max(measured) + 1e-9
        rows.append(RatingRow(head_m, opening_pct, flow, low, high, other_opening or other_head))
    return rows


def _site_lines(model: SiphonModel, values: dict[str, float]) -> list[str]:
    """TOML for the siphon's table, in place of the lines that have the same keys."""
    unit = Display(model.site.units).units["diameter"]

    def length(metres: float, digits: int) -> str:
        return f'"{metres / unit.size:.{digits}g} {unit.symbol}"'

    lines = []
    if "entrance_loss" in values:
        lines.append(f"entrance_loss = {values['entrance_loss']:.2f}")
    if "diameter_m" in values:
        widening = values["diameter_m"] / model.points[0][3]
        others = any(point.diameter for point in model.siphon.profile)
        also = f"  # and multiply each diameter in the profile by {widening:.4f}" if others else ""
        lines.append(f"diameter = {length(model.siphon.diameter * widening, 4)}{also}")
    if "roughness_m" in values:
        lines.append(f'friction = {{ method = "colebrook", roughness = {length(values["roughness_m"], 3)} }}')
    for key in values.keys() & {"c", "n"}:
        lines.append(f'friction = {{ method = "{model.pipe.method}", {key} = {values[key]:.4g} }}')
    if "valve_factor" in values:
        points = (f"[{at:g}, {loss * values['valve_factor']:.4g}]" for at, loss in model.valve_points)
        lines.append(f"loss_curve = [{', '.join(points)}]  # under [siphon.discharge_valve]")
    return lines
