"""Each rule under its own name. `bench_mutants` runs these against every mutant of the module."""

import math

from firmware.safety import interlocks
from firmware.signals import Readings
from shared_model.messages import LEVEL, OUTLET, VACUUM

SETTINGS = {
    "pump_run_ms": 10_000,
    "pump_rest_ms": 5000,
    "travel_ms": 10_000,
    "stroke_ms": 10_000,
    "open_stroke_ms": 20_000,
    "intake_ms": 0,
    "max_tailwater_m": None,
}


class Gate:
    """Interlocks with everything permitted, the valve homed and the pump rested, unless `fresh`."""

    def __init__(self, fresh=False, **settings):
        self.interlocks = interlocks.Interlocks({**SETTINGS, **settings})
        self.wanted = interlocks.Request()
        self.readings = Readings()
        self.readings.values[:3] = [2.0, -5.0, 40e3]
        self.want(started=True, above_target=True, greatest_pct=100.0, greatest_vacuum_pa=70e3)
        if not fresh:
            self.settle()

    def want(self, **fields):
        vars(self.wanted).update(fields)
        return self

    def read(self, sensor, value):
        self.readings.values[sensor] = value
        return self

    def step(self, elapsed_ms=1000):
        return self.interlocks.apply(self.wanted, self.readings, elapsed_ms)

    def series(self, name, cycles, elapsed_ms=1000):
        return [getattr(self.step(elapsed_ms), name) for _ in range(cycles)]

    def pumping(self, cycles, elapsed_ms=1000):
        """A letter a cycle: P the pump alone, A with the air valve, v the air valve alone."""
        outputs = (self.step(elapsed_ms) for _ in range(cycles))
        return "".join(".vPA"[2 * out.pump + out.air_valve] for out in outputs)

    def settle(self):
        return self.series("valve_pct", 400)[-1]

    def opens(self):
        return self.want(valve_pct=50.0).settle() > 0


def test_a_new_request_asks_for_nothing_and_permits_nothing():
    assert not any(vars(interlocks.Request()).values())


def test_the_off_switch_stops_the_pump_and_shuts_the_valve():
    gate = Gate().want(valve_pct=30.0)
    gate.settle()
    assert gate.want(pump=True).pumping(3) == "PPA"
    gate.readings.off_switch = True
    assert gate.pumping(20) == "." * 20
    assert gate.settle() == 0
    assert gate.interlocks.seated()


def test_the_off_switch_drives_the_valve_onto_its_seat():
    gate = Gate().want(valve_pct=30.0)
    gate.settle()
    gate.readings.off_switch = True
    assert sum(gate.series("valve_ms", 10)) == -4500


def test_nothing_starts_before_start():
    gate = Gate().want(started=False, pump=True, primed=True)
    assert gate.pumping(3) == "..."
    assert not gate.opens()


def test_air_valve_stays_shut_until_the_pump_pulls():
    assert Gate().want(pump=True).pumping(4) == "PPAA"
    gate = Gate().want(pump=True)
    assert gate.pumping(1) + gate.pumping(1, 1999) + gate.pumping(1, 1) == "PPA"


def test_air_valve_shuts_before_the_pump_stops():
    gate = Gate().want(pump=True)
    assert gate.pumping(3) + gate.want(pump=False).pumping(3) == "PPAP.."


def test_the_pump_alone_leaves_the_air_valve_shut():
    assert Gate().want(pump=True, pump_only=True).pumping(4) == "PPPP"


def test_a_deliberate_break_opens_the_air_valve_only_with_the_pump_off():
    gate = Gate().want(pump=True)
    assert gate.pumping(3) + gate.want(vent=True).pumping(12) == "PPAP" + "v" * 11


def test_a_siphon_can_be_broken_with_everything_forbidden():
    gate = Gate().want(started=False, above_target=False, vent=True, breaker_open=True)
    gate.readings.off_switch = True
    assert gate.pumping(1) == "v"
    assert gate.step().breaker_open


