"""The whole layer, with its real measurements and valve drive, against a controller that asks anything."""

import copy
import json
from itertools import pairwise

import pytest
from pytest import approx

from firmware.measure.seat import FLOWING, STOPPED, UNKNOWN
from firmware.safety.layer import SafetyLayer
from firmware.signals import Readings, Request
from shared_model.messages import FROZEN, JUMPED, LEVEL, OUTLET, SUPPLY, TEMPERATURE, VACUUM

# Levels are over the target. The vacuum's ceiling is 6.78 m, and danger begins at 8.28 m.
SETTINGS = {
    "pipe": [
        [[0.0, -1.7, 0.2, 0.15], [21.0, 4.2, 0.2, 0.15], [60.0, -6.0, 0.0, 0.15]],
        "colebrook",
        7e-6,
        0.8,
    ],
    "valve_curve": [[100.0, 0.3], [78.0, 1.54], [56.0, 10.8], [33.0, 118.0], [22.0, 750.0]],
    "full_flow_m3_s": 0.079,
    "top_m": 4.875,
    "invert_m": 4.125,
    "breaker": True,
    "intake_ms": 0,
    "fill": False,
    "air_pressure_pa": 87712.6,
    "temperature_c": 15.0,
    "vapour_margin_m": 2.0,
    "collapse_vacuum_m": None,
    "tailwater_m": -5.5,
    "max_tailwater_m": None,
    "low_supply_v": 11.5,
    "freezing_c": 1.0,
    "rate_m_s": None,
    "surfaces": [[0.0, 1000.0]],
    "fastest_fall_m_s": 8e-5,
    "on_sensor_loss": "hold",
    "on_freeze": "alarm",
    "blind_s": 600,
    "travel_ms": 10_000,
    "stroke_ms": 10_000,
    "settle_s": 3,
    "pump_run_ms": 3_600_000,
    "pump_rest_ms": 20_000,
}
ROGUE = {"pump": True, "shut": False, "move_pct": 100.0}


