"""A calibration as text for a terminal, and its rating table as CSV, in the site's units."""

import math
from pathlib import Path

from gateway.design.calibration.results import Calibration, Fitted, Rating
from gateway.design.inputs import plain
from gateway.design.text import sensitivity_text, table, wrapped
from gateway.quantities.display import Display
from gateway.site import Site
from gateway.tables import CsvWriter


def calibration_text(site: Site, result: Calibration) -> str:
    show = Display(site.units)
    fitted = [*(_fitted_row(each, show) for each in result.fitted), _rating_row(result.rating, show)]
    runs = f"{len(result.runs)} run{'s' * (len(result.runs) > 1)}"
    opening_pct = result.rating_table[0].opening_pct
    paragraphs = [
        [f"{plain(site.title)}, siphon {result.siphon}: fitted to {runs}"],
        table([["", "Fitted", "95% interval", "Was"], *fitted], left=[0]),
        table([["Error in flow", "Mean", "Worst", "Bias"], *_error_rows(result)], left=[0]),
        [wrapped(sensitivity_text(result.sensitivity_pct))],
        [f"Put in the site file, for siphon {result.siphon}:", *(f"  {line}" for line in result.site_lines)],
        [
            f"Rating table at {opening_pct:g}% open, with the range of 19 measurements in 20:",
            *table(_rating_rows(result, show), left=[4]),
        ],
        [wrapped(plain(note), "Note: ", 6) for note in result.notes],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def write_rating(path: Path, result: Calibration, units: str) -> None:
    show = Display(units)
    length, flow = ("ft", "cfs") if units == "us" else ("m", "l_s")
    columns = [f"head_{length}", "opening_pct", f"flow_{flow}", f"low_{flow}", f"high_{flow}", "extrapolated"]
    with CsvWriter(path, columns, ascii_only=True) as out:
        for row in result.rating_table:
            flows = (row.flow_m3_s, row.low_m3_s, row.high_m3_s)
            rounded = [value and float(f"{show.convert('flow', value):.4g}") for value in flows]
            out.write([show.convert("length", row.head_m), row.opening_pct, *rounded, row.extrapolated])


def _figure(value: float | None, unit: float = 1.0, digits: int = 3) -> str:
    if not value:
        return "-" if value is None else "0"
    return f"{value / unit:.{max(digits - 1 - math.floor(math.log10(value / unit)), 0)}f}"


def _interval(low: float | None, high: float | None, unit: float, digits: int = 3) -> str:
    return "-" if low is None else f"{_figure(low, unit, digits)} to {_figure(high, unit, digits)}"


def _fitted_row(fitted: Fitted, show: Display) -> list[str]:
    name, unit = fitted.name, 1.0
    if name.endswith("_m"):
        name, unit = (
            f"{name.removesuffix('_m')} ({show.units['diameter'].symbol})",
            show.units["diameter"].size,
        )
    digits = 4 if fitted.name in ("diameter_m", "c") else 3
    interval = _interval(fitted.low, fitted.high, unit, digits)
    return [name, _figure(fitted.value, unit, digits), interval, _figure(fitted.before, unit, digits)]


def _rating_row(rating: Rating, show: Display) -> list[str]:
    flow, length = show.units["flow"], show.units["length"]
    unit = flow.size / math.sqrt(length.size)
    opening = f", {rating.opening_pct:g}% open" if rating.opening_pct < 100 else ""
    name = f"R ({flow.symbol} at 1 {length.symbol}{opening})"
    return [
        name,
        _figure(rating.flow_at_1_m_m3_s, unit),
        _interval(rating.low_m3_s, rating.high_m3_s, unit),
        "-",
    ]


def _error_rows(result: Calibration) -> list[list[str]]:
    named = {
        "The site file as it stands": result.site_file_error,
        "The fit, on its own runs": result.fit_error,
        "The fit, on runs left out": result.held_out_error,
        "Q = R sqrt(H), on runs left out": result.rating.held_out_error,
    }
    return [
        [name, f"{errors.mean_pct:.1f}%", f"{errors.worst_pct:.1f}%", f"{errors.bias_pct:+z.1f}%"]
        for name, errors in named.items()
        if errors
    ]


def _rating_rows(result: Calibration, show: Display) -> list[list[str]]:
    length, flow = show.units["length"], show.units["flow"]
    rows = [[f"Head ({length.symbol})", f"Flow ({flow.symbol})", "Low", "High", ""]]
    for row in result.rating_table:
        flows = [_figure(value, flow.size) for value in (row.flow_m3_s, row.low_m3_s, row.high_m3_s)]
        rows.append([_figure(row.head_m, length.size), *flows, "extrapolated" * row.extrapolated])
    return rows
