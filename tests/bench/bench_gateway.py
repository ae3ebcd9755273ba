"""`siphonctl run` against Mosquitto on loopback: an alarm's latency, 100 siphons, and a day's traffic."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from shared_model import frames, messages
from simulator.bench import Bench
from simulator.scenario import scenario_from_dict
from tests.brokers import MOSQUITTO, Listener, Mosquitto, wait_until
from tests.gateways import GatewayProcess, Panel, ScriptedBoard
from tests.sites import make_site

ALARM_CHANGES = 500
SIPHONS, WARM_UP_S, MEASURED_S = 100, 1800, 30
WEB = {"listen": "127.0.0.1:0"}

# What a mobile link adds to each MQTT packet: a TLS 1.2 record, TCP and IPv4 headers, and their ACK.
PACKET_OVERHEAD_BYTES = 29 + 2 * 52
HANDSHAKE_BYTES = 7000
# A bad day, and one siphon bears all of the site's share.
RECONNECTS, STATE_CHANGES, EVENTS = 24, 100, 50
PINGS = 1440


class FlickeringSupply(ScriptedBoard):
    """Its supply is low for five readings and sound for five. It notes when each was sent."""

    def __init__(self, site):
        super().__init__(site)
        self.sent_s = {}
        self.uptime_s = 1000  # it was on before the gateway, so that elapsed_s is its uptime

    def frame(self, kind, sequence, fields):
        if kind == messages.READING:
            fields = (
                fields.replace("ggg-----", "ggg---g-") + f",,,,{1000 if self.uptime_s % 10 < 5 else 1350},"
            )
            self.sent_s[self.uptime_s] = time.monotonic()
        return super().frame(kind, sequence, fields)


class Replaying(ScriptedBoard):
    """Sends the readings of a simulated siphon that primes and runs."""

    def __init__(self, site, index, recording):
        super().__init__(site, index)
        self._recording = recording

    def reading(self):
        self.uptime_s += 1
        return self._recording[self.uptime_s]


def latency_ms(folder, broker):
    at_once = {"low_supply": {"on_delay": "0 s", "off_delay": "0 s"}}
    siphon = {"sensors": {"supply_voltage": {}}}
    panel = Panel(broker.port, period_s=0.007, siphon=siphon, alarms=at_once, web=WEB)
    panel.boards[0] = board = FlickeringSupply(panel.site)
    with (
        GatewayProcess(panel.document, folder) as gateway,
        Listener(broker.port, "siphon/+/event") as listener,
    ):
        wait_until(lambda: "web page" in gateway.log.read_text() and gateway.status()["broker_connected"])
        with panel:
            wait_until(lambda: len(listener.heard) >= ALARM_CHANGES, 120)
    events = [(json.loads(payload), heard_s) for _, payload, _, heard_s in listener.heard]
    return [
        1000 * (at_s - board.sent_s[it["elapsed_s"]]) for it, at_s in events if it["code"] == "low_supply"
    ]


def record_readings(seconds):
    decoder, readings = frames.Decoder(), []
    with Bench(make_site(), scenario_from_dict({"duration": "1 day", "seed": 100_001}), "cpython") as bench:
        while len(readings) < seconds:
            found = [frame for frame in decoder.feed(bench.step([b""])[0]) if frame[0] == messages.READING]
            readings += [frames.encode(frame[0], int(frame[1]), ",".join(frame[2:])) for frame in found]
    return readings


def fleet(folder, broker):
    """(share of a core, peak megabytes, what a subscriber heard at connection, and while measuring)"""
    storage = [[f"{level} m", f"{SIPHONS * volume} m^3"] for level, volume in make_site().reservoir.storage]
    panel = Panel(broker.port, SIPHONS, period_s=1, reservoir={"storage": storage}, web=WEB)
    recording = record_readings(WARM_UP_S + 1200)
    panel.boards = [Replaying(panel.site, index, recording) for index in range(SIPHONS)]

    def slowest_s():
        return min(siphon["elapsed_s"] or 0 for siphon in gateway.status()["siphons"])

    with panel, Listener(broker.port) as listener, GatewayProcess(panel.document, folder) as gateway:
        wait_until(slowest_s)
        connected_s = time.monotonic()
        for done_s in range(100, WARM_UP_S + 1, 100):
            panel.hurry(100)
            wait_until(lambda done_s=done_s: time.sleep(0.2) or slowest_s() >= done_s)
        time.sleep(
            max(3, connected_s + 35 - time.monotonic())
        )  # past the quick telemetry of a new connection
        process = psutil.Process(gateway.process.pid)
        before, began_s, cpu_s = len(listener.heard), time.monotonic(), sum(process.cpu_times()[:2])
        megabytes = 0
        while time.monotonic() < began_s + MEASURED_S:
            megabytes = max(megabytes, process.memory_info().rss / 1e6)
            time.sleep(0.1)
        share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - began_s)
        heard = listener.heard[before:]
        siphons = gateway.status()["siphons"]
        assert all(not it["stale"] and it["primed"] and it["flow_m3_s"] for it in siphons), siphons[0]
    return share, megabytes, listener.heard[:before], heard


def daily_megabytes(earlier, measured):
    def size(messages, kind):
        found = [len(topic) + len(payload) + 8 for topic, payload, *_ in messages if kind in topic]
        return max(found, default=0) + PACKET_OVERHEAD_BYTES

    telemetry = size(measured, "/telemetry")
    # The measured time is one interval, so more than one message each would mean that some come unasked.
    steady = (
        max(len(measured) / SIPHONS / MEASURED_S, 1 / make_site().mqtt.telemetry_interval) * 86400 * telemetry
    )
    alarm = 800 + 2 * PACKET_OVERHEAD_BYTES  # a long message, and its PUBACK
    reconnect = HANDSHAKE_BYTES + size(earlier, "homeassistant/") + 2 * 5 * alarm + 5 * telemetry
    extra = RECONNECTS * reconnect + STATE_CHANGES * telemetry + EVENTS * 3 * alarm
    return (steady + extra + PINGS * 2 * (2 + PACKET_OVERHEAD_BYTES)) / 1e6


def in_a_new_folder(measure):
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        return measure(Path(folder), broker)


def main():
    if MOSQUITTO is None:
        sys.exit("Mosquitto is not installed.")
    delays_ms = in_a_new_folder(latency_ms)
    share, megabytes, earlier, measured = in_a_new_folder(fleet)
    assert min(delays_ms) > 0
    assert len(delays_ms) >= 0.9 * ALARM_CHANGES and len(measured) >= SIPHONS
    print(f"reading to subscriber, {len(delays_ms)} alarm changes: median {np.median(delays_ms):.1f} ms")
    figures = [
        ("reading to subscriber, 99th percentile", np.percentile(delays_ms, 99), 100, "ms"),
        (f"{SIPHONS} running siphons at 1 Hz, processor", 100 * share, 25, "% of a core"),
        (f"{SIPHONS} running siphons at 1 Hz, memory", megabytes, 200, "MB"),
        ("MQTT for one siphon, with TLS and TCP", daily_megabytes(earlier, measured), 5, "MB a day"),
    ]
    for name, value, target, unit in figures:
        verdict = "" if value < target else "  MISSED"
        print(f"  {name:<42}{value:>7.1f} {unit:<12} target under {target}{verdict}")
    return any(value >= target for _, value, target, _ in figures)


if __name__ == "__main__":
    sys.exit(main())