class Site:
    """A full siphon whose readings a test scripts. Left alone, the gauge follows the valve and the vents."""

    def __init__(self, memory=None, **settings):
        self.settings = SETTINGS | settings
        self.level_m, self.fall_m_s, self.ripple_m = 2.0, 0.0, 0.002
        self.outlet_m, self.celsius, self.supply_v = -5.5, None, None
        self.vacuum_m = None  # in place of the true one
        self.stuck_pct = None
        self.lost = []  # the sensors that give no reading
        self.low_float = self.off_switch = False
        self.full, self.time_s = True, 0
        self._boot(memory or {})

    def _boot(self, memory):
        self.layer, self.wanted = SafetyLayer(self.settings, memory), Request()
        self.wanted.started = True
        self.out, self.measured = self.layer.outputs, self.layer.measured
        self.memories = [self.layer.memory]

    def reset(self):
        self._boot(json.loads(json.dumps(self.layer.memory)))
        return self

    def set(self, **script):
        assert script.keys() <= vars(self).keys()
        vars(self).update(script)
        return self

    def want(self, **fields):
        vars(self.wanted).update(fields, fresh=True)
        return self

    def _read(self):
        self.time_s += 1
        self.level_m -= self.fall_m_s
        self.full = self.out.pump or (self.full and not self.out.air_valve)
        open_pct = self.out.valve_pct if self.stuck_pct is None else self.stuck_pct
        true_m = 4.875 - self.level_m + 1.5 * (open_pct / 100) ** 2 if self.full else 0.0
        vacuum_m = true_m if self.vacuum_m is None else self.vacuum_m
        readings = Readings()
        values = readings.values
        values[LEVEL] = self.level_m + self.ripple_m * (-1) ** (self.time_s // 5)
        values[VACUUM] = vacuum_m * self.measured.around.pascals_per_metre
        values[OUTLET], values[TEMPERATURE], values[SUPPLY] = self.outlet_m, self.celsius, self.supply_v
        for sensor in self.lost:
            values[sensor] = None
        readings.low_float, readings.off_switch = self.low_float, self.off_switch
        return readings

    def cycle(self, elapsed_ms=1000):
        readings = self._read()
        measured = self.layer.observe(readings, self.wanted, elapsed_ms)
        assert self.layer.apply(self.wanted, readings, elapsed_ms) is self.out
        if self.layer.memory is not self.memories[-1]:
            self.memories.append(self.layer.memory)
        return measured

    def run(self, seconds):
        for _ in range(seconds):
            self.cycle()
        return self

    def outputs(self, seconds):
        return [copy.copy(self.run(1).out) for _ in range(seconds)]

    def until(self, happened, within_s):
        """The seconds that it took."""
        for seconds in range(1, within_s + 1):
            if happened(self.run(1)):
                return seconds
        raise AssertionError(f"not within {within_s} s")

    def open(self):
        return self.want(shut=False, move_pct=100.0).run(1).want(move_pct=0.0).run(59)

    def obeys(self, seconds=1):
        """What a controller that asks for everything gets: (the pump, an opening)."""
        outputs = self.want(**ROGUE).outputs(seconds)
        return any(out.pump for out in outputs), any(out.valve_ms > 0 for out in outputs)

    def named(self, name):
        return [value for event, value in self.layer.events if event == name]


def at_rest(memory=None, **settings):
    return Site(memory, **settings).run(60)


def running(**settings):
    return at_rest(**settings).open()


def shut_again(**settings):
    """The gauge has seen the water stop."""
    return running(**settings).want(shut=True).run(60)


def stuck_open(**settings):
    """The gauge has seen the water run on."""
    return running(**settings).set(stuck_pct=100.0).want(shut=True).run(60)


def venting(site):
    return site.layer.venting.reason


def test_a_boot_seats_the_valve_and_obeys_nothing_until_the_level_is_known():
    site = Site()
    assert site.layer.shut_for == "sensor"
    assert site.want(**ROGUE).run(1).out.valve_ms == 0  # the motor may just have been running
    assert site.obeys(28) == (False, False)
    assert site.measured.valve.seated
    assert site.obeys() == (True, True)
    assert (site.layer.shut_for, site.layer.events) == ("", [])


def test_a_boot_begins_to_shut_the_valve_with_no_word_from_the_controller():
    site = Site()
    site.wanted.fresh = False
    assert [out.valve_ms for out in site.outputs(3)] == [0, 0, -1000]


def test_the_limits_are_worked_out_every_five_seconds():
    site = Site()
    assert [second for second in range(1, 21) if site.cycle()] == [5, 10, 15, 20]
    assert [site.cycle(elapsed_ms) for elapsed_ms in (4999, 1, 7000)] == [False, True, True]


def test_the_clock_loses_nothing_in_uneven_cycles():
    site, times_s = Site(), []
    for elapsed_ms in (999, 1, 1500, 1499, 1, 2_000_999, 1):
        site.cycle(elapsed_ms)
        times_s.append(site.layer.now_s)
    assert times_s == [0, 1, 2, 3, 4, 2004, 2005]


def test_a_healthy_siphon_does_as_it_is_asked():
    site = running()
    assert (site.out.valve_pct, site.layer.shut_for) == (100, "")
    assert site.want(pump=True).run(3).out.air_valve
    assert site.want(pump=False, shut=True).run(60).out.valve_pct == 0
    assert (site.measured.seat.verdict, site.layer.events) == (STOPPED, [])


@pytest.mark.parametrize("intake_shut", [False, True])
@pytest.mark.parametrize(
    ("rule", "within_s", "script", "settings"),
    [
        ("off_switch", 1, {"off_switch": True}, {}),
        ("float", 10, {"low_float": True}, {}),
        ("target", 500, {"fall_m_s": 0.002}, {}),
        ("sensor", 65, {"lost": [LEVEL]}, {"blind_s": 60}),
        ("sensor", 15, {"lost": [VACUUM]}, {"on_sensor_loss": "stop"}),
        ("sensor", 15, {"lost": [OUTLET]}, {"on_sensor_loss": "stop"}),
        ("sensor", 15, {"lost": [LEVEL]}, {"on_sensor_loss": "stop"}),
        ("vapour", 5, {"celsius": 50.0}, {"vapour_margin_m": 3.2}),
        ("collapse", 300, {"fall_m_s": 0.002}, {"collapse_vacuum_m": 4.7}),
        (
            "submergence",
            300,
            {"fall_m_s": 0.002},
            {"pipe": [[[0, -0.4, 0, 0.15], [21, 4.2, 0, 0.15], [60, -6, 0, 0.15]]]},
        ),
        ("tailwater", 200, {"outlet_m": -4.0}, {"max_tailwater_m": -5.0}),
        ("supply", 5, {"supply_v": 10.0}, {}),
        ("rate", 600, {"fall_m_s": 1e-4}, {"rate_m_s": 1e-5}),
    ],
)
def test_each_rule_overrules_a_controller_that_pumps_and_opens_regardless(
    rule, within_s, script, settings, intake_shut
):
    site = Site(**settings).set(level_m=0.3, vacuum_m=4.5).want(**ROGUE).run(60)
    assert (site.out.pump, site.out.valve_pct, site.layer.shut_for) == (True, 100, "")
    site.want(intake_shut=intake_shut).set(**script).until(lambda site: site.layer.shut_for, within_s)
    assert (site.layer.shut_for, site.out.pump) == (rule, False)
    outputs = site.outputs(40)
    assert not any(out.pump or out.valve_ms > 0 for out in outputs)
    assert not any(out.intake_shut and out.valve_pct for out in outputs)
    assert site.measured.valve.seated


def test_a_siphon_that_has_not_been_started_obeys_nothing():
    site = at_rest().want(started=False)
    assert (site.obeys(30), site.layer.shut_for) == ((False, False), "stop")


@pytest.mark.parametrize("wait_s", range(5))
def test_the_off_switch_acts_in_the_same_cycle_with_no_word_from_the_controller(wait_s):
    site = running().run(wait_s)
    assert site.set(off_switch=True).run(1).out.valve_ms == -1000


@pytest.mark.parametrize(("before", "after"), [({}, {"off_switch": True}), ({"off_switch": True}, {})])
def test_a_standing_request_is_looked_at_again_as_soon_as_a_rule_trips_or_clears(before, after):
    site = at_rest().set(**before).run(1)
    site.wanted.shut, site.wanted.move_pct = False, 50.0
    assert site.set(off_switch=False).set(**after).run(1).out.valve_ms == (0 if after else 1000)


def test_an_idle_layer_looks_at_an_unannounced_request_only_every_five_seconds():
    site = at_rest()
    site.wanted.pump = True
    assert not site.layer.driving
    assert [out.pump for out in site.outputs(5)] == [False] * 4 + [True]


def test_nor_does_a_rule_that_goes_on_holding_keep_it_busy():
    site = at_rest().set(supply_v=9.0).run(5)
    site.wanted.vent = True
    assert [out.air_valve for out in site.outputs(5)] == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("asked", "output"), [("vent", "air_valve"), ("breaker_open",) * 2, ("intake_shut",) * 2]
)
def test_while_any_relay_is_on_every_cycle_is_looked_at(asked, output):
    site = at_rest().want(**{asked: True}).run(1)
    assert getattr(site.out, output)
    setattr(site.wanted, asked, False)
    assert not getattr(site.run(1).out, output)


