"""no_progress: a siphon that is started and due to flow passes little or nothing, and no alarm says why.

It goes by the controller's account and by flows, never by the fall of the level, which inflow can hide.
"""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel, Storage
from shared_model import messages
from shared_model.weir import weir_flow

_PLANNED = ("rate", "share", "hold", "min_flow", "ramp")
_NOT_DUE = (messages.STOPPED, messages.AT_TARGET, messages.TESTING)
_FLOWING = (messages.RUNNING, messages.PURGING)
_EXPLAIN_NOTHING = {"no_progress", "controller_reset", "high_level"}
# By the controller's limit, or else its state: what holds the siphon, and what to do.
_CAUSES = {
    "submergence": "There is too little water over the intake. Lower the intake, or fit a tee.",
    "vapour": "More flow would bring the water too near to boiling. Lower the crest, or pump the rest.",
    "collapse": "More vacuum could collapse the pipe. Lower the crest, or use a stiffer pipe.",
    "tailwater": "The tailwater is too high. Look downstream for a blocked culvert, and at outlet.max_level.",
    "sensor": "The controller lacks a reading that it trusts. Check the sensors, then start it again.",
    "supply": "The supply voltage is too low. Look at the battery and its charger.",
    "max_flow": "The valve cannot pass as little as limits.max_flow allows. Raise it, or use a smaller pipe.",
    "purge": "The flow is held down so that the pump can purge. Look for an air leak or a weak pump.",
    messages.PRIMING: "It is still priming. Look at the pump, and for an open joint.",
    messages.RESTING: "It is resting between tries to prime. Look at the pump, and for an open joint.",
    messages.FAILED: "The controller has given up. Read why in the journal, then give `siphonctl start`.",
    messages.BREAKING: "It is still letting air in. Look at the air valve and the vacuum breaker.",
    messages.HOLDING: "The controller names no limit. Read its last events in the journal.",
}
_NO_LIMIT = "No limit holds it. Look at the discharge valve, the intake and the outlet."


class NoProgress:
    def __init__(self, model: SiphonModel, alarms: Alarms, show: Display) -> None:
        self._model, self._alarms, self._show = model, alarms, show
        site = model.site
        self._storage = Storage(site.reservoir.storage) if site.reservoir.storage else None
        self._level_m, self._tailwater_m = site.reservoir.level, site.outlet.level
        self.rate_m_s = site.reservoir.max_drawdown_rate  # in force
        self._looked_s = -math.inf
        self._shut_s = 0.0
        # Since the flow fell under half: how long, and its mean part of what was due, times that time.
        self._slow_s = self._passed_s = 0.0
        self._due_m3_s = 0.0
        self._holder = ""

    def step(self, sample: Sample) -> None:
        """A board's sample. A log does not say whether the siphon was meant to flow."""
        if sample.elapsed_s - self._looked_s < n.LOOK_S or sample.limit == "check":
            return
        self._looked_s, alarms = sample.elapsed_s, self._alarms
        if not sample.flags & messages.ENABLED or sample.state in _NOT_DUE:
            self._shut_s = self._slow_s = self._passed_s = 0.0
            alarms.withdraw("no_progress", "the siphon is no longer due to flow.")
            return
        planned = sample.limit in _PLANNED
        shut = not planned and (sample.state not in _FLOWING or sample.discharge_valve_pct == 0)
        part = 1.0 if planned else 0.0 if shut else self._part_passed(sample)
        slow, active = part < n.SLOW_PART, "no_progress" in alarms.active
        self._holder = sample.limit or sample.state or ""

        # Each look counts for one interval, so a time without readings counts for nothing.
        overdue = (shut and self._shut_s >= n.SHUT_S) or (slow and self._slow_s >= n.SLOW_S)
        explained = self._explained(sample)
        alarms.judge("no_progress", slow if active else overdue and not explained, self._describe)
        self._shut_s = self._shut_s + n.LOOK_S if shut else 0.0
        self._slow_s += n.LOOK_S
        self._passed_s += part * n.LOOK_S
        if active or explained:
            self._shut_s = self._slow_s = self._passed_s = 0.0
        elif self._passed_s >= n.SLOW_PART * self._slow_s:
            self._slow_s = self._passed_s = 0.0

    def _explained(self, sample: Sample) -> bool:
        codes = self._alarms.active.keys() - _EXPLAIN_NOTHING
        if sample.limit != "vapour":
            codes.discard("vapour_limit_forecast")
        if self._model.site.control.on_freeze == "alarm":
            codes.discard("freeze_risk")
        return bool(codes)

    def _part_passed(self, sample: Sample) -> float:
        """Of the least that is due: what the pipe can carry, or an equal share of the site's limits."""
        model, site = self._model, self._model.site
        if sample.reservoir_level_m is not None:
            self._level_m = sample.reservoir_level_m
        if sample.outlet_level_m is not None:
            self._tailwater_m = sample.outlet_level_m
        allowed_m3_s = site.limits.max_flow or math.inf
        if self._storage and (rate_m_s := self.rate_m_s):
            allowed_m3_s = min(
                allowed_m3_s, rate_m_s * n.LEAST_SURFACE * self._storage.surface_m2(self._level_m)
            )
        due_m3_s = min(allowed_m3_s / len(site.siphons), model.flow(self._level_m, self._tailwater_m))
        if due_m3_s <= 0:
            return 1.0
        self._due_m3_s = due_m3_s
        if (weir := model.siphon.sensors.weir_head) and sample.weir_head_m is not None:
            flow_m3_s = weir_flow(max(sample.weir_head_m, 0.0), weir.angle)
        elif sample.limit == "max_flow":
            return 1.0
        else:
            position_pct = sample.valve_position_pct
            opening_pct = (sample.discharge_valve_pct or 0.0) if position_pct is None else position_pct
            flow_m3_s = model.flow(self._level_m, self._tailwater_m, min(max(opening_pct, 0.0), 100.0))
        return min(flow_m3_s / due_m3_s, 1.0)

    def _describe(self) -> str:
        cause = _CAUSES.get(self._holder, _NO_LIMIT)
        if self._shut_s >= n.SHUT_S or not self._passed_s:
            lasted_s = self._shut_s if self._shut_s >= n.SHUT_S else self._slow_s
            return f"the siphon is started, but has passed no water for {duration(lasted_s)}. {cause}"
        mean = self._show("flow", self._due_m3_s * self._passed_s / self._slow_s)
        return (
            f"the siphon has passed about {mean} for {duration(self._slow_s)}, where at least "
            f"{self._show('flow', self._due_m3_s)} is due, so the drawdown is falling behind. {cause}"
        )
