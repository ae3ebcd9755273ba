"""The order in which the pump and the valves may work."""

import pytest

from firmware.safety.interlocks import Interlocks
from firmware.signals import Outputs, Request

SETTINGS = {"pump_run_ms": 10_000, "pump_rest_ms": 5000, "breaker": True, "intake_ms": 0}


class Valve:
    """A discharge valve that notes what it was last told."""

    seated, signal_pct, told = True, 12.5, None

    def shut(self):
        self.told = "shut"

    def move(self, by_pct):
        self.told = by_pct

    def stop_opening(self):
        self.told = "stop opening"

    def step(self):
        return 400


class Panel:
    """Everything is permitted and nothing is wanted. The pump has had its rest, unless `just_booted`."""

    def __init__(self, just_booted=False, **settings):
        self.valve, self.wanted = Valve(), Request()
        self.interlocks = Interlocks(SETTINGS | settings, self.valve)
        self.outputs = self.interlocks.outputs
        if not just_booted:
            self.air(1, elapsed_ms=60_000)

    def want(self, **fields):
        vars(self.wanted).update(fields)
        return self

    def air(self, cycles, may_pump=True, venting=False, elapsed_ms=1000):
        """A letter a cycle: P the pump alone, A the pump with the air valve, v the air valve alone."""
        letters = ""
        for _ in range(cycles):
            self.interlocks.air(self.wanted, may_pump, venting, elapsed_ms)
            letters += ".vPA"[2 * self.outputs.pump + self.outputs.air_valve]
        return letters

    def water(self, move_pct=0.0, intake_shut=False, shut=False, may_open=True, elapsed_ms=1000):
        self.valve.told = None
        self.interlocks.water(intake_shut, shut, move_pct, may_open, elapsed_ms)
        return self.valve.told


def purging(**settings):
    panel = Panel(**settings).want(pump=True)
    assert panel.air(3) == "PPA"
    return panel


def test_nothing_is_driven_until_it_is_wanted():
    panel = Panel()
    assert panel.air(20) == "." * 20
    assert vars(panel.outputs) == vars(Outputs())


@pytest.mark.parametrize(("pumped_ms", "then"), [(1999, "P"), (2000, "A")])
def test_the_air_valve_stays_shut_until_the_pump_has_pulled_for_two_seconds(pumped_ms, then):
    panel = Panel().want(pump=True)
    assert panel.air(1) + panel.air(1, elapsed_ms=pumped_ms) == "P" + then


def test_the_air_valve_shuts_a_cycle_before_the_pump_stops():
    assert purging().want(pump=False).air(3) == "P.."


def test_the_pump_can_run_against_the_shut_air_valve():
    assert Panel().want(pump=True, pump_only=True).air(6) == "PPPPPP"


def test_a_pump_that_is_always_wanted_runs_its_longest_run_and_then_rests():
    assert Panel().want(pump=True).air(30) == "PPAAAAAAAP....." * 2


def test_a_rest_longer_than_the_run_is_kept_in_full():
    assert Panel(pump_run_ms=4000, pump_rest_ms=7000).want(pump=True).air(22) == "PPAP......." * 2


@pytest.mark.parametrize(
    ("pumped_ms", "then"), [(8000, "A"), (8001, "P"), (9000, "P"), (9001, "."), (50_000, ".")]
)
def test_no_cycle_is_begun_that_would_overrun_the_longest_run(pumped_ms, then):
    panel = Panel().want(pump=True)
    assert panel.air(1) + panel.air(1, elapsed_ms=pumped_ms) == "P" + then


@pytest.mark.parametrize(("rested_ms", "then"), [(4999, "."), (5000, "P")])
def test_a_boot_begins_a_rest_because_the_pump_may_just_have_run(rested_ms, then):
    assert Panel(just_booted=True).want(pump=True).air(1, elapsed_ms=rested_ms) == then


def test_a_short_run_is_followed_by_a_whole_rest():
    panel = purging()
    assert panel.want(pump=False).air(2) + panel.want(pump=True).air(5) == "P.....P"


def test_a_pump_that_may_not_run_stops_at_once_with_its_air_valve_shut():
    assert purging().air(20, may_pump=False) == "." * 20


def test_the_pump_stops_before_the_air_valve_vents():
    assert purging().want(vent=True).air(12) == "P" + "v" * 11
    assert purging(breaker=False).air(12, venting=True) == "P" + "v" * 11


def test_the_air_valve_shuts_when_the_pump_starts_after_a_venting():
    panel = Panel().want(pump=True, vent=True)
    assert panel.air(2) + panel.want(vent=False).air(3) == "vvPPA"


@pytest.mark.parametrize("fitted", [True, False])
def test_a_venting_opens_the_air_valve_and_the_breaker_if_there_is_one(fitted):
    panel = Panel(breaker=fitted)
    assert panel.air(1, may_pump=False, venting=True) == "v"
    assert panel.outputs.breaker_open == fitted


def test_the_controllers_own_vent_leaves_the_breaker_shut():
    panel = Panel().want(vent=True)
    assert panel.air(1) == "v"
    assert not panel.outputs.breaker_open


def test_the_pump_never_pulls_against_an_open_breaker():
    panel = purging().want(breaker_open=True)
    assert panel.air(10) == "." * 10
    assert panel.outputs.breaker_open
    assert panel.want(breaker_open=False).air(2) == ".P"
    assert not panel.outputs.breaker_open


def test_a_breaker_that_is_not_fitted_does_not_stop_the_pump():
    panel = purging(breaker=False).want(breaker_open=True)
    assert panel.air(2) == "AA"
    assert not panel.outputs.breaker_open


@pytest.mark.parametrize(
    ("move_pct", "may_open", "told"),
    [
        (20.0, True, 20.0),
        (-20.0, True, -20.0),
        (0.0, True, None),
        (0.5, False, "stop opening"),
        (0.0, False, "stop opening"),
        (-0.5, False, -0.5),
    ],
)
def test_the_valve_may_always_close_but_opens_only_when_permitted(move_pct, may_open, told):
    assert Panel().water(move_pct, may_open=may_open) == told


def test_shutting_comes_before_any_move():
    assert Panel().water(20.0, shut=True) == "shut"


def test_the_valves_drive_reaches_the_outputs():
    panel = Panel()
    panel.water()
    assert (panel.outputs.valve_ms, panel.outputs.valve_pct) == (400, 12.5)


@pytest.mark.parametrize(
    ("wanted", "seated", "shuts"), [(True, True, True), (True, False, False), (False, True, False)]
)
def test_the_intake_shuts_only_behind_a_seated_discharge_valve(wanted, seated, shuts):
    panel = Panel()
    panel.valve.seated = seated
    panel.water(intake_shut=wanted)
    assert panel.outputs.intake_shut == shuts


def test_the_discharge_valve_does_not_open_against_a_shut_intake():
    assert Panel().water(20.0, intake_shut=True) == "stop opening"


@pytest.mark.parametrize(("waited_ms", "told"), [(2999, "stop opening"), (3000, 20.0), (3001, 20.0)])
def test_after_a_boot_the_discharge_valve_waits_for_the_intake_to_open(waited_ms, told):
    assert Panel(intake_ms=3000).water(20.0, elapsed_ms=waited_ms) == told


def test_the_intake_needs_its_whole_travel_each_time_it_has_been_shut():
    panel = Panel(intake_ms=3001)
    assert panel.water(20.0, elapsed_ms=60_000) == 20.0
    panel.water(intake_shut=True)
    assert [panel.water(20.0) for _ in range(6)] == ["stop opening"] * 4 + [20.0] * 2
