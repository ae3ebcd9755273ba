"""What `siphonctl watch` can be asked to do."""

import json
import logging
import queue
import signal
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from gateway.errors import InputError, Refused
from gateway.store.records import iso_time
from gateway.watch.config import WatchConfig
from gateway.watch.delivery import channels
from gateway.watch.heartbeat import Heart
from gateway.watch.notices import RANK, Notice
from gateway.watch.roster import OWN
from gateway.watch.state import StateFile
from gateway.watch.subscription import Link, Subscription
from gateway.watch.watcher import Watcher, log

PROBE_S = 35.0  # a broker that keeps no retained state still passes telemetry within this


def follow(config: WatchConfig, state: StateFile, as_json: bool) -> None:
    """Until interrupted."""

    def show(notice: Notice) -> None:
        now = iso_time(time.time())
        text = f"{now} {notice.priority:8} {notice.title}. {' '.join(notice.body.splitlines())}".rstrip()
        # Neither a terminal's narrow character set nor a lost one may keep people from being told.
        encoding = sys.stdout.encoding or "ascii"
        text = text.encode(encoding, "replace").decode(encoding)
        with suppress(OSError):
            print(json.dumps({"time": now, **asdict(notice)}) if as_json else text, flush=True)

    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    watcher = Watcher(config, state, show)
    if all(contact.after for contact in config.contacts):
        log.warning("No [[notify]] table is told at once, so a new alarm is only printed.")
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    watcher.run(stopping)


def send_tests(config: WatchConfig) -> dict[str, bool]:
    """Whether each contact's service took a test notification."""
    if not config.contacts:
        raise InputError("There is nobody to send a test to. Add a [[notify]] table.")
    found = {name: channel for contact in config.contacts for name, channel in channels(contact).items()}
    notice = Notice("", "news", "low", "siphonctl watch: test", "Alarms will reach you this way.")
    with ThreadPoolExecutor(16) as pool:
        sent = dict(zip(found, pool.map(lambda each: each.send(notice), found.values()), strict=True))
    return sent | ({"heartbeat": Heart(config.heartbeat, 0).call()} if config.heartbeat else {})


def why_deaf(config: WatchConfig) -> str:
    """Nothing, if a site's messages can be read. A broker may grant a subscription and then send nothing.

    It takes no events, and confirms none, since the broker may give it the running watcher's session.
    """
    inbox: queue.Queue[Any] = queue.Queue()
    subscription = Subscription(config, "siphonwatchtest", inbox, events=False)
    subscription.start()
    try:
        while isinstance(item := inbox.get(timeout=PROBE_S), Link):
            if not item.up:
                return item.why
    except queue.Empty:
        return (
            f"The broker at {subscription.address} shows no site. Let this account read siphon/#, "
            "and start a gateway."
        )
    finally:
        subscription.stop()
    return ""


def acknowledge(state: StateFile, site: str) -> int:
    """Stop the reminders of all that is open at a site. Returns how many those are."""
    record = state.sites().get(site)
    if record is None or not record.concerns:
        raise Refused(f'Nothing is open at a site "{site}". `siphonctl watch --list` shows what is.')
    state.acknowledge(site)
    return len(record.concerns)


def summarize(state: StateFile) -> dict[str, Any]:
    sites = state.sites()
    muted = {site for _, site in state.acknowledgements()}
    found = [
        {
            "site": site,
            "title": concern.title,
            "priority": concern.priority,
            "since": iso_time(concern.since_s),
            "acknowledged": concern.attended or site in muted,
        }
        for site, record in sites.items()
        for concern in record.concerns.values()
    ]
    return {
        "sites": len(sites.keys() - {OWN}),
        "open": sorted(found, key=lambda row: (row["acknowledged"], -RANK[str(row["priority"])])),
        "undelivered": dict(Counter(contact for _, contact, _ in state.notices())),
    }


def describe(summary: dict[str, Any]) -> str:
    lines = [f"Sites followed: {summary['sites']}. Open: {len(summary['open'])}."]
    for row in summary["open"]:
        state = "acknowledged" if row["acknowledged"] else "NOT acknowledged"
        lines.append(f"{row['since']} {row['priority']:8} {row['site']}: {row['title']} ({state})")
    lines += [f"Waiting to be sent to {name}: {count}." for name, count in summary["undelivered"].items()]
    return "\n".join(lines)
