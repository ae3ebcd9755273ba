"""The siphons of a site as an EPANET input file."""

import math
from itertools import pairwise
from typing import NamedTuple

from gateway.design.case import Case
from gateway.design.formulas import INCH_M
from gateway.design.inputs import Quantity, SiteOrPath, as_site, cases_at, plain
from gateway.quantities.display import FOOT_M
from shared_model.friction import darcy_factor
from shared_model.pipe import area
from shared_model.water import G

FORMULAS = {"colebrook": "D-W", "hazen-williams": "H-W", "manning": "C-M"}
EPANET_VISCOSITY_M2_S = 1.1e-5 * FOOT_M**2  # what its VISCOSITY option multiplies
TURBULENT_REYNOLDS = 4000.0  # below this EPANET blends toward laminar flow, and we do not
FACTOR_TOLERANCE = 0.012  # in the friction factor; half of it in flow
LONGEST_PREFIX = 20  # an id has 31 characters at most
LEAST_ROUGHNESS_M = 1e-9  # EPANET refuses zero


class Units(NamedTuple):
    flow: str
    length_m: float
    diameter_m: float
    roughness_m: float


UNITS = {"si": Units("LPS", 1.0, 1e-3, 1e-3), "us": Units("CFS", FOOT_M, INCH_M, FOOT_M / 1000)}


def epanet_input(site: SiteOrPath, level: Quantity | None = None, opening: float = 100.0) -> str:
    """The text of an .inp file that EPANET solves to the flow that `check` gives for the same arguments.

    The site's own friction coefficient is written where EPANET's formula agrees with ours. Otherwise
    each reach gets the Hazen-Williams C that loses the same head at this flow, and the title says so.
    """
    site = as_site(site)
    cases, units = cases_at(site, level, opening), UNITS[site.units]
    native = len({case.pipe.method for case in cases}) == 1 and all(map(_epanet_agrees, cases))
    show = cases[0].show
    sections: dict[str, list[str]] = {
        "TITLE": [
            f"Siphons of {plain(site.title).replace(';', ',')[:60]}",
            f"siphonctl gives {show('flow', sum(case.flow_m3_s for case in cases))} at "
            f"{show('length', cases[0].level_m)}, valve {opening:g}% open",
        ],
        "JUNCTIONS": [";ID Elevation Demand"],
        "RESERVOIRS": [";ID Head", _row("reservoir", cases[0].level_m / units.length_m)],
        "PIPES": [";ID Node1 Node2 Length Diameter Roughness MinorLoss Status"],
        "VALVES": [";ID Node1 Node2 Diameter Type Setting MinorLoss"],
        "OPTIONS": [
            f"UNITS {units.flow}",
            f"HEADLOSS {FORMULAS[cases[0].pipe.method] if native else 'H-W'}",
            _row("VISCOSITY", cases[0].pipe.viscosity_m2_s / EPANET_VISCOSITY_M2_S),
            "ACCURACY 0.00001",
            "TRIALS 200",
        ],
        "TIMES": ["DURATION 0"],
        "COORDINATES": [";Node X Y", _row("reservoir", -1.0, cases[0].level_m / units.length_m)],
    }
    if not native:
        sections["TITLE"].append("Each C is the one that gives the site's own friction at this flow")
    for number, case in enumerate(cases, start=1):
        name = case.siphon.id
        _add_siphon(sections, case, name if len(name) <= LONGEST_PREFIX else f"#{number}", units, native)
    return "".join(f"[{name}]\n" + "\n".join(rows) + "\n\n" for name, rows in sections.items()) + "[END]\n"


