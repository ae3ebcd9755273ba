import json
import time
from datetime import UTC, datetime, timedelta

import jinja2
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gateway.service.desk import REFUSALS_PER_MINUTE
from gateway.service.gateway import Gateway
from gateway.service.remote_commands import read_command
from tests.brokers import wait_until
from tests.gateways import Panel, alarm_of, heard_from

COMMAND, REPLY = "siphon/mill-pond/a/command", "siphon/mill-pond/a/reply"
TELEMETRY = "siphon/mill-pond/a/telemetry"


def command(name="start", identifier="1", life_s=600, **more):
    expires = (datetime.now(UTC) + timedelta(seconds=life_s)).isoformat()
    return {"id": identifier, "command": name, "expires": expires, **more}


def ask(listener, payload, retain=False, topic=COMMAND):
    replies = topic.replace("command", "reply")
    before = len(listener.documents(replies))
    listener.publish(topic, payload, retain)
    return wait_until(lambda: listener.documents(replies)[before:])[0]


@pytest.fixture
def running(broker, listener, tmp_path):
    with Panel(broker.port) as panel, Gateway(panel.site, tmp_path / "data") as gateway:
        listener.wait(TELEMETRY)
        yield panel, gateway


def test_a_command_is_done_answered_and_journalled(running, listener):
    panel, gateway = running
    assert ask(listener, command("stop", by="Ann")) == {"id": "1", "ok": True, "reason": ""}
    assert panel.board.obeyed == ["stop"]
    assert [(it.name, it.who) for it in gateway.operator.journal() if it.kind == "action"] == [
        ("stop", "Ann by MQTT")
    ]
    panel.unheard("prime_lost")
    wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
    assert ask(listener, command("ack", "2"))["ok"] and not alarm_of(
        gateway, "loss_of_prime", "unacknowledged"
    )
    assert ask(listener, command("shelve", "3", code="air_leak", seconds=60))["ok"]
    assert alarm_of(gateway, "air_leak", "shelved")


def test_expired_and_malformed_commands_are_refused_and_journalled(running, listener):
    panel, gateway = running
    cases = [
        (command(life_s=-1), "1", "expired"),
        ({"id": "2", "command": "start"}, "2", "expires must be"),
        (command(identifier="3", expires="soon"), "3", "expires must be"),
        (command("maintenance", "4"), "4", "command must be"),
        (command("test,3,100", "5"), "5", "command must be"),
        (command(identifier=None), None, "id must be"),
        (command("ack", "6", code="nope"), "6", "no such alarm"),
        (command("shelve", "7"), "7", "needs a code"),
        ("start", None, "one JSON object"),
        (b"\xff\xfe", None, "one JSON object"),
        ("[" * 4000, None, "one JSON object"),
        (command(padding="x" * 100_000), None, "longer than"),
    ]
    for payload, identifier, words in cases:
        reply = ask(listener, payload)
        assert (reply["id"], reply["ok"]) == (identifier, False) and words in reply["reason"]
    assert "no such siphon" in ask(listener, command(), topic="siphon/mill-pond/z/command")["reason"]
    assert panel.board.obeyed == []
    assert sum(it.kind == "action" and not it.ok for it in gateway.operator.journal()) == len(cases) + 1


def test_a_retained_command_is_refused_when_sent_and_at_every_reconnect(running, broker, listener):
    assert "retained" in ask(listener, command(), retain=True)["reason"]
    broker.stop()
    broker.start()
    wait_until(lambda: len(listener.documents(REPLY, ok=False)) >= 2)
    assert running[0].board.obeyed == []


def test_commands_are_heard_after_a_reconnect(running, broker, listener):
    broker.stop()
    broker.start()
    wait_until(lambda: listener.payloads("siphon/mill-pond/status").count(b"online") >= 2)
    wait_until(lambda: str(running[1].operator.journal()).count("is connected") == 2)
    before = len(listener.documents(TELEMETRY))
    wait_until(lambda: listener.documents(TELEMETRY)[before:])
    assert ask(listener, command())["ok"]


def test_a_repeated_command_is_refused_also_after_a_restart(running, listener, tmp_path):
    panel, gateway = running
    assert ask(listener, command())["ok"]
    assert "repeated" in ask(listener, command())["reason"]
    gateway.stop()
    wait_until(lambda: listener.payloads("siphon/mill-pond/status")[-1] == b"offline")
    listener.heard.clear()
    with Gateway(panel.site, tmp_path / "data"):
        listener.wait(TELEMETRY)
        assert "repeated" in ask(listener, command())["reason"]
    assert panel.board.obeyed == ["start"]


