"""No sequence of readings or commands breaks an interlock. The rules are restated here from outside."""

from functools import cache

from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.control.controller import Controller
from firmware.signals import Readings
from gateway.board.control_settings import control_settings
from gateway.link.refusals import REFUSALS
from shared_model import messages
from tests.sites import make_site

VACUUM_PUMP = {
    "method": "vacuum",
    "capacity": "2000 L/min",
    "ultimate_vacuum": "78 kPa",
    "longest_run": "40 s",
}
SITES = {
    "plain": {"siphon": {"priming": VACUUM_PUMP}},
    "breaker": {
        "siphon": {"priming": VACUUM_PUMP, "vacuum_breaker": {}, "sensors": {"weir_head": {}}},
        "outlet": {"max_level": "1196 m"},
        "limits": {"max_flow": "40 L/s"},
        "control": {"on_freeze": "drain", "on_sensor_loss": "stop"},
    },
    "fill": {
        "siphon": {
            "priming": {"method": "fill", "capacity": "100 L/s"},
            "intake": {"valve": "motorised", "travel_time": "5 s"},
            "discharge_valve": {"travel_time": "4 s"},
        },
        "control": {"on_freeze": "flow"},
    },
}


@cache
def settings_of(name):
    site = make_site(**SITES[name])
    return control_settings(site, site.siphons[0])


def mostly(usual, *others):
    return st.sampled_from([usual] * 6 + list(others))


SPELLS = st.fixed_dictionaries(
    {
        "cycles": st.sampled_from([1, 2, 3, 10, 45, 90]),
        "elapsed_ms": mostly(1000, 1, 999, 1300, 8000),
        "level": mostly(2.0, None, 0.0, -0.5, 0.02, 6.0),
        "outlet": mostly(-5.5, None, -4.4, 1.95, 5.0),
        # Over the lift to the chamber's top, in metres: 0 is a full pipe at rest.
        "excess": mostly(0.0, None, -3.0, -0.3, 1.0, 4.2, 7.0, -9.0),
        "extra": mostly(None, 0.0, 11.0, 60.0),
        "off_switch": mostly(False, True),
        "low_float": mostly(False, True),
        "chamber_wet": mostly(False, True),
        "command": st.one_of(
            mostly("", "stop", "start", "start", "purge", "share,0,60", "share,1000,60", "share,x", "fly"),
            st.builds("test,{},{}".format, st.integers(0, 16), st.integers(0, 101)),
        ),
    }
)


class Rules:
    def __init__(self, settings):
        self.settings = settings
        self.pump = self.breaker = False
        self.pump_ms = 0
        self.valve_pct = 0.0
        self.valve_ms = 0

    def check(self, controller, readings, out, elapsed_ms):
        settings = self.settings
        level, outlet = readings.values[:2]
        opening = out.valve_ms > 0 or out.valve_pct > self.valve_pct
        self.pump_ms += elapsed_ms
        if readings.off_switch or not (controller.enabled or controller.state == messages.TESTING):
            assert not out.pump and not opening
        if out.air_valve and out.pump:
            assert self.pump and self.pump_ms >= 2000
        elif out.air_valve:
            assert controller.state in (
                messages.BREAKING,
                messages.TESTING,
                messages.HOLDING,
                messages.STOPPED,
            )
        if out.pump:
            assert not out.breaker_open and not self.breaker
            assert (
                self.pump_ms < settings["pump_run_ms"]
                if self.pump
                else self.pump_ms >= settings["pump_rest_ms"]
            )
        if level is None or readings.low_float or level <= -0.2:
            assert not opening
            assert not out.pump or controller.flags & messages.PRIMED
        assert abs(out.valve_ms) <= 1000 and out.valve_ms * self.valve_ms >= 0
        self.valve_ms = out.valve_ms
        assert 0 <= out.valve_pct <= 100
        assert not out.intake_shut or out.valve_pct == 0
        if opening:
            assert settings["max_tailwater_m"] is None or outlet is not None
        if out.pump != self.pump:
            self.pump_ms = 0
        self.pump, self.breaker, self.valve_pct = out.pump, out.breaker_open, out.valve_pct


def play(name, spells):
    """Returns the states that it went through."""
    settings = settings_of(name)
    controller, rules, readings, seen = Controller(settings, True), Rules(settings), Readings(), set()
    for spell in spells:
        if spell["command"]:
            name, *arguments = spell["command"].split(",")
            assert controller.command(name, arguments) in ("", *REFUSALS)
        level, excess, extra = spell["level"], spell["excess"], spell["extra"]
        vacuum = None if excess is None else 9798 * (settings["top_m"] - (level or 0) + excess)
        readings.values[:] = [level, spell["outlet"], vacuum, extra, extra, None, extra, extra]
        for contact in ("off_switch", "low_float", "chamber_wet"):
            setattr(readings, contact, spell[contact])
        for _ in range(spell["cycles"]):
            rules.check(
                controller, readings, controller.step(readings, spell["elapsed_ms"]), spell["elapsed_ms"]
            )
            seen.add(controller.state)
            assert controller.limit in ("", *messages.LIMITS)
        assert {event for event, _ in controller.events} <= set(messages.EVENTS)
    return seen, rules


HEALTHY = {
    **dict.fromkeys(("off_switch", "low_float", "chamber_wet"), False),
    "cycles": 150,
    "elapsed_ms": 1000,
    "level": 2.0,
    "outlet": -5.5,
    "excess": 0.0,
    "extra": None,
    "command": "",
}


@settings(max_examples=250)
@given(st.sampled_from(list(SITES)), st.booleans(), st.lists(SPELLS, min_size=5, max_size=25))
def test_no_sequence_of_readings_or_commands_breaks_an_interlock(name, running, spells):
    seen, _ = play(name, [HEALTHY] * running + spells)
    assert seen <= set(messages.STATES)


def test_the_healthy_spell_gets_the_valve_open():
    """Or the property above would hold of a controller that never did anything."""
    for name in SITES:
        seen, rules = play(name, [HEALTHY])
        assert {"priming", "running"} <= seen
        assert rules.valve_pct > 0
