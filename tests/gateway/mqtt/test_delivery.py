"""Events, retained alarms and telemetry, through real Mosquitto."""

import asyncio
import json
import resource
import socket
import sys
import threading
import time
from contextlib import contextmanager
from datetime import datetime
from types import SimpleNamespace

import pytest

from gateway.mqtt.link import BrokerLink, Connection, Message
from gateway.service.gateway import Gateway
from gateway.store.archive import Archive
from tests.brokers import Listener, Mosquitto, free_port, needs_mosquitto, wait_until
from tests.gateways import GatewayProcess, Panel, alarm_of, heard_from

EVENTS, STATUS = "siphon/mill-pond/event", "siphon/mill-pond/status"
ALARM, TELEMETRY = "siphon/mill-pond/a/alarm/loss_of_prime", "siphon/mill-pond/a/telemetry"
LOST_AND_REGAINED = ("prime_lost", "primed")


def numbers(listener):
    """Each seq as it came, but for one that is repeated at once, as QoS 1 allows."""
    found = [event["seq"] for event in listener.documents(EVENTS)]
    return [seq for index, seq in enumerate(found) if found[index - 1 : index] != [seq]]


def test_an_alarm_is_an_event_and_a_retained_state(broker, listener, tmp_path):
    with Panel(broker.port) as panel, Gateway(panel.site, tmp_path / "data") as gateway:
        listener.wait(TELEMETRY, state="stopped", alarms=[], board="ok")
        panel.unheard("prime_lost")
        event = listener.wait(EVENTS, seq=1, siphon="a", code="loss_of_prime", active=True, stored=True)
        assert datetime.fromisoformat(event["time"]).tzinfo and event["message"].startswith(
            "Mill Pond, siphon a"
        )
        listener.wait(TELEMETRY, alarms=["loss_of_prime"])
        gateway.operator.acknowledge("a", None, "ann")
        listener.wait(ALARM, acknowledged=True)
    with Listener(broker.port) as latecomer:
        latecomer.wait(ALARM, active=True, seq=1, acknowledged_by="ann", priority="high")
        assert wait_until(lambda: latecomer.payloads(STATUS)) == [b"offline"]
    assert listener.payloads(STATUS) == [b"online", b"offline"] and numbers(listener) == [1]


def test_events_outlive_an_outage_a_kill_and_the_last_will_is_sent(broker, listener, tmp_path):
    with Panel(broker.port) as panel, GatewayProcess(panel.document, tmp_path) as gateway:
        panel.unheard(*LOST_AND_REGAINED)
        listener.wait(EVENTS, seq=2)
        wait_until(lambda: gateway.status()["outbox"] == 0)
        gateway.kill()
        wait_until(lambda: listener.payloads(STATUS)[-1] == b"offline")
        broker.stop()
        gateway.start()
        panel.unheard(*LOST_AND_REGAINED * 30)
        wait_until(lambda: gateway.status()["outbox"] >= 10)
        gateway.kill()
        gateway.start()
        broker.start()
        listener.wait(EVENTS, seq=62)
        wait_until(lambda: listener.documents(ALARM)[-1]["seq"] == 62)
    assert numbers(listener) == list(range(1, 63))
    assert all(event["active"] == event["seq"] % 2 for event in listener.documents(EVENTS))


