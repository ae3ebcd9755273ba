"""What people ask of the gateway, from wherever they ask: checked, done, journalled, then answered."""

from collections.abc import Callable
from functools import partial

from gateway.alarms.codes import ALARMS
from gateway.link.session import NO_ANSWER, Reply
from gateway.link.wording import identity_advice
from gateway.service.core import Core
from gateway.service.operator import COMMANDS, Outcome

Done = Callable[[Outcome], None]
# A script gone wild must not wear out the card, or push the real record out of the journal.
REFUSALS_PER_MINUTE = 60


class Desk:
    """Runs in the gateway's thread."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._minute = self._refusals = 0

    def command(self, siphon: str, name: str, who: str, done: Done) -> None:
        if name not in COMMANDS:
            self.refuse(siphon, "command", f"the command is not one of {', '.join(COMMANDS)}", who, done)
        elif reason := self._unknown(siphon, None):
            self.refuse(siphon, name, reason, who, done)
        else:
            self._core.command(siphon, name, partial(self._answered, siphon, name, who, done))

    def acknowledge(self, siphon: str | None, code: str | None, who: str, done: Done) -> None:
        if reason := self._unknown(siphon, code):
            self.refuse(siphon or "", "ack", reason, who, done)
        else:
            self._core.after_commit(partial(done, self._core.book.acknowledge(siphon, code, who)))

    def shelve(self, siphon: str, code: str, seconds: float, who: str, done: Done) -> None:
        reason = self._unknown(siphon, code)
        outcome = Outcome(False, reason) if reason else self._core.book.shelve(siphon, code, seconds, who)
        if outcome.ok:
            self._core.after_commit(partial(done, outcome))
        else:
            self.refuse(siphon, "shelve", outcome.reason, who, done)

    def refuse(self, siphon: str, name: str, reason: str, who: str, done: Done, what: str = "") -> None:
        minute = int(self._core.clock.running_s // 60)
        self._refusals = self._refusals + 1 if minute == self._minute else 1
        self._minute = minute
        if self._refusals <= REFUSALS_PER_MINUTE:
            more = " (further refusals in this minute are left out)" * (self._refusals == REFUSALS_PER_MINUTE)
            self._core.journal.write(
                "action", siphon, name, f"Refused {what or name}: {reason}{more}", ok=False, who=who
            )
        self._core.after_commit(partial(done, Outcome(False, reason)))

    def _answered(self, siphon: str, name: str, who: str, done: Done, reply: Reply) -> None:
        if not reply.ok:
            unsure = ", and may or may not have acted" if reply.reason == NO_ANSWER else ""
            self.refuse(siphon, name, reply.reason + unsure, who, done)
            return
        station = self._core.stations[siphon]
        identity = station.session.identity
        remark = "bench mode: the real outputs are off" if station.bench else ""
        if identity is not None and identity.trouble == "other_board":
            remark = f"it went to the wrong board. {identity_advice(self._core.site, identity)}"
        text = f"Commanded {name}{f'; {remark}' if remark else ''}"
        self._core.journal.write("action", siphon, name, text, who=who)
        self._core.after_commit(partial(done, Outcome(True, remark)))

    def _unknown(self, siphon: str | None, code: str | None) -> str:
        if siphon is not None and siphon not in self._core.stations:
            return f"the site has no such siphon; it has {', '.join(self._core.stations)}"
        if code is not None and code not in ALARMS:
            return f"there is no such alarm; the codes are {', '.join(ALARMS)}"
        return ""
