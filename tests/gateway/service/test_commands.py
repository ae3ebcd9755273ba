"""`siphonctl run`, and the commands that operate it."""

import json
import os
import signal
import socket

import pytest

from gateway.cli import main
from gateway.commands.support.archive import find_archive
from gateway.service.gateway import Gateway
from gateway.store import location
from tests.brokers import wait_until
from tests.gateways import GatewayProcess, Panel, alarm_of, heard_from, write_site


@pytest.fixture
def siphonctl(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))

    def run(command, *arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([command, str(tmp_path / "site.toml"), *map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def running(tmp_path, siphonctl):
    """Two siphons in US units, with data at a path too long for a socket's name."""
    with Panel(count=2, units="us", timezone="America/Denver") as panel:
        folder = tmp_path / ("deep" * 30)
        with Gateway(panel.site, folder) as gateway:
            location.remember(write_site(panel.document, tmp_path / "site.toml"), folder)
            heard_from(gateway)
            yield panel, gateway


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_run_is_found_from_the_site_file_outlives_a_busy_web_port_and_ends_cleanly(
    tmp_path, siphonctl, ending
):
    with (
        socket.create_server(("127.0.0.1", 0)) as busy,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(notify := str(tmp_path / "n"))
        systemd.settimeout(60)
        with (
            Panel(web={"listen": f"127.0.0.1:{busy.getsockname()[1]}"}) as panel,
            GatewayProcess(panel.document, tmp_path, NOTIFY_SOCKET=notify) as gateway,
        ):
            assert systemd.recv(99) == b"READY=1"
            wait_until(lambda: "No web page" in gateway.log.read_text())
            assert siphonctl("start") == (0, "siphon a: start done.\n", "")
            assert panel.board.obeyed == ["start"]
            gateway.process.send_signal(ending)
            assert gateway.process.wait(60) == 0
    assert "Traceback" not in gateway.log.read_text()
    stored = find_archive(gateway.site_file, panel.site)
    assert list(stored.rows()) and stored.journal()[-1].name == "stopped"


def test_status_is_in_the_site_s_units_and_json_in_si(running, siphonctl):
    panel, gateway = running
    panel.unheard("prime_lost")
    wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
    status, text, _ = siphonctl("status")
    assert status == 0 and "3946.8" in text and " ft" in text and "ACTIVE, not acknowledged" in text
    document = json.loads(siphonctl("status", "--json", "--siphon", "b")[1])
    assert [siphon["id"] for siphon in document["siphons"]] == ["b"] and document["alarms"] == []
    assert document["siphons"][0]["reservoir_level_m"] == pytest.approx(1203, abs=0.01)


def test_one_board_s_refusal_is_exit_1_and_does_not_hold_back_the_other(running, siphonctl):
    panel, gateway = running
    panel.board.refusal = "off_switch"
    status, text, _ = siphonctl("start", "--json", "--by", "Ann")
    assert status == 1
    assert json.loads(text)["siphons"] == [
        {"id": "a", "ok": False, "reason": "the local off switch is on"},
        {"id": "b", "ok": True, "reason": ""},
    ]
    actions = sorted(entry for entry in gateway.operator.journal() if entry.kind == "action")
    assert {(it.siphon, it.ok, it.who[:3]) for it in actions} == {("a", False, "Ann"), ("b", True, "Ann")}


def test_ack_and_shelve(running, siphonctl):
    panel, gateway = running
    panel.unheard("prime_lost")
    wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
    assert siphonctl("ack", "loss_of_prime")[0] == 0
    assert not alarm_of(gateway, "loss_of_prime", "unacknowledged")
    assert siphonctl("shelve", "air_leak", "--for", "2 h", "--siphon", "b")[0] == 0
    assert "air_leak on siphon b (medium): shelved until" in siphonctl("status")[1]


def test_stop_works_while_the_site_file_is_half_edited(running, siphonctl, tmp_path):
    (tmp_path / "site.toml").write_text("target = ")
    assert siphonctl("stop")[0] == 0
    assert [board.obeyed for board in running[0].boards] == [["stop"], ["stop"]]


def test_bad_arguments_are_exit_2_and_do_nothing(running, siphonctl):
    for arguments, words in [
        (["stop", "--siphon", "z"], "one of: a, b"),
        (["stop", "--siphon", ""], "one of: a, b"),
        (["ack", "leak"], "air_leak"),
        (["shelve", "air_leak", "--for", "2"], "unit"),
        (["shelve", "air_leak", "--for", "30 days"], "7.0 days"),
    ]:
        status, _, error = siphonctl(*arguments)
        assert status == 2 and words in error
    assert running[0].board.obeyed == []


def test_a_command_does_not_reach_another_site_s_gateway(running, siphonctl, tmp_path):
    panel, gateway = running
    write_site(panel.document | {"id": "lake"}, tmp_path / "site.toml")
    location.remember(tmp_path / "site.toml", tmp_path)
    status, _, error = siphonctl("start", "--data", gateway.folder)
    assert status == 2 and 'runs site "mill-pond"' in error and panel.board.obeyed == []


def test_without_a_gateway_each_command_says_so(running, siphonctl):
    gateway = running[1]
    gateway.stop()
    with socket.socket(socket.AF_UNIX) as left_by_a_kill:
        left_by_a_kill.bind(str(gateway.folder.parent / "s"))
    os.rename(gateway.folder.parent / "s", gateway.folder / "control.sock")
    for command in ("status", "start", "stop", "purge", "ack"):
        status, text, error = siphonctl(command, "--json")
        assert status == 1 and "no gateway is running" in error and json.loads(text)["running"] is False


def test_run_refuses_a_design_that_cannot_work_unless_forced(tmp_path, siphonctl):
    with Panel(outlet={"level": "1201 m"}) as panel:
        write_site(panel.document, tmp_path / "site.toml")
        status, _, error = siphonctl("run")
        assert status == 1 and "--force" in error and not (tmp_path / "site-data").exists()
        with GatewayProcess(panel.document, tmp_path, "--force") as gateway:
            assert gateway.status()["running"]
