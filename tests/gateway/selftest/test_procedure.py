import random

import pytest

from gateway.errors import Refused
from gateway.selftest import link
from gateway.selftest.trial import Staff
from shared_model import messages
from shared_model.frames import encode
from simulator.terminals import Drive
from tests.boards import RUNTIMES
from tests.gateway.selftest.panel import Dam, cut_relay, invert_relays, swap_inputs, swap_relays
from tests.sites import make_site

L_MIN = 1e-3 / 60
FILL = {"method": "fill", "capacity": "5 L/s"}
OPTIONAL = ("valve_position", "water_temperature", "barometer", "supply_voltage", "weir_head")
EVERY_PART = {
    "vacuum_breaker": {"normally_open": True},
    "intake": {"valve": "motorised"},
    "board": {"relays": "active-low"},
    "sensors": {**{name: {} for name in OPTIONAL}, "chamber_switch": True, "low_level_float": "1200 m"},
}
FREE_OUTLET = {"outlet": {"level": "1194 m"}}
SITES = {
    "free outlet": ({}, FREE_OUTLET),
    "near the target": ({}, {"reservoir": {"level": "1200.8 m"}}),
    "every part": (EVERY_PART, {}),
    "no chamber": ({"air_chamber": None}, {}),
    "4-20 mA gate": ({"discharge_valve": {"type": "gate", "actuator": "4-20mA"}}, {}),
    "foot valve": ({"intake": {"valve": "foot"}}, {}),
    "fill, foot valve": ({"priming": FILL, "intake": {"valve": "foot"}}, {}),
    "fill, intake valve": ({"priming": FILL, "intake": {"valve": "motorised"}}, {}),
}


def site_named(name):
    siphon, tables = SITES.get(name, ({}, {}))
    return make_site(siphon, **tables)


def with_range(sensor, at_4ma, at_20ma):
    return make_site({"sensors": {sensor: {"at_4ma": at_4ma, "at_20ma": at_20ma}}})


def assert_safe(dam):
    dam.wait(60)
    assert not (dam.drive.pump or dam.drive.valve_open_ms or dam.drive.valve_setpoint_pct)
    assert abs(dam.true.flow_m3_s) < 1e-3 and dam.true.vacuum_m < 0.2


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_sound_panel_passes_and_is_left_safe(mill_pond, runtime):
    dam = Dam(mill_pond, runtime=runtime)
    checks = dam.selftest()
    assert {check.status for check in checks.values()} == {"pass"}
    assert list(checks) == [
        *("converter", "mains_hum", *messages.SENSORS[:3]),
        *("relays", "priming", "vacuum_hold", "discharge_valve", "vent", "valve_timing", "left_safe"),
    ]
    assert_safe(dam)
    dam.board.close()


@pytest.mark.parametrize("name", SITES)
def test_other_sound_sites_pass(name):
    dam = Dam(site_named(name), seed=len(name))
    assert {check.status for check in dam.selftest().values()} == {"pass"}
    assert_safe(dam)


def test_a_running_siphon_is_stopped_and_tested(mill_pond):
    dam = Dam(mill_pond, primed=True)
    dam.exchange(encode(messages.COMMAND, 1, "start"))
    dam.wait(300)
    assert dam.true.flow_m3_s > 0.01
    assert dam.failures() == {}
    assert_safe(dam)


def test_it_passes_through_a_noisy_link(mill_pond):
    dam, chance = Dam(mill_pond), random.Random(1)
    exchange = dam.exchange

    def spoil(data):
        return data[:-20] + b"\x03" + data[-15:] if chance.random() < 0.1 else data

    dam.exchange = lambda data: spoil(exchange(spoil(data)))
    assert dam.failures() == {}


@pytest.mark.parametrize(
    ("first", "second", "found"),
    [
        (0, 1, {"reservoir_level": 1, "outlet_level": 0}),
        (0, 2, {"reservoir_level": 2, "apex_vacuum": 0}),
        (1, 2, {"outlet_level": 2, "apex_vacuum": 1}),
        (2, 3, {"apex_vacuum": 3}),
        (0, 3, {"reservoir_level": 3}),
    ],
)
def test_swapped_channels_are_named(mill_pond, first, second, found):
    dam = Dam(mill_pond, swap_inputs(first, second))
    checks = dam.selftest()
    for name in messages.SENSORS[:3]:
        assert checks[name].cause == ("swapped_channels" if name in found else None)
    for name, channel in found.items():
        assert f"set channel = {channel} under [siphon.sensors.{name}]" in checks[name].message
    assert checks["priming"].status == "skipped"
    assert_safe(dam)


