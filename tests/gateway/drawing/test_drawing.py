import re
from dataclasses import fields, replace
from datetime import UTC
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.drawing.plots import level_chart
from gateway.drawing.profile import Water, draw_profile
from gateway.drawing.svg import time_ticks
from gateway.quantities.display import Display
from gateway.site import EXAMPLE_SITE, load_site
from gateway.site.hydraulics import SiphonModel
from gateway.store.records import Alarm
from gateway.web.overview import Overview
from gateway.web.page import Page
from shared_model import messages
from tests.records import DAY_S, RUNNING, START_S, StagedOperator, falling, store

SI = Display("si")


def strokes(html, classes):
    (outline,) = re.findall(f'<path class="{classes}" d="([^"]*)"', html)
    runs = (run.removesuffix("h0").split("L") for run in outline.split("M")[1:])
    return [[tuple(map(float, point.split())) for point in run] for run in runs]


def test_a_line_is_not_drawn_across_a_gap(tmp_path, mill_pond):
    rows = [*falling(0, 3600, step_s=10), *falling(7200, 10800, step_s=10)]
    points = store(tmp_path, mill_pond, rows).chart("a", 0, START_S + DAY_S)
    drawn = level_chart(mill_pond, points, START_S, START_S + 10800).draw(SI, UTC, 600, 200)
    before, after = strokes(drawn, "line measured")
    assert after[0][0] - before[-1][0] == pytest.approx(before[-1][0] - before[0][0], rel=0.05)


def test_days_are_marked_at_the_sites_midnight_across_a_change_of_the_clocks():
    start_s = START_S - 56 * DAY_S  # 6 March, two days before the change
    ticks = time_ticks(start_s, start_s + 4 * DAY_S, ZoneInfo("America/Denver"), 5)
    assert [tick.text for tick in ticks] == ["6 Mar", "7 Mar", "8 Mar", "9 Mar"]
    assert [tick.value % DAY_S / 3600 for tick in ticks] == [7, 7, 7, 6]


def test_the_grade_line_lies_under_the_apex_by_the_vacuum(mill_pond):
    model = SiphonModel(mill_pond, mill_pond.siphons[0])
    drawn = draw_profile(model, Water(1202.0, 1195.0, 0.05, primed=True), SI, 600, 300)
    (pipe,), (grade, _) = strokes(drawn, "line wall"), strokes(drawn, "line grade")
    pixels_a_metre = (pipe[0][1] - pipe[2][1]) / (1204.7 - 1198.8)
    under_px = dict(grade)[pipe[2][0]] - pipe[2][1]
    assert under_px / pixels_a_metre == pytest.approx(model.pipe.apex_vacuum(1202.0, 0.05), abs=0.02)
    assert "grade" not in draw_profile(model, Water(1202.0, 1195.0, 0.0), SI, 600, 300)


@pytest.mark.parametrize("file", sorted(EXAMPLE_SITE.parent.glob("*.toml")), ids=lambda file: file.stem)
def test_every_example_can_be_shown_before_its_first_reading(file, archive):
    site = load_site(file)
    operator = StagedOperator(site, archive)
    operator.change(sample=None, time_s=None, age_s=None, estimates=Estimates())
    parts = Page(site, operator, []).live(site.siphons[0].id, 320)
    assert "Not heard from yet" in parts["activity"]
    assert ElementTree.fromstring(parts["profile"]).find("svg") is not None


def maybe(low, high):
    return st.none() | st.floats(low, high)


ESTIMATES = st.builds(
    Estimates,
    **{
        f.name: st.none() | st.builds(Estimate, st.floats(-1, 1e9), st.floats(0, 1e9))
        for f in fields(Estimates)[1:]
    },
)


@settings(max_examples=40)
@given(
    maybe(1000, 1300),
    maybe(1000, 1300),
    maybe(-5, 100),
    st.sampled_from(messages.STATES),
    st.integers(0, 2047),
    ESTIMATES,
)
def test_any_readings_can_be_shown(mill_pond, archive, level, outlet, vacuum, state, flags, estimates):
    operator = StagedOperator(mill_pond, archive)
    readings = {"reservoir_level_m": level, "outlet_level_m": outlet, "apex_vacuum_kpa": vacuum}
    operator.change(sample=replace(RUNNING, state=state, flags=flags, **readings), estimates=estimates)
    page = Page(mill_pond, operator, [])
    html = "".join(page.live("a", 320).values()) + page.chart("level", "a", 0, 320)
    assert not re.search(r"\b(nan|inf|None)\b", html)
    assert ("no reading" in html) == (level is None)


@pytest.mark.parametrize(
    ("change", "headline", "tone"),
    [
        ({"broker_connected": None}, "All is well", "calm"),
        ({"broker_connected": False}, "Alarms cannot leave the site", "warning"),
        ({"notices": ("The broker refuses events.",)}, "Needs a look", "warning"),
        ({"alarms": (Alarm("a", "air_leak", "medium", True, True),)}, "Air leak", "warning"),
        ({"alarms": (Alarm("a", "air_leak", "medium", False, False),)}, "All is well", "calm"),
        (
            {"alarms": (Alarm("a", "high_level", "high", True, shelved_until_s=1),)},
            "An alarm is shelved",
            "calm",
        ),
        (
            {"alarms": (Alarm("a", "air_leak", "low", True), Alarm("a", "high_level", "high", True))},
            "Reservoir high (+1)",
            "alarm",
        ),
    ],
)
def test_all_is_well_only_when_it_is(mill_pond, archive, change, headline, tone):
    verdict = Overview(mill_pond, replace(StagedOperator(mill_pond, archive).now, **change)).verdict
    assert (verdict.headline, verdict.tone) == (headline, tone)