def test_the_pumps_rest_is_timed_through_idle_cycles():
    site = at_rest().want(pump=True).run(5).want(pump=False).run(2)
    assert not site.out.pump
    site.run(10).want(pump=True).run(9)
    site.cycle(999)
    assert not site.out.pump
    site.cycle(1)
    assert site.out.pump


@pytest.mark.parametrize(("waited_ms", "pumps"), [(999, False), (1000, True)])
def test_the_pumps_first_rest_is_timed_from_the_boot(waited_ms, pumps):
    site = Site(pump_rest_ms=41_000).want(pump=True).run(40)
    site.cycle(waited_ms)
    assert site.out.pump == pumps


@pytest.mark.parametrize(("level_m", "obeyed"), [(-0.199, True), (-0.2, False), (-0.5, False)])
def test_one_reading_20_cm_under_the_target_bars_priming_and_opening(level_m, obeyed):
    assert at_rest().set(level_m=level_m, ripple_m=0.0).obeys() == (obeyed, obeyed)


@pytest.mark.parametrize("script", [{"lost": [LEVEL]}, {"low_float": True}])
def test_so_does_one_reading_that_is_missing_or_one_dip_of_the_float(script):
    assert at_rest().set(**script).obeys() == (False, False)


def test_so_does_a_reading_that_is_not_believed():
    site = at_rest().set(level_m=2.5).run(5)
    assert (site.obeys(60), site.layer.shut_for) == ((False, False), "")


