"""Whatever happens, in whatever order: somebody who can be reached is told, and nobody is told wrongly."""

import json
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from gateway.site.loading import validate
from gateway.store.records import iso_time
from gateway.watch.config import WatchConfig
from gateway.watch.dispatch import Dispatch
from gateway.watch.notices import LONGEST_RETRY_S, REFILL_S
from gateway.watch.reports import Report, Telemetry
from gateway.watch.roster import OWN, Roster
from gateway.watch.state import Concern, SiteRecord

CONFIG = validate(
    WatchConfig,
    {
        "format": 1,
        "mqtt": {"host": "127.0.0.1"},
        "notify": [{"name": "owner", "url": "json://127.0.0.1"}],
        "sites": ["pond"],
        "repeat_every": "5 min",
        "silent_after": "3 min",
        "offline_after": "1 min",
    },
    Path("watch.toml"),
)
RECIPIENTS = ["ann", "bob"]
STEP_S, TELEMETRY_S = 10, 30
# A recipient whose service has just come back is tried again only after a while.
WITHIN_S = CONFIG.repeat_every + CONFIG.silent_after + CONFIG.offline_after + LONGEST_RETRY_S + REFILL_S
BLIND = ("pond/silent", f"{OWN}/broker")
CODES = st.sampled_from(["air_leak", "loss_of_prime"])


