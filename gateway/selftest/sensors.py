"""Each transmitter's current against what it should be, and the wiring fault that would explain a miss."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from gateway.board.wiring import Channel
from gateway.selftest.converter import address
from gateway.selftest.link import Second
from gateway.selftest.relays import WANDERED_ZERO_PA, ZERO_PA, Verdict, currents_ma
from gateway.selftest.report import Cause, Check, Status
from gateway.selftest.trial import Trial
from shared_model import messages

DEAD_MA, SHORTED_MA = 3.6, 21.0  # NAMUR NE 43
LOWEST_MA, HIGHEST_MA = 3.85, 20.45  # a transmitter that is out of its range stops just beyond these
# A staff gauge is read to about a centimetre, and more in waves. The target is held to two.
STAFF_GOOD_M, STAFF_BAD_M = 0.03, 0.10
FLOAT_DOUBT_M = 0.05


class Expected(NamedTuple):
    """In the units of SENSORS. A miss over `good` warns, and one over `bad` fails."""

    value: float | None
    good: float
    bad: float
    source: str  # of the value, to follow it in a sentence
    text: Callable[[float], str]
    unit: str


def _expectations(trial: Trial) -> dict[str, Expected]:
    site, show, staff = trial.site, trial.show, trial.staff
    length, vacuum = partial(show, "length"), partial(show, "vacuum")
    from_staff = (STAFF_GOOD_M, STAFF_BAD_M, "on the staff gauge", length, "m")
    celsius, low_v = site.reservoir.water_temperature, site.limits.low_supply
    every = {
        "reservoir_level": Expected(staff.reservoir_m, *from_staff),
        "outlet_level": Expected(staff.outlet_m, *from_staff),
        "apex_vacuum": Expected(0.0, ZERO_PA, WANDERED_ZERO_PA, "with the pipe vented", vacuum, "pa"),
        "valve_position": Expected(0.0, 3, 8, "with the valve shut", "{:z.0f}%".format, "pct"),
        "water_temperature": Expected(celsius, 10, 25, "in the site file", partial(show, "temperature"), "c"),
        # Weather moves the pressure by up to about 4 kPa.
        "barometer": Expected(trial.model.air_pressure_pa, 4e3, 8e3, "at this altitude", vacuum, "pa"),
        # From the low-supply limit to a battery on charge.
        "supply_voltage": Expected(
            1.15 * low_v, 0.15 * low_v, 0.3 * low_v, "of a healthy battery", "{:.1f} V".format, "v"
        ),
        "weir_head": Expected(0.0, 0.02, 0.11, "with no flow", length, "m"),
    }
    return {name: every[name] for name in trial.loops}


def _value(loop: Channel, current_ma: float) -> float:
    return loop.at_4ma + (loop.at_20ma - loop.at_4ma) * (current_ma - 4) / 16


class SensorJudge:
    """`seconds` are of a vented pipe and a shut valve. `verdict` is what the pump showed."""

    def __init__(self, trial: Trial, seconds: Sequence[Second], verdict: Verdict) -> None:
        gauge = verdict.gauge
        self._trial, self._loops, self._gauge = trial, trial.loops, gauge
        self._flags = seconds[-1].sample.flags
        self._expected = _expectations(trial)
        series = (currents_ma(seconds, channel) for channel in range(8))
        self._currents_ma = [fmean(currents) if currents else None for currents in series]
        if gauge and verdict.wiring and verdict.wiring.cause:  # such relays may not have vented the pipe
            self._currents_ma[gauge.channel] = gauge.vented_ma
        self._owners = {loop.channel: name for name, loop in self._loops.items()}

    def reading(self, name: str) -> float:
        loop = self._loops[name]
        return _value(loop, self._currents_ma[loop.channel] or 0.0)

    def checks(self) -> list[Check]:
        return [self._check(name) for name in self._loops] + self._float()

    def _agrees(self, name: str, channel: int, mirrored: bool = False) -> bool:
        """Whether this channel could be carrying this sensor."""
        expected, current_ma = self._expected[name], self._currents_ma[channel]
        if current_ma is None or not DEAD_MA < current_ma < SHORTED_MA:
            return False
        if self._gauge and (name == "apex_vacuum") != (channel == self._gauge.channel):
            return False
        if expected.value is None:
            return channel == self._loops[name].channel and not mirrored
        value = _value(self._loops[name], 24 - current_ma if mirrored else current_ma)
        return abs(value - expected.value) <= expected.bad

    def _elsewhere(self, name: str) -> int | None:
        if name == "apex_vacuum" and self._gauge:
            return None if self._gauge.channel == self._loops[name].channel else self._gauge.channel
        if self._agrees(name, self._loops[name].channel):
            return None
        for channel in range(8):
            owner = self._owners.get(channel)
            claimed = owner and self._expected[owner].value is not None and self._agrees(owner, channel)
            if not claimed and self._agrees(name, channel):
                return channel
        return None

    def _check(self, name: str) -> Check:
        loop, current_ma = self._loops[name], self._currents_ma[self._loops[name].channel]
        values = {} if current_ma is None else {"current_a": current_ma / 1000}
        status, cause, message = self._miswired(name) or self._compared(name)
        if cause not in ("no_signal", "swapped_channels"):
            expected = self._expected[name]
            values[f"reading_{expected.unit}"] = self.reading(name)
            if expected.value is not None:
                values[f"expected_{expected.unit}"] = expected.value
        return Check(name, status, message, cause, {"channel": loop.channel, **values})

    def _miswired(self, name: str) -> tuple[Status, Cause, str] | None:
        own, gauge = self._loops[name].channel, self._gauge
        current_ma, found = self._currents_ma[own], self._elsewhere(name)
        if found is not None:
            owner = self._owners.get(found)
            whose = f"which is {owner}'s" if owner else "which the site file does not use"
            message = (
                f"Swapped channels: its signal is on channel {found}, {whose}, and not on {own}. "
                f"Move the wire, or set channel = {found} under [siphon.sensors.{name}]."
            )
            return "fail", "swapped_channels", message
        if gauge and gauge.channel == own and name != "apex_vacuum":
            return "fail", "swapped_channels", f"Swapped channels: channel {own} carries the vacuum gauge."
        if current_ma is None:
            message = (
                f"The ADS1115 at {address(own)} gives no result. Check its supply, SDA, SCL and ADDR. "
                "If they are sound, it is a copy too slow to finish a conversion: fit a genuine one."
            )
        elif current_ma <= DEAD_MA:
            message = (
                f"Channel {own} carries {current_ma:z.1f} mA. The loop is open or has no supply, or the "
                "transmitter's two wires have reversed polarity, which passes no current."
            )
        elif current_ma >= SHORTED_MA:
            message = (
                f"Channel {own} carries {current_ma:.1f} mA. The loop is shorted, its shunt is missing, "
                "or the transmitter signals a fault."
            )
        else:
            return None
        return "fail", "no_signal", message

    def _compared(self, name: str) -> tuple[Status, Cause | None, str]:
        loop, expected, reading = self._loops[name], self._expected[name], self.reading(name)
        current_ma, text = self._currents_ma[loop.channel] or 0.0, expected.text
        reads = f"Reads {text(reading)} ({current_ma:.2f} mA)"
        if expected.value is not None:
            reads += f", against {text(expected.value)} {expected.source}"
        if self._is_reversed(name):
            mend = f"Exchange at_4ma and at_20ma under [siphon.sensors.{name}]"
            if name.endswith("_level"):
                mend += ", unless its label shows another span, which can read the same at one level"
            if name == "valve_position":
                mend += ", unless the valve really stands open: then its open and shut wires are exchanged"
            return (
                "fail",
                "reversed_polarity",
                f"{reads}. Reversed polarity: its range runs backwards. {mend}.",
            )
        if not LOWEST_MA < current_ma < HIGHEST_MA and name.endswith("_level"):
            return "fail", "wrong_range", f"{reads}. Wrong range: the water is beyond the transmitter's span."
        target_m = self._trial.site.reservoir.target
        if name == "reservoir_level" and min(loop.at_4ma, loop.at_20ma) > target_m - STAFF_GOOD_M:
            message = f"{reads}. Wrong range: it ends above the target, {text(target_m)}. Hang it deeper."
            return "fail", "wrong_range", message
        if expected.value is None:
            return "warn", None, f"{reads}. No staff reading was given, so its range is not proved."
        miss = abs(reading - expected.value)
        if (
            miss <= expected.bad
            and name.endswith("_level")
            and self._agrees(name, loop.channel, mirrored=True)
        ):
            message = (
                f"{reads}. At mid-span a reversed range would read the same. Hang the transmitter "
                f"{text(3 * STAFF_BAD_M)} deeper, change its range by as much, and test again."
            )
            return "warn", "reversed_polarity", message
        if miss <= expected.good:
            return "pass", None, f"{reads}."
        bad = miss > expected.bad
        head = "Wrong range" if bad else "Its range may be wrong"
        return "fail" if bad else "warn", "wrong_range", f"{reads}. {head}: {self._range_mend(name)}"

    def _is_reversed(self, name: str) -> bool:
        loop = self._loops[name]
        if name == "apex_vacuum" and self._gauge:
            return self._gauge.pa_per_ma * (loop.at_20ma - loop.at_4ma) < 0
        return not self._agrees(name, loop.channel) and self._agrees(name, loop.channel, mirrored=True)

    def _range_mend(self, name: str) -> str:
        loop, expected = self._loops[name], self._expected[name]
        assert expected.value is not None
        text, error = expected.text, self.reading(name) - expected.value
        mend = (
            f"the site file has {text(loop.at_4ma)} to {text(loop.at_20ma)}. Compare the transmitter's label."
        )
        if name.endswith("_level"):  # one reading cannot tell a wrong span from a wrong depth
            mend += (
                f' If the span is right, write at_4ma = "{text(loop.at_4ma - error)}" '
                f'and at_20ma = "{text(loop.at_20ma - error)}".'
            )
        return mend

    def _float(self) -> list[Check]:
        trial, name = self._trial, "low_level_float"
        drops_m = trial.siphon.sensors.low_level_float
        if drops_m is None:
            return []
        level_m = self.reading("reservoir_level") if trial.staff.reservoir_m is None else trial.level_m
        low = bool(self._flags & messages.LOW_FLOAT)
        side = "below" if level_m < drops_m else "above"
        reads = f"Reads {'low' if low else 'high'}, with the water {side} {trial.show('length', drops_m)}."
        if low == (level_m < drops_m) or abs(level_m - drops_m) < FLOAT_DOUBT_M:
            return [Check(name, "pass", reads)]
        mend = "Reversed polarity, or a cut wire: its contact must be closed while the float is up."
        return [Check(name, "fail", f"{reads} {mend}", "reversed_polarity")]