def test_a_site_can_turn_remote_commands_off(broker, listener, tmp_path):
    with (
        Panel(broker.port, mqtt={"remote_commands": False}) as panel,
        Gateway(panel.site, tmp_path / "data") as gateway,
    ):
        components = listener.wait("homeassistant/device/#")["components"]
        assert "button" not in {part["platform"] for part in components.values()}
        assert "turned off" in ask(listener, command("stop"))["reason"]
        assert gateway.operator.command("a", "purge", "ann").ok
        assert panel.board.obeyed == ["purge"]


def test_a_flood_is_answered_but_does_not_fill_the_journal(running, listener):
    for _ in range(3 * REFUSALS_PER_MINUTE):
        listener.publish(COMMAND, "rubbish")
    wait_until(lambda: len(listener.documents(REPLY)) == 3 * REFUSALS_PER_MINUTE)
    assert sum(it.kind == "action" for it in running[1].operator.journal(999)) <= 2 * REFUSALS_PER_MINUTE


def test_home_assistant_s_templates_read_our_telemetry_and_its_buttons_work(running, listener):
    config = listener.wait("homeassistant/device/mill-pond/a/config")
    assert config["device"]["identifiers"] and config["origin"]["name"]
    assert listener.payloads(config["availability_topic"]) == [b"online"]
    parts = config["components"]
    assert len({part["unique_id"] for part in parts.values()}) == len(parts)

    running[0].unheard("prime_lost")
    telemetry = listener.wait(config["state_topic"], alarms=["loss_of_prime"])
    jinja = jinja2.Environment(undefined=jinja2.StrictUndefined)
    jinja.globals |= {"utcnow": lambda: datetime.now(UTC), "timedelta": timedelta, "value_json": telemetry}
    shown = {key: jinja.from_string(part.get("value_template", "")).render() for key, part in parts.items()}
    assert {key for key, text in shown.items() if text == "ON"} == {"alarm", "loss_of_prime"}
    assert shown["state"] == "stopped" and float(shown["reservoir_level_m"]) == pytest.approx(1203, abs=0.01)
    silent = jinja.from_string(parts["primed"]["value_template"]).render(
        value_json=telemetry | {"stale": True}
    )
    assert (shown["primed"], silent) == ("OFF", "None")

    pressed = jinja.from_string(parts["purge"]["command_template"]).render()
    assert ask(listener, pressed, topic=parts["purge"]["command_topic"])["ok"]
    assert running[0].board.obeyed == ["purge"]


def test_home_assistant_is_answered_when_it_comes_back_and_loses_buttons_that_are_gone(
    broker, listener, tmp_path, monkeypatch
):
    monkeypatch.setattr("gateway.service.publisher.FIRST_TELEMETRY_S", 3600)
    settings = {"remote_commands": False, "telemetry_interval": "1 h"}
    with Panel(broker.port, mqtt=settings, period_s=1) as panel, Gateway(panel.site, tmp_path / "data"):
        listener.wait(TELEMETRY)
        before = len(listener.documents(TELEMETRY))
        listener.publish("homeassistant/status", "online")
        wait_until(lambda: len(listener.documents(TELEMETRY)) > before, 10)
    first, last = (config["components"] for config in listener.documents("homeassistant/device/#"))
    assert first["stop"] == {"platform": "button"} and "stop" not in last


def test_a_run_with_a_fast_clock_does_not_make_a_stop_expire(broker, listener, tmp_path):
    with Panel(broker.port) as panel:
        with Gateway(panel.site, tmp_path / "data", lambda: time.time() + 86400):
            listener.wait(TELEMETRY)
        with Gateway(panel.site, tmp_path / "data", lambda: time.time()) as gateway:
            wait_until(lambda: len(listener.payloads("siphon/mill-pond/status")) == 3)
            heard_from(gateway)
            assert ask(listener, command("stop"))["ok"]
            assert "the gateway's clock says" in ask(listener, command("start", "2"))["reason"]


def test_a_time_without_a_zone_is_the_site_s():
    payload = json.dumps(command(expires="2026-07-01T06:00:00")).encode()
    assert read_command(payload, "America/Denver")[1] == datetime(2026, 7, 1, 12, tzinfo=UTC).timestamp()


VALUE = st.one_of(st.none(), st.integers(), st.floats(), st.text(), st.just([]), st.datetimes().map(str))


@given(st.dictionaries(st.sampled_from(["id", "command", "expires", "code", "seconds", "by"]), VALUE))
@example({"expires": "0001-01-01T00:00:00+23:00"})
@example({"expires": "9999-12-31T23:59:59"})
@example({"by": "\ud800"})
def test_any_command_is_read_or_refused_in_words(changes):
    try:
        found, expires_s = read_command(json.dumps(command("stop") | changes).encode(), "Asia/Tokyo")
    except ValueError as error:
        assert " must be " in str(error) or "JSON" in str(error)
    else:
        assert found.command == "stop" and isinstance(expires_s, float)
