"""10,000 events from a board to a subscriber, while the gateway is killed and the broker stopped."""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

from tests.bench.forked_gateway import start_gateway
from tests.brokers import MOSQUITTO, Listener, Mosquitto, wait_until
from tests.gateways import Panel

EVENTS, ROUNDS = 10_000, 100
TOPIC = "siphon/mill-pond/event"


def disturb(folder, broker, panel, listener):
    """Each round has a kill and an outage, in any order. Returns the kills that met events under way."""
    chance, kills_in_flight = random.Random(100_001), 0
    gateway = start_gateway(panel.document, folder)
    try:
        for number in range(1, ROUNDS + 1):
            wait_until(lambda: not panel.board.events, 120)
            panel.unheard(*("prime_lost", "primed") * (EVENTS // ROUNDS // 2))
            steps = ["broker", "broker"]
            steps.insert(chance.randrange(3), "kill")
            switches = [broker.start, broker.stop]
            for step in steps:
                time.sleep(chance.uniform(0, 0.08))
                if step == "broker":
                    switches.pop()()
                    continue
                assert gateway.is_alive()
                gateway.kill()
                gateway.join()
                kills_in_flight += len({it for it in listener.payloads(TOPIC) if b"loss_of" in it}) < (
                    number * EVENTS // ROUNDS
                )
                gateway = start_gateway(panel.document, folder)
        last = f'"elapsed_s":{panel.board.last_event_s},'.encode()
        wait_until(lambda: any(last in payload for payload in listener.payloads(TOPIC)[-50:]), 180)
    finally:
        gateway.kill()
    return kills_in_flight


def main():
    if MOSQUITTO is None:
        sys.exit("Mosquitto is not installed.")
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Listener(broker.port, TOPIC, session="bench") as listener,
        Panel(broker.port, period_s=1) as panel,
    ):
        kills_in_flight = disturb(Path(folder) / "data", broker, panel, listener)
    arrived = [json.loads(payload) for payload in listener.payloads(TOPIC)]
    first = {}
    reused = sum(first.setdefault(event["seq"], event) != event for event in arrived)
    ours = [event["elapsed_s"] for event in first.values() if event["code"] == "loss_of_prime"]
    faults = {
        "events lost": EVENTS - len(set(ours)),
        "events under two numbers": len(ours) - len(set(ours)),
        "numbers used twice": reused,
        "numbers out of order or after a gap": sum(seq != at for at, seq in enumerate(first, 1)),
    }
    print(
        f"{EVENTS} events, {ROUNDS} kills ({kills_in_flight} with events under way), {ROUNDS} broker outages"
    )
    for name, count in faults.items():
        print(f"  {name:<38}{count:>6}   target 0")
    print(f"  {'repeated deliveries, as QoS 1 allows':<38}{len(arrived) - len(first):>6}")
    return any(faults.values())


if __name__ == "__main__":
    sys.exit(main())