def test_the_pump_tells_swapped_channels_that_carry_the_same_current():
    site = make_site({"sensors": {"reservoir_level": {"at_4ma": "1198 m", "at_20ma": "1206 m"}}})
    failures = Dam(site, swap_inputs(0, 2)).failures()  # both at 14 mA
    assert failures == dict.fromkeys(("reservoir_level", "apex_vacuum"), "swapped_channels")


@pytest.mark.parametrize(
    "name", ["mill pond", "free outlet", "near the target", "every part", "fill, foot valve"]
)
def test_reversed_relay_polarity_is_named_with_a_warning_that_the_pump_runs(name):
    site = site_named(name)
    checks = Dam(site, invert_relays()).selftest()
    assert checks["relays"].cause == checks["left_safe"].cause == "reversed_polarity"
    assert f'relays = "{"active-high" if name == "every part" else "active-low"}"' in checks["relays"].message
    assert "THE PUMP RUNS" in checks["left_safe"].message


@pytest.mark.parametrize(
    ("miswire", "cause", "words"),
    [
        (invert_relays("pump"), "reversed_polarity", "pump's relay"),
        (invert_relays("air_valve"), "reversed_polarity", "on the air valve"),
        (swap_relays("pump", "air_valve"), "swapped_channels", "pump and the air valve"),
        (cut_relay("pump"), "no_effect", "No sensor answers the pump"),
        (cut_relay("air_valve"), "no_effect", "No sensor answers the pump"),
    ],
)
def test_one_miswired_relay_is_named(mill_pond, miswire, cause, words):
    checks = Dam(mill_pond, miswire).selftest()
    relays = checks["relays"]
    assert cause != "no_effect" or checks["left_safe"].status == "warn"
    assert (relays.status, relays.cause) == ("fail", cause) and words in relays.message


@pytest.mark.parametrize("name", ["mill pond", "free outlet", "fill, foot valve"])
def test_exchanged_open_and_shut_are_named_and_the_siphon_is_left_broken(name):
    dam = Dam(site_named(name), swap_relays("valve_open", "valve_shut"))
    assert dam.failures()["discharge_valve"] == "reversed_polarity"
    assert_safe(dam)


@pytest.mark.parametrize(
    ("sensor", "at_4ma", "at_20ma", "expected"),
    [
        ("apex_vacuum", "-60 kPa", "100 kPa", {"apex_vacuum": "reversed_polarity"}),
        ("reservoir_level", "1206 m", "1198.5 m", {"reservoir_level": "reversed_polarity"}),
        ("outlet_level", "1204 m", "1193 m", {"outlet_level": "reversed_polarity"}),
        ("reservoir_level", "1198.5 m", "1208.5 m", {"reservoir_level": "wrong_range"}),
        ("outlet_level", "1193 m", "1198 m", {"outlet_level": "wrong_range"}),
        ("apex_vacuum", "100 kPa", "0 kPa", {"apex_vacuum": "wrong_range"}),
        ("apex_vacuum", "62.5 kPa", "-37.5 kPa", {"priming": "wrong_range"}),  # its zero is right
        ("apex_vacuum", "125 kPa", "-75 kPa", {"priming": "wrong_range"}),
    ],
)
def test_a_reversed_or_wrong_range_is_named(mill_pond, sensor, at_4ma, at_20ma, expected):
    assert Dam(mill_pond, true_site=with_range(sensor, at_4ma, at_20ma)).failures() == expected


def test_at_mid_span_a_levels_direction_is_not_called_proved():
    site, backwards = (
        with_range("reservoir_level", *ends) for ends in (("1199 m", "1207 m"), ("1207 m", "1199 m"))
    )
    check = Dam(site, true_site=backwards).selftest()["reservoir_level"]
    assert (check.status, check.cause) == ("warn", "reversed_polarity")


