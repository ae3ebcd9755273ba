"""`siphonctl watch` with 1,000 simulated sites on Mosquitto, and apprise posting to loopback.

The sites report fifteen times as often as a gateway does by default. All raise an alarm at once, each
event is sent twice, the watcher is restarted midway, and some sites then fall silent without a last will.
"""

import json
import re
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import psutil

from gateway.watch.notices import BURST
from tests.brokers import Listener, Mosquitto, wait_until
from tests.gateways import write_site
from tests.watchers import Phone, WatchProcess, event

SITES = [f"site-{n}" for n in range(1000)]
SILENT = set(SITES[::20])
INTERVAL_S, STEADY_S = 2, 20
SINGLES = 5


def report(fleet, speaking, ending):
    telemetry = json.dumps({"interval_s": INTERVAL_S, "readings": "x" * 600})
    while not ending.is_set():
        began = time.monotonic()
        for n, site in enumerate(SITES):
            if site in speaking:
                fleet.publish(f"siphon/{site}/a/telemetry", telemetry)
            time.sleep(max(began + INTERVAL_S * n / len(SITES) - time.monotonic(), 0))


def raise_alarms(fleet, sites):
    for site in sites:
        fleet.publish(f"siphon/{site}/a/alarm/loss_of_prime", event(2), retain=True)
        for _ in range(2):
            fleet.publish(f"siphon/{site}/event", event(2))


def delay_ms(fleet, phone, site):
    began = time.monotonic()
    fleet.publish(f"siphon/{site}/event", event(1, "air_leak"))
    phone.wait(f"{site}: Air leak")
    return (phone.times[-1] - began) * 1000


def measure(watch, fleet, phone, speaking):
    process = psutil.Process(watch.process.pid)
    before_s = sum(process.cpu_times()[:2])
    time.sleep(STEADY_S)
    share = (sum(process.cpu_times()[:2]) - before_s) / STEADY_S
    print(f"{len(SITES) / INTERVAL_S:.0f} messages a second: {share:.1%} of a core")
    delays = [delay_ms(fleet, phone, site) for site in SITES[:SINGLES]]
    print(f"event to notification: median {statistics.median(delays):.0f} ms, slowest {max(delays):.0f} ms")

    raise_alarms(fleet, SITES[:500])
    watch.process.terminate()
    watch.process.wait()
    printed = watch.log.read_text()
    raise_alarms(fleet, SITES[500:])
    watch.start()
    speaking -= SILENT
    wait_until(lambda: watch.log.read_text().count("site is silent") >= len(SILENT))
    time.sleep(STEADY_S)  # for anything that would wrongly follow
    printed += watch.log.read_text()
    print(f"memory: {psutil.Process(watch.process.pid).memory_info().rss / 1e6:.0f} MB")

    told = Counter(re.findall(r"(site-\d+): Loss of prime", printed))
    lost, twice = len(set(SITES) - set(told)), sum(count > 1 for count in told.values())
    silent = set(re.findall(r"(site-\d+): site is silent", printed))
    most = 2 * (BURST + 1)  # a burst for each of the two runs
    print(f"{len(SITES)} alarms through a restart: {lost} lost, {twice} told twice (target 0 and 0)")
    print(f"silent: {len(silent & SILENT)} of {len(SILENT)} found, {len(silent - SILENT)} false (target 0)")
    print(f"messages to the one contact: {len(phone.got)} (at most {most})")
    return int(lost + twice > 0 or silent != SILENT or len(phone.got) > most)


def main():
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name)) as broker,
        Phone() as phone,
        Listener(broker.port, "nothing") as fleet,
    ):
        config = {
            "format": 1,
            "silent_after": "15 s",
            "mqtt": {"host": "127.0.0.1", "port": broker.port, "tls": False},
            "notify": [{"name": "owner", "url": phone.url}],
        }
        for site in SITES:
            fleet.publish(f"siphon/{site}/status", "online", retain=True)
        speaking, ending = set(SITES), threading.Event()
        reporter = threading.Thread(target=report, args=(fleet, speaking, ending))
        with WatchProcess(write_site(config, Path(name, "watch.toml"))) as watch:
            reporter.start()
            try:
                return measure(watch, fleet, phone, speaking)
            finally:
                ending.set()
                reporter.join()


if __name__ == "__main__":
    sys.exit(main())
