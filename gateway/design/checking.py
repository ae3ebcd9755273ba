"""The design check of a whole site."""

from datetime import date

from gateway.design.case import Case
from gateway.design.checks.every import run_checks
from gateway.design.checks.protection import protection
from gateway.design.comparison import BLASIUS_REYNOLDS, method_flows, reynolds, sensitivity_pct
from gateway.design.drawdown import CAUSES, drawdown, power_cut
from gateway.design.inputs import Quantity, SiteOrPath, as_site, cases_at
from gateway.design.plan_check import check_plan
from gateway.design.results import Check, DesignCheck, Drawdown, LowestPressure, SiphonCheck, Station
from gateway.design.throttle import Throttle
from gateway.errors import Refused
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area

LEAST_OPENING_PCT = 0.5


def check(
    site: SiteOrPath,
    level: Quantity | None = None,
    opening: float = 100.0,
    *,
    inflow: Quantity | None = None,
    start: date | None = None,
) -> DesignCheck:
    """Run the checks on every siphon, and forecast the drawdown.

    `site` is a loaded site or the path of a site file. `level` is the reservoir's, by default the target;
    `opening` is the discharge valve's, in per cent; `inflow` replaces the site file's in the forecast,
    and `start` is the day from which the plan is forecast.
    A quantity is a number in SI units or text such as "1201 m". Raises InputError for bad input; a siphon
    that cannot work is a result whose `ok` is false.
    """
    site = as_site(site, inflow)
    cases = cases_at(site, level, opening)
    siphons = [_check_siphon(case) for case in cases]
    forecast = drawdown(site, [case.throttle for case in cases])
    plan = check_plan(site, [case.throttle for case in cases], start)
    return DesignCheck(
        ok=all(siphon.ok for siphon in siphons) and not (plan and plan.failures),
        site=site.id,
        level_m=cases[0].level_m,
        opening_pct=opening,
        flow_m3_s=sum(siphon.flow_m3_s for siphon in siphons),
        siphons=siphons,
        drawdown=forecast,
        warnings=_warnings(cases, siphons, forecast) + (plan.warnings if plan else []),
        plan=plan,
    )


def _check_siphon(case: Case) -> SiphonCheck:
    model, pipe, level_m, flow = case.model, case.pipe, case.level_m, case.flow_m3_s
    checks = [*run_checks(case), protection(case)]
    safe_flow, _ = case.throttle.safe_flow(level_m, case.open_flow_m3_s)
    return SiphonCheck(
        id=case.siphon.id,
        flow_m3_s=flow,
        apex_vacuum_m=pipe.apex_vacuum(level_m, flow),
        lowest_pressure=LowestPressure(case.lowest_at_m, case.lowest_vacuum_m),
        checks=checks,
        ok=all(found.status != "fail" for found in checks),
        head_m=case.head_m,
        speed_m_s=flow / area(min(point[3] for point in model.points)),
        largest_safe_opening_pct=case.throttle.opening_for(level_m, safe_flow),
        power_cut=power_cut(model),
        methods=method_flows(case),
        sensitivity_pct=sensitivity_pct(pipe, flow, model.valve_loss(case.opening_pct)),
        stations=[Station(x, z, grade, z - grade) for x, z, grade in pipe.grade_line(level_m, flow)],
    )


def _warnings(cases: list[Case], siphons: list[SiphonCheck], forecast: Drawdown) -> list[str]:
    """What the engineer should know that belongs to none of the checks."""
    site, show = cases[0].site, cases[0].show
    warnings = []
    if not forecast.reaches_target:
        warnings.append(f"The target is not reached, because of {CAUSES[forecast.lowest_level_limited_by]}.")
    if site.reservoir.max_drawdown_rate and not site.reservoir.storage:
        warnings.append("The flows leave out the rate limit, which needs storage under [reservoir].")
    total = sum(siphon.flow_m3_s for siphon in siphons)
    if site.limits.max_flow is not None and total > site.limits.max_flow:
        warnings.append(
            f"The flow of {show('flow', total)} is over the max_flow of {show('flow', site.limits.max_flow)}."
        )
    throttled = any(0 < step.flow_m3_s < step.open_flow_m3_s for step in forecast.steps)
    for case, siphon in zip(cases, siphons, strict=True):
        notes = [siphon.power_cut.message] if siphon.power_cut.status == "warn" else []
        opening = siphon.largest_safe_opening_pct
        if not siphon.ok and opening and not _failures(Case(case.throttle, case.level_m, opening)):
            notes.append(f"It passes with the valve {opening:g}% open, and the controller would throttle it.")
        if case.model.valve is None and 0 < case.opening_pct < 100:
            notes.append("It has no discharge_valve, so the opening asked for changes nothing.")
        if case.model.valve is None and throttled:
            notes.append("The drawdown forecast throttles the flow, but this siphon has no discharge_valve.")
        number = reynolds(case.pipe, case.flow_m3_s, min(point[3] for point in case.model.points))
        if case.pipe.method == "blasius" and number > BLASIUS_REYNOLDS:
            notes.append(
                f"At Re {number:,.0f} Blasius is beyond its range and overstates the flow. Use colebrook."
            )
        warnings += [f"Siphon {siphon.id}: {note}" for note in notes]
    return warnings


def require_workable(site: Site) -> None:
    """Raise Refused if a siphon fails the design check at the target level, whatever its opening."""
    lines = []
    for siphon in site.siphons:
        for found in _fewest_failures(Throttle(SiphonModel(site, siphon)), site.reservoir.target):
            lines.append(f"  siphon {siphon.id}, {found.name}: {found.message} {found.mend}")
    if lines:
        raise Refused(
            "\n".join(
                [
                    f"{site.title} fails the design check at every opening of the valve:",
                    *lines,
                    "`siphonctl check` gives the working. To go on all the same, add --force.",
                ]
            )
        )


def _failures(case: Case) -> list[Check]:
    return [found for found in run_checks(case) if found.status == "fail"]


def _fewest_failures(throttle: Throttle, level_m: float) -> list[Check]:
    """The checks that fail at the best opening; none if some opening passes."""

    def failures(opening_pct: float) -> list[Check]:
        return _failures(Case(throttle, level_m, opening_pct))

    def too_wide(failed: list[Check]) -> bool:
        return any(found.name in ("vapour", "collapse", "submergence", "surge") for found in failed)

    best = failures(100.0)
    if throttle.model.valve is None or not best:
        return best
    # These four ease as the valve shuts and air clearing worsens, so the best opening is the widest
    # that passes the four. Only a free outlet that does not run full asks for less.
    narrow, wide = LEAST_OPENING_PCT, 100.0
    tried = [best, failures(narrow)]
    while all(tried) and too_wide(best) and not too_wide(tried[1]) and wide - narrow > 0.05:
        middle = (narrow + wide) / 2
        tried.append(failures(middle))
        narrow, wide = (narrow, middle) if too_wide(tried[-1]) else (middle, wide)
    if all(tried) and any(found.name == "outlet" for found in best):
        tried += [failures(opening) for opening in range(90, 0, -10)]
    return min(tried, key=len)
