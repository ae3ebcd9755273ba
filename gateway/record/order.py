"""The order as it was followed: each time that the stage, its level or a limit changed."""

from typing import Any, NamedTuple

from gateway.quantities.display import Display
from gateway.record.terms import TermsInForce
from gateway.store.records import Terms, iso_time
from shared_model import stages


class Period(NamedTuple):
    start_s: float
    terms: Terms

    @property
    def assumed(self) -> bool:
        return not self.terms.siphon

    def doing(self, show: Display) -> str:
        terms = self.terms
        level = show("length", terms.target_m if terms.aim_m is None else terms.aim_m)
        if terms.changes & stages.PAUSED:
            return f"paused at {level}"
        words = {stages.WAITING: "waiting at", stages.REACHED: "holding"} if terms.stage else {}
        return f"{words.get(terms.phase, 'to')} {level}" + ", as changed" * bool(terms.changes)

    def document(self) -> dict[str, Any]:
        terms = self.terms
        return {
            "from": iso_time(self.start_s),
            "assumed": self.assumed,
            "stage": terms.stage or None,
            "level_m": terms.target_m if terms.aim_m is None else terms.aim_m,
            "paused": bool(terms.changes & stages.PAUSED),
            "rate_m_s": terms.rate_m_s,
            "target_level_m": terms.target_m,
            "max_drawdown_rate_m_s": terms.max_rate_m_s,
            "min_flow_m3_s": terms.min_flow_m3_s,
            "max_flow_change_per_hour_m3_s": terms.ramp_m3_s,
        }


def periods(in_force: TermsInForce, start_s: float, end_s: float, least_s: float) -> list[Period]:
    """One that lasted under `least_s` is left out unless a person made it: a board passes through those."""
    found: list[Period] = []
    show, stored = Display("si"), in_force.between(start_s, end_s)
    for terms, after in zip(stored, [*stored[1:], None], strict=True):
        period = Period(max(terms.time_s, start_s), terms)
        if after and after.time_s - period.start_s < least_s and not terms.changes:
            continue
        if not found or _essence(found[-1], show) != _essence(period, show):
            found.append(period)
    return found


def _essence(period: Period, show: Display) -> tuple[Any, ...]:
    terms = period.terms
    limits = terms.target_m, terms.max_rate_m_s, terms.rate_m_s, terms.min_flow_m3_s, terms.ramp_m3_s
    return period.assumed, terms.stage, period.doing(show), limits
