"""The plan as it stands and the dates ahead, as the JSON of `siphonctl plan`. Keys may be added."""

from typing import Any

from gateway.design.schedule import Outlook, Schedule
from gateway.link.standing import Standing
from gateway.plan.words import standing_text
from gateway.quantities.display import Display
from gateway.service.operator import SiphonView, Snapshot
from gateway.site import Site
from gateway.store.records import iso_time
from shared_model import messages, stages

_PHASES = {stages.WAITING: "waiting", stages.MOVING: "moving", stages.REACHED: "holding"}
FURTHEST_S = 10 * 366 * 86400


def standing_document(standing: Standing) -> dict[str, Any]:
    return {
        "stage": standing.stage or None,
        "phase": "paused" if standing.paused else _PHASES.get(standing.phase, standing.phase),
        "to_m": standing.to_m,
        "holding_m": standing.aim_m if standing.holding else None,
        "rate_m_s": standing.rate_m_s,
        "changed": bool(standing.changes),
        "level_correction_m": standing.correction_m,
    }


def level_of(view: SiphonView) -> float | None:
    read_m = view.sample.reservoir_level_m if view.sample else None
    return view.estimates.level_m.value if view.estimates.level_m and read_m is not None else read_m


class PlanView:
    """Safe in any thread."""

    def __init__(self, site: Site) -> None:
        self._site, self._show = site, Display(site.units)
        self._schedule: Schedule | None = None

    def leader(self, snapshot: Snapshot) -> SiphonView | None:
        """The siphon that speaks for the plan: one that is heard and started, and the furthest on."""

        def rank(view: SiphonView) -> tuple[bool, bool, int]:
            started = bool(view.sample and view.sample.flags & messages.ENABLED)
            return not view.stale, started, view.standing.stage if view.standing else 0

        return max((view for view in snapshot.siphons if view.standing), key=rank, default=None)

    def outlook(self, snapshot: Snapshot) -> Outlook:
        """Empty where the board's stages are not known, or there is no level or storage table."""
        view = self.leader(snapshot)
        if view is None or view.rows is None or not self._site.reservoir.storage:
            return Outlook()
        if (level_m := level_of(view)) is None:
            return Outlook()
        self._schedule = self._schedule or Schedule(self._site)
        return self._schedule.ahead(view.rows, snapshot.time_s, level_m, view.standing)

    def summary(self, snapshot: Snapshot) -> str:
        view = self.leader(snapshot)
        if view is None or view.standing is None:
            old = any(each.identity and not each.identity.has_plan for each in snapshot.siphons)
            return (
                "The board's firmware has no stages. It lowers the level to its deployed target."
                if old
                else "No board has said where it stands in the plan."
            )
        text = standing_text(view.standing, self._show, level_of(view))
        if view.stale:
            return f"{text} That is from before the board fell silent."
        if not any(each.sample and each.sample.flags & messages.ENABLED for each in snapshot.siphons):
            return f"{text} The siphon is stopped, so nothing of this happens until it is started."
        return text

    def document(self, snapshot: Snapshot) -> dict[str, Any]:
        site, leader = self._site, self.leader(snapshot)
        standing = leader.standing if leader else None

        def when(time_s: float | None) -> str | None:
            return None if time_s is None or time_s > snapshot.time_s + FURTHEST_S else iso_time(time_s)

        return {
            "site": site.id,
            "name": site.title,
            "units": site.units,
            "timezone": site.timezone,
            "time": iso_time(snapshot.time_s),
            "simulated": any(view.simulated for view in snapshot.siphons),
            "summary": self.summary(snapshot),
            **(standing_document(standing) if standing else {}),
            "target_level_m": standing.target_m if standing else site.reservoir.target,
            "max_drawdown_rate_m_s": standing.max_rate_m_s if standing else site.reservoir.max_drawdown_rate,
            "min_flow_m3_s": standing and standing.min_flow_m3_s,
            "max_flow_change_per_hour_m3_s": standing and standing.ramp_m3_s,
            "inflow_m3_s": site.reservoir.inflow,
            "stages": [
                {
                    "number": leg.number or None,
                    "to_m": leg.to_m,
                    "rate_m_s": leg.rate_m_s,
                    "refill": leg.refill,
                    "begins": when(leg.begins_s),
                    "reached": when(leg.reached_s),
                    "ends": when(leg.ends_s),
                }
                for leg in self.outlook(snapshot).legs
            ],
            "notices": [
                alarm.message for alarm in snapshot.alarms if alarm.active and alarm.code == "settings_differ"
            ],
            "boards": [
                {"id": view.id} | (standing_document(view.standing) if view.standing else {})
                for view in snapshot.siphons
            ],
        }
