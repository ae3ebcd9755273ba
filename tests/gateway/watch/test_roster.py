from pathlib import Path

import pytest

from gateway.site.loading import validate
from gateway.watch.config import WatchConfig
from gateway.watch.reports import Report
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
    assert [title.startswith("pond: cleared") for _, title in told] == [False, True, False]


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