@pytest.mark.parametrize("open_pct", [0.5, 100.0])
def test_without_a_level_a_running_siphon_may_be_purged_but_not_opened_further(open_pct):
    site = at_rest(shortest_pulse_ms=10).want(shut=False, move_pct=open_pct).run(1).want(move_pct=0.0).run(30)
    assert site.set(lost=[LEVEL]).obeys(30) == (True, False)
    assert site.out.valve_pct == approx(open_pct)


def test_without_a_level_a_siphon_that_is_shutting_or_has_broken_is_not_pumped():
    assert not running().set(lost=[LEVEL]).want(pump=True, shut=True).run(1).out.pump
    assert running().set(lost=[LEVEL], vacuum_m=0.0).obeys() == (False, False)


@pytest.mark.parametrize(("max_tailwater_m", "opens"), [(None, True), (-5.0, False)])
def test_a_site_with_a_tailwater_limit_does_not_open_without_the_outlet_level(max_tailwater_m, opens):
    assert at_rest(max_tailwater_m=max_tailwater_m).set(lost=[OUTLET]).obeys() == (True, opens)


@pytest.mark.parametrize(
    ("vacuum_m", "pumps", "opens", "shuts"),
    [
        (6.77, True, True, False),
        (6.79, True, False, False),
        (8.27, True, False, False),
        (8.29, False, False, True),
    ],
)
def test_the_valve_opens_no_further_past_the_ceiling_and_shuts_in_danger(vacuum_m, pumps, opens, shuts):
    site = running().set(vacuum_m=vacuum_m).run(30)
    assert site.obeys(20) == (pumps, opens)
    assert site.measured.valve.seated == shuts


def test_at_the_vacuum_that_the_pipe_can_just_bear_nothing_deepens_it():
    site = running(collapse_vacuum_m=5.0).set(lost=[VACUUM]).run(1).set(lost=[], vacuum_m=5.0)
    assert site.obeys(20) == (False, False)
    assert (site.measured.gauge.vacuum_m, site.out.valve_pct) == (5.0, 100)


def test_the_last_reading_of_a_lost_gauge_bars_nothing():
    assert at_rest().set(vacuum_m=9.0).run(20).set(lost=[VACUUM]).obeys() == (True, True)


def test_a_pipe_that_can_bear_little_vacuum_still_runs_without_its_gauge():
    site = Site(collapse_vacuum_m=0.9, top_m=2.5).set(lost=[VACUUM]).run(60)
    assert site.obeys() == (True, True)


def test_a_pipe_that_may_buckle_is_vented_against_the_controllers_will():
    site = running(collapse_vacuum_m=5.0).want(**ROGUE).set(vacuum_m=6.0).run(20)
    assert site.named("siphon_broken") == ["collapse"]
    assert (site.out.pump, site.out.air_valve, site.out.breaker_open) == (False, True, True)
    assert site.set(vacuum_m=None).obeys(100) == (False, False)


def test_the_intake_is_not_shut_against_moving_water_until_the_siphon_has_been_vented():
    site = stuck_open().want(intake_shut=True)
    assert site.measured.seat.verdict == FLOWING
    assert not any(out.intake_shut for out in site.outputs(100))
    assert site.named("siphon_broken") == ["stuck"]
    assert site.run(60).out.intake_shut
    assert not site.full


