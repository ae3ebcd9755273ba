"""What a person can see of a running gateway and do to it. Times are Unix seconds."""

from dataclasses import dataclass
from typing import Protocol

from gateway.diagnosis.estimates import Estimates
from gateway.link.session import Identity
from gateway.link.standing import Standing
from gateway.plan.rows import Change, Rows
from gateway.samples import Sample
from gateway.store.archive import Archive
from gateway.store.records import Alarm, Entry, Point

COMMANDS = ("start", "stop", "purge")
LONGEST_SHELF_S = 7 * 86400  # a shelved alarm must come back before it is forgotten
STALE_S = 5.0  # readings come every second


@dataclass(frozen=True, slots=True)
class Outcome:
    ok: bool
    reason: str = ""  # why not; or what else the person should know


@dataclass(frozen=True, slots=True)
class SiphonView:
    id: str
    sample: Sample | None  # the latest
    time_s: float | None  # of the sample
    age_s: float | None  # of the sample, on the monotonic clock
    estimates: Estimates
    identity: Identity | None
    bench: bool
    notices: tuple[str, ...]  # sentences: bench mode, a wrong board, a port that will not open
    remarks: tuple[str, ...] = ()  # sentences that call for no action: newer firmware is to be had
    simulated: bool = False  # in bench mode, or virtual
    standing: Standing | None = None
    rows: Rows | None = None  # the board's stages, if the gateway has seen them

    @property
    def stale(self) -> bool:
        return self.age_s is None or self.age_s > STALE_S


@dataclass(frozen=True, slots=True)
class Snapshot:
    time_s: float  # now, as history counts it: ahead of the wall clock when a simulator runs fast
    siphons: tuple[SiphonView, ...]
    alarms: tuple[Alarm, ...]  # all that are not back to normal, the most urgent first
    broker_connected: bool | None  # None for a site without a broker
    outbox: int  # events that the broker has not confirmed
    notices: tuple[str, ...]  # sentences: why the broker cannot be reached, a clock that is behind


class Operator(Protocol):
    """Safe to call from any thread. Raises `errors.Refused` once the gateway has stopped.

    `who` goes into the journal. An unknown siphon, command or code is an Outcome that is not ok.
    """

    def snapshot(self) -> Snapshot: ...

    def command(self, siphon: str, name: str, who: str) -> Outcome:
        """Send one of COMMANDS and wait for the board's answer, for about ten seconds at most."""

    def plan(self, change: Change, who: str) -> Outcome:
        """Change the plan on every board, and wait until each has stored it."""

    def gauge(self, level_m: float, who: str) -> Outcome:
        """Record a reading of the staff gauge, and correct every board's level by it."""

    def archive(self) -> Archive:
        """The record that is being written, up to this moment."""

    def acknowledge(self, siphon: str | None, code: str | None, who: str) -> Outcome:
        """None is every siphon, or every code."""

    def shelve(self, siphon: str, code: str, seconds: float, who: str) -> Outcome:
        """Keep an alarm quiet for up to LONGEST_SHELF_S. Zero takes it off the shelf."""

    def history(self, siphon: str, start_s: float, end_s: float, points: int = 500) -> list[Point]:
        """About `points` means, oldest first. A time without readings has no point."""

    def journal(self, limit: int = 50, routine: bool = True) -> list[Entry]:
        """The latest entries, oldest first. `routine` is whether purges and checks are among them."""
