"""The running gateway without a broker."""

import os
import pty
import select
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing, contextmanager
from random import Random

import pytest

from gateway.errors import InputError, Refused
from gateway.link import port as link
from gateway.service import recorder
from gateway.service.control_client import ask
from gateway.service.core import Core
from gateway.service.gateway import Gateway
from gateway.service.monitor import Monitor
from gateway.store.archive import Archive
from gateway.store.history import History
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from simulator.server import Server
from tests.brokers import wait_until
from tests.gateways import Panel, ScriptedBoard, alarm_of, heard_from
from tests.sites import make_site


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(link, "RETRY_S", 0.05)


def alarm_changes(folder, code):
    return [entry.ok for entry in Archive(folder, "mill-pond").journal() if entry.name == code]


def test_the_real_firmware_s_unheard_loss_of_prime_reaches_the_journal_once(tmp_path):
    events = [
        {"at": "30 min", "fault": "link_loss", "until": "60 min"},
        {"at": "35 min", "fault": "prime_break"},
    ]
    scenario = scenario_from_dict({"duration": "30 days", "seed": 1, "event": events})
    with Server(make_site(), scenario, speed=2000, runtime="cpython") as server:
        site = make_site({"port": server.urls["a"]}, mqtt=None)
        with Gateway(site, tmp_path) as gateway:
            wait_until(lambda: alarm_of(gateway, "loss_of_prime", "returned"))
            learned = wait_until(lambda: gateway.operator.snapshot().siphons[0].estimates.learned)
        with Gateway(site, tmp_path) as gateway:
            heard_from(gateway)
            assert gateway.operator.snapshot().siphons[0].estimates.learned == learned
            assert gateway.operator.command("a", "stop", "ann").ok
    record = tmp_path / "simulated"
    assert alarm_changes(record, "loss_of_prime") == [True, False]
    assert alarm_changes(record, "controller_reset") == []
    lost, regained = [it for it in Archive(record, site.id).journal() if it.name == "loss_of_prime"]
    assert 60 < regained.time_s - lost.time_s < 1500  # the board's minutes, not the wall's milliseconds


def test_an_active_alarm_and_its_acknowledgement_outlive_the_gateway(tmp_path):
    with Panel(period_s=0.5) as panel:
        with Gateway(panel.site, tmp_path) as gateway:
            panel.unheard("prime_lost")
            wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
            gateway.operator.acknowledge("a", None, "ann")
        with Gateway(panel.site, tmp_path) as gateway:
            heard_from(gateway)
            assert alarm_of(gateway, "loss_of_prime", "acknowledged").acknowledged_by == "ann"
            panel.unheard("primed")
            wait_until(lambda: not alarm_of(gateway, "loss_of_prime"))
    assert alarm_changes(tmp_path, "loss_of_prime") == [True, False]


def test_the_readings_before_an_alarm_are_stored_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_S", 3600)
    monkeypatch.setattr(recorder, "BATCH_ROWS", 10**6)
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        archive = Archive(tmp_path, panel.site.id)
        assert not list(archive.rows(0, 2**32))
        panel.unheard("prime_lost")
        wait_until(lambda: list(archive.rows(0, 2**32)))


def test_a_dropped_link_is_opened_again_and_a_reset_survived(tmp_path):
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        wait_until(lambda: gateway.operator.history("a", 0, 2**32))
        with panel.lock:
            panel.unplug()
            panel.board.reset()
        wait_until(lambda: alarm_of(gateway, "controller_reset"))
        assert gateway.operator.command("a", "start", "ann").ok
    assert alarm_changes(tmp_path, "controller_reset") == [True]


@contextmanager
def usb_device(board, *names):
    """The board behind a pseudo-terminal that has these names."""
    ours, theirs = pty.openpty()
    unplugged = threading.Event()

    def serve():
        while not unplugged.is_set():
            asked = os.read(ours, 4096) if select.select([ours], [], [], 0.05)[0] else b""
            os.write(ours, board.take(asked) + board.second())

    for name in names:
        name.symlink_to(os.ttyname(theirs))
    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        unplugged.set()
        thread.join()
        for name in names:
            name.unlink()
        os.close(ours)
        os.close(theirs)


def test_a_board_that_comes_back_under_another_name_is_found(tmp_path, monkeypatch):
    by_id = tmp_path / "by-id"
    by_id.mkdir()
    monkeypatch.setattr(link, "BY_ID", by_id)
    site = make_site({"port": str(tmp_path / "ttyACM0")}, mqtt=None)
    board = ScriptedBoard(site)
    with Gateway(site, tmp_path / "data") as gateway:
        with usb_device(board, by_id / "usb-pico-e661", tmp_path / "ttyACM0"):
            heard_from(gateway)
        wait_until(lambda: "is not open" in "".join(gateway.operator.snapshot().siphons[0].notices))
        with usb_device(board, by_id / "usb-pico-e661", tmp_path / "ttyACM1"):
            assert gateway.operator.command("a", "stop", "ann").ok
            assert gateway.operator.snapshot().siphons[0].notices == ()


def test_a_link_that_falls_silent_without_an_error_is_opened_again(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "SILENCE_S", 0.3)
    delays = {"link_lost": {"on_delay": "2 s", "off_delay": "0 s"}}
    with Panel(alarms=delays) as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        first = panel._links[0]
        panel.board.silent = True
        wait_until(lambda: alarm_of(gateway, "link_lost") and panel._links[0] is not first)
        panel.board.silent = False
        wait_until(lambda: alarm_of(gateway, "link_lost", "returned"))


