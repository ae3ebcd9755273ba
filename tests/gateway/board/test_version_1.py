"""A board that still runs 0.1.0. `released.json` was written by that release: never by today's code."""

import json
from pathlib import Path

import pytest

from gateway.board import version_1
from gateway.board.settings import accepted_fingerprints, board_settings, why_not_current
from gateway.commands.support.status_text import status_text
from gateway.service.gateway import Gateway
from gateway.site import Site
from gateway.site.problems import tables_of
from gateway.version import VERSION
from gateway.web.overview import Overview
from simulator.board import panel_for
from simulator.board.cpython import CPythonBoard
from tests.boards import Desk
from tests.gateway.board.released import RESERVOIR, SITES, released_site
from tests.gateways import Panel, heard_from

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))
PLAIN = RELEASED["fingerprints"]["plain"]
OF_THE_GATEWAY_ALONE = ("alarms", "history", "modbus", "mqtt", "web")


def accepted(**changes):
    site = released_site(**changes)
    return accepted_fingerprints(site, site.siphons[0])


@pytest.mark.parametrize("name", SITES)
def test_the_fingerprint_that_the_release_wrote_is_accepted(name):
    site = released_site(**SITES[name])
    for siphon, written in zip(site.siphons, RELEASED["fingerprints"][name].split(), strict=True):
        assert accepted_fingerprints(site, siphon)[1:] == [written]


@pytest.mark.parametrize(
    "changes",
    [
        {"reservoir": RESERVOIR | {"target": "101.01 m"}},
        {"siphons": [{"vacuum_breaker": {}}]},
        {"siphons": [{"discharge_valve": {"closing_time": "25 s"}}]},
        {"siphons": [{"discharge_valve": {"shortest_pulse": "1 s"}}]},  # the default, which 0.1.0 lacks
        {"control": {"routine_checks": True}},
    ],
)
def test_a_changed_site_file_is_noticed(changes):
    assert PLAIN not in accepted(**changes)


def test_forbidding_what_the_old_board_never_does_is_no_change():
    assert PLAIN in accepted(control={"routine_checks": False, "requested_checks": False})


def test_every_later_key_is_known_to_be_later():
    """A new key that a board acts on must be added to `version_1.cannot_honour`, and then here."""
    later = {
        (".".join(path), key)
        for path, keys in tables_of(Site)
        for key in keys
        if key not in RELEASED["keys"].get(".".join(path), "").split()
        and (*path, key)[0] not in (*OF_THE_GATEWAY_ALONE, "stage")
    }
    assert later == {("siphon.discharge_valve", key) for key in version_1.LATER_VALVE_KEYS} | {
        ("control", key) for key in version_1.LATER_CONTROL_KEYS
    } | {("limits", key) for key in version_1.LATER_LIMITS}


def test_selftest_and_hil_are_told_what_a_deploy_would_put_right():
    site = released_site()
    siphon, current = site.siphons[0], accepted()[0]
    assert why_not_current(site, siphon, current, VERSION) == ""
    assert f"firmware 0.1.0, and this test needs {VERSION}" in why_not_current(site, siphon, PLAIN, "0.1.0")
    assert "other settings" in why_not_current(site, siphon, "0" * 12, "0.1.0")


def test_an_old_board_starts_and_stops_and_status_calmly_offers_newer_firmware(tmp_path):
    panel = Panel()
    site, siphon = panel.site, panel.site.siphons[0]
    panel.board.identity = f"{site.id},a,{accepted_fingerprints(site, siphon)[1]}"
    panel.board.firmware = "0.1.0"
    with panel, Gateway(site, tmp_path) as gateway:
        heard_from(gateway)
        assert all(gateway.operator.command("a", name, "me").ok for name in ("start", "stop"))
        status, snapshot = gateway.operator.status(), gateway.operator.snapshot()
    (shown,) = status["siphons"]
    assert (shown["board"], shown["notices"], status["alarms"]) == ("ok", [], [])
    assert f"would bring {VERSION}" in status_text(status) and "!" not in status_text(status)
    assert Overview(site, snapshot).verdict.tone == "calm"


def test_todays_firmware_runs_on_settings_of_version_1():
    site = released_site()
    today = board_settings(site, site.siphons[0])
    assert today["version"] == 2
    old = version_1.reduced(today) | {"fingerprint": PLAIN, "bench": False, "firmware": "0.1.0"}
    desk = Desk(site, board=CPythonBoard(old, panel_for(site, site.siphons[0])))
    desk.run(5)
    desk.start_pump()
    assert (desk.reading["state"], desk.reading["boot"]) == ("priming", "1")
