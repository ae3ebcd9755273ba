import pytest

from simulator.terminals import BoardFaults
from tests.gateway.selftest.panel import Dam


def checks_with(site, **faults):
    dam = Dam(site, plant={"calm": True})
    dam.board.set_faults(BoardFaults(**faults))
    return dam.selftest()


def test_a_12_bit_chip_is_named_with_what_it_costs(mill_pond):
    check = checks_with(mill_pond, converter="12-bit")["converter"]
    assert (check.status, check.cause) == ("warn", "wrong_part")
    assert "0x48 has 12 bits" in check.message and "steps of 6 mm" in check.message


@pytest.mark.parametrize("faults", [{"converter": "slow"}, {"hum_ma": (0.2,) * 8}])
def test_what_the_board_copes_with_passes(mill_pond, faults):
    assert {check.status for check in checks_with(mill_pond, **faults).values()} == {"pass"}


@pytest.mark.parametrize("hz", [50.01, 59.98])
@pytest.mark.parametrize(("converter", "hum_ma", "status"), [("genuine", 3, "warn"), ("12-bit", 1, "fail")])
def test_hum_that_gets_through_is_named_with_its_loop(mill_pond, converter, hum_ma, status, hz):
    check = checks_with(mill_pond, converter=converter, hum_ma=(hum_ma,) + (0,) * 7, hum_hz=hz)["mains_hum"]
    assert (check.status, check.cause) == (status, "hum") and "swings reservoir_level by" in check.message


def test_waves_are_not_taken_for_hum(mill_pond):
    assert Dam(mill_pond, plant={"waves": "12 cm"}).selftest()["mains_hum"].status == "pass"


@pytest.mark.parametrize(("every_s", "name"), [(1, "reservoir_level"), (10, "converter")])
def test_a_chip_too_slow_to_finish_is_named(mill_pond, every_s, name):
    dam = Dam(mill_pond)
    dam.wait(1)
    chip = dam.board.pico.bus.converters[0x48]

    def still_converting():
        late = dam.plant.time_s % every_s == 0
        chip.ready_us = dam.board.pico.now_us + 2_000_000 if late else 0

    dam.each_second = still_converting
    check = dam.selftest()[name]
    assert check.status == "fail" and "too slow" in check.message
