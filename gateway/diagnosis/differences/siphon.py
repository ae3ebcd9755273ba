"""One siphon's diagnosis, with the gauge judged by differences. The other checks are the tracker's."""

import math
from collections.abc import Collection
from typing import Any

from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.differences.air import AirCheck
from gateway.diagnosis.differences.causes import Causes
from gateway.diagnosis.differences.ledger import Ledger
from gateway.diagnosis.differences.margins import Margins
from gateway.diagnosis.differences.means import Averager, Mean
from gateway.diagnosis.differences.valve import JumpCheck
from gateway.diagnosis.siphon import Diagnosis
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site import Siphon, Site
from shared_model import messages


class ByDifferences(Diagnosis):
    def _build(self, site: Site, siphon: Siphon, absent: Collection[str]) -> None:
        super()._build(site, siphon, absent)
        model, reading, alarms, show = self._model, self._reading, self._alarms, Display(site.units)
        self._valve = self._jumps = JumpCheck(model, alarms, show)
        self._margins = self._limits = Margins(model, reading, self._level, alarms, show)
        self._means = Averager(self._take_mean)
        self._found_air = AirCheck(model, reading, alarms, show)
        self._ledger = Ledger(model, reading, self._found_air, self._jumps)
        self._causes = Causes(model, self._ledger, self._found_air, reading, alarms, show)
        self._balance = None  # a storage table that may be a quarter off says less of the flow than the gauge
        self._purged_s = -math.inf

    def _take_vacuum(self, sample: Sample, level_m: float | None, vacuum_m: float) -> None:
        now_s, means, prime = sample.elapsed_s, self._means, self._prime
        if sample.flags & messages.VALVE_DRIVEN:
            self._jumps.driven(now_s)
        moving = now_s < self._valve.settled_s
        # A zero that is low would hide a prime, and until it has been read it may be as low as it can be.
        low_m = -min(self._ledger.zero_m, 0.0)
        if sample.flags & messages.PRIMED and not prime.primed:
            low_m = n.CONDENSATE_M + self._ledger.sun_m(n.DAY_S)
        prime.step(sample, self._level.latest_m, vacuum_m + low_m, moving)
        if prime.primed != self._primed:
            self._primed = prime.primed
            self._ledger.lose_prime()
            means.discard()
        if not prime.primed:
            self._pumped |= sample.pump
            return
        if sample.pump or sample.air_valve or means.pumping_since_s is not None:
            means.pump(now_s, sample.pump or sample.air_valve)
            self._sensors.vacuum.excuse()
            self._purged_s = now_s
        if moving:
            means.moving(now_s)
        elif level_m is not None and not prime.in_doubt:
            means.add(
                now_s, level_m, self._tailwater_m, vacuum_m - self._model.top_m, self._valve.commanded_pct
            )

    def _take_mean(self, mean: Mean) -> None:
        sample, air, ledger, causes = self._sample, self._found_air, self._ledger, self._causes
        controlled = sample.state is not None
        purges_come = controlled or mean.time_s - self._purged_s < n.DAY_S / 2
        air.by_purges = purges_come and mean.row_s <= n.JOLT_S and not ledger.traps
        ledger.take(mean, surely_primed=self._pumped and (controlled or not mean.opening_pct))
        self._pumped = False
        self.wants_check |= causes.judge(sample, None if self._sensors.outlet.fault else mean.tailwater_m)
        self._limits.judge_mean(sample, mean.rough_m, air.arrives(), ledger.flow_error)
        air.judge(controlled, ledger.sun_m(air.wander_s()), self._limits.vortex, not causes.disagreement)

    def _take_level(self) -> None:
        level = self._level
        level.trend.flow_m3_s = self._reading.flow_m3_s if self._reading.valid else 0.0
        level.judge(level.speaks, not self._level_suspect(), self._ledger.phantom_m)

    def _level_suspect(self) -> bool:
        return bool(self._causes.disagreement)

    def _disagreement(self) -> str | None:
        return self._causes.disagreement

    def _flow_error(self) -> float:
        return self._ledger.flow_error

    def _air_inflow(self) -> tuple[float, float] | None:
        return self._found_air.inflow()

    def _has_learned(self) -> bool:
        return self._ledger.begun

    def learned(self) -> dict[str, Any]:
        own = [self._ledger.save(), self._causes.save(), self._found_air.save()]
        return super().learned() | {"differences": own}

    def _restore(self, learned: dict[str, Any]) -> None:
        super()._restore(learned)
        if learned["pipework"] != self._pipework():
            return
        if "differences" not in learned:  # of what the tracker learned, the gauge's zero still has a meaning
            self._ledger.zero_m = self._losses.offset_m
            return
        ledger, causes, air = learned["differences"]
        self._ledger.restore(ledger)
        self._causes.restore(causes)
        self._found_air.restore(air)
