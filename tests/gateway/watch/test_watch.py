"""The whole watcher, on Mosquitto, with apprise posting to loopback."""

import json
import shlex
import sqlite3
import threading
import time
from contextlib import closing, contextmanager

import pytest

from gateway.cli import main
from gateway.errors import Refused
from gateway.service.gateway import Gateway
from gateway.watch import actions, notices, pulse, roster, subscription, watcher
from gateway.watch.actions import summarize
from gateway.watch.config import Contact, load_config
from gateway.watch.delivery import channels
from gateway.watch.state import FORMAT, StateFile
from tests.brokers import Listener, Mosquitto, free_port, needs_mosquitto, wait_until
from tests.gateway.mqtt.test_deployed import account, deployed, etc  # noqa: F401
from tests.gateways import Panel, heard_from, write_site
from tests.watchers import Phone, WatchProcess, event

EVENTS = "siphon/pond/event"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(watcher, "TICK_S", 0.05)
    monkeypatch.setattr(roster, "SETTLE_S", 0.3)
    monkeypatch.setattr(notices, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(subscription, "_LONGEST_RETRY_S", 1)


@pytest.fixture
def site(broker):
    with Listener(broker.port, "nothing") as client:
        yield client


@pytest.fixture
def phone():
    with Phone() as phone:
        yield phone


def write_config(folder, port, *phones, **settings):
    contacts = [{"name": f"contact {i}", "url": phone.url} for i, phone in enumerate(phones)]
    mqtt = {"host": "127.0.0.1", "port": port, "tls": False}
    return write_site({"format": 1, "mqtt": mqtt, "notify": contacts, **settings}, folder / "watch.toml")


def state_of(file):
    return closing(StateFile(file.with_name("watch-state.sqlite")))


def undelivered(file):
    with state_of(file) as state:
        return summarize(state)["undelivered"]


@contextmanager
def watching(file, connects=True):
    stopping = threading.Event()
    with state_of(file) as state:
        running = watcher.Watcher(load_config(file), state, lambda notice: None)
        thread = threading.Thread(target=running.run, args=(stopping,))
        thread.start()
        try:
            wait_until(lambda: running.following or not connects)
            yield state
        finally:
            stopping.set()
            thread.join()


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main(["watch", *map(str, arguments)])
    printed = capsys.readouterr()
    return end.value.code, printed.out + printed.err


def test_a_real_gateways_alarm_is_repeated_until_it_is_acknowledged(tmp_path, broker, phone):
    file = write_config(tmp_path, broker.port, phone, repeat_every="1 s", offline_after="0 s")
    with watching(file), Panel(broker.port) as panel:
        with Gateway(panel.site, tmp_path / "data") as gateway:
            heard_from(gateway)
            panel.unheard("prime_lost")
            phone.wait("Mill Pond: Loss of prime, siphon a, not acknowledged")
            gateway.operator.acknowledge(None, None, "the keeper")
            assert "Mill Pond" not in phone.wait("Mill Pond: Loss of prime")["message"]
            assert phone.wait("acknowledged: Loss of prime")["message"] == "By the keeper."
        assert phone.wait("Mill Pond: site is silent")["type"] == "failure"
    assert phone.titles.count("Mill Pond: Loss of prime, siphon a") == 1


def test_each_event_is_told_once_through_a_kill_and_a_stop(tmp_path, broker, site, phone, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    with WatchProcess(write_config(tmp_path, broker.port, phone)) as watch:
        site.publish(EVENTS, event(1))
        phone.wait("message 1")
        wait_until(lambda: not undelivered(watch.file))
        watch.kill()
        site.publish(EVENTS, event(1))
        site.publish(EVENTS, event(2, active=False, name="Étang"))
        watch.start()
        phone.wait("message 2")
        watch.process.terminate()
        assert watch.process.wait() == 0
        assert "cleared: Loss of prime" in watch.log.read_text()
        assert "secret-token" not in watch.log.read_text()
    site.publish(EVENTS, event(3, "air_leak"))
    with watching(watch.file):
        phone.wait("message 3")
    assert [notice["message"][:9] for notice in phone.got] == ["message 1", "message 2", "message 3"]


def test_a_failing_or_hanging_service_holds_up_nobody_and_loses_nothing(tmp_path, broker, site, phone):
    with Phone() as failing, Phone() as hanging:
        failing.status = 500
        hanging.answering.clear()
        file = write_config(tmp_path, broker.port, failing, hanging, phone)
        with watching(file):
            site.publish(EVENTS, event(1))
            site.publish(EVENTS, event(2, "air_leak"))
            phone.wait("message 2")
            wait_until(lambda: failing.tries >= 2)
            assert not hanging.got
            hanging.answering.set()
            hanging.wait("message 2")
        assert undelivered(file) == {"contact 0": 2}
        failing.status = 200
        with watching(file):
            failing.wait("message 2")
        assert sorted(failing.titles) == sorted(phone.titles)


def test_silence_without_a_last_will_is_told_and_can_be_acknowledged_here(
    tmp_path, broker, site, phone, capsys
):
    file = write_config(tmp_path, broker.port, phone, silent_after="1 s")
    with watching(file):
        site.publish("siphon/pond/status", "online", retain=True)
        phone.wait("pond: site is silent")
        assert run(capsys, file, "--ack", "lake")[0] == 1
        assert "NOT acknowledged" in run(capsys, file, "--list")[1]
        told = shlex.split(phone.got[0]["message"].partition("To stop reminders: ")[2])
        assert run(capsys, *told[told.index("watch") + 1 :])[0] == 0
    with watching(file):
        (silence,) = json.loads(run(capsys, file, "--list", "--json")[1])["open"]
        assert (silence["site"], silence["acknowledged"]) == ("pond", True)
        site.publish("siphon/pond/a/telemetry", {"interval_s": 3600})
        phone.wait("heard from again")
    assert phone.titles == ["pond: site is silent", "pond: heard from again"]


def test_a_broker_outage_is_told_and_the_watch_goes_on(tmp_path, broker, phone):
    with watching(write_config(tmp_path, broker.port, phone, offline_after="0 s")):
        broker.stop()
        phone.wait("cannot reach the broker")
        broker.start()
        phone.wait("the broker is back")
        with Listener(broker.port, "nothing") as site:
            site.publish(EVENTS, event(1))
        phone.wait("message 1")


def test_messages_that_are_not_a_gateways_are_passed_over(tmp_path, broker, site, phone):
    odd = [b"\xff", "[" * 5000, "null", {}, event(1, active="no"), event(-1), event(1, message="x" * 20000)]
    odd += [event(1, siphon="a\nb"), event(1, "air_leak", time="0001-01-01T00:00:00+10:00")]
    with watching(write_config(tmp_path, broker.port, phone)):
        for payload in odd:
            for topic in (EVENTS, "siphon/pond/a/alarm/x", "siphon/pond/a/telemetry"):
                site.publish(topic, payload)
        site.publish("siphon/(watch)/event", event(1))
        site.publish(EVENTS, event(1, message="<b>6 in</b> \x07é"))
        assert phone.wait("Loss of prime")["message"].startswith("<b>6 in</b>  é")
    assert len(phone.got) == 1


def test_people_are_told_when_the_disk_fails(tmp_path, broker, site, phone, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with watching(write_config(tmp_path, broker.port, phone)) as state:
        with monkeypatch.context() as patch:
            patch.setattr(state, "save", full)
            site.publish(EVENTS, event(1))
            phone.wait("message 1")
            phone.wait("disk is full")
        phone.wait("can store its state again")
        assert state.sites()["pond"].seq == 1


@needs_mosquitto
def test_a_refused_password_is_told_without_the_password(tmp_path, phone, monkeypatch):
    port = free_port()
    monkeypatch.setenv("SIPHONCTL_MQTT_PASSWORD", "correct-horse")
    mqtt = {"host": "127.0.0.1", "port": port, "tls": False, "username": "watch"}
    file = write_config(tmp_path, port, phone, mqtt=mqtt, offline_after="2 s")
    with Mosquitto(tmp_path, f"listener {port} 127.0.0.1\n", port), watching(file, connects=False):
        phone.wait("check username and password")
    assert "correct-horse" not in str(phone.got)


@needs_mosquitto
def test_it_follows_the_documented_broker_with_tls_and_a_password(etc, tmp_path, phone):  # noqa: F811
    with deployed(etc, tmp_path) as broker, account(etc, broker, "lake") as lake:
        mqtt = {"host": "127.0.0.1", "port": broker.port, "username": "watch"}
        mqtt |= {"ca_file": str(etc / "certs/clients-ca.crt"), "password_file": str(etc / "password")}
        with watching(write_config(tmp_path, broker.port, phone, mqtt=mqtt)):
            lake.publish("siphon/lake/event", event(1))
            assert phone.wait("message 1")["title"] == "lake: Loss of prime, siphon a"


def test_a_test_notification_says_who_was_reached(tmp_path, phone, capsys):
    with Phone() as failing:
        failing.status = 403
        status, printed = run(capsys, write_config(tmp_path, 1, phone, failing), "--test")
    assert (status, phone.titles) == (1, ["siphonctl watch: test"])
    assert "contact 0: sent\ncontact 1: FAILED" in printed
    assert "secret-token" not in printed


@needs_mosquitto
@pytest.mark.parametrize(("name", "status"), [("watch2", 0), ("mill-pond", 1)])
def test_the_test_proves_that_sites_can_be_read(etc, tmp_path, phone, capsys, monkeypatch, name, status):  # noqa: F811
    monkeypatch.setattr(actions, "PROBE_S", 1 if status else 60)
    with deployed(etc, tmp_path) as broker, account(etc, broker, "lake") as lake:
        lake.publish("siphon/lake/status", "online", retain=True)
        mqtt = {"host": "127.0.0.1", "port": broker.port, "username": name}
        mqtt |= {"ca_file": str(etc / "certs/clients-ca.crt"), "password_file": str(etc / "password")}
        found, printed = run(capsys, write_config(tmp_path, broker.port, phone, mqtt=mqtt), "--test")
    assert (found, "shows no site" in printed) == (status, bool(status))


def test_each_recipient_in_a_url_has_a_channel_of_its_own():
    found = channels(
        Contact(name="owner", url="mailto://u:p@127.0.0.1?from=a@dam.test&to=b@dam.test,c@dam.test")
    )
    assert {name: [it[1] for it in each.service.targets] for name, each in found.items()} == {
        "owner": ["b@dam.test"],
        "owner (recipient 2)": ["c@dam.test"],
    }


def test_the_others_are_told_of_a_recipient_who_cannot_be_reached(tmp_path, broker, site, phone, monkeypatch):
    monkeypatch.setattr(watcher, "FAILING_S", 0.1)
    with (
        Phone() as failing,
        watching(write_config(tmp_path, broker.port, failing, phone, offline_after="0 s")),
    ):
        failing.status = 500
        site.publish(EVENTS, event(1))
        phone.wait("contact 0 cannot be notified")
        failing.status = 200
        phone.wait("contact 0 can be notified again")


def test_the_heartbeat_stops_while_the_broker_is_away(tmp_path, broker, phone, monkeypatch):
    monkeypatch.setattr(pulse, "GRACE_S", 0)
    heartbeat = {"url": f"http://127.0.0.1:{phone.server_port}/ping", "every": "1 s"}
    with watching(write_config(tmp_path, broker.port, phone, heartbeat=heartbeat, offline_after="0 s")):
        wait_until(lambda: phone.pings)
        broker.stop()
        phone.wait("cannot reach the broker")
        pings = phone.pings
        time.sleep(1.3)
        assert phone.pings == pings
        broker.start()
        wait_until(lambda: phone.pings > pings)


def test_a_state_file_of_format_1_keeps_its_alarms(tmp_path, broker, site, phone):
    file = write_config(tmp_path, broker.port, phone)
    concern = {"title": "Loss of prime", "message": "", "priority": "high", "since_s": time.time()}
    concern |= {"told_s": {"contact 0": time.time()}, "acknowledged": False, "shelved": False, "muted": False}
    record = {"name": "pond", "store": "first", "seq": 1, "alarm_seqs": {"a/loss_of_prime": 1}, "recent": []}
    record |= {"concerns": {"a/loss_of_prime": concern}, "told_ahead": {}}
    with state_of(file) as state, state._db as database:
        database.execute("INSERT INTO sites VALUES ('pond', ?)", [json.dumps(record)])
        database.execute("PRAGMA user_version = 1")
    with watching(file):
        site.publish(EVENTS, event(9, active=False, store="laptop"))
        site.publish(EVENTS, event(2, active=False))
        phone.wait("message 2")
    assert "message 9" not in str(phone.got)


@pytest.mark.parametrize(
    ("contact", "complaint"),
    [
        ({}, "url_file"),
        ({"url": "nosuch://secret-token"}, "apprise cannot use"),
        ({"url": "json://127.0.0.1/secret-token json://127.0.0.1/b"}, "Give one"),
        ({"url": "json://127.0.0.1/secret-token", "url_env": "URL"}, "exactly one"),
        ({"ulr": "json://127.0.0.1/secret-token"}, "ulr"),
        ({"url": ["json://127.0.0.1/secret-token"]}, "url"),
        ({"url_env": "json://127.0.0.1/secret-token"}, "not set"),
        ({"url_file": "missing.url"}, "missing.url"),
        ({"url_env": "URL", "after": 5}, "no unit"),
    ],
)
def test_a_bad_contact_is_refused_without_its_secret(tmp_path, capsys, contact, complaint):
    status, printed = run(capsys, write_config(tmp_path, 1, notify=[{"name": "owner", **contact}]), "--test")
    assert (status, complaint in printed, "secret-token" in printed) == (2, True, False), printed


def test_without_a_file_it_shows_one(tmp_path, capsys):
    status, printed = run(capsys, tmp_path / "watch.toml")
    (tmp_path / "watch.toml").write_text(printed.partition("\n\n")[2])
    assert status == 2
    assert load_config(tmp_path / "watch.toml").mqtt.tls


@pytest.mark.parametrize(
    ("script", "complaint"),
    [(f"PRAGMA user_version = {FORMAT + 1}", "newer"), ("CREATE TABLE theirs (x)", "another program's")],
)
def test_a_state_file_that_is_not_ours_is_refused_and_left_alone(tmp_path, capsys, script, complaint):
    path = tmp_path / "other.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    before = path.read_bytes()
    status, printed = run(capsys, write_config(tmp_path, 1), "--state", path)
    assert (status, complaint in printed, path.read_bytes()) == (2, True, before)


def test_two_watchers_cannot_share_a_state(tmp_path):
    with state_of(tmp_path / "watch.toml") as first, state_of(tmp_path / "watch.toml") as second:
        first.claim()
        with pytest.raises(Refused, match="in use"):
            second.claim()