@contextmanager
def black_hole(port):
    """A broker that accepts the connection, and confirms nothing."""
    heard = bytearray()

    def serve():
        with server.accept()[0] as client:
            client.recv(4096)
            client.sendall(b"\x20\x02\x00\x00")  # CONNACK
            while b"/event" not in heard and (data := client.recv(65536)):
                heard.extend(data)

    with socket.create_server(("127.0.0.1", port)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield heard


@needs_mosquitto
def test_an_event_that_was_sent_but_not_confirmed_is_sent_again(tmp_path):
    broker = Mosquitto(tmp_path)
    with broker, Listener(broker.port, session="listener"):
        pass
    with (
        Panel(broker.port, mqtt={"protocol": "3.1.1"}) as panel,
        Gateway(panel.site, tmp_path / "data") as gateway,
    ):
        with black_hole(broker.port) as heard:
            panel.unheard("prime_lost")
            wait_until(lambda: b"/event" in heard)
        assert gateway.operator.snapshot().outbox == 1
        with broker, Listener(broker.port, session="listener") as listener:
            listener.wait(EVENTS, seq=1)
            wait_until(lambda: gateway.operator.snapshot().outbox == 0)


def test_seq_keeps_its_order_when_the_clock_jumps_back(broker, listener, tmp_path):
    wrong_by_s = [0]
    with Panel(broker.port) as panel:
        for wrong_by_s[0] in (0, -21 * 86400):
            with Gateway(panel.site, tmp_path / "data", lambda: time.time() + wrong_by_s[0]):
                for _ in range(2):
                    expected = len(numbers(listener)) + 2
                    panel.unheard(*LOST_AND_REGAINED)
                    listener.wait(EVENTS, seq=expected)
                    wrong_by_s[0] -= 3600
    assert numbers(listener) == list(range(1, 9))


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_alarms_go_on_when_the_disk_takes_no_more(broker, listener, tmp_path):
    with Panel(broker.port) as panel, GatewayProcess(panel.document, tmp_path) as gateway:
        panel.unheard(*LOST_AND_REGAINED)
        listener.wait(EVENTS, seq=2, stored=True)
        wait_until(lambda: gateway.status()["outbox"] == 0)
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        panel.unheard(*LOST_AND_REGAINED)
        listener.wait(EVENTS, code="storage_fault", active=True, stored=False)
        listener.wait(EVENTS, seq=5, stored=False)
        wait_until(lambda: not panel.board.events)
        gateway.kill()
        gateway.start()
        panel.unheard(*LOST_AND_REGAINED)
        listener.wait(EVENTS, seq=7, stored=True)
        listener.wait("siphon/mill-pond/a/alarm/storage_fault", active=False)
    assert numbers(listener)[:7] == list(range(1, 8))


def test_an_alarm_retained_by_another_gateway_is_withdrawn_only_by_one_that_hears_the_board(
    broker, listener, tmp_path, monkeypatch
):
    monkeypatch.setattr("gateway.service.publisher.WITHDRAW_AFTER_S", 0)
    monkeypatch.setattr("gateway.service.publisher.STALE_S", 0.5)
    listener.publish(ALARM, {"active": True, "state": "unacknowledged"}, retain=True)
    panel = Panel(broker.port)
    panel.board.silent = True
    with panel, Gateway(panel.site, tmp_path / "data"):
        listener.wait(TELEMETRY, stale=True)
        assert len(listener.documents(ALARM)) == 1
        panel.board.silent = False
        listener.wait(ALARM, active=False, state="normal")
    assert numbers(listener) == []


@needs_mosquitto
@pytest.mark.parametrize("limit", ["max_inflight_messages 2", "max_qos 0", "retain_available false"])
def test_a_broker_with_limits_still_gets_the_alarm(tmp_path, limit):
    port = free_port()
    with (
        Mosquitto(tmp_path, f"listener {port} 127.0.0.1\nallow_anonymous true\n{limit}\n", port),
        Listener(port) as listener,
        Panel(port, count=8) as panel,
        Gateway(panel.site, tmp_path / "data") as gateway,
    ):
        listener.wait(TELEMETRY)
        panel.unheard("prime_lost")
        listener.wait(EVENTS, code="loss_of_prime")
        assert str(gateway.operator.journal(999)).count("is connected") == 1


def test_no_more_is_sent_unconfirmed_than_the_broker_takes():
    sent, connection = [], Connection(5, None)
    client = SimpleNamespace(publish=lambda *message: sent.append(message) or SimpleNamespace(mid=len(sent)))
    connection.queue.extend([Message("a", b"")] * 30)
    link = BrokerLink(None, "5", "", None, [], None, None)
    for confirmed, total in ((0, 10), (1, 11)):
        link._on_publish(client, connection, confirmed, None, None)
        link._publish_queued(client, connection)
        assert len(sent) == total


def test_a_broker_that_forgot_is_told_the_alarms_again(broker, tmp_path):
    with Panel(broker.port, period_s=1) as panel, Gateway(panel.site, tmp_path / "data") as gateway:
        panel.unheard("prime_lost")
        wait_until(lambda: alarm_of(gateway, "loss_of_prime") and not gateway.operator.snapshot().outbox)
        broker.stop()
        (tmp_path / "mosquitto.db").unlink()
        with Listener(broker.start().port) as latecomer:
            latecomer.wait(ALARM, active=True)


def test_telemetry_goes_on_without_the_board_and_shows_no_old_reading(
    broker, listener, tmp_path, monkeypatch
):
    for module in ("gateway.service.publisher", "gateway.service.operator"):
        monkeypatch.setattr(f"{module}.STALE_S", 0.5)
    with Panel(broker.port) as panel, Gateway(panel.site, tmp_path / "data"):
        assert listener.wait(TELEMETRY, stale=False)["reservoir_level_m"] == pytest.approx(1203, abs=0.01)
        panel.board.silent = True
        listener.wait(TELEMETRY, stale=True, state="unknown", reservoir_level_m=None, flow_m3_s=None)


def test_bench_mode_shows_everywhere(broker, listener, tmp_path):
    panel = Panel(broker.port)
    panel.board.bench = True
    with panel, Gateway(panel.site, tmp_path / "data") as gateway:
        listener.wait(TELEMETRY, bench=True)
        panel.unheard("prime_lost")
        assert "Bench mode" in listener.wait(EVENTS, bench=True)["message"]
        listener.wait(ALARM, bench=True)
        assert "Bench mode" in json.dumps(gateway.operator.status()["siphons"][0]["notices"])
        assert "bench mode" in gateway.operator.command("a", "start", "ann").reason
    assert list(Archive(tmp_path / "data", "mill-pond").rows()) == []
    stored = Archive(tmp_path / "data/simulated", "mill-pond")
    assert {row.bench for row in stored.rows()} == {1}
    assert {entry.bench for entry in stored.journal() if entry.siphon} == {True}


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_an_exception_in_paho_s_thread_ends_the_gateway(broker, listener, tmp_path, monkeypatch):
    monkeypatch.setattr(BrokerLink, "_on_message", lambda *_: 1 / 0)
    listener.publish("siphon/mill-pond/a/command", "{}", retain=True)
    with Panel(broker.port) as panel, Gateway(panel.site, tmp_path / "data") as gateway:
        wait_until(lambda: not gateway.alive)
    assert "broker link" in gateway.failure


@contextmanager
def amqtt_broker(port):
    from amqtt.broker import Broker

    async def start():
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        broker = Broker(
            {"listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}, "plugins": plugins}
        )
        await broker.start()
        return broker

    loop = asyncio.new_event_loop()
    broker = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(60)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def test_a_broker_that_speaks_only_3_1_1_is_used_too(tmp_path):
    port = free_port()
    with (
        amqtt_broker(port),
        Listener(port, "siphon/#") as listener,
        Panel(port) as panel,
        Gateway(panel.site, tmp_path) as gateway,
    ):
        heard_from(gateway)
        panel.unheard(*LOST_AND_REGAINED)
        listener.wait(EVENTS, seq=2)
        assert "connected (MQTT 3.1.1)" in str(gateway.operator.journal())


def test_a_stall_while_reconnecting_does_not_leave_the_older_protocol(broker, tmp_path, monkeypatch):
    carry, stalls = BrokerLink._carry, []
    monkeypatch.setattr(BrokerLink, "_carry", lambda *given: stalls.pop() if stalls else carry(*given))

    def versions():
        return [it.text[-7:-1] for it in gateway.operator.journal() if "is connected" in it.text]

    with Panel(broker.port) as panel, Gateway(panel.site, tmp_path / "data") as gateway:
        wait_until(versions)
        broker.stop()
        wait_until(lambda: not gateway.operator.snapshot().broker_connected)
        stalls.append(None)
        broker.start()
        wait_until(lambda: len(versions()) == 2)
        assert versions() == ["MQTT 5"] * 2 and not stalls