@pytest.mark.parametrize(("start", "verdict"), [(shut_again, STOPPED), (at_rest, UNKNOWN)])
def test_the_intake_shuts_on_water_that_is_not_seen_to_move_and_that_is_no_stop_in_frost(start, verdict):
    site = start(on_freeze="drain").set(celsius=0.0).want(intake_shut=True).run(20)
    assert (site.measured.seat.verdict, site.out.intake_shut, site.layer.events) == (verdict, True, [])


def test_a_stuck_valve_is_left_to_run_while_no_rule_needs_the_water_stopped():
    site = stuck_open().run(200)
    assert (site.measured.seat.stuck, site.layer.events) == (True, [])


def test_a_venting_drives_a_stuck_valve_onto_its_seat_again_and_leaves_a_sound_one_alone():
    assert sum(out.valve_ms for out in stuck_open().set(off_switch=True).outputs(60)) <= -14_500
    assert not any(out.valve_ms for out in shut_again().set(low_float=True).outputs(60))


@pytest.mark.parametrize(
    ("reason", "script", "started", "pause_s"),
    [
        ("supply", {"supply_v": 9.0}, True, 1800),
        ("off_switch", {"off_switch": True}, True, 0),
        ("stop", {}, False, 0),
        ("float", {"low_float": True}, True, 0),
        ("target", {"fall_m_s": 0.002}, True, 0),
        ("freeze", {"celsius": 0.0, "supply_v": 9.0}, True, 0),
    ],
)
def test_a_venting_whose_cause_would_follow_the_next_prime_brings_a_pause(reason, script, started, pause_s):
    site = stuck_open(on_freeze="drain").set(**script).want(started=started)
    site.until(venting, 1500)
    assert site.named("siphon_broken") == [reason]
    assert (site.layer.tries.wait_s, site.layer.tries.count) == (pause_s, 0)


def test_nothing_is_obeyed_during_a_venting_though_its_cause_has_gone():
    site = stuck_open().set(off_switch=True).run(5).set(off_switch=False)
    assert site.obeys(100) == (False, False)
    assert site.obeys(40) == (True, True)


def test_in_frost_the_valve_stays_open_for_three_minutes_to_drain_the_outlet_leg():
    site = running(on_freeze="drain").set(celsius=0.0, supply_v=9.0).run(5)
    assert (venting(site), site.out.air_valve) == ("freeze", True)
    assert site.until(lambda site: site.out.valve_ms < 0, 200) == 180


def test_the_off_switch_shuts_the_valve_even_then():
    site = running(on_freeze="drain").set(celsius=0.0, supply_v=9.0).run(10)
    assert site.set(off_switch=True).run(1).out.valve_ms == -1000


@pytest.mark.parametrize("start", [running, shut_again, Site])
@pytest.mark.parametrize(
    "script",
    [
        {},
        {"vacuum_m": 0.0},
        {"lost": [VACUUM]},
        {"lost": [LEVEL]},
        {"lost": [LEVEL, OUTLET, VACUUM]},
        {"off_switch": True},
    ],
)
def test_the_low_float_vents_whatever_the_gauge_and_the_level_say(start, script):
    site = start().set(low_float=True, **script).want(**ROGUE).run(10)
    assert site.named("siphon_broken") == ["float"]
    outputs = site.outputs(30)
    assert all(out.air_valve and out.breaker_open and not out.pump for out in outputs)
    assert site.measured.valve.seated


def test_the_low_float_vents_a_siphon_that_was_never_started():
    assert at_rest().want(started=False).set(low_float=True).run(10).out.breaker_open


def test_dips_of_the_float_that_last_under_ten_seconds_are_waves():
    site = running()
    for _ in range(10):
        site.set(low_float=True).run(9).set(low_float=False).run(1)
    assert (site.layer.events, site.out.valve_pct) == ([], 100)


