"""The registers, as the outside client mbpoll reads them."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from gateway.alarms.codes import ALARMS
from gateway.errors import InputError, Refused
from gateway.modbus import registers, server
from gateway.store.records import Alarm
from shared_model import messages
from tests.brokers import wait_until
from tests.gateways import GatewayProcess, Panel
from tests.records import StagedOperator
from tests.sites import make_site

needs_mbpoll = pytest.mark.skipif(shutil.which("mbpoll") is None, reason="mbpoll is not installed")


def mbpoll(url, options, *written):
    host, _, port = url.rpartition(":")
    command = ["mbpoll", "-1", "-0", "-B", "-o", "10", "-p", port, *options.split(), host, *written]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stderr.strip() or re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout)


@pytest.fixture
def served(archive, monkeypatch):
    monkeypatch.setattr(server, "FRESH_S", 0)
    site = make_site(count=2, modbus={"enabled": True, "listen": "127.0.0.1:0"})
    running = server.ModbusServer(site, operator := StagedOperator(site, archive))
    running.start()
    yield running.url, operator
    running.stop()


@needs_mbpoll
def test_readings_state_and_alarms_are_where_the_map_says(served):
    url, operator = served
    alarms = Alarm("b", "air_leak", "medium", True, True), Alarm("b", "link_lost", "high", False, False)
    operator.now = replace(operator.now, alarms=alarms)
    assert mbpoll(url, "-a 1 -t 3 -r 1 -c 3") == mbpoll(url, "-a 2 -t 4 -r 1 -c 3") == ["0", "4", "3"]
    floats = " ".join(mbpoll(url, "-a 1 -t 3:float -r 10 -c 10"))
    assert floats == "1202.5 1195 40 50 nan 0.04 4.5 0.1 0.25 nan"
    assert [mbpoll(url, f"-a {unit} -t 3:int -r 6 -c 2") for unit in (1, 2)] == [
        ["0", "0"],
        ["4", str(1 << 19)],
    ]


@needs_mbpoll
def test_a_silent_board_shows_no_old_reading_and_a_dead_gateway_nothing(served):
    url, operator = served
    operator.change(age_s=60)
    assert (mbpoll(url, "-t 3 -r 1 -c 3"), mbpoll(url, "-t 3:float -r 10")) == (["2", "0", "0"], ["nan"])

    def stopped():
        raise Refused("stopped")

    operator.snapshot = stopped
    assert "failure" in mbpoll(url, "-t 3 -r 0")


@needs_mbpoll
def test_nothing_can_be_written(served):
    url, operator = served
    for options, *values in (("-t 4 -r 2", "1"), ("-t 4 -r 2", "1", "1"), ("-t 0 -r 0", "1")):
        assert "Illegal" in mbpoll(url, options, *values)
    assert (operator.done, mbpoll(url, "-t 3 -r 2")) == ([], ["4"])


@needs_mbpoll
def test_run_serves_it_when_told_to_and_its_heartbeat_counts(tmp_path):
    with (
        Panel(modbus={"enabled": True, "listen": "127.0.0.1:0"}) as panel,
        GatewayProcess(panel.document, tmp_path) as it,
    ):
        url = wait_until(lambda: re.search(r"Modbus server is at (\S+)", it.log.read_text()))[1]
        first = mbpoll(url, "-t 3 -r 0")
        wait_until(lambda: mbpoll(url, "-t 3 -r 0") != first)
        wait_until(lambda: mbpoll(url, "-t 3 -r 1 -c 2") == ["0", "1"])


def test_it_is_off_and_on_loopback_by_default_and_names_a_port_that_is_taken(served, mill_pond):
    assert (mill_pond.modbus.enabled, mill_pond.modbus.listen) == (False, "127.0.0.1:5020")
    with pytest.raises(InputError, match="cannot be used"):
        server.ModbusServer(make_site(modbus={"listen": served[0]}), served[1]).start()


def test_the_map_has_every_alarm_and_state_at_its_number():
    page = (Path(__file__).parents[3] / "docs/modbus.md").read_text()
    assert (set(registers.ALARM_BITS), set(registers.STATES)) == (set(ALARMS), set(messages.STATES))
    for number, name in (*enumerate(registers.ALARM_BITS), *enumerate(registers.STATES, 1)):
        assert re.search(rf"\b{number}\s`{name}`", page)
