"""The limits that were in force at each moment, and the corrections that the level had."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from gateway.site import Site
from gateway.store.records import Terms
from shared_model import stages


class TermsInForce:
    """History from before any were stored is judged by the first deployed limits that were.

    With none at all it is judged by the site file. `assumed_until_s` is where that ends.
    """

    def __init__(self, site: Site, stored: Sequence[Terms]) -> None:
        stored = sorted(stored, key=lambda terms: terms.time_s)
        self.assumed_until_s = stored[0].time_s if stored else math.inf
        self.from_site_file = not stored
        first = stored[0] if stored else None
        target_m = first.target_m if first else site.reservoir.target
        rate_m_s = first.max_rate_m_s if first else site.reservoir.max_drawdown_rate
        self.all = [Terms(-math.inf, "", target_m, rate_m_s, rate_m_s)]
        self._own: dict[str, list[Terms]] = {}
        latest: dict[str, Terms] = {}
        present = {siphon.id for siphon in site.siphons}
        for terms in stored:
            self._own.setdefault(terms.siphon, []).append(terms)
            latest[terms.siphon] = terms
            boards = [each for name, each in latest.items() if name in present or each is terms]
            self.all.append(_of_the_site(boards, terms)._replace(time_s=terms.time_s))
        self._times_s = [terms.time_s for terms in self.all]

    def at(self, time_s: float) -> Terms:
        return self.all[bisect_right(self._times_s, time_s) - 1]

    def between(self, start_s: float, end_s: float) -> list[Terms]:
        return self.all[bisect_right(self._times_s, start_s) - 1 : bisect_right(self._times_s, end_s)]

    def allowed_m(self, start_s: float, end_s: float, in_a_gap: bool) -> float:
        """The fall that the rates allow. A stage that began in a gap may have begun at its start."""
        found = self.between(start_s, end_s)
        if in_a_gap and len({terms.stage for terms in found}) > 1:
            first, last = found[0], found[-1]
            rates = [terms.rate_m_s for terms in found]
            for number in range(first.stage + 1, last.stage):  # these came and went unseen
                steps = last.rows[number - 1][stages.RATE] if last.rows else 0
                rates.append(steps * stages.RATE_M_S or last.max_rate_m_s)
            return max(rate_m_s or math.inf for rate_m_s in rates) * (end_s - start_s)
        edges_s = [start_s, *(terms.time_s for terms in found[1:]), end_s]
        return sum(
            (terms.rate_m_s or math.inf) * (edges_s[i + 1] - edges_s[i])
            for i, terms in enumerate(found)
            if edges_s[i + 1] > edges_s[i]
        )

    def setting(self, siphon: str, start_s: float, end_s: float) -> tuple[float, str] | None:
        """A sensor's correction and range throughout this time. None if either changed in it."""
        own = self._own.get(siphon, [])
        first, last = (
            bisect_right(own, time_s, key=lambda terms: terms.time_s) for time_s in (start_s, end_s - 1)
        )
        found = {(terms.correction_m, terms.sensor) for terms in own[max(first - 1, 0) : last]}
        if not first:
            found.add((0.0, own[0].sensor if own else ""))
        return found.pop() if len(found) == 1 else None


def _of_the_site(boards: list[Terms], newest: Terms) -> Terms:
    """Boards pass into a stage a little apart, so the fastest counts; but a person's order binds them all."""
    ordered = [each for each in boards if each.changes & stages.OTHER_RATE]
    rates = [each.rate_m_s or math.inf for each in ordered or boards]
    rate_m_s = min(rates) if ordered else max(rates)
    furthest = max([newest, *boards], key=lambda each: each.stage)
    return furthest._replace(rate_m_s=None if rate_m_s == math.inf else rate_m_s, target_m=newest.target_m)
