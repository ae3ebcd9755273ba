import pytest

from gateway.board.settings import board_settings, fingerprint
from gateway.errors import InputError
from tests.sites import make_site


def settings_of(siphon=None, **tables):
    site = make_site(siphon, **tables)
    return board_settings(site, site.siphons[0])


def test_levels_go_to_the_board_over_the_datum():
    settings = settings_of({"sensors": {"reservoir_level": {"at_4ma": "1200 m", "at_20ma": "1205 m"}}})
    assert settings["datum_mm"] == 1_200_500
    assert settings["wiring"]["loops"]["reservoir_level"] == [0, -0.5, 4.5]


def test_the_fingerprint_follows_what_the_board_uses_and_nothing_else(mill_pond):
    usual = fingerprint(mill_pond, mill_pond.siphons[0])
    assert board_settings(mill_pond, mill_pond.siphons[0], bench=True)["fingerprint"] == usual
    assert settings_of({"port": "COM3"}, name="Other", units="us")["fingerprint"] == usual
    assert settings_of({"board": {"relays": "active-low"}})["fingerprint"] != usual
    assert settings_of(reservoir={"target": "1200.6 m"})["fingerprint"] != usual


def test_the_pin_of_a_part_that_is_not_fitted_is_free():
    wiring = settings_of({"board": {"pins": {"pump": 14, "sda": 18, "scl": 19}}})["wiring"]
    assert (wiring["relays"]["pump"], wiring["i2c"]) == (14, [1, 18, 19])


@pytest.mark.parametrize(
    ("siphon", "message"),
    [
        ({"board": {"pins": {"pump": 11}}}, "pump and air_valve are both on GP11"),
        ({"board": {"pins": {"pump": 14}}, "vacuum_breaker": {}}, "pump and vacuum_breaker are both on GP14"),
        ({"board": {"pins": {"pump": 25}}}, "not on a Pico's header"),
        ({"board": {"pins": {"scl": 7}}}, "not on one of the Pico's I2C buses"),
        ({"board": {"pins": {"sda": 5, "scl": 6}}}, "not on one of the Pico's I2C buses"),
        ({"board": {"shunt_ohms": 250}}, "shunt_ohms"),
        ({"sensors": {"barometer": {"channel": 2}}}, "channel 2 is also that of apex_vacuum"),
        ({"sensors": {"apex_vacuum": {"at_4ma": "0 kPa", "at_20ma": "0 psi"}}}, "are the same"),
    ],
)
def test_wiring_that_cannot_work_is_an_input_error(siphon, message):
    with pytest.raises(InputError, match=message):
        settings_of(siphon)
