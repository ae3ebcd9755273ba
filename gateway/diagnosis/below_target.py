"""below_target: the water is lower than the siphon was allowed to take it."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site import Siphon, Site
from shared_model import messages


class BelowTarget:
    """The level and the float each raise it alone, and it stands until neither does."""

    def __init__(self, site: Site, siphon: Siphon, alarms: Alarms, show: Display) -> None:
        self._alarms, self._show = alarms, show
        self._target_m = site.reservoir.target
        self._float_m = siphon.sensors.low_level_float
        self._level_m, self._level_s = 0.0, -math.inf
        self._under_since_s = self._float_since_s = math.inf
        self._level_low: bool | None = None  # the last verdict of a trusted level
        self._float_down, self._floated_s = False, -math.inf
        self.idle_until_s = -math.inf

    def step(self, sample: Sample, level_m: float | None) -> None:
        """`level_m` is None unless the reading is trusted."""
        now_s, floated = sample.elapsed_s, sample.flags & messages.LOW_FLOAT
        if now_s < self.idle_until_s and not floated:
            return
        active = "below_target" in self._alarms.active
        if floated:
            self._float_since_s, self._floated_s = min(self._float_since_s, now_s), now_s
            self._float_down = active or now_s - self._float_since_s >= n.FLOAT_S
        else:  # a seiche that lifts it will drop it again
            self._float_since_s = math.inf
            self._float_down &= now_s - self._floated_s < n.SEICHE_S
        if level_m is None:
            self._under_since_s = math.inf
        else:
            if sample.target_m is not None:
                self._target_m = sample.target_m
            self._take_level(now_s, level_m, active)
        far = level_m is not None and level_m > self._target_m + n.FAR_M and not (floated or active)
        self.idle_until_s = now_s + n.LOOK_S if far else -math.inf
        self._alarms.judge("below_target", self._float_down or self._level_low, self._describe)

    def _take_level(self, now_s: float, level_m: float, active: bool) -> None:
        weight = (now_s - self._level_s) / n.LOOK_S
        self._level_m = level_m if weight >= 1 else self._level_m + weight * (level_m - self._level_m)
        self._level_s = now_s
        if self._level_m > self._target_m - (n.BACK_UP_M if active else n.UNDER_M):
            self._under_since_s, self._level_low = math.inf, False
        else:
            self._under_since_s = min(self._under_since_s, now_s)
            self._level_low = active or now_s - self._under_since_s >= n.UNDER_S

    def _describe(self) -> str:
        target = self._show("length", self._target_m)
        if not self._float_down:
            return (
                f"the level is {self._show('length', self._target_m - self._level_m)} under the target of "
                f"{target}. Read the staff gauge, and see that no water is running. If it is, open the "
                "siphon's vent by hand. If not, look for another outlet, a leak, or evaporation."
            )
        where = "" if self._float_m is None else f", which it does at {self._show('length', self._float_m)}"
        doubt = ""
        if self._level_low is False and self._level_m > self._target_m:
            doubt = " The level sensor reads over the target, so it or the float is wrong."
        return (
            f"the low float has dropped{where}; the target is {target}.{doubt} Read the staff gauge, and see "
            "that no water is running. If it is, open the siphon's vent by hand. If the water is well over "
            "the float, look at the float and its cable."
        )
