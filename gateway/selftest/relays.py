"""Which wiring of the pump, the air valve and the breaker explains what the gauge did.

Each way of miswiring predicts, for every probe, that the gauge is pulled, vented or left alone. The first
that no probe contradicts is the verdict. The gauge's own channel, direction and zero are in doubt too.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from gateway.selftest.link import Second
from gateway.selftest.report import Cause
from gateway.selftest.trial import MEAN_S, Trial, Until
from shared_model.messages import AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT, PUMP

MOVED_PA = 1200.0  # six times the noise of a usual gauge
TUG_PA = 4000.0
ZERO_PA = 2000.0  # a gauge of 1% accuracy over 160 kPa
# The sun can move such a gauge's zero by 1.5% of its span, and condensate in its line by 0.2 m of water.
WANDERED_ZERO_PA = 5000.0
WAVE_STEPS = 4  # a channel has moved when it has gone this many of its usual steps, a second apart
STILL_S = 30
LONGEST_VENT_S = 900
TUG_OF_PRIME = 0.2  # by this part of the priming time a working pump shows on the gauge


class Effect(Enum):
    PULL = auto()  # a vacuum, or on a fill site a pressure
    VENT = auto()
    HOLD = auto()
    ANY = auto()


class Wiring(NamedTuple):
    actual: Callable[[int], int]  # from the outputs asked for to those that are on
    cause: Cause | None = None
    message: str = ""
    leaky: bool = False


def _exchanged(flags: int) -> int:
    return flags ^ (PUMP | AIR_VALVE) if bool(flags & PUMP) != bool(flags & AIR_VALVE) else flags


RIGHT = Wiring(lambda flags: flags)
INVERTED = Wiring(
    lambda flags: ~flags,
    "reversed_polarity",
    "Reversed relay polarity: every relay is on when it should be off, so THE PUMP RUNS while the "
    'controller is stopped. Cut its power now. Set relays = "{other}" under [siphon.board] and deploy again.',
)
CROSSED = (
    INVERTED,
    Wiring(
        lambda flags: flags ^ PUMP,
        "reversed_polarity",
        "Reversed polarity on the pump's relay: THE PUMP RUNS while it is told to rest. Cut its power now, "
        "and move it to the relay's normally open contact.",
    ),
    Wiring(
        lambda flags: flags ^ AIR_VALVE,
        "reversed_polarity",
        "Reversed polarity on the air valve: it is open when told to shut. It must be a normally closed "
        "valve, on its relay's normally open contact.",
    ),
    Wiring(_exchanged, "swapped_channels", "The outputs of the pump and the air valve are swapped."),
)
# These predict less, so a gauge with a wrong zero could pass for one of them.
WEAK = (
    Wiring(
        lambda flags: flags & ~BREAKER_OPEN,
        "no_effect",
        "The vacuum breaker lets no air in. Check its supply and its relay, and that nothing covers it.",
    ),
    Wiring(lambda flags: flags, leaky=True),  # the hold test gives the rate
    Wiring(
        lambda flags: flags if flags & PUMP else flags & ~AIR_VALVE,
        "no_effect",
        "With the pump off, the air valve lets no air in, so it could not break the siphon. Check the "
        "unloader, and that the pump really stops.",
    ),
)


class Probe(NamedTuple):
    flags: int
    seconds: list[Second]
    settled: bool  # it lasted until nothing moved


class Gauge(NamedTuple):
    """How the vacuum gauge behaved."""

    channel: int
    vented_ma: float
    pa_per_ma: float  # its sign is measured; its size is the site file's


class Verdict(NamedTuple):
    wiring: Wiring | None  # None if nothing moved, or nothing explains it
    gauge: Gauge | None


def currents_ma(seconds: Sequence[Second], channel: int) -> list[float]:
    return [ma for second in seconds if (ma := second.currents_ma[channel]) is not None]


class Prober:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        loop = self._loop = trial.loops["apex_vacuum"]
        self._pa_per_ma = (loop.at_20ma - loop.at_4ma) / 16
        self._zero_ma = 4 - loop.at_4ma / self._pa_per_ma
        self._crest_pa = trial.crest_m * trial.model.pascals_per_metre
        self._intake = INTAKE_SHUT if trial.fills and trial.intake_s else 0
        self._has_breaker = trial.siphon.vacuum_breaker is not None
        self.probes: list[Probe] = []

    @property
    def can_tell(self) -> bool:
        """A fill pump shows only as a pressure, behind a shut intake, on a gauge that reads one."""
        reads_pressure = min(self._loop.at_4ma, self._loop.at_20ma) < -2 * TUG_PA
        return not self._trial.fills or (reads_pressure and self._trial.siphon.intake.valve != "none")

    def run(self, valve_pct: int) -> Verdict:
        trial, self.probes = self._trial, []
        intake = 0 if valve_pct else self._intake
        pull = PUMP | intake if trial.fills else PUMP | AIR_VALVE
        tug_s = max(2 * STILL_S, TUG_OF_PRIME * trial.prime_s) + trial.intake_s
        self.vent(AIR_VALVE, valve_pct)
        tug_s = self._probe(pull, valve_pct, tug_s, self._tugged)
        if not trial.fills:
            self._probe(PUMP, valve_pct, STILL_S)
        self._probe(intake, valve_pct, min(tug_s, 4 * STILL_S), self._tugged)
        if self._has_breaker:
            self.vent(BREAKER_OPEN | intake, valve_pct)
        if self._has_breaker and trial.fills:  # with every relay reversed, only this one makes a pressure
            self.vent(BREAKER_OPEN | AIR_VALVE, valve_pct)
        self._probe(pull, valve_pct, 2 * tug_s, self._tugged)  # so that the last vent has something to show
        self.vent(AIR_VALVE | intake, valve_pct)
        return self._explain()

    def vent(self, flags: int, valve_pct: int) -> bool:
        """Until the gauge has stopped changing. Returns whether it then reads no vacuum."""

        def at_zero(held: list[Second]) -> bool:
            gauge_ma = currents_ma(held[-MEAN_S:], self._loop.channel) or [0.0]
            zero_pa = self._trial.zero_m * self._trial.model.pascals_per_metre
            return abs((fmean(gauge_ma) - self._zero_ma) * self._pa_per_ma - zero_pa) < ZERO_PA

        def still(held: list[Second]) -> bool:
            if len(held) < STILL_S / 2 or self._moved(held[-STILL_S:], MOVED_PA / 2) is not None:
                return False
            return at_zero(held) or len(held) >= 2 * STILL_S

        held = self._trial.hold(flags, valve_pct, LONGEST_VENT_S, still)
        self.probes.append(Probe(flags, held, True))
        return at_zero(held)

    def _probe(self, flags: int, valve_pct: int, longest_s: float, until: Until | None = None) -> int:
        held = self._trial.hold(flags, valve_pct, longest_s, until)
        self.probes.append(Probe(flags, held, False))
        return len(held)

    def _tugged(self, held: list[Second]) -> bool:
        enough_pa = TUG_PA if self._trial.fills else min(TUG_PA, max(0.7 * self._crest_pa, 2 * MOVED_PA))
        return len(held) >= 2 * MEAN_S and self._moved(held, enough_pa) is not None

    def _moved(self, seconds: Sequence[Second], by_pa: float) -> int | None:
        """A channel that has moved by more than its waves could, the gauge's own if that is one."""
        own = self._loop.channel
        for channel in sorted(range(8), key=lambda channel: channel != own):
            series = currents_ma(seconds, channel)
            if len(series) < 2 * MEAN_S:
                continue
            change_ma = abs(fmean(series[-MEAN_S:]) - fmean(series[:MEAN_S]))
            if change_ma * abs(self._pa_per_ma) > by_pa and (channel == own or change_ma > _waves_ma(series)):
                return channel
        return None

    def _explain(self) -> Verdict:
        ends = [part for _, held, _ in self.probes for part in (held[:MEAN_S], held[-MEAN_S:])]
        moving = [self._moved([*before, *after], MOVED_PA) for before, after in pairwise(ends)]
        found = [channel for channel in moving if channel is not None]
        if not found:
            return Verdict(None, None)
        channel = self._loop.channel if self._loop.channel in found else max(found, key=found.count)
        last_ma = fmean(currents_ma(self.probes[-1].seconds[-2 * MEAN_S :], channel) or [0.0])
        as_written = Gauge(channel, self._zero_ma, self._pa_per_ma)
        mirrored = Gauge(channel, 24 - self._zero_ma, -self._pa_per_ma)
        any_zero = [Gauge(channel, last_ma, sign * self._pa_per_ma) for sign in (1, -1)]
        wandered = abs((last_ma - self._zero_ma) * self._pa_per_ma) < WANDERED_ZERO_PA
        candidates = [
            *((RIGHT, gauge) for gauge in (as_written, mirrored)),
            *([(RIGHT, any_zero[0])] if wandered else []),
            *((wiring, as_written) for wiring in CROSSED),
            *((RIGHT, gauge) for gauge in any_zero),
            *((wiring, as_written) for wiring in WEAK),
            *((wiring, mirrored) for wiring in CROSSED),
        ]
        for wiring, gauge in candidates:
            if all(self._fits(probe, wiring, gauge) for probe in self.probes):
                return Verdict(wiring, gauge)
        return Verdict(None, None)

    def _fits(self, probe: Probe, wiring: Wiring, gauge: Gauge) -> bool:
        series = currents_ma(probe.seconds, gauge.channel)
        if not series:
            return False
        per_ma = -gauge.pa_per_ma if self._trial.fills else gauge.pa_per_ma
        before, after = ((fmean(part) - gauge.vented_ma) * per_ma for part in (series[:3], series[-MEAN_S:]))
        effect = self._effect(wiring.actual(probe.flags))
        if effect is Effect.PULL:  # or it was already as far as the pump takes it for a long while
            plateau_pa = 2 * TUG_PA if self._trial.fills else max(0.8 * self._crest_pa, ZERO_PA)
            return after - before > MOVED_PA or (after > plateau_pa and after - before > -MOVED_PA)
        if effect is Effect.VENT:
            return abs(after) < ZERO_PA or (not probe.settled and abs(after) < abs(before) - MOVED_PA)
        if effect is Effect.HOLD and wiring is not INVERTED:  # that one opens the discharge too
            # When the pump stops pulling, the gauge dips for some seconds.
            before = max(before, (fmean(series[MEAN_S : 2 * MEAN_S] or series) - gauge.vented_ma) * per_ma)
            return after - before < ZERO_PA and (wiring.leaky or before < ZERO_PA or after > before / 2)
        return True

    def _effect(self, on: int) -> Effect:
        if on & BREAKER_OPEN and self._has_breaker:
            return Effect.VENT
        if on & AIR_VALVE and not on & PUMP:
            return Effect.VENT
        if not self._trial.fills:
            return Effect.PULL if on & AIR_VALVE else Effect.HOLD
        if on & AIR_VALVE or self._intake & ~on:
            return Effect.ANY
        return Effect.PULL if on & PUMP else Effect.HOLD


def _waves_ma(series: list[float]) -> float:
    return WAVE_STEPS * median(abs(after - before) for before, after in pairwise(series))
