"""`check` forecasts the whole plan, and fails one that cannot be met."""

from datetime import date, datetime

import pytest
from pytest import approx

from gateway import design
from gateway.errors import InputError
from gateway.site import load_site
from tests.gateway.design.cases import EXAMPLES, command
from tests.sites import make_site

WINTER = EXAMPLES / "winter-drawdown.toml"
FIRST = {"not_before": date(2026, 10, 1), "to": "1202 m", "rate": "0.1 m/day"}


def days(first, last):
    return (datetime.fromisoformat(last) - datetime.fromisoformat(first)).total_seconds() / 86400


def test_the_example_meets_its_dates(capsys):
    status, document, _ = command(capsys, "check", WINTER, "--json")
    _, second, refill = document["plan"]["stages"]
    assert status == 0 and second["begins"].startswith("2026-11-01T00:00")
    assert refill["begins"].startswith("2027-03-15") and refill["reached"] < "2027-04-02"
    assert load_site(WINTER).limits.min_flow == approx(0.4 * 0.3048**3)


def test_a_stage_takes_its_depth_over_its_rate_and_then_its_hold():
    first, second = design.check(
        make_site(stage=[FIRST | {"hold": "7 days"}, {"to": "1201.7 m"}])
    ).plan.stages
    assert days(first.begins, first.reached) == approx(10, rel=0.03)
    assert days(first.reached, second.begins) == approx(7, abs=0.01)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"stage": [FIRST | {"by": date(2026, 10, 5)}]}, "days after its by"),
        ({"stage": [FIRST, {"to": "1203 m"}]}, "never refills"),
        ({"stage": [FIRST], "reservoir": {"inflow": "200 L/s"}}, "never reaches"),
        ({"stage": [FIRST], "limits": {"min_flow": "150 L/s"}}, "less than min_flow"),
    ],
)
def test_a_plan_that_cannot_be_met_fails(tables, words):
    result = design.check(make_site(**tables))
    assert not result.ok and words in " ".join(result.plan.failures)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"stage": [{"to": "1200 m"}]}, "stage 1, to is under reservoir.target"),
        ({"stage": [FIRST | {"rate": "1 m/day"}]}, "stage 1, rate is over"),
        ({"stage": [FIRST, FIRST | {"not_before": "2025-10-01"}]}, "check the year"),
        ({"stage": [FIRST | {"not_before": "soon"}]}, "is not a date"),
        ({"stage": [FIRST | {"hold": "1 day", "hold_until": "2027-01-01"}]}, "both hold and hold_until"),
        ({"limits": {"min_flow": "0.5 cfsm"}}, "catchment"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(tables, words):
    with pytest.raises(InputError, match=words):
        make_site(**tables)
