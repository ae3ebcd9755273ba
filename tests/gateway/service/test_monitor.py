import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.alarms.codes import AlarmChange
from gateway.link.session import NO_ANSWER, BoardEvent, Identity, Reply
from gateway.samples import Sample
from gateway.service.monitor import HANDOVER_S, Monitor
from shared_model import frames
from tests.gateways import ScriptedBoard
from tests.sites import make_site


class Wire:
    def __init__(self, site, board=None):
        self.site, self.board = site, board or ScriptedBoard(site)
        self.monitor, self.records, self.now_s = Monitor(site), [], 0
        self.up = self.down = True  # toward the gateway, and toward the board

    def run(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            sent = self.monitor.outgoing("a", self.now_s)
            data = self.board.take(sent if self.down else b"") + self.board.second()
            self.records += self.monitor.receive("a", data if self.up else b"", self.now_s)
            self.records += self.monitor.tick(self.now_s)
        return self

    def restart(self):
        position = json.loads(json.dumps(self.monitor.position("a")))
        latest = {change.code: change for change in self.of(AlarmChange)}
        self.monitor, self.now_s = Monitor(self.site, first_sequence=1000), 0
        self.monitor.resume("a", position, {code: it.message for code, it in latest.items() if it.active})

    def ask(self, text, seconds=12):
        ticket = self.monitor.command("a", text)
        (reply,) = [reply for reply in self.run(seconds).of(Reply) if reply.ticket == ticket]
        return reply

    def of(self, kind):
        return [record for record in self.records if type(record) is kind]

    def changes(self, code):
        return [change.active for change in self.of(AlarmChange) if change.code == code]


@pytest.fixture
def wire(mill_pond):
    return Wire(mill_pond).run(3)


def test_a_healthy_board_gives_a_sample_a_second_and_no_alarm(wire):
    wire.run(200)
    assert [sample.elapsed_s for sample in wire.of(Sample)] == list(range(1, 204))
    assert wire.of(Sample)[-1].reservoir_level_m == pytest.approx(1203, abs=0.01)
    assert not wire.of(AlarmChange)


def test_a_command_whose_answer_is_lost_is_sent_again_and_done_once(wire):
    ticket = wire.monitor.command("a", "purge")
    wire.up = False
    wire.run(3)
    wire.up = True
    assert wire.run(3).of(Reply) == [Reply("a", ticket, "purge", True)]
    assert wire.board.obeyed == ["purge"]


def test_a_refusal_comes_in_words(wire):
    wire.board.refusal = "off_switch"
    assert wire.ask("start").reason == "the local off switch is on"


def test_a_command_that_timed_out_is_not_done_when_the_link_returns(wire):
    wire.up = wire.down = False
    assert wire.ask("start").reason == NO_ANSWER
    wire.up = wire.down = True
    assert wire.run(30).board.obeyed == []


def test_a_stop_overtakes_what_was_asked_before_it(wire):
    wire.down = False
    wire.monitor.command("a", "start")
    wire.run(1).monitor.command("a", "purge")
    wire.down = True
    assert wire.ask("stop").ok
    assert wire.board.obeyed == ["stop"]
    assert sorted(reply.command for reply in wire.of(Reply) if not reply.ok) == ["purge", "start"]
    assert [reply.command for reply in wire.of(Reply) if "may have been done" in reply.reason] == ["start"]


def test_link_lost_waits_for_its_on_delay_and_for_steady_readings(wire):
    wire.up = False
    assert wire.run(14).changes("link_lost") == []
    assert wire.run(1).changes("link_lost") == [True]
    for _ in range(5):  # a frame now and then
        wire.up = True
        wire.run(1)
        wire.up = False
        wire.run(8)
    assert wire.changes("link_lost") == [True]
    wire.up = True
    assert wire.run(4).changes("link_lost") == [True, False]


def test_link_lost_has_the_site_s_own_delay():
    wire = Wire(make_site(alarms={"link_lost": {"on_delay": "2 min"}})).run(3)
    wire.up = False
    assert wire.run(119).changes("link_lost") == []
    assert wire.run(1).changes("link_lost") == [True]


@pytest.mark.parametrize("restart_after", [None, 1, 2, 3, 4])
def test_what_the_board_kept_becomes_alarm_changes_once(wire, restart_after):
    wire.board.unheard("prime_lost", "primed", "prime_lost", "primed")
    if restart_after:
        wire.run(restart_after).restart()
    wire.run(20)
    assert [(event.name, event.missed) for event in wire.of(BoardEvent)] == [
        ("prime_lost", True),
        ("primed", True),
    ] * 2
    assert [(it.elapsed_s, it.active) for it in wire.of(AlarmChange)] == [
        (63, True),
        (123, False),
        (183, True),
        (243, False),
    ]
    assert not wire.board.events


def test_an_event_that_the_readings_show_is_left_to_diagnosis(wire):
    wire.run(20).board.keep("prime_lost")
    assert [event.missed for event in wire.run(5).of(BoardEvent)] == [False]
    assert not wire.of(AlarmChange)


def test_diagnosis_clears_a_kept_alarm_whose_end_never_comes(wire):
    wire.board.unheard("sensor_lost")
    assert wire.run(HANDOVER_S).changes("sensor_fault") == [True]
    assert wire.run(900).changes("sensor_fault") == [True, False]


def test_events_that_the_board_had_to_drop_are_counted(wire):
    for _ in range(5):
        wire.board.keep("purged")
    for _ in range(3):
        del wire.board.events[1]
    assert [(event.name, event.value) for event in wire.run(5).of(BoardEvent)][1] == ("events_dropped", "3")


@pytest.mark.parametrize("boot", [2, 1])
@pytest.mark.parametrize("gateway_was_away", [False, True])
def test_a_reset_is_one_alarm_and_time_goes_on(wire, boot, gateway_was_away):
    wire.board.keep("boot", "power")
    wire.run(100)
    if gateway_was_away:
        wire.restart()
    wire.board.reset(boot)
    times = [sample.elapsed_s for sample in wire.run(10).of(Sample)]
    assert times == sorted(set(times)) and len(times) == 113
    assert wire.changes("controller_reset") == [True]
    assert [event.value for event in wire.of(BoardEvent)] == ["power", "watchdog"]


def test_a_board_with_other_settings_is_watched_and_stopped_but_not_started(mill_pond):
    wire = Wire(make_site(reservoir={"target": "1201.5 m"}), ScriptedBoard(mill_pond)).run(3)
    assert wire.of(Identity)[-1].trouble == "other_settings"
    assert wire.of(Sample)[-1].reservoir_level_m == pytest.approx(1203, abs=0.01)
    assert "siphonctl deploy" in wire.ask("start").reason
    assert wire.ask("purge").ok and wire.ask("stop").ok
    assert wire.board.obeyed == ["purge", "stop"]


@pytest.mark.parametrize(
    ("trouble", "advice"),
    [
        ("other_board", 'siphon "b"'),
        ("other_version", "version 2"),
        ("no_settings", "cannot read its settings"),
    ],
)
def test_a_strange_board_is_only_ever_stopped(mill_pond, trouble, advice):
    board = ScriptedBoard(make_site(count=2), 1, version=2 if trouble == "other_version" else 1)
    board.identity = ",," if trouble == "no_settings" else board.identity
    board.keep("prime_lost")
    wire = Wire(mill_pond, board).run(20)
    assert [identity.trouble for identity in wire.of(Identity)] == [trouble]
    (alarm,) = wire.of(AlarmChange)
    assert alarm.code == "link_lost" and advice in alarm.message and "siphonctl deploy" in alarm.message
    assert not wire.ask("start").ok and wire.ask("stop").ok
    assert board.obeyed == ["stop"]
    assert board.events and not wire.of(Sample) and not wire.of(BoardEvent)


def test_after_the_port_reopens_no_reading_is_used_until_the_board_has_named_itself(wire):
    wire.monitor.sessions["a"].opened()
    stranger = ScriptedBoard(make_site(count=2), 1)
    stranger.uptime_s = 500
    assert wire.monitor.receive("a", stranger.reading(), 4) == []
    assert [type(record) for record in wire.monitor.receive("a", stranger.hello(), 5)] == [Identity]


def test_a_start_under_way_does_not_go_to_the_board_that_takes_the_port(wire):
    wire.down = False
    wire.monitor.command("a", "start")
    wire.run(1).monitor.sessions["a"].opened()
    wire.board, wire.down = ScriptedBoard(make_site(count=2), 1), True
    assert [reply.ok for reply in wire.run(5).of(Reply)] == [False]
    assert wire.board.obeyed == []


@pytest.mark.parametrize("uptimes_s", [(86400, 50), (50, 86400)])
def test_boards_switched_on_at_different_times_share_one_elapsed_time(uptimes_s):
    site = make_site(count=2)
    monitor = Monitor(site)
    for index, siphon in enumerate(site.siphons):
        board = ScriptedBoard(site, index)
        board.uptime_s = uptimes_s[index]
        monitor.receive(siphon.id, board.second(), 1)
    assert (
        monitor.sessions["a"].latest.elapsed_s == monitor.sessions["b"].latest.elapsed_s == uptimes_s[0] + 1
    )


def test_a_power_cut_of_a_sped_up_board_lasts_as_long_as_it_did_there(mill_pond):
    board, monitor = ScriptedBoard(mill_pond), Monitor(mill_pond)
    for second in range(2000):
        monitor.receive("a", board.second(), second / 1000)
    board.reset()
    monitor.receive("a", board.second(), 3.8)
    assert monitor.sessions["a"].elapsed_s == pytest.approx(3800, abs=5)


@pytest.mark.parametrize("speed", [10, 500])
@pytest.mark.parametrize("power_cut", [False, True])
@pytest.mark.parametrize(("outage_s", "changes"), [(8, []), (120, [True, False])])
def test_a_sped_up_board_s_outage_is_judged_by_its_own_time(mill_pond, speed, power_cut, outage_s, changes):
    board, monitor, records = ScriptedBoard(mill_pond), Monitor(mill_pond), []
    for second in range(1, 1200):
        if power_cut and second == 1000 + outage_s:
            board.reset()
        data = board.second()
        if not 1000 <= second < 1000 + outage_s:
            records += monitor.receive("a", data, second / speed)
        records += monitor.tick(second / speed)
    found = [it for it in records if type(it) is AlarmChange and it.code == "link_lost"]
    assert [it.active for it in found] == changes
    assert [it.elapsed_s for it in found] == pytest.approx([1014, 1123][: len(changes)], abs=2)


FIELD = st.sampled_from(
    ["", "0", "1", "-1", "9" * 60, "x", "nan", "1e9", "running", "prime_lost", "ggg-----", "é"]
)


@given(st.lists(st.tuples(st.sampled_from("RHEAZ"), st.lists(FIELD, max_size=18)), max_size=8), st.binary())
def test_nothing_on_the_link_raises(mill_pond, sound_frames, noise):
    wire = Wire(mill_pond).run(1)
    for kind, fields in sound_frames:
        wire.monitor.receive("a", frames.encode(kind, 1, ",".join(fields)) + noise, 1)
    assert wire.ask("stop", 4).ok
