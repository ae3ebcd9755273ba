"""The gauge's zero, which holds the level sensor's error too, against what a sound pair can do."""

import math
from bisect import bisect_right
from collections import deque

from gateway.diagnosis import numbers as n
from gateway.diagnosis.reading import Reading


class ZeroCheck:
    KEPT = ("usual_m", "readings", "disagreement", "level_lies", "wrong_m", "side")

    def __init__(self, reading: Reading, allowed_m_s: float | None) -> None:
        self.usual_m, self.readings = 0.0, 0
        self.disagreement = ""  # for sensor_fault
        self.level_lies = False  # it is the level's doing, or may be on the side that drains the pond
        self._reading, self._fall_m_s = reading, allowed_m_s or n.USUAL_FALL_M_S
        self._sound: deque[tuple[float, float]] = deque(maxlen=8)  # readings at rest, each with its time
        self._counted_s = -math.inf
        self._bias_m = 0.0  # of the level sensor, by the staff gauge
        self.wrong_m, self.side = 0.0, 1.0  # the zero when it was found wrong, and which way
        self._wrong_s, self._acquitted_s, self._level_came_back = math.inf, -math.inf, False
        # The time, the likeliest zero and the level.
        self._notes: list[tuple[float, float, float]] = []

    def note(self, likely_m: float) -> None:
        notes, self._wrong_s = self._notes, min(self._wrong_s, self._reading.time_s)
        if len(notes) > 1 and notes[-1][0] - notes[-2][0] < n.LONGEST_MEAN_S:
            notes.pop()
        elif len(notes) >= 2 * n.DAY_S / n.LONGEST_MEAN_S:
            del notes[0]
        notes.append((self._reading.time_s, likely_m, self._reading.level_m))

    def _at(self, time_s: float) -> tuple[float, float, float]:
        return self._notes[max(bisect_right(self._notes, (time_s, math.inf)) - 1, 0)]

    def moved_m(self, since_s: float) -> float:
        """How far it has risen since then. A level that lies does that."""
        return self._notes[-1][1] - self._at(since_s)[1] if self._notes else 0.0

    def level_alone_m(self, scale: float = 1.0) -> float:
        """How far the level's reading has lately moved, if the vacuum has not followed. Else 0."""
        now_s, zero_m, level_m = self._notes[-1]
        for seconds, least_m in n.LEVEL_ALONE:
            then_s, then_zero_m, then_level_m = self._at(max(now_s - seconds, self._acquitted_s))
            moved_m, shift_m = level_m - then_level_m, scale * (zero_m - then_zero_m)
            if abs(moved_m) > least_m < abs(shift_m) and abs(moved_m / shift_m - 1) < n.HALF:
                unplanned = moved_m > 0 or -moved_m > 2 * self._fall_m_s * (now_s - then_s)
                if unplanned and min(abs(moved_m), abs(shift_m)) > least_m + n.SIGMAS * self._reading.error_m:
                    return shift_m
        return 0.0

    def is_beyond(self, zero_m: float, flow_m: float = 0.0) -> bool:
        """Past what sun and condensate can do, and leaves if they may have added `flow_m`."""
        sun_m, now_s = self._reading.sun_m, self._reading.time_s
        # The offset is seldom at its worst with both of them, and drops out once day and night are seen.
        bounds = [(self._bias_m, math.hypot(sun_m() + n.CONDENSATE_M, n.OFFSET_M, flow_m))]
        if self.readings * n.ZERO_EVERY_S >= n.DAY_S:
            about_m = n.SUN_FROM_MEAN * sun_m() + n.CONDENSATE_M
            bounds.append((self.usual_m, math.hypot(about_m, 2 * n.OFFSET_M, flow_m)))
        for sound_m, time_s in self._sound:
            if now_s - time_s < n.SUN_RISES_S:
                bounds.append((sound_m, n.OFFSET_M + sun_m(now_s - time_s) + n.CONDENSATE_M + flow_m))
        noise_m = n.SIGMAS * self._reading.error_m * bool(flow_m)
        return any(abs(zero_m - from_m) > most_m + noise_m for from_m, most_m in bounds)

    def is_back(self, zero_m: float) -> bool:
        """It is steady and as usual, and has come back or stood for so long that the sensor was moved."""
        now_s, likely_m, level_m = self._notes[-1]
        self._level_came_back |= self.level_alone_m() < 0
        no_air = zero_m - self.usual_m < n.CONDENSATE_M or self._level_came_back  # hides a high one
        returned = (self.wrong_m - likely_m) * self.side > n.LEAST_BLOCKAGE_M
        steady = abs(level_m - self._at(now_s - 2 * n.SEICHE_S)[2]) < n.LEAST_BLOCKAGE_M
        usual = (likely_m - self.usual_m) * self.side < n.CONDENSATE_M
        return no_air and steady and usual and (returned or now_s - self._wrong_s > n.JUMP_ACCEPTED_S)

    def take_bias(self, bias_m: float) -> None:
        """So much of the zero is known to be the level sensor's, and has been corrected."""
        self._bias_m, self.usual_m, self.readings = bias_m, bias_m, 0
        self._sound.clear()

    def acquit(self) -> None:
        """Its way back is no second fault."""
        self.disagreement, self.level_lies, self._acquitted_s = "", False, self._reading.time_s

    def _blame(self, shift_m: float, level_lies: bool, text: str) -> None:
        self._wrong_s, self.wrong_m, _ = self._notes[-1]
        self.side, self.level_lies, self._level_came_back = math.copysign(1, shift_m), level_lies, False
        self.disagreement = text

    def take_sound(self, zero_m: float) -> None:
        """A reading at rest."""
        now_s = self._reading.time_s
        self._sound.append((zero_m, now_s))
        if now_s - self._counted_s > n.ZERO_EVERY_S:
            self._counted_s, self.readings = now_s, min(self.readings + 1, n.ZERO_MEMORY)
            self.usual_m += (zero_m - self.usual_m) / self.readings

    def blame_the_level(self, moved_m: float) -> None:
        text = (
            f"the reservoir level reading has moved by {self._reading.show('length', abs(moved_m))}, and the "
            "vacuum did not follow. Check the level sensor against the staff gauge: the rate and the target "
            "rest on it."
        )
        self._blame(moved_m, True, text)

    def blame_both(self, zero_m: float, tested: bool) -> None:
        side, other = ("high", "clogging intake") if zero_m > 0 else ("low", "closing outlet")
        text = (
            "the vacuum gauge and the reservoir level sensor disagree: the gauge reads "
            f"{self._reading.vacuum(abs(zero_m))} too {side}, or the level "
            f"{self._reading.show('length', abs(zero_m))}. That is more than sun and condensate do. Check "
            "the level against the staff gauge, since the rate and the target rest on it, and the gauge "
            "against another."
            + " If both are right, purges draw no air: look at the pump." * (zero_m < 0)
            + f" With no reading at rest, it could also be a slowly {other}." * (not tested)
        )
        self._blame(zero_m, zero_m > 0, text)