def test_a_jump_of_the_clock_ends_no_shelf_and_raises_no_alarm(tmp_path):
    wrong_by_s = [-21 * 86400]
    with (
        Panel(period_s=1) as panel,
        Gateway(panel.site, tmp_path, lambda: time.time() + wrong_by_s[0]) as gateway,
    ):
        heard_from(gateway)
        gateway.operator.shelve("a", "air_leak", 3600, "ann")
        wrong_by_s[0] = 0
        wait_until(lambda: "set forward by 21.0 days" in str(gateway.operator.journal()))
        (alarm,) = gateway.operator.snapshot().alarms
        assert alarm.shelved_until_s == pytest.approx(time.time() + 3600, abs=120)


def test_history_that_cannot_be_written_is_an_alarm_and_is_written_later(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(recorder, "FLUSH_S", 0.1)
    with (
        Panel(alarms={"storage_fault": {"off_delay": "0 s"}}) as panel,
        Gateway(panel.site, tmp_path) as gateway,
    ):
        with monkeypatch.context() as patch:
            patch.setattr(History, "add", full)
            assert "No space left" in wait_until(lambda: alarm_of(gateway, "storage_fault")).message
            held_s = gateway.operator.snapshot().siphons[0].time_s
        wait_until(lambda: alarm_of(gateway, "storage_fault", "returned"))
    assert list(Archive(tmp_path, "mill-pond").rows(held_s, held_s))


def test_damaged_files_do_not_keep_the_gateway_from_starting(tmp_path):
    for name in ("events", "history"):
        (tmp_path / f"{name}.sqlite").write_bytes(b"rubbish" * 999)
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        assert "damaged" in wait_until(lambda: alarm_of(gateway, "storage_fault")).message
        wait_until(lambda: gateway.operator.history("a", 0, 2**32))
    assert len(list(tmp_path.glob("*-damaged-1.sqlite"))) == 2


def test_syncing_stays_on_and_readings_are_written_in_batches(tmp_path, monkeypatch):
    batches, add = [], History.add
    monkeypatch.setattr(recorder, "FLUSH_S", 600)
    monkeypatch.setattr(History, "add", lambda self, rows: (batches.append(len(rows)), add(self, rows)))
    with Panel(period_s=0.01) as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        wait_until(lambda: gateway.operator.snapshot().siphons[0].sample.elapsed_s > 100)
        assert gateway._core.store._database.execute("PRAGMA synchronous").fetchone() == (2,)
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        assert [database.execute("SELECT count(*) FROM readings").fetchone()[0]] == batches


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize(("owner", "name"), [(link.Link, "run"), (History, "add"), (Monitor, "tick")])
def test_a_dead_thread_ends_the_gateway(tmp_path, monkeypatch, owner, name):
    monkeypatch.setattr(recorder, "FLUSH_S", 0.1)
    monkeypatch.setattr(owner, name, lambda *_: 1 / 0)
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        wait_until(lambda: not gateway.alive)
        assert gateway.failure
        with pytest.raises(Refused, match="has stopped"):
            gateway.operator.snapshot()
    monkeypatch.undo()
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:  # the folder was given up
        heard_from(gateway)


def test_a_second_gateway_on_the_same_data_is_refused(tmp_path):
    with Panel() as panel, Gateway(panel.site, tmp_path) as first:
        with pytest.raises(Refused, match="another gateway"):
            Gateway(panel.site, tmp_path).start()
        assert (tmp_path / "control.sock").stat().st_mode & 0o777 == 0o600
        assert first.operator.command("a", "stop", "ann").ok


@pytest.mark.parametrize(
    ("port", "count", "words"),
    [
        (None, 1, "has no port"),
        ("tcp://127.0.0.1:1", 1, "is not a port"),
        ("socket://127.0.0.1", 1, "is not a port"),
        ("loop://", 2, "the same port"),
    ],
)
def test_a_port_that_could_never_open_is_bad_input(tmp_path, port, count, words):
    with pytest.raises(InputError, match=words):
        Gateway(make_site({"port": port}, count, mqtt=None), tmp_path).start()


@pytest.mark.parametrize("table", ["alarms", "siphons"])
def test_no_flipped_bit_in_a_stored_row_stops_the_start(tmp_path, table):
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        panel.unheard("prime_lost")
        wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
    random = Random(1)
    with closing(sqlite3.connect(tmp_path / "events.sqlite", isolation_level=None)) as database:
        (sound,) = database.execute(f"SELECT CAST(state AS BLOB) FROM {table}").fetchone()
        for _ in range(40):
            damaged = bytearray(sound)
            damaged[random.randrange(len(sound))] ^= 1 << random.randrange(8)
            database.execute(f"UPDATE {table} SET state = CAST(? AS TEXT)", [bytes(damaged)])
            with closing(Core(panel.site, tmp_path, time.time)) as core:
                core.tick()
                assert not core.store.fault and len(core.book.open_alarms()) <= 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_a_port_of_any_kind_that_fails_is_only_tried_again(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        site = make_site({"port": f"rfc2217://127.0.0.1:{mute.getsockname()[1]}?timeout=0.1"}, mqtt=None)
        with Gateway(site, tmp_path) as gateway:
            wait_until(lambda: "RFC2217" in str(gateway.operator.snapshot().siphons[0].notices))
            assert gateway.alive


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has sockets without a file")
def test_stop_gets_in_where_the_folder_takes_no_socket(tmp_path):
    (tmp_path / "control.sock").mkdir()
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        assert ask(tmp_path, {"do": "stop"})["ok"] and panel.board.obeyed == ["stop"]


def test_the_off_switch_is_an_alarm(mill_pond):
    events = [{"at": "2 min", "until": "4 min", "fault": "off_switch"}]
    outcome = run(mill_pond, scenario_from_dict({"duration": "5 min", "event": events}), "cpython")
    assert [(alarm.code, alarm.active) for alarm in outcome.alarms] == [
        ("switched_off", True),
        ("switched_off", False),
    ]
