"""People solder from these tables, so they are held to the code."""

import re
from pathlib import Path

import pytest

from gateway.board.wiring import channels
from gateway.site.panel import Board, Pins
from shared_model.messages import SENSORS
from simulator.micropython.converter import FIRST_ADDRESS
from simulator.micropython.rig import protocol
from tests.sites import make_site

DOCS = Path(__file__).parents[2] / "docs"
HARDWARE = (DOCS / "hardware.md").read_text(encoding="utf-8")
# The Pico's header from pin 1 to pin 27, with None for ground.
HEADER = [0, 1, None, 2, 3, 4, 5, None, 6, 7, 8, 9, None, 10, 11, 12, 13, None, 14, 15]
HEADER += [16, 17, None, 18, 19, 20, 21]


def table(page, heading):
    """The rows of the table whose first heading this is, by their first cell."""
    lines = page[page.index(f"\n| {heading} |") + 1 :].split("\n\n")[0].splitlines()[2:]
    rows = ([cell.strip(" `*") for cell in line.split("|")[1:-1]] for line in lines)
    return {first: rest for first, *rest in rows}


def test_the_pin_table_is_the_firmwares():
    written = {name: (int(gp), int(pin)) for name, (gp, pin, _) in table(HARDWARE, "Name").items()}
    assert written == {name: (gp, HEADER.index(gp) + 1) for name, gp in Pins()}


def test_the_diagram_has_the_same_pins():
    pins = Pins()
    drawn = dict(re.findall(r"GP(\d+) ├.*─ K\d ─ (.*)", HARDWARE))
    drawn |= {gp: name for name, gp in re.findall(r"(SDA|SCL) ─+┤ GP(\d+)", HARDWARE)}
    for name in (
        "sda",
        "scl",
        "pump",
        "air_valve",
        "valve_open",
        "valve_shut",
        "vacuum_breaker",
        "intake_valve",
    ):
        assert re.sub(r"\W+", "_", drawn[str(getattr(pins, name))].lower()).startswith(name)


def test_the_channel_table_and_the_shunt_are_the_firmwares():
    site = make_site({"sensors": {name: {} for name in SENSORS}})
    assert table(HARDWARE, "Sensor") == {
        name: [str(channel), hex(FIRST_ADDRESS + channel // 4), f"A{channel % 4}"]
        for name, (channel, _, _) in channels(site, site.siphons[0]).items()
    }
    assert table(HARDWARE, "Part")["Shunt, one for each loop"][0].startswith(f"{Board().shunt_ohms:.0f} Ω")


def test_the_plant_picos_table_is_its_firmwares_and_runs_straight_across():
    page = (DOCS / "commissioning.md").read_text(encoding="utf-8")
    (_, sda, scl), (_, sda2, scl2) = protocol.DAC_BUSES
    across = protocol.RELAY_PINS | protocol.CONTACT_PINS | {"valve_signal": protocol.VALVE_SIGNAL_PIN}
    written = {name: int(gp) for name, (gp, _) in table(page, "Plant Pico").items()}
    assert written == across | {"sda": sda, "scl": scl, "sda2": sda2, "scl2": scl2}
    assert across.items() <= dict(Pins()).items()


def test_the_power_budget_adds_up():
    loads = table(HARDWARE, "Load")
    total_wh = int(loads.pop("Total")[2])
    for watts, hours, energy_wh, _ in loads.values():
        assert float(watts) * float(hours) == pytest.approx(int(energy_wh), abs=0.5)
    assert sum(int(row[2]) for row in loads.values()) == total_wh
    sizes = [row[1] for row in table(HARDWARE, "To size").values()]
    assert sizes == [f"{total_wh * 5 / 0.5 / 12:.0f} Ah", f"{total_wh / 2.5 / 0.7:.0f} W"]


def test_the_budgets_hours_are_those_of_a_busy_day():
    busy = {}
    for _, hours, _, basis in table(HARDWARE, "Load").values():
        if found := re.search(r"(\d+) (purges|starts) of (\d+) s", basis):
            busy[found[2]] = int(found[1])
            assert float(hours) == pytest.approx(int(found[1]) * int(found[3]) / 3600, abs=0.005)
    assert busy == {"purges": 160, "starts": 100}


def test_the_shunt_bears_a_dead_short_without_its_fuse():
    ohms, rating = Board().shunt_ohms, table(HARDWARE, "Part")["Shunt, one for each loop"][0]
    short_a = 24 / (ohms + 2 * 10)
    watts = short_a**2 * ohms
    assert f"passes {1000 * short_a:.0f} mA, which is {watts:.1f} W" in HARDWARE
    assert float(re.search(r"([\d.]+) W", rating)[1]) >= 1.5 * watts


def test_the_errors_from_leakage_and_the_ground_follow_from_the_circuit():
    mm_per_volt = 5000 / (0.016 * Board().shunt_ohms)
    assert f"each 0.1 µA is {0.1e-6 * 22e3 * mm_per_volt:.1f} mm" in HARDWARE
    assert f"5 nA is {5e-9 * 22e3 * mm_per_volt:.1f} mm" in HARDWARE
    assert f"1 mV between the two is {1e-3 * mm_per_volt:.0f} mm" in HARDWARE
