from pathlib import Path

import pytest

from gateway.site.loading import validate
from gateway.watch.config import WatchConfig
from gateway.watch.reports import Report, Telemetry
from gateway.watch.roster import SETTLE_S, Roster
from tests.watchers import event

URL = "json://127.0.0.1"
LOST = "pond: Loss of prime, siphon a"


class Watch:
    """A roster with an owner who is told at once and an engineer who is told after an hour."""

    def __init__(self, owner=None, **settings):
        contacts = [
            {"name": "owner", "url": URL, **(owner or {})},
            {"name": "engineer", "url": URL, "after": "1 h"},
        ]
        document = {"format": 1, "mqtt": {"host": "127.0.0.1"}, "notify": contacts, **settings}
        self.roster, self.now = Roster(validate(WatchConfig, document, Path("watch.toml")), {}, 0), 0
        self.roster.connected(0)
        self.roster.follow("pond", 0)

    def event(self, *arguments, **more):
        self.roster.event("pond", Report(**event(*arguments, **more)), self.now)
        return self.told()

    def state(self, *arguments, **more):
        self.roster.state("pond", Report(**event(*arguments, **more)), self.now)
        return self.told()

    def telemetry(self, **keys):
        self.roster.telemetry("pond", Telemetry(**{"siphon": "a", "store": "first", **keys}), self.now)
        return [title for _, title in self.told()]

    def wait(self, seconds, alive=True):
        for _ in range(int(seconds) // 5):
            self.now += 5
            if alive:
                self.roster.heard("pond", self.now)
            self.roster.tick(self.now)
        return self.told()

    def told(self):
        told = [(name, notice.title) for notice, names in self.roster.notices for name in names]
        self.roster.notices.clear()
        return told


@pytest.fixture
def watch():
    return Watch()


def test_an_event_that_comes_again_is_told_once(watch):
    assert watch.event(1) == [("owner", LOST)]
    assert watch.event(2, active=False) == [("owner", "pond: cleared: Loss of prime, siphon a")]
    assert watch.event(1) + watch.event(2, active=False) + watch.wait(7200) == []


@pytest.mark.parametrize("change", [{"store": "second"}, {"time": "2026-06-01T00:00:00Z"}])
def test_a_replaced_or_restored_gateway_is_not_taken_for_a_repeat(watch, change):
    watch.event(1)
    watch.event(2, active=False)
    assert watch.event(1, **change) == [("owner", LOST)]


def test_events_without_a_number_are_told_once(watch):
    assert watch.event(None) + watch.event(None) == [("owner", LOST)]


def test_a_gap_in_the_numbers_is_told(watch):
    watch.event(1)
    assert ("owner", "pond: 2 of its events did not arrive") in watch.event(4, "air_leak")


def test_what_nobody_acknowledges_is_repeated_and_escalated(watch):
    watch.event(1)
    assert watch.wait(1795) == []
    assert watch.wait(5) == [("owner", f"{LOST}, not acknowledged for 30 min")]
    assert [name for name, _ in watch.wait(1800)] == ["owner", "engineer"]
    assert [name for name, _ in watch.event(2, active=False)] == ["owner", "engineer"]
    assert watch.wait(7200) == []


def test_an_acknowledgement_ends_the_reminders_until_the_alarm_comes_anew(watch):
    watch.event(1)
    assert watch.state(1, acknowledged=True) == [("owner", "pond: acknowledged: Loss of prime, siphon a")]
    assert watch.state(1, acknowledged=True) + watch.wait(7200) == []
    watch.event(2, active=False)
    watch.event(3)
    assert watch.state(1, acknowledged=True) == []
    assert len(watch.wait(1800)) == 1


def test_an_acknowledgement_that_overtakes_its_event_holds(watch):
    watch.state(1, acknowledged=True)
    watch.event(1)
    assert watch.wait(7200) == []


def test_a_shelved_alarm_is_told_when_its_shelf_ends(watch):
    assert watch.event(1, shelved=True) + watch.wait(600) == []
    watch.state(1)
    assert watch.wait(5) == [("owner", f"{LOST}, not acknowledged for 10 min")]


def test_an_alarm_from_before_the_watch_is_told_from_its_retained_state(watch):
    watch.state(7)
    watch.state(5, "air_leak", active=False)
    watch.state(6, "high_level", acknowledged=True)
    assert watch.wait(SETTLE_S) == [("owner", LOST)]
    assert watch.event(7) == []


def test_retained_state_that_overtakes_a_backlog_adds_nothing(watch):
    watch.state(3)
    told = watch.event(1) + watch.event(2, active=False) + watch.event(3) + watch.wait(60)
    assert told == [("owner", LOST)]


@pytest.mark.parametrize("old", [{"seq": 1}, {"seq": None}, {"seq": 9, "store": "earlier"}])
def test_old_retained_state_does_not_clear_a_new_alarm(watch, old):
    watch.state(active=False, **old)
    assert watch.event(2) + watch.wait(60) == [("owner", LOST)]


def test_a_site_falls_silent_without_a_last_will(watch):
    assert watch.wait(595, alive=False) == []
    assert watch.wait(60, alive=False) == [("owner", "pond: site is silent")]
    assert watch.wait(5) == [("owner", "pond: heard from again")]


def test_a_site_that_reports_seldom_gets_three_intervals(watch):
    watch.roster.heard("pond", 0, interval_s=3600)
    assert watch.wait(10795, alive=False) == []
    assert watch.wait(5, alive=False) == [("owner", "pond: site is silent")]


def test_a_last_will_is_told_unless_the_gateway_is_soon_back(watch):
    watch.roster.offline("pond", watch.now)
    assert watch.wait(100, alive=False) + watch.wait(100) == []
    watch.roster.offline("pond", watch.now)
    assert watch.wait(120, alive=False) == [("owner", "pond: site is silent")]


def test_a_listed_site_that_never_speaks_is_silent_and_others_are_not_followed():
    watch = Watch(sites=["pond", "lake"])
    assert not watch.roster.follow("stranger", 0)
    assert watch.wait(600) == [("owner", "lake: site is silent")]


def test_a_lost_broker_is_not_blamed_on_the_sites(watch):
    watch.roster.disconnected("Gone.", 0)
    assert watch.wait(1500, alive=False) == [("owner", "siphonctl watch: cannot reach the broker")]
    watch.roster.connected(watch.now)
    assert watch.wait(595, alive=False) == [("owner", "siphonctl watch: the broker is back")]


def test_muting_covers_only_what_is_open(watch):
    watch.event(1)
    watch.roster.mute("pond")
    assert watch.wait(7200) == []
    watch.event(2, "air_leak")
    assert watch.wait(1800) == [("owner", "pond: Air leak, siphon a, not acknowledged for 30 min")]


def test_a_contact_gets_only_its_sites_and_priorities():
    assert Watch({"sites": ["lake"]}).event(1) == []
    watch = Watch({"priority": "high"})
    assert watch.event(1, "air_leak") == []
    assert watch.event(2, "high_level", priority="critical", bench=True, name="Mill\x1b[2J\nPond") == [
        ("owner", "Mill [2J Pond: Reservoir high, siphon a (bench test)")
    ]
    assert len(watch.event(3, "of_a_later_version")) == 1


def test_a_gateway_that_connects_again_and_again_and_sends_no_reading_is_told(watch):
    told = []
    for _ in range(12):
        watch.roster.online("pond", watch.now, retained=False)
        watch.telemetry(stale=True, alarms=[])
        watch.roster.offline("pond", watch.now)
        told += watch.wait(10, alive=False)
    assert [title for _, title in told] == ["pond: gateway keeps reconnecting", "pond: site is silent"]
    assert watch.wait(600)[-1] == ("owner", "pond: gateway stays connected")


def test_a_copy_of_the_gateway_clears_nothing_and_is_an_alarm(watch):
    watch.event(7)
    watch.state(None, active=False, store="laptop", acknowledged=True)
    assert watch.event(1, active=False, store="laptop") + watch.wait(15) == []
    watch.telemetry(alarms=["loss_of_prime"])
    assert watch.wait(5) == [("owner", "pond: two gateways use this site's id")]
    assert watch.event(8, active=False) == [("owner", "pond: cleared: Loss of prime, siphon a")]


def test_a_rehearsal_does_not_stand_in_for_the_dam(watch):
    watch.telemetry()
    watch.wait(595, alive=False)
    watch.telemetry(simulated=True)
    assert watch.wait(5, alive=False) == [("owner", "pond: site is silent")]


def test_telemetry_brings_an_alarm_that_was_missed_and_ends_one_that_a_new_gateway_lacks(watch):
    for seconds, alarms, title in ((60, ["loss_of_prime"], LOST), (600, [], "no longer reported: Loss")):
        assert watch.telemetry(alarms=alarms) + watch.wait(seconds) == []
        assert title in watch.telemetry(alarms=alarms)[0]


def test_reconnections_of_the_watcher_reset_nothing(watch):
    told = []
    for _ in range(20):
        watch.roster.disconnected("Gone.", watch.now)
        told += watch.wait(30, alive=False)
        watch.roster.connected(watch.now)
    assert [title for _, title in told] == [
        "siphonctl watch: keeps losing the broker",
        "pond: site is silent",
    ]


def test_a_watcher_that_is_shown_no_site_says_so(watch):
    watch.roster = Roster(watch.roster._config, {}, 0)
    watch.roster.connected(0)
    assert watch.wait(600, alive=False) == [("owner", "siphonctl watch: hears no site")]


@pytest.mark.parametrize(("acknowledged", "escalated"), [(False, True), (True, False)])
def test_escalation_counts_from_the_first_raising_until_somebody_acknowledges(watch, acknowledged, escalated):
    watch.event(1)
    watch.event(2, active=False)
    watch.state(2, active=False, acknowledged=acknowledged)
    watch.wait(3600)
    assert ("engineer" in dict(watch.event(3) + watch.wait(5))) == escalated


def test_a_stop_the_target_and_a_new_stage_are_told_once(watch):
    def tell(state, stage, phase, enabled=True):
        return watch.telemetry(state=state, enabled=enabled, plan={"stage": stage, "phase": phase})

    assert tell("running", 1, "moving") + tell("purging", 1, "moving") == []
    assert tell("running", 2, "moving") == ["pond: stage 2 is under way"]
    assert tell("at_target", 2, "holding") == [
        "pond: siphon a has reached the target",
        "pond: stage 2 holds its level",
    ]
    assert tell("running", 2, "holding") + tell("at_target", 2, "holding") == []
    assert tell("stopped", 2, "holding", False) == ["pond: siphon a is stopped"]


def test_a_notice_has_the_sites_own_time(watch):
    for seq, zone, shown in ((1, "America/Denver", "03:12 MDT"), (2, "../nowhere", "09:12 UTC")):
        watch.roster.event("pond", Report(**event(seq, timezone=zone)), 0)
        assert watch.roster.notices[-1][0].body.endswith(f"At 2026-05-01 {shown}.")


def test_the_summary_comes_once_a_day_at_the_contacts_hour():
    watch = Watch({"summary_at": "1:30"}, timezone="Europe/Berlin")
    watch.event(1, acknowledged=True)
    watch.telemetry(
        units="us",
        reservoir_level_m=30.48,
        drawdown_rate_m_s=0.1524 / 86400,
        plan={"stage": 2, "phase": "moving"},
    )
    assert watch.wait(1795) == []
    watch.roster.tick(1800)
    assert watch.roster.notices[0][0].body == (
        "pond: 100.00 ft, falling 0.50 ft/day, stage 2 is under way. Open: Loss of prime, siphon a."
    )
    assert watch.wait(86400) + watch.wait(3600) == [("owner", "siphonctl watch: daily summary")] * 2