def test_the_pump_has_a_longest_run_and_a_shortest_rest():
    assert Gate().want(pump=True).pumping(27) == "PPAAAAAAAP....." + "PPAAAAAAAP.."


def test_the_pump_stops_rather_than_begin_a_cycle_that_would_overrun():
    for elapsed_ms, expected in ((8000, "A"), (8001, "P"), (9000, "P"), (9001, "."), (10**6, ".")):
        gate = Gate().want(pump=True)
        assert gate.pumping(1) + gate.pumping(1, elapsed_ms) == "P" + expected


def test_a_rest_longer_than_the_run_is_kept_whole():
    gate = Gate(pump_run_ms=4096, pump_rest_ms=12_288).want(pump=True)
    assert gate.pumping(19) == "PPAP" + "." * 13 + "PP"


def test_a_boot_starts_a_rest():
    gate = Gate(fresh=True).want(pump=True)
    assert gate.pumping(1, 4999) + gate.pumping(1, 1) == ".P"


def test_the_pump_never_runs_against_an_open_breaker():
    gate = Gate().want(pump=True)
    assert gate.pumping(3) + gate.want(breaker_open=True).pumping(9) == "PPA" + "." * 9
    assert gate.want(breaker_open=False).pumping(2) == ".P"


def test_no_priming_and_no_opening_at_the_target():
    gate = Gate().want(above_target=False, pump=True)
    assert gate.pumping(3) == "..."
    assert not gate.opens()


def test_a_reading_well_under_the_target_overrules_the_filtered_level():
    assert [Gate().read(LEVEL, level).opens() for level in (-0.049, -0.05, -1.0)] == [True, False, False]
    assert Gate().read(LEVEL, -0.05).want(pump=True).pumping(3) == "..."


def test_no_priming_and_no_opening_under_the_low_float():
    gate = Gate().want(pump=True)
    gate.readings.low_float = True
    assert gate.pumping(3) == "..."
    assert not gate.opens()


def test_no_priming_and_no_opening_without_a_level_reading():
    gate = Gate().read(LEVEL, None).want(pump=True)
    assert gate.pumping(3) == "..."
    assert not gate.opens()


def test_a_primed_siphon_may_purge_without_a_level_reading():
    assert Gate().read(LEVEL, None).want(pump=True, primed=True).pumping(3) == "PPA"


def test_a_valve_that_may_not_open_holds_its_place_and_may_close():
    gate = Gate().want(valve_pct=40.0)
    gate.settle()
    assert gate.want(above_target=False, valve_pct=80.0).settle() == 40
    assert gate.want(valve_pct=20.0).settle() == 20


def test_the_valve_moves_no_faster_than_surge_allows():
    gate = Gate(stroke_ms=12_500).want(valve_pct=22.0)
    assert gate.series("valve_ms", 6) == [500, 500, 500, 500, 200, 0]
    assert gate.want(valve_pct=2.0).series("valve_ms", 4) == [-800, -800, -400, 0]
    assert gate.step().valve_pct == 2


def test_a_slow_stroke_is_made_of_pulses_that_the_motor_answers():
    gate = Gate(open_stroke_ms=800_000).want(valve_pct=100.0)
    assert gate.series("valve_ms", 8) == [0, 0, 0, 50] * 2
    gate = Gate(fresh=True, stroke_ms=404_000)
    assert gate.series("valve_ms", 6) == [0, 0, -74] * 2


def test_a_move_shorter_than_a_pulse_is_not_made():
    gate = Gate().want(valve_pct=10.0)
    gate.settle()
    assert [gate.want(valve_pct=pct).settle() for pct in (10.49, 10.5, 10.01, 10.0)] == [10, 10.5, 10.5, 10]


def test_the_valve_stays_within_its_travel():
    gate = Gate().want(valve_pct=1e9, greatest_pct=math.inf)
    assert gate.settle() == 100
    for nonsense in (math.nan, -0.2):
        gate.want(valve_pct=0.9).settle()
        assert sum(gate.want(valve_pct=nonsense).series("valve_ms", 20)) == -90 - 1500
        assert gate.interlocks.seated()
    assert gate.want(valve_pct=0.9).settle() == 0.9


