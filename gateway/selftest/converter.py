"""What the raw currents show of the converters themselves: a 12-bit chip, lost conversions, and mains hum."""

from collections.abc import Sequence

import numpy as np

from gateway.selftest.link import Second
from gateway.selftest.relays import currents_ma
from gateway.selftest.report import Check, Status
from gateway.selftest.trial import Trial

COARSE_STEP_V = 0.002  # an ADS1015's, on the 4.096 V range: sixteen of an ADS1115's
ROUNDING_MA = 0.00051  # the board reports whole microamperes
TELLING_VALUES = 5  # a true ADS1115 puts so many different values on those steps once in 100,000 tests
LOST_PART = 0.02
# The board shifts each sample by about half a period of the mains, so hum shows as a current that goes up
# and down in turn. Noise and waves do not keep that up.
HUM_BLOCK_S = 8
HUM_SHARE = 0.8  # of the changes in a block; noise gives a quarter
HUM_BLOCKS = 0.2  # the hum's height comes and goes as the mains drifts against the board's clock
HUM_WARNS_MA = 0.016  # 0.1% of the span: more than a transmitter's noise, so that it would hide a frozen one
HUM_FAILS_MA = 0.16  # 1% of the span: more than the gauge's or a level's whole allowance


def address(channel: int) -> str:
    return f"{0x48 + channel // 4:#x}"


def converter(trial: Trial, seconds: Sequence[Second]) -> list[Check]:
    """Nothing if no converter answers, which each sensor's own check says."""
    step_ma = 1000 * COARSE_STEP_V / trial.siphon.board.shunt_ohms
    used = [loop.channel for loop in trial.loops.values()]
    answered = False
    for chip in sorted({channel // 4 for channel in used}):
        channels = [channel for channel in used if channel // 4 == chip]
        currents = [ma for channel in channels for ma in currents_ma(seconds, channel)]
        if not currents:
            continue
        answered, name = True, f"The converter at {address(channels[0])}"
        lost = 1 - len(currents) / (len(channels) * len(seconds))
        if lost > LOST_PART:
            message = (
                f"{name} gave no result for {lost:.0%} of its conversions. It is a copy that is too slow, or "
                "its supply, SDA or SCL is loose. Fit a genuine ADS1115."
            )
            return [Check("converter", "fail", message, "wrong_part")]
        on_steps = all(abs(ma - round(ma / step_ma) * step_ma) < ROUNDING_MA for ma in currents)
        if on_steps and len(set(currents)) >= TELLING_VALUES:
            level = trial.loops["reservoir_level"]
            step = trial.show("diameter", abs(level.at_20ma - level.at_4ma) * step_ma / 16)
            coarse = f"it reads the reservoir in steps of {step}, and " * (level.channel in channels)
            message = (
                f"{name} has 12 bits and not 16: it is an ADS1015, whatever its label says. The board works "
                f"with it, but {coarse}it lets mains hum through. Fit a genuine ADS1115."
            )
            return [Check("converter", "warn", message, "wrong_part")]
    return [
        Check("converter", "pass", "Its conversions finish in time, and show no 12-bit steps.")
    ] * answered


def hum(trial: Trial, seconds: Sequence[Second]) -> Check:
    heights_ma = {name: _hum_ma(seconds, loop.channel) for name, loop in trial.loops.items()}
    humming = [name for name, height_ma in heights_ma.items() if height_ma > HUM_WARNS_MA]
    if not humming:
        return Check("mains_hum", "pass", "None stands out of the readings' noise.")
    worst_ma = max(heights_ma.values())
    message = (
        f"Mains hum swings {' and '.join(humming)} by {worst_ma:.2f} mA, or {worst_ma / 16:.1%} of "
        "the span. Check the loop's 4.7 µF capacitor, earth its screen at the panel only, and keep its cable "
        "away from mains wiring. A copied converter, 12-bit or very slow, lets far more hum through."
    )
    status: Status = "fail" if worst_ma > HUM_FAILS_MA else "warn"
    return Check("mains_hum", status, message, "hum", {"hum_a": worst_ma / 1000})


def _hum_ma(seconds: Sequence[Second], channel: int) -> float:
    series = currents_ma(seconds, channel)
    blocks = (len(series) - 1) // HUM_BLOCK_S
    if blocks < 1:
        return 0.0
    changes = np.diff(series)[: blocks * HUM_BLOCK_S].reshape(blocks, HUM_BLOCK_S)
    swings = np.abs(changes @ (-1.0) ** np.arange(HUM_BLOCK_S)) / HUM_BLOCK_S
    humming = swings[swings**2 > HUM_SHARE * np.mean(changes**2, axis=1)]
    return float(np.median(humming)) / 2 if len(humming) > HUM_BLOCKS * blocks else 0.0