@pytest.mark.parametrize("start", [Site, at_rest])
@pytest.mark.parametrize("last_ms", [1, 1000])
def test_the_float_counts_once_it_has_been_down_or_up_for_ten_seconds(start, last_ms):
    site, down = start(), []
    for low_float in (True, False):
        for elapsed_ms in (9000, 999, last_ms):
            site.set(low_float=low_float).cycle(elapsed_ms)
            down.append(site.layer.shut_for == "float")
    assert down == [False, False, True, True, True, False]


def leaks(site):
    return site.named("leak")


def test_a_pump_that_never_stops_purging_is_stopped_after_25_minutes():
    site = running().want(pump=True)
    assert site.until(leaks, 1600) == 1500
    assert site.layer.events == [("leak", 40)]
    assert site.obeys(60) == (False, False)
    assert site.measured.valve.seated


@pytest.mark.parametrize(
    ("start", "fill", "overwork_s"),
    [(at_rest, False, 0), (shut_again, False, 0), (running, False, 60), (shut_again, True, 60)],
)
def test_purging_and_refilling_count_as_the_pumps_work_but_priming_does_not(start, fill, overwork_s):
    assert start(fill=fill).want(pump=True).run(100).layer.tries.overwork_s == overwork_s


def test_a_first_fill_does_not_count():
    site = at_rest(fill=True, travel_ms=1000, stroke_ms=1000)
    assert site.want(pump=True).run(100).layer.tries.overwork_s == 0


def test_nor_does_a_fill_after_a_rest():
    site = shut_again(fill=True)
    site.layer.tries.failed()
    assert site.want(pump=True).run(160).out.pump
    assert site.layer.tries.overwork_s == 0


def test_a_resting_pump_does_no_work():
    site = running().want(pump=True).run(100).want(pump=False).run(100)
    assert site.layer.tries.overwork_s == 20


def test_a_level_sensor_is_frozen_once_the_flow_has_taken_3_cm_unseen():
    site, passed_m = Site().set(ripple_m=0.0).run(60).want(shut=False, move_pct=100.0).run(1), 0.0
    site.want(move_pct=0.0)
    while not site.layer.events and site.time_s < 1000:
        passed_m += site.run(1).measured.flow.flow_m3_s / 1000
    assert site.layer.events == [("sensor_lost", "reservoir_level")]
    assert (site.layer.sensor.fault, passed_m) == (FROZEN, approx(0.0305, abs=0.0005))


def test_a_step_of_the_level_is_a_jump_and_both_the_loss_and_the_return_are_reported():
    site = running().set(level_m=2.5).run(60)
    assert site.layer.sensor.fault == JUMPED
    site.set(level_m=2.0).run(60)
    assert site.layer.events == [("sensor_lost", "reservoir_level"), ("sensor_back", "reservoir_level")]


def test_the_level_may_have_moved_while_there_was_no_reading():
    site = at_rest().set(lost=[LEVEL]).run(110).set(lost=[], level_m=2.08).run(30)
    assert (site.layer.events, site.measured.level.level_m) == ([], approx(2.08, abs=0.003))


def test_a_valve_not_shown_to_have_shut_is_vented_without_a_level_whoever_shut_it():
    site = at_rest().set(lost=[LEVEL]).run(130)
    assert (site.layer.shut_for, site.named("siphon_broken")) == ("", ["sensor"])


def test_a_jumped_level_counts_as_a_lost_sensor():
    assert running(on_sensor_loss="stop").set(level_m=2.5).run(15).layer.shut_for == "sensor"


@pytest.mark.parametrize(
    ("part", "doubt", "known"),
    [
        ("seat", {}, True),
        ("seat", {"unanswered": True}, False),
        ("level", {"unproven_m3_s": 0.05}, False),
    ],
)
def test_the_rates_account_is_told_the_flows_fall_and_whether_the_flow_is_sure(part, doubt, known):
    site, told = running(), []
    site.layer.lead.update = lambda *arguments: told.append(arguments)
    vars(getattr(site.measured, part)).update(doubt)
    flow_m3_s = site.run(5).measured.flow.flow_m3_s
    site.want(move_pct=-20.0).run(5)
    assert told[0][0::2] == (5, approx(5 * flow_m3_s / 1000, rel=0.001), known)
    assert not told[1][-1]