def test_the_range_that_it_proposes_is_the_transmitters(mill_pond):
    hung_deeper = with_range("reservoir_level", "1198.2 m", "1205.7 m")
    message = (
        Dam(mill_pond, true_site=hung_deeper, plant={"ideal": True}).selftest()["reservoir_level"].message
    )
    assert 'at_4ma = "1198.20 m" and at_20ma = "1205.70 m"' in message


def test_a_wrong_survey_is_told_from_a_wrong_range(mill_pond):
    profile = [
        {"distance": f"{point.distance} m", "elevation": f"{point.elevation + 0.5 * (0 < i < 4)} m"}
        for i, point in enumerate(mill_pond.siphons[0].profile)
    ]
    assert Dam(mill_pond, true_site=make_site({"profile": profile})).failures() == {
        "priming": "wrong_elevation"
    }


@pytest.mark.parametrize(("fault", "words"), [("sensor_open", "loop is open"), ("sensor_short", "shorted")])
def test_a_dead_loop_is_named(mill_pond, fault, words):
    check = Dam(mill_pond, event=[{"fault": fault, "sensor": "outlet_level"}]).selftest()["outlet_level"]
    assert check.cause == "no_signal" and words in check.message


@pytest.mark.parametrize(("offset", "status"), [("3.5 kPa", "warn"), ("-3.5 kPa", "warn"), ("6 kPa", "fail")])
def test_a_gauge_whose_zero_has_wandered_is_not_taken_for_miswired_relays(mill_pond, offset, status):
    checks = Dam(mill_pond, plant={"vacuum_offset": offset}).selftest()
    assert (checks["apex_vacuum"].status, checks["relays"].status) == (status, "pass")


def test_without_staff_readings_the_levels_are_not_called_proved(mill_pond):
    checks = Dam(mill_pond).selftest(Staff())
    assert [name for name, check in checks.items() if check.status != "pass"] == list(messages.SENSORS[:2])
    assert checks["reservoir_level"].status == "warn"


def reverse_contact(pin):
    def miswire(panel):
        flag, closed_at = panel["contacts"][pin]
        panel["contacts"][pin] = (flag, flag ^ closed_at)

    return miswire


@pytest.mark.parametrize(
    ("miswire", "name", "cause"),
    [
        (reverse_contact("17"), "chamber_switch", "reversed_polarity"),
        (reverse_contact("18"), "low_level_float", "reversed_polarity"),
        (cut_relay("intake_valve"), "intake_valve", "no_effect"),
        (swap_inputs(3, 5), "barometer", "swapped_channels"),
        (lambda panel: panel.update(converters=1), "weir_head", "no_signal"),
    ],
)
def test_optional_parts_are_tested(miswire, name, cause):
    assert Dam(make_site(EVERY_PART), miswire).failures()[name] == cause


def test_a_dead_breaker_is_named():
    relays = Dam(make_site({"vacuum_breaker": {}}), cut_relay("vacuum_breaker")).selftest()["relays"]
    assert relays.status == "fail" and "breaker lets no air in" in relays.message


@pytest.mark.parametrize("relay", ["valve_open", "valve_shut"])
def test_a_valve_that_moves_one_way_only_fails(mill_pond, relay):
    dam = Dam(mill_pond, cut_relay(relay))
    assert dam.failures() == {"discharge_valve": "no_effect"}
    assert_safe(dam)


@pytest.mark.parametrize(("rate", "status"), [(0.15, "warn"), (0.5, "fail"), (5.0, "fail")])
def test_it_gives_the_leak_rate(mill_pond, rate, status):
    hold = Dam(mill_pond, event=[{"fault": "air_leak", "rate": f"{rate} L/min"}]).selftest()["vacuum_hold"]
    assert (hold.status, hold.cause) == (status, "leak")
    assert hold.values["leak_m3_s"] / L_MIN == pytest.approx(rate, rel=0.1, abs=0.03)


def test_a_hold_too_short_to_show_a_leak_is_no_pass(mill_pond):
    hold = Dam(mill_pond).selftest(hold_s=30)["vacuum_hold"]
    assert hold.status == "warn" and "longer --hold" in hold.message


def test_a_vent_too_small_for_the_flow_fails(mill_pond):
    dam = Dam(mill_pond)

    def choke(news):
        if news == "Letting air into the flowing siphon":
            dam.true._air_valve_m2 /= 2000

    checks = dam.selftest(tell=choke)
    assert (checks["vent"].status, checks["vent"].cause) == ("fail", "no_effect")


