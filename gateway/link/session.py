"""The gateway's end of one board's serial protocol: bytes in, records out. No clock and no I/O."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from gateway.link.refusals import REFUSALS
from gateway.link.standing import Standing, standing_from_frame
from gateway.samples import Sample, sample_from_reading
from shared_model import frames, messages

RESEND_S = 2.0  # the board answers in its next one-second cycle
ANSWER_TIMEOUT_S = 10.0  # five tries
GAP_S = 5  # readings further apart than this leave a gap, in which diagnosis saw nothing
ALIGNED_S = 300  # two boards of a sped-up simulator can seem this far apart
PACED = 300  # more readings than a port buffers, so that they show how fast a simulated board runs
HELD_FRAMES = 5000  # kept while the board has not said who it is; a sped-up simulator sends that many

Trouble = Literal["", "other_settings", "other_board", "other_version", "no_settings"]
NO_ANSWER = "the controller did not answer"
_REFUSED_BY_TROUBLE = {
    "other_settings": "the board has other settings than the site file. Run `siphonctl deploy` first",
    "other_board": "the board on this port belongs to another siphon",
    "other_version": "the board speaks another protocol version. Run `siphonctl deploy` first",
    "no_settings": "the board cannot read its settings. Run `siphonctl deploy` first",
}
# What cannot take water out against the site file's limits. `stop` goes to any board.
_ALLOWED_WITH_OTHER_SETTINGS = ("purge", "share", "maintenance", "hold", "gauge")
_OF_THE_PLAN = ("plan", "hold", "stages", "resume", "gauge")
_TOO_OLD = (
    "the board runs firmware {}, which has no stages, holds or staff readings. It goes on as it was "
    "deployed, and `siphonctl deploy` would bring them"
)
DATE_OFF_S = 120  # the board counts in minutes


@dataclass(frozen=True, slots=True)
class Identity:
    """Who the board says it is. Of a board of another version, only that is known."""

    siphon: str  # whose port it is on
    trouble: Trouble = ""
    protocol: str = str(frames.VERSION)
    board_site: str = ""
    board_siphon: str = ""
    fingerprint: str = ""
    firmware: str = ""
    bench: bool = False
    simulated: bool = False  # a virtual board, or a real one in bench mode
    has_plan: bool = False  # firmware 0.1.0 has not

    @property
    def is_ours(self) -> bool:
        """Whether its readings are this siphon's, and can be read."""
        return self.trouble in ("", "other_settings")


@dataclass(frozen=True, slots=True)
class BoardEvent:
    """One of `messages.EVENTS`, or `events_dropped` with the number that the board could not keep."""

    elapsed_s: float
    siphon: str
    name: str
    value: str
    missed: bool  # it happened while no readings came


@dataclass(frozen=True, slots=True)
class Reply:
    """The end of a command."""

    siphon: str
    ticket: int
    command: str
    ok: bool
    reason: str = ""


@dataclass(slots=True)
class _Command:
    text: str
    ticket: int | None  # None for the session's own, whose end nobody waits for
    deadline_s: float
    sequence: int = -1
    resend_s: float = float("-inf")


Record = Sample | BoardEvent | Reply | Identity | Standing