def frozen(**settings):
    site = running(**settings).set(ripple_m=0.0)
    site.until(lambda site: site.layer.sensor.fault, 1000)
    return site


def jumped():
    return running().set(level_m=2.5).run(20)


def spent():
    site = at_rest()
    for _ in range(8):
        site.layer.tries.failed()
    return site.run(5)


def test_a_new_board_remembers_nothing_against_the_siphon():
    assert at_rest().layer.memory == {
        "distrusted": False,
        "sealed": False,
        "full": True,
        "level": [],
        "lead_m": 0.0,
        "tries": [0, 0],
    }
    assert not Site().layer.venting.may_be_full


@pytest.mark.parametrize(("start", "fault"), [(frozen, FROZEN), (jumped, JUMPED)])
def test_a_level_sensor_found_to_lie_is_not_believed_after_any_number_of_resets(start, fault):
    site = start()
    for _ in range(3):
        assert site.reset().obeys(60) == (False, False)
        assert (site.layer.sensor.fault, site.layer.shut_for) == (fault, "sensor")


def test_resets_do_not_hide_a_frozen_sensor():
    site = Site().set(ripple_m=0.0)
    for _ in range(4):  # each run passes over 7.5 mm
        site.reset().run(60).open().run(110)
    assert site.layer.sensor.fault == FROZEN


def test_spent_tries_stay_spent_through_a_reset():
    site = spent().reset()
    assert site.obeys(200) == (False, False)
    assert site.layer.memory["tries"] == [8, 0]


def test_a_reset_does_not_cut_a_rest_short():
    site = Site({"tries": [2, 1]})
    assert site.obeys(179) == (False, False)
    assert site.obeys() == (True, True)
    assert site.layer.memory["tries"] == [2, 1]


@pytest.mark.parametrize("start", [frozen, jumped, spent])
def test_start_wipes_the_slate_at_once_and_for_good(start):
    site = start()
    site.layer.start()
    assert (site.layer.memory["level"], site.layer.memory["tries"]) == ([], [0, 0])
    assert site.reset().obeys(60) == (True, True)


def test_a_level_that_is_ahead_of_the_rate_is_still_ahead_after_a_reset():
    site = running(rate_m_s=1e-5).set(fall_m_s=1e-4)
    site.until(lambda site: site.layer.shut_for == "rate", 600)
    lead_m = site.layer.lead.lead_m
    assert lead_m <= site.set(fall_m_s=0.0).reset().layer.lead.lead_m < lead_m + 0.003
    assert (site.obeys(60), site.layer.shut_for) == ((False, False), "rate")


@pytest.mark.parametrize(
    ("start", "verdict"), [(shut_again, STOPPED), (running, UNKNOWN), (stuck_open, UNKNOWN)]
)
def test_only_a_valve_that_was_seen_to_stop_the_water_is_trusted_after_a_reset(start, verdict):
    assert start().reset().measured.seat.verdict == verdict


def test_two_hours_of_healthy_running_put_nothing_on_the_flash():
    site = running(rate_m_s=1e-4).set(fall_m_s=7e-5)
    memory = site.layer.memory
    assert site.run(7200).layer.memory is memory
    assert site.out.valve_pct == 100


def test_a_reset_that_changes_nothing_puts_nothing_on_the_flash():
    assert len(shut_again().reset().run(120).memories) == 1


def test_a_sensor_that_freezes_costs_ten_writes_at_most():
    site = frozen(blind_s=60).run(600)
    assert 9 <= sum(old.get("level", []) != new["level"] for old, new in pairwise(site.memories)) <= 10
    assert site.memories[-1]["level"][1] > 0.027


def test_running_ahead_of_the_rate_costs_a_write_for_each_2_mm():
    site = running(rate_m_s=1e-5).set(fall_m_s=1e-4)
    site.until(lambda site: site.layer.shut_for == "rate", 600)
    assert 6 <= len(site.memories) - 2 <= 8


