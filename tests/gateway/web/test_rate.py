"""The rate of fall beside its limit of 0.30 m a day, on the page and in `status`."""

from dataclasses import replace

import pytest

from gateway.commands.support.status_text import status_text
from gateway.diagnosis.estimates import Estimate
from gateway.service.documents import status_document
from gateway.store.records import Alarm
from gateway.web.overview import Overview
from tests.records import DAY_S, HEALTHY, START_S, StagedOperator
from tests.sites import make_site


@pytest.mark.parametrize(
    ("rate", "uncertainty", "headline", "figure", "line"),
    [
        (0.25, 0.05, "All is well", "0.25 m/day", "0.25 m/day ± 0.05 m/day (limit 0.30 m/day)"),
        (0.33, 0.08, "All is well", "Near limit", "near the limit of 0.30 m/day (between 0.25 m/day and"),
        (0.9, 2.0, "All is well", "–", "not yet clear"),
        (0.4, 0.05, "Falling faster than the limit", "0.40 m/day", "0.40 m/day ± 0.05 m/day, OVER the limit"),
    ],
)
def test_all_is_not_well_over_a_rate_above_the_limit(
    mill_pond, archive, rate, uncertainty, headline, figure, line
):
    operator = StagedOperator(mill_pond, archive)
    operator.change(estimates=replace(HEALTHY, drawdown_rate_m_s=Estimate(rate / DAY_S, uncertainty / DAY_S)))
    overview = Overview(mill_pond, operator.now)
    assert (overview.verdict.headline, overview.site_figures()[1].value) == (headline, figure)
    assert line in status_text(status_document(mill_pond, operator.now, "store"))


def test_the_page_shows_the_level_of_a_sensor_that_is_not_in_doubt(archive):
    site = make_site(count=2)
    operator = StagedOperator(site, archive)
    operator.change(estimates=replace(HEALTHY, level_m=Estimate(1201.0, 0.03)))
    doubt = Alarm("a", "sensor_fault", "high", True, False, "It reads low.", START_S)
    assert Overview(site, replace(operator.now, alarms=(doubt,))).level_m == 1202.5