def test_the_valve_opens_no_further_than_it_is_allowed(mill_pond):
    dam, openings = Dam(mill_pond), []
    dam.each_second = lambda: openings.append(dam.true.valve.position_pct)
    assert dam.failures(opening=35) == {}
    assert max(openings) == pytest.approx(35, abs=0.5)


def test_water_never_flows_faster_than_the_design_allows():
    quick_valve = {"ideal": True, "travel_time": "-15 %"}
    dam, vacuums_m = Dam(make_site(limits={"vapour_margin": "4.3 m"}), plant=quick_valve), []
    dam.each_second = lambda: vacuums_m.append(dam.true.vacuum_m)
    assert dam.failures() == {}
    assert 3 < max(vacuums_m) < dam.true.fluid.boiling_m - 4.3


def test_at_the_target_it_says_which_interlock_holds_it(mill_pond):
    dam = Dam(mill_pond, true_site=mill_pond)
    dam.plant.volume_m3 = dam.plant.pond.volume(1200.45)
    dam.wait(1)
    relays = dam.selftest()["relays"]
    assert relays.cause == "interlock" and "not above the target" in relays.message
    assert dam.true.pump_s == 0


def once(dam, when, action):
    def check():
        if when():
            dam.each_second = None
            action()

    dam.each_second = check


def ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "when",
    [
        lambda dam: dam.drive.pump,
        lambda dam: dam.drive.pump and dam.true.vacuum_m > 1.5,
        lambda dam: dam.true.flow_m3_s > 0.05,
    ],
)
def test_ctrl_c_leaves_it_safe(mill_pond, when):
    dam = Dam(mill_pond)
    once(dam, lambda: when(dam), ctrl_c)
    assert dam.selftest()["left_safe"].status == "pass"
    assert dam.report.cancelled and not dam.report.ok
    assert not dam.drive.pump
    assert_safe(dam)


def test_a_second_ctrl_c_still_stops_the_board(mill_pond):
    dam = Dam(mill_pond)

    def twice():
        once(dam, lambda: True, ctrl_c)
        ctrl_c()

    once(dam, lambda: dam.true.flow_m3_s > 0.05, twice)
    assert dam.selftest()["left_safe"].status == "warn"
    dam.wait(60)
    assert dam.drive == Drive() and dam.true.valve.position_pct == 0


def test_when_the_cable_is_pulled_the_board_makes_itself_safe(mill_pond):
    dam = Dam(mill_pond)

    def unplugged():
        raise OSError("gone")

    dam.each_second = lambda: dam.drive.pump and dam.drive.air_valve and unplugged()
    assert dam.failures() == {"relays": "interrupted", "left_safe": "interrupted"}
    dam.each_second = None
    dam.wait(messages.TEST_LEASE_S + 2)
    assert not dam.drive.pump and not dam.drive.air_valve


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda dam: dam.plant.inject({"fault": "off_switch"}), "off switch is on"),
        (lambda dam: dam.board.reset(), "controller restarted"),
    ],
)
def test_the_off_switch_or_a_reset_ends_it(mill_pond, action, words):
    dam = Dam(mill_pond)
    once(dam, lambda: dam.true.vacuum_m > 1, lambda: action(dam))
    check = dam.selftest()["priming"]
    assert check.cause == "interrupted" and words in check.message
    assert not dam.drive.pump


def test_a_board_in_bench_mode_or_with_other_settings_is_refused(mill_pond):
    with pytest.raises(Refused, match="bench mode"):
        Dam(mill_pond, bench=True).selftest()
    for changed, words in [
        (make_site(reservoir={"target": "1201 m"}), "other settings"),
        (make_site(id="weir"), "deployed for siphon"),
    ]:
        with pytest.raises(Refused, match=words):
            link.Link(Dam(mill_pond), changed, changed.siphons[0]).identify()


def test_a_silent_board_is_refused(mill_pond, monkeypatch):
    monkeypatch.setattr(link, "SILENCE_S", 0.05)
    dam = Dam(mill_pond)
    dam.board.set_power(False)
    with pytest.raises(Refused, match="no reading came"):
        dam.selftest()