@pytest.mark.parametrize("phase_s", range(5))
def test_a_stop_in_frost_drains_the_outlet_leg_whenever_it_comes(phase_s):
    site = running(on_freeze="drain").set(celsius=0.0).run(5 + phase_s).want(started=False).run(30)
    assert site.out.valve_pct == 100 and site.out.breaker_open


def test_a_level_that_comes_back_higher_than_any_flood_could_bring_it_is_distrusted():
    site = running().run(600).set(lost=[LEVEL]).run(70).set(lost=[], level_m=3.0).run(120)
    assert site.layer.sensor.fault == JUMPED


def test_a_frozen_level_is_found_even_if_the_controller_claims_no_share_of_the_flow():
    site = at_rest().set(ripple_m=0.0).want(share=0.0).open().run(3000)
    assert site.layer.sensor.fault == FROZEN and site.out.valve_pct == 0


def test_a_first_level_that_comes_late_is_no_fall():
    site = Site().set(level_m=-0.05, lost=[LEVEL]).run(40).set(lost=[]).run(200)
    assert not site.named("siphon_broken") and not site.measured.seat.stuck


def test_a_rule_that_trips_between_updates_in_frost_takes_no_time_off_a_rest():
    site = at_rest().set(celsius=0.0).run(5)
    site.layer.tries.pause()
    assert site.want(started=False).run(1).layer.tries.wait_s == 1800


@pytest.mark.parametrize(("counted_m3_s", "judged_m"), [(0.0, 0.0), (0.03, 0.00015), (3.0, 0.001)])
def test_a_fall_that_the_valves_count_explains_is_not_put_down_to_the_wind(counted_m3_s, judged_m):
    site, judged = at_rest(), []
    site.measured.counted_m3_s, site.measured.level.fallen_m = counted_m3_s, 0.001
    site.measured.update = lambda *_: None
    site.layer.lead.update = lambda _seconds, _fallen_m, by_flow_m, *_: judged.append(by_flow_m)
    site.run(5)
    assert judged == [approx(judged_m)]


def test_a_pipe_that_was_full_is_vented_after_a_reset_though_the_gauge_reads_nothing():
    site = at_rest().reset().set(vacuum_m=0.0, off_switch=True).run(90)
    assert site.named("siphon_broken") == ["off_switch"]


def distrusted():
    site = running()
    site.layer.distrust_level(True)
    return site


def test_a_level_that_the_gateway_distrusts_is_a_lost_one_also_after_a_reset():
    site = distrusted().run(10)
    assert (site.measured.level.blind_s > 0, site.obeys(5)[1]) == (True, False)
    assert site.reset().obeys(60) == (False, False)


def test_distrust_is_one_event_however_often_it_is_said():
    site = distrusted()
    assert site.layer.events[-1] == ("sensor_lost", "reservoir_level")
    for word in (True, False, False):
        site.layer.distrust_level(word)
    assert (site.named("sensor_lost"), site.named("sensor_back")) == (["reservoir_level"],) * 2
    assert site.run(10).measured.level.blind_s == 0


def test_start_ends_distrust_for_good():
    site = distrusted()
    site.layer.start()
    assert site.reset().obeys(60) == (True, True)


def test_a_distrusted_level_that_drifts_away_from_the_reckoning_has_not_jumped():
    site = distrusted().set(fall_m_s=-0.002).run(300)
    assert not site.layer.sensor.fault


@pytest.mark.parametrize(("by_m", "taken"), [(0.15, True), (-0.15, True), (0.151, False), (-0.151, False)])
def test_the_level_is_corrected_by_no_more_than_was_deployed(by_m, taken):
    site = at_rest(most_correction_m=0.15)
    assert site.layer.correct_level(by_m) == taken
    assert site.run(10).measured.level.level_m == approx(2.0 + by_m * taken, abs=0.003)


def test_a_correction_is_no_fall():
    site = running(rate_m_s=1e-4, most_correction_m=0.15).run(300)
    site.layer.correct_level(-0.15)
    assert (site.run(300).layer.events, site.layer.shut_for) == ([], "")