def _add_siphon(sections: dict[str, list[str]], case: Case, name: str, units: Units, native: bool) -> None:
    """A junction at each profile point. EPANET reports pressure there without the velocity head."""
    pipe, points = case.pipe, case.model.points
    nodes = [f"{name}.{i}" for i in range(len(points))]
    outlet, outlet_m = f"{name}.outlet", max(case.tailwater_m, pipe.outlet_m)
    sections["RESERVOIRS"].append(_row(outlet, outlet_m / units.length_m))
    sections["COORDINATES"].append(
        _row(outlet, points[-1][0] / units.length_m + 1, outlet_m / units.length_m)
    )
    for node, (x, z, _, _) in zip(nodes[1:], points[1:], strict=True):
        sections["JUNCTIONS"].append(_row(node, z / units.length_m, 0.0))
        sections["COORDINATES"].append(_row(node, x / units.length_m, z / units.length_m))
    nodes[0] = "reservoir"
    for i, ((x0, _, loss, diameter), (x1, *_)) in enumerate(pairwise(points)):
        sections["PIPES"].append(
            _row(
                f"{name}.p{i + 1}",
                nodes[i],
                nodes[i + 1],
                max(x1 - x0, 1e-4) / units.length_m,
                diameter / units.diameter_m,
                _coefficient(case, diameter, units) if native else _matched_c(case, diameter),
                loss + (pipe.entrance_loss if i == 0 else 0.0),
                "Closed" if i == 0 and case.flow_m3_s <= 0 else "Open",
            )
        )
    # One throttle at the end stands for all that is lost there: last fitting, valve and exit.
    valve_loss = case.model.valve_loss(case.opening_pct if case.opening_pct > 0 else 100.0)
    end_loss = points[-1][2] + valve_loss + pipe.exit_loss
    sections["VALVES"].append(
        _row(f"{name}.end", nodes[-1], outlet, points[-1][3] / units.diameter_m, "TCV", end_loss, 0.0)
    )


def _row(*cells: str | float) -> str:
    return " ".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in cells)


def _coefficient(case: Case, diameter_m: float, units: Units) -> float:
    if case.pipe.method == "colebrook":
        return max(case.pipe.coefficient, LEAST_ROUGHNESS_M) / units.roughness_m
    return case.pipe.coefficient


def _speed(case: Case, diameter_m: float) -> float:
    return case.flow_m3_s / area(diameter_m) or 1.0  # with no flow, any usual speed will do


def _our_factor(case: Case, diameter_m: float) -> float:
    pipe = case.pipe
    return darcy_factor(
        pipe.method, pipe.coefficient, _speed(case, diameter_m), diameter_m, pipe.viscosity_m2_s
    )


def _hazen_williams_factor(speed_m_s: float, diameter_m: float, c: float) -> float:
    """As EPANET has it: hf = 4.727 L (Q/C)^1.852 / D^4.871, in feet and cfs."""
    cfs = speed_m_s * area(diameter_m) / FOOT_M**3
    slope = 4.727 * math.pow(cfs / c, 1.852) / math.pow(diameter_m / FOOT_M, 4.871)
    return slope * diameter_m * 2 * G / speed_m_s**2


def _matched_c(case: Case, diameter_m: float) -> float:
    at_unity = _hazen_williams_factor(_speed(case, diameter_m), diameter_m, 1.0)
    return math.pow(at_unity / _our_factor(case, diameter_m), 1 / 1.852)


def _epanet_agrees(case: Case) -> bool:
    pipe = case.pipe
    for diameter in {point[3] for point in case.model.points}:
        speed = _speed(case, diameter)
        reynolds = speed * diameter / pipe.viscosity_m2_s
        if pipe.method == "colebrook" and reynolds > TURBULENT_REYNOLDS:  # Swamee and Jain's approximation
            theirs = 0.25 / math.log10(pipe.coefficient / (3.7 * diameter) + 5.74 / reynolds**0.9) ** 2
        elif pipe.method == "hazen-williams":
            theirs = _hazen_williams_factor(speed, diameter, pipe.coefficient)
        elif pipe.method == "manning":
            continue  # the same but for 1.49 in place of 1.486
        else:
            return False
        if abs(theirs / _our_factor(case, diameter) - 1) > FACTOR_TOLERANCE:
            return False
    return True
