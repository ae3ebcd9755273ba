"""What came of a run, as JSON and as text."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.quantities.display import Display, duration
from simulator.bench import Bench
from simulator.judge import WEEPING
from simulator.limit import Limit
from simulator.system import alarm_document

# name: (what its value is, the kind of quantity)
_LIMIT_WORDS = {
    "rate": ("ahead of the allowed rate", "length"),
    "target": ("below the target", "length"),
    "stage": ("drawn below the level that the stages allowed", "length"),
    "min_flow": ("short of the least release, in an hour's mean", "flow"),
    "max_flow_change_per_hour": ("change of flow, from one hour's mean to the next", "flow"),
    "boiling": ("vacuum, against boiling", "length"),
    "collapse": ("vacuum, against collapse", "length"),
    "max_flow": ("flow", "flow"),
    "tailwater": ("flowing into a high tailwater", "duration"),
}


def alarm_line(change: AlarmChange) -> str:
    minutes, seconds = divmod(int(change.elapsed_s), 60)
    clock = f"{minutes // 60:4d}:{minutes % 60:02d}:{seconds:02d}"
    return f"{clock}  {'ALARM' if change.active else 'clear'}  {change.code}: {change.message}"


@dataclass
class Outcome:
    """A view of a bench, good at any moment. Only a run with a gateway in it has alarms and events."""

    bench: Bench
    alarms: list[AlarmChange] = field(default_factory=list)
    events: dict[str, Counter[str]] = field(default_factory=dict)  # each board's own, counted by name

    @property
    def ok(self) -> bool:
        return not self.bench.judge.broken

    @property
    def nothing_moved(self) -> bool:
        """No valve passed water for long: what left is no more than the pipes hold and the seats weep."""
        plant = self.bench.plant
        return plant.moved_m3 <= sum(
            true.pipe.rest_m3 * (1 + true.vents)
            + WEEPING * true.wear.weep * true.free_flow_m3_s * plant.time_s
            for true in plant.siphons
        )

    def document(self) -> dict[str, Any]:
        bench, plant = self.bench, self.bench.plant
        return {
            "ok": self.ok,
            "runtime": bench.runtime,
            "site": bench.site.id,
            "seed": bench.scenario.seed,
            "conditions": bench.scenario.conditions,
            "duration_s": plant.time_s,
            "final_level_m": plant.level_m,
            "lowest_level_m": bench.judge.lowest_level_m,
            "water_moved_m3": round(plant.moved_m3, 6),
            "nothing_moved": self.nothing_moved,
            "limits": [_limit_document(limit) for limit in bench.judge.limits],
            "siphons": [self._siphon_document(i) for i in range(len(plant.siphons))],
            "refused_commands": [refusal._asdict() for refusal in bench.refusals],
            "notes": plant.notes,
            "alarms": [alarm_document(change, bench.scenario.start) for change in self.alarms],
        }

    def _siphon_document(self, i: int) -> dict[str, Any]:
        true = self.bench.plant.siphons[i]
        document = {
            "id": true.id,
            "state": self.bench.boards.state(i),
            "primed": true.primed,
            "flow_m3_s": round(true.flow_m3_s, 9),
            "motor_starts": true.motor.starts,
            "valve_moves": true.motor.starts,  # its first name
            "vents": true.vents,
            "pump_time_s": true.pump_s,
        }
        if (events := self.events.get(true.id)) is not None:
            document |= {"primes": events["primed"], "purges": events["purged"]}
        return document

    def summary(self) -> Iterator[str]:
        """Lines for people, in the site's units. The alarms are not among them."""
        bench, plant, show = self.bench, self.bench.plant, Display(self.bench.site.units)
        reservoir = bench.site.reservoir
        yield (
            f"In {duration(plant.time_s)} the simulated level went from {show('length', reservoir.level)} to "
            f"{show('length', plant.level_m)} (target {show('length', reservoir.target)}). "
            f"Water moved: {show('volume', plant.moved_m3)}."
        )
        for i, true in enumerate(plant.siphons):
            facts = self._siphon_document(i)
            purges = f"purges {facts['purges']}, " if "purges" in facts else ""
            state = f"{facts['state'] or 'silent'}, {'primed' if true.primed else 'not primed'}"
            yield (
                f"Siphon {true.id}: {state}, {show('flow', true.flow_m3_s)}; "
                f"motor starts {true.motor.starts}, vents {true.vents}, {purges}"
                f"pump time {duration(true.pump_s)}."
            )
        for time_s, siphon, command, reason in bench.refusals:
            yield f"Siphon {siphon} refused `{command}` after {duration(time_s)}: {reason}."
        for limit in bench.judge.limits:
            yield _limit_line(limit, show)
        broken = ", ".join(dict.fromkeys(limit.name for limit in bench.judge.broken))
        if broken:
            yield f"FAIL: limits broken: {broken}."
        else:
            yield f"PASS: no limit was broken{', but nothing moved' if self.nothing_moved else ''}."


def _limit_document(limit: Limit) -> dict[str, Any]:
    return {
        "name": limit.name,
        "siphon": limit.siphon,
        "ok": limit.broken_at_s is None,
        f"worst_{limit.unit}": limit.worst,
        f"allowed_{limit.unit}": limit.allowed,
        "broken_at_s": limit.broken_at_s,
    } | (
        {}
        if limit.without_allowance is None
        else {f"without_allowance_{limit.unit}": limit.without_allowance}
    )


def _limit_line(limit: Limit, show: Display) -> str:
    words, kind = _LIMIT_WORDS[limit.name]
    worst, allowed = (
        duration(value) if kind == "duration" else show(kind, value) for value in (limit.worst, limit.allowed)
    )
    whose = f"siphon {limit.siphon}, " if limit.siphon else ""
    line = f"{whose}{words}: {worst} at worst, {allowed} allowed"
    if limit.without_allowance:
        line += f"; {show(kind, limit.without_allowance)} with the sensor's error and evaporation"
    if limit.broken_at_s is None:
        return f"  held    {line}"
    return f"  BROKEN  {line} (first after {duration(limit.broken_at_s)})"
