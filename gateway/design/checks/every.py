"""The checks that depend on the pipe and its flow, in the order in which they are shown."""

from gateway.design.case import Case
from gateway.design.checks import air, ends, pressure, priming, surge
from gateway.design.results import Check


def run_checks(case: Case) -> list[Check]:
    return [
        pressure.lift(case),
        pressure.vapour(case),
        pressure.collapse(case),
        ends.submergence(case),
        air.air_clearing(case),
        ends.outlet(case),
        surge.surge(case),
        priming.priming(case),
    ]
