from datetime import UTC, datetime

import pytest

from gateway.errors import InputError
from simulator.plant import Plant
from simulator.scenario import load_scenario
from tests.simulator.plants import REST, hold


def load(tmp_path, text):
    (tmp_path / "storm.toml").write_text(text)
    return load_scenario(tmp_path / "storm.toml")


def test_quantities_are_read_into_si(tmp_path):
    scenario = load(
        tmp_path,
        """
        duration = "12 h"
        inflow = "5 L/s"
        start = 2027-01-02T03:00:00+01:00
        plant = { friction = "-20 %" }
        event = [
          { at = "2 h", fault = "air_leak", rate = "0.6 L/min", until = "8 h" },
          { at = "3 h", fault = "sensor_drift", sensor = "apex_vacuum", offset = "2 kPa" },
          { at = "3 h", fault = "sensor_drift", sensor = "outlet_level", offset = "-1 ft" },
        ]
        """,
    )
    leak, gauge, outlet = scenario.events
    assert (scenario.duration, scenario.plant.friction) == pytest.approx((43200, -0.2))
    assert scenario.inflow == [(0, pytest.approx(0.005))]
    assert scenario.start == datetime(2027, 1, 2, 2, tzinfo=UTC)
    assert (leak.at, leak.until, leak.rate) == pytest.approx((7200, 28800, 1e-5))
    assert (gauge.offset, outlet.offset) == pytest.approx((2000, -0.3048))


def test_an_inflow_record_is_found_beside_the_scenario_scaled_and_interpolated(tmp_path, mill_pond):
    (tmp_path / "creek.csv").write_text("time,flow (m3/s)\n2026-05-01T00:00,1\n2026-05-01T00:10,3\n")
    plant = Plant(
        mill_pond, load(tmp_path, 'duration = "1 h"\ninflow = { table = "creek.csv", scale = 0.5 }')
    )
    hold(plant, REST, 900)
    assert plant.inflow_m3 == pytest.approx(600 * 1 + 300 * 1.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seed = -1", ["seed"]),
        ("inflow = 5", ["inflow", "no unit"]),
        ('inflow = "creek.rdb"', ["inflow", "table ="]),
        ('inflow = "-1 L/s"', ["inflow", "between 0"]),
        ('inflow = { table = "missing.csv" }', ["missing.csv"]),
        ("format = 2", ["newer"]),
        ('event = [{ at = "1 h", fault = "air_lake" }]', ["event 1", "air_leak"]),
        ('event = [{ at = "1 h", fault = "air_leak" }]', ["event 1", 'rate = "0.5 L/min"']),
        ('event = [{ at = "1 h" }]', ["event 1", "fault or a command"]),
        ('event = [{ fault = "prime_break", loss = 3 }]', ["loss", "does not take"]),
        ('event = [{ at = "2 h", until = "1 h", fault = "link_loss" }]', ["ends before it begins"]),
        ('event = [{ at = 2, fault = "link_loss" }]', ["at = 2", "no unit"]),
        (
            'event = [{ fault = "sensor_drift", sensor = "apex_vacuum", offset = "1 s" }]',
            ["offset", "pressure"],
        ),
        ('event = [{ command = "stop", until = "1 h" }]', ["until", "start"]),
    ],
)
def test_a_bad_scenario_is_refused_with_the_file_the_place_and_the_mend(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, 'duration = "3 h"\n' + text)
    for word in ["storm.toml", *words]:
        assert word in str(refusal.value)


def test_events_that_do_not_fit_the_site_are_all_named(tmp_path, mill_pond):
    scenario = load(
        tmp_path,
        'duration = "1 h"\n'
        'event = [{ fault = "link_loss", siphon = "b" }, { fault = "sensor_open", sensor = "barometer" }]',
    )
    with pytest.raises(InputError, match=r'(?s)storm.toml: event 1, siphon = "b".*event 2.*not fitted'):
        Plant(mill_pond, scenario)
