"""`settings_differ`: the boards, the running gateway and the site file on disk do not agree."""

import os
from collections.abc import Iterable
from contextlib import suppress

from gateway.errors import InputError
from gateway.link.session import Session
from gateway.link.standing import Standing
from gateway.link.wording import identity_advice
from gateway.plan.rows import Rows, stage_rows
from gateway.site import Site, load_site
from shared_model import stages

ON_DELAY_S = 10.0  # an editor has saved the file by then, and a change has reached every board


class SiteWatch:
    """A site that was not read from a file is taken to be unchanged."""

    def __init__(self, site: Site) -> None:
        self.rows = stage_rows(site)  # as the file has them now
        self.known: dict[int, Rows] = {stages.checksum(self.rows): self.rows}  # all that have been seen
        self.unreadable = ""
        self._site, self._stamp = site, self._stamp_now(site)
        self._first: Site | None = None
        self._changed: list[str] = []
        if self._stamp:
            with suppress(InputError):
                self._first = load_site(site.source)

    @staticmethod
    def _stamp_now(site: Site) -> tuple[int, int] | None:
        try:
            found = os.stat(site.source)
        except (OSError, ValueError):
            return None
        return found.st_mtime_ns, found.st_size

    def look(self) -> None:
        if self._first is None or (stamp := self._stamp_now(self._site)) == self._stamp:
            return
        self._stamp = stamp
        try:
            site = load_site(self._site.source)
        except InputError as error:
            self.unreadable = str(error).partition("\n")[0]
            return
        self.unreadable, self.rows = "", stage_rows(site)
        self.known[stages.checksum(self.rows)] = self.rows
        names = (name for name in Site.model_fields if name != "stages")
        self._changed = [name for name in names if getattr(site, name) != getattr(self._first, name)]

    def difference(self, session: Session, changed: Iterable[Session], first: bool) -> str | None:
        """What differs for this board and what to do, or "". None while the board has not said.

        `changed` are the boards on which somebody has changed the plan.
        What is wrong with the file itself is told of the `first` siphon only.
        """
        identity, standing = session.identity, session.standing
        if first and self.unreadable:
            return f"the site file can no longer be read, so the gateway could not restart. {self.unreadable}"
        if first and self._changed:
            return (
                f"the site file has changed ({', '.join(self._changed)}) since the gateway read it. "
                "Restart the gateway, which will say whether the boards need `siphonctl deploy`."
            )
        if identity is None or not identity.is_ours or (identity.has_plan and standing is None):
            return None
        if identity.trouble:
            advice = identity_advice(self._site, identity)
            return advice[0].lower() + advice[1:]
        if (standing.checksum if standing else 0) != stages.checksum(self.rows):
            mend = "`siphonctl plan SITE --resume`" if standing else "`siphonctl deploy`"
            return f"the site file has other stages than the board follows. {mend} gives them to it."
        for other in changed:
            if standing and other.standing and _orders(other.standing) - _orders(standing):
                return (
                    f"the plan was changed on siphon {other.siphon_id}, and not so on this one. "
                    "Give the change again, or `siphonctl plan SITE --resume`."
                )
        return ""


def _orders(standing: Standing) -> set[tuple[int, float | None]]:
    given = (stages.PAUSED, None), (stages.OTHER_LEVEL, standing.to_m), (stages.OTHER_RATE, standing.rate_m_s)
    return {order for order in given if standing.changes & order[0]}
