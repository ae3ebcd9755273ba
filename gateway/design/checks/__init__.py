"""The eight design checks, each a function from a case to its verdict."""

from gateway.design.case import Case
from gateway.design.checks.air import air_clearing
from gateway.design.checks.ends import outlet, submergence
from gateway.design.checks.pressure import collapse, lift, vapour
from gateway.design.checks.priming import priming
from gateway.design.checks.surge import surge
from gateway.design.results import Check

CHECKS = (lift, vapour, collapse, submergence, air_clearing, outlet, surge, priming)


def run_checks(case: Case) -> list[Check]:
    return [check(case) for check in CHECKS]