class World(RuleBasedStateMachine):
    """A gateway and a broker as they behave, around the watcher's own decisions."""

    def __init__(self):
        super().__init__()
        self.now_s = self.read_s = 1_800_000_000
        self.up, self.seq, self.skew_s, self.twins = True, 0, 0, 0
        self.alarms, self.waiting_s = {}, {}  # the gateway's; since when each has gone unacknowledged
        self.retained, self.queued = {}, []
        self.failing, self.told_s = None, defaultdict(int)
        self.linked = False
        self._start_the_watch({}, [])
        self.reconnect_the_watch()

    def _start_the_watch(self, sites, waiting):
        self.roster = Roster(CONFIG, sites, self.now_s)
        self.dispatch = Dispatch(self.roster, {"owner": RECIPIENTS}, waiting, CONFIG.offline_after)

    def _retain(self, report):
        self.retained[report.code] = report
        if self.linked:
            self.roster.state("pond", report, self.now_s)

    def _publish(self, report):
        self._retain(report)
        if self.linked:
            self.roster.event("pond", report, self.now_s)
        else:
            self.queued.append(report)

    def _report(self, code, active, store, seq):
        return Report(
            siphon="a",
            code=code,
            active=active,
            store=store,
            seq=seq,
            time=iso_time(self.now_s + self.skew_s),
        )

    def _stands(self, code):
        return code in self.alarms and self.alarms[code].active

    def _change(self, code, active):
        if self.up and active != self._stands(code):
            self.seq += 1
            self.alarms[code] = self._report(code, active, "real", self.seq)
            self.waiting_s[code] = self.now_s if active else None
            self._publish(self.alarms[code])

    def _telemetry(self):
        codes = [code for code in self.alarms if self._stands(code)]
        if self.linked:
            now = Telemetry(
                siphon="a", stale="link_lost" in codes, alarms=codes, store="real", interval_s=TELEMETRY_S
            )
            self.roster.telemetry("pond", now, self.now_s)
        self.read_s = self.now_s

    def _arrive(self):
        if self.linked:
            self.roster.online("pond", self.now_s, retained=False)
        for report in self.alarms.values():
            self._retain(report)

    @rule(code=CODES | st.just("link_lost"), active=st.booleans())
    def change_an_alarm(self, code, active):
        self._change(code, active)

    @rule(code=CODES)
    def acknowledge(self, code):
        if self.up and code in self.alarms:
            self.alarms[code] = self.alarms[code].model_copy(update={"acknowledged": True})
            self.waiting_s[code] = None
            self._retain(self.alarms[code])

    @rule(will=st.booleans())
    def crash(self, will):
        self.up = False
        if will and self.linked:
            self.roster.offline("pond", self.now_s)

    @rule()
    def restart(self):
        self.up = True
        self._arrive()

    @rule(times=st.integers(1, 100))
    def crash_again_and_again(self, times):
        for _ in range(times):
            self._arrive()
            self.crash(True)
            self.wait(STEP_S)

    @rule(code=CODES, raises=st.booleans())
    def connect_a_copy(self, code, raises):
        """As release 0.1.0 does, it withdraws what it finds."""
        self.twins += 1
        store = f"copy {self.twins}"
        self._retain(self._report(code, False, store, None).model_copy(update={"acknowledged": True}))
        if raises:
            self._publish(self._report(code, True, store, 1))
            self._publish(self._report(code, False, store, 2))
        if self.up:
            self._arrive()

    @rule(by_s=st.sampled_from([-(10**8), -3600, 3600, 10**8]))
    def step_the_gateways_clock(self, by_s):
        self.skew_s = by_s

    @rule()
    def disconnect_the_watch(self):
        self.linked = False
        self.roster.disconnected("Gone.", self.now_s)

    @rule()
    def reconnect_the_watch(self):
        self.disconnect_the_watch()
        self.linked = True
        while self.queued:
            self.roster.event("pond", self.queued.pop(0), self.now_s)
        self.roster.connected(self.now_s)
        for report in self.retained.values():
            self.roster.state("pond", report, self.now_s)

    @rule(times=st.integers(1, 40))
    def evict_the_watch_again_and_again(self, times):
        for _ in range(times):
            self.reconnect_the_watch()
            self.disconnect_the_watch()
            self.wait(3 * STEP_S)

    @rule()
    def restart_the_watch(self):
        self.dispatch.sort()
        sites = {site: json.loads(json.dumps(asdict(record))) for site, record in self.roster.sites.items()}
        for record in sites.values():
            record["concerns"] = {key: Concern(**kept) for key, kept in record["concerns"].items()}
        trays = self.dispatch.trays.items()
        waiting = sorted(
            (number, name, notice) for name, tray in trays for number, notice in tray.waiting.items()
        )
        self._start_the_watch({site: SiteRecord(**record) for site, record in sites.items()}, waiting)
        self.reconnect_the_watch()

    @rule(name=st.sampled_from([None, *RECIPIENTS]))
    def let_a_recipient_fail(self, name):
        self.failing = name

    @rule(seconds=st.sampled_from([10, 20, 70, 200, 1000]))
    def wait(self, seconds):
        for _ in range(seconds // STEP_S):
            self.now_s += STEP_S
            if self.up and self.now_s % TELEMETRY_S == 0:
                self._telemetry()
            self.roster.tick(self.now_s)
            self._deliver()
            self._somebody_has_been_told()

    def _deliver(self):
        self.dispatch.sort()
        for name, parcel in list(self.dispatch.parcels(self.now_s)):
            notices = [self.dispatch.trays[name].waiting[number] for number in parcel.numbers]
            for subject, notice in {
                notice.subject: notice for notice in notices if name != self.failing
            }.items():
                if notice.kind in ("alarm", "reminder"):
                    self.told_s[subject] = self.now_s
                elif notice.kind == "cleared" and self.linked:  # or else it cannot know
                    assert not self._stands(subject.removeprefix("pond/a/")), notice
            self.dispatch.settle(name, parcel, name != self.failing, self.now_s)

    def _somebody_has_been_told(self):
        blind_s = max(self.told_s[subject] for subject in (*BLIND, f"{OWN}/reconnects"))
        assert self.now_s - max(self.read_s, blind_s) <= WITHIN_S, "of the silence"
        for code, since_s in self.waiting_s.items():
            if since_s is not None:
                assert self.now_s - max(since_s, blind_s, self.told_s[f"pond/a/{code}"]) <= WITHIN_S, code


TestWorld = World.TestCase
TestWorld.settings = settings(max_examples=100, stateful_step_count=25, deadline=None)