def test_drive_is_the_nearest_whole_number_of_milliseconds():
    gate = Gate(fresh=True, travel_ms=1001, stroke_ms=1001, open_stroke_ms=1001)
    assert gate.series("valve_ms", 2) == [-1000, -151]
    assert gate.want(valve_pct=60.0).step().valve_ms == 601
    assert gate.want(valve_pct=0.0).step().valve_ms == -751


def test_a_boot_drives_the_valve_home_before_it_may_open():
    gate = Gate(fresh=True).want(valve_pct=50.0)
    assert gate.series("valve_ms", 13) == [-1000] * 11 + [-500, 500]


def test_shutting_drives_the_valve_onto_its_seat():
    gate = Gate().want(valve_pct=20.0)
    gate.settle()
    gate.want(valve_pct=0.0)
    trace = [(gate.step().valve_ms, gate.interlocks.seated()) for _ in range(5)]
    assert trace == [(-1000, False), (-1000, False), (-1000, False), (-500, True), (0, True)]


def test_the_last_millisecond_of_seating_is_waited_for():
    gate = Gate(fresh=True, travel_ms=1740, stroke_ms=1740, open_stroke_ms=1740).want(valve_pct=100.0)
    assert gate.series("valve_ms", 4) == [-1000, -1000, -1, 1000]


def test_a_shutting_that_is_called_off_leaves_the_valve_free_to_open():
    gate = Gate().want(valve_pct=50.0)
    gate.settle()
    gate.want(valve_pct=0.0).step()
    assert gate.want(valve_pct=60.0).settle() == 60


def test_homing_an_open_valve_drives_a_whole_stroke_past_shut():
    gate = Gate().want(valve_pct=20.0)
    gate.settle()
    gate.interlocks.home()
    assert gate.want(valve_pct=50.0).settle() == 20
    assert sum(gate.want(valve_pct=0.0).series("valve_ms", 30)) == -13_500


def test_the_intake_never_shuts_before_the_discharge():
    gate = Gate().want(valve_pct=15.0)
    gate.settle()
    assert gate.want(intake_shut=True).series("intake_shut", 3) == [False] * 3
    assert gate.want(valve_pct=0.0).series("intake_shut", 5) == [False, False, False, True, True]
    assert not gate.opens()


def test_the_discharge_waits_for_the_intake_to_open():
    gate = Gate(intake_ms=3001).want(intake_shut=True)
    gate.settle()
    assert gate.want(intake_shut=False, valve_pct=50.0).series("valve_ms", 5) == [0, 0, 0, 500, 500]


def test_a_boot_waits_for_the_intake_too():
    gate = Gate(fresh=True, intake_ms=15_000).want(valve_pct=50.0)
    assert gate.series("valve_ms", 15)[-3:] == [0, 0, 500]


def test_no_opening_past_what_the_margins_allow():
    assert Gate().want(valve_pct=80.0, greatest_pct=35.0).settle() == 35


def test_no_opening_inside_the_vacuum_margin():
    assert [Gate().read(VACUUM, pa).opens() for pa in (69_999.0, 70e3 + 0, 75e3, None)] == [
        True,
        False,
        False,
        True,
    ]


def test_no_opening_with_the_tailwater_near_the_reservoir():
    gates = (Gate().read(LEVEL, 0.1).read(OUTLET, outlet) for outlet in (-0.1, 0.0, 0.001, 0.5))
    assert [gate.opens() for gate in gates] == [True, True, False, False]


def test_no_opening_past_the_greatest_tailwater():
    gates = (Gate(max_tailwater_m=-4.0).read(OUTLET, outlet) for outlet in (-4.01, float("-4"), -3.0, None))
    assert [gate.opens() for gate in gates] == [True, False, False, False]


def test_a_lost_outlet_reading_matters_only_where_the_tailwater_has_a_limit():
    assert Gate().read(OUTLET, None).opens()