class Session:
    """`now_s` is any monotonic time in seconds.

    The `seen` in `outgoing` lets the board forget its events, so store them before calling that.
    """

    def __init__(
        self, site_id: str, siphon_id: str, fingerprints: list[str], datum_m: float, first_sequence: int = 1
    ) -> None:
        self.siphon_id = siphon_id
        self.identity: Identity | None = None
        self.latest: Sample | None = None
        self.standing: Standing | None = None  # firmware 0.1.0 has none
        self.calendar: Callable[[], float | None] | None = None  # Unix time, for a board with stages
        self.admit: Callable[[], None] | None = None  # called when our board greets, before its readings
        self.readings = 0
        self.heard_s = self._first_heard_s = 0.0  # when the latest reading came, and the first
        self.elapsed_s = 0.0  # of the latest reading, also one from before `resume`
        self.unseen_reset = False  # a reset that the samples do not show; the caller clears it
        self.neighbours: list[Session] = []
        self.decoder = frames.Decoder()
        self._site_id, self._fingerprints = site_id, fingerprints
        self._datum_m = self._own_datum_m = datum_m

        self._trusted = False  # it has said that it is our board, since the port opened
        self._wants_hello = False
        self._held: deque[list[str]] = deque(maxlen=HELD_FRAMES)
        self._boot = ""
        self._boot_elapsed_s = self._away_s = 0.0
        self._gaps: deque[tuple[float, float]] = deque(maxlen=32)
        self._seen = (0, 0)  # the number and the uptime of the last event taken in this boot
        self._owes_seen = False

        self._sequence = first_sequence - 1
        self._waiting: deque[_Command] = deque()
        self._in_flight: _Command | None = None
        self._share = ""
        self._owes_date = False
        self.request = ""  # diagnosis's own command; a board that refuses is not told again
        self._replies: list[Reply] = []
        self._foreign_bytes = b""

    def position(self) -> dict[str, Any]:
        """How far the board has been followed, as JSON for `resume`."""
        return {
            "boot": self._boot,
            "boot_elapsed_s": self._boot_elapsed_s,
            "elapsed_s": self.elapsed_s,
            "seen": list(self._seen),
            "gaps": [list(gap) for gap in self._gaps],
        }

    def resume(self, position: dict[str, Any], away_s: float = 0.0) -> None:
        """`away_s` is the time since the position's last reading, as far as it is known."""
        self._away_s = away_s
        self._boot, self._boot_elapsed_s = position["boot"], position["boot_elapsed_s"]
        self.elapsed_s, self._seen = position["elapsed_s"], tuple(position["seen"])
        self._gaps.extend(map(tuple, position["gaps"]))

    def opened(self) -> None:
        """The port has opened, and any board may be behind it."""
        self._trusted, self._wants_hello = False, True
        self._held.clear()
        command, self._in_flight = self._in_flight, None
        if command is not None and command.ticket is not None:
            command.resend_s = float("-inf")
            self._waiting.appendleft(command)

    def receive(self, data: bytes, now_s: float) -> list[Record]:
        records: list[Record] = []
        for frame in self.decoder.feed(data):
            self._take(frame, now_s, records)
        if self.decoder.other_version:
            self._take_foreign(data, records)
        return records

    def _take(self, frame: list[str], now_s: float, records: list[Record]) -> None:
        kind = frame[0]
        try:
            if kind == messages.READING and self._trusted:
                self._take_reading(frame, now_s, records)
            elif kind == messages.HELLO:
                self._take_hello(frame, now_s, records)
            elif kind == messages.ACK:
                self._take_answer(frame, records)
            elif not self._trusted:
                self._held.append(frame)
                self._wants_hello |= self.identity is None or self.identity.is_ours
            elif kind == messages.EVENT:
                self._take_event(frame, now_s, records)
            elif kind == messages.PLAN:
                self._take_standing(standing_from_frame(frame, self._datum_m), records)
        except (ValueError, IndexError, OverflowError):
            self.decoder.damaged += 1

    def _take_reading(self, frame: list[str], now_s: float, records: list[Record]) -> None:
        sample = sample_from_reading(frame, self._datum_m, self._boot_elapsed_s)
        if frame[2] != self._boot or sample.elapsed_s < self.elapsed_s:
            self._begin_boot(frame[2], int(frame[3]), now_s)
            sample.elapsed_s = self._boot_elapsed_s + int(frame[3])
        step_s = sample.elapsed_s - self.elapsed_s
        if step_s > GAP_S:
            self._gaps.append((self.elapsed_s, sample.elapsed_s))
        elif step_s == 0 and self.latest is not None:
            return
        if not self.readings:
            self._first_heard_s = now_s
        self.readings += 1
        self.latest, self.elapsed_s, self.heard_s = sample, sample.elapsed_s, now_s
        records.append(sample)

    @property
    def pace(self) -> float:
        """The board's seconds in one of ours: 1, unless it is simulated and sped up."""
        pace = self.readings / max(self.heard_s - self._first_heard_s, 0.1) if self.readings > PACED else 1
        return pace if pace > 1.5 else 1

    def present_s(self, now_s: float) -> float:
        """The elapsed time now, at the pace that the board has kept."""
        return self.elapsed_s + (now_s - self.heard_s) * self.pace

    def _begin_boot(self, boot: str, uptime_s: int, now_s: float) -> None:
        if self._boot and (self.latest is None or boot == self._boot):
            self.unseen_reset = True
        # Only the gateway's clock knows how long the board was off.
        present_s = self.present_s(now_s) + (0 if self.latest else self._away_s)
        began_s = max(self.elapsed_s + 1 if self._boot else 0, round(present_s) - uptime_s)
        # Boards are switched on at different times, and diagnosis compares them by their elapsed time.
        others = [each.present_s(now_s) for each in self.neighbours if each.latest and each is not self]
        if others and abs(max(others) - began_s - uptime_s) > ALIGNED_S:
            aligned_s = round(max(others)) - uptime_s
            began_s = max(began_s, aligned_s) if self._boot else aligned_s
        self._boot_elapsed_s = float(began_s)
        self.elapsed_s = min(self.elapsed_s, self._boot_elapsed_s)
        self._boot, self._seen, self._owes_seen = boot, (0, 0), False

    def _take_event(self, frame: list[str], now_s: float, records: list[Record]) -> None:
        number, boot, uptime_s, name, value = int(frame[1]), frame[2], int(frame[3]), frame[4], frame[5]
        if boot != self._boot:
            self._begin_boot(boot, uptime_s, now_s)
        self._owes_seen = True
        if (number, uptime_s) == self._seen:  # it sends its oldest again and again, until we say `seen`
            return
        elapsed_s = self._boot_elapsed_s + uptime_s
        missed = elapsed_s > self.elapsed_s + GAP_S or any(
            start_s - GAP_S <= elapsed_s < end_s for start_s, end_s in self._gaps
        )
        if self._seen[0] and (dropped := number - self._seen[0] - 1) > 0:
            records.append(BoardEvent(elapsed_s, self.siphon_id, "events_dropped", str(dropped), missed))
        self._seen = number, uptime_s
        records.append(BoardEvent(elapsed_s, self.siphon_id, name, value, missed))

    def _take_standing(self, standing: Standing, records: list[Record]) -> None:
        self.standing = standing
        records.append(standing)
        if standing.stages and self.calendar is not None and (time_s := self.calendar()) is not None:
            self._owes_date = not 0 <= time_s - standing.date_s < DATE_OFF_S

    def _take_hello(self, frame: list[str], now_s: float, records: list[Record]) -> None:
        site_id, siphon_id, fingerprint, firmware, _boot, _cause, bench = frame[2:9]
        trouble: Trouble = ""
        if not site_id:
            trouble = "no_settings"
        elif (site_id, siphon_id) != (self._site_id, self.siphon_id):
            trouble = "other_board"
        elif fingerprint not in self._fingerprints:
            trouble = "other_settings"
            if len(frame) > 11:  # its levels are over the target that it was deployed with
                self._datum_m = int(frame[11]) / 1000
        else:
            self._datum_m = self._own_datum_m
        version = str(frames.VERSION)
        modes = bench == "1", "1" in (bench, *frame[12:13]), len(frame) > 12
        identity = Identity(
            self.siphon_id, trouble, version, site_id, siphon_id, fingerprint, firmware, *modes
        )
        self._identify(identity, records)
        if identity.is_ours and self.admit is not None:
            self.admit()
        self._trusted, self._wants_hello = identity.is_ours, False
        while self._held:
            held = self._held.popleft()
            if self._trusted:
                self._take(held, now_s, records)

    def _identify(self, identity: Identity, records: list[Record]) -> None:
        if identity != self.identity:
            self.identity, self.standing = identity, None
            records.append(identity)

    def _take_answer(self, frame: list[str], records: list[Record]) -> None:
        command = self._in_flight
        if command is None or int(frame[1]) != command.sequence:
            return
        ok = frame[2] == "1"
        why = "" if ok or len(frame) < 4 else frame[3]
        self._in_flight = None
        reason = REFUSALS.get(why, why)
        if why == "unknown" and self.identity and command.text.partition(",")[0] in _OF_THE_PLAN:
            reason = _TOO_OLD.format(self.identity.firmware)
        if command.ticket is not None:
            records.append(Reply(self.siphon_id, command.ticket, command.text, ok, reason))

    def _take_foreign(self, data: bytes, records: list[Record]) -> None:
        """Of another version's frames we know only the answer to `stop`."""
        version = self.decoder.other_version
        self._trusted = self._wants_hello = False
        self._identify(Identity(self.siphon_id, "other_version", version), records)
        self._foreign_bytes = self._foreign_bytes[-frames.MAX_FRAME_BYTES :] + data
        command = self._in_flight
        if command and self._encode(messages.ACK, command.sequence, "1")[:-1] in self._foreign_bytes:
            self._take_answer([messages.ACK, str(command.sequence), "1"], records)

    def command(self, text: str, ticket: int, now_s: float) -> None:
        """Queue a command. Its one Reply comes from `receive` or `tick`."""
        if text == "stop":  # nothing asked before a stop may delay it, or undo it
            for command in [command for command in self._waiting if command.text != "stop"]:
                self._waiting.remove(command)
                self._fail(command, "a stop came after it")
        self._waiting.append(_Command(text, ticket, now_s + ANSWER_TIMEOUT_S))

    def share(self, text: str) -> None:
        """Send this in place of any share that has not gone yet."""
        self._share = text

    def tick(self, now_s: float) -> list[Reply]:
        """The commands that have ended without the board's word."""
        if self._in_flight is not None and now_s >= self._in_flight.deadline_s:
            self._fail(self._in_flight, NO_ANSWER)
            self._in_flight = None
        while self._waiting and now_s >= self._waiting[0].deadline_s:
            self._fail(self._waiting.popleft(), NO_ANSWER)
        replies, self._replies = self._replies, []
        return replies

    def outgoing(self, now_s: float) -> bytes:
        command = self._in_flight
        if command is None:
            chores = self._owes_seen or self._wants_hello or self._owes_date or self._share or self.request
            if not (self._waiting or chores):
                return b""
            command = self._next_command() or self._next_chore(now_s)
        elif self._waiting and (command.ticket is None or command.text != "stop" == self._waiting[0].text):
            command = self._overtake(command)
        self._in_flight = command
        if command is None or now_s < command.resend_s:
            return b""
        if command.sequence < 0:
            command.sequence = self._sequence = (self._sequence + 1) % frames.SEQUENCE_MODULUS
        command.resend_s = now_s + RESEND_S
        return self._encode(messages.COMMAND, command.sequence, command.text)

    def _encode(self, kind: str, sequence: int, fields: str) -> bytes:
        other = self.decoder.other_version
        return frames.encode(kind, sequence, fields, int(other) if other.isdecimal() else frames.VERSION)

    def _overtake(self, command: _Command) -> _Command:
        urgent = self._next_command()
        if urgent is None:
            return command
        self._fail(command, "a stop came after it, though it may have been done first")
        if command.text.startswith("share"):
            self._share = self._share or command.text
        return urgent

    def _next_command(self) -> _Command | None:
        while self._waiting:
            name = self._waiting[0].text.partition(",")[0]
            if name in ("stop", "hello"):
                return self._waiting.popleft()
            if self._wants_hello or self.identity is None:
                self._wants_hello = True
                return None
            command, trouble = self._waiting.popleft(), self.identity.trouble
            if not trouble or (trouble == "other_settings" and name in _ALLOWED_WITH_OTHER_SETTINGS):
                return command
            self._fail(command, _REFUSED_BY_TROUBLE[trouble])
        return None

    def _next_chore(self, now_s: float) -> _Command | None:
        if self._wants_hello:
            text = "hello"
        elif self._trusted and self._owes_seen:
            text, self._owes_seen = f"seen,{self._boot},{self._seen[0]}", False
        elif self._trusted and self._owes_date and self.calendar is not None and (time_s := self.calendar()):
            text, self._owes_date = f"date,{int(time_s // 60)}", False
        elif self._trusted and self._share:
            text, self._share = self._share, ""
        elif self._trusted and self.request:
            text, self.request = self.request, ""
        else:
            return None
        return _Command(text, None, now_s + ANSWER_TIMEOUT_S)

    def _fail(self, command: _Command, reason: str) -> None:
        if command.ticket is not None:
            self._replies.append(Reply(self.siphon_id, command.ticket, command.text, False, reason))
