"""How far the level is ahead of the allowed rate, in the worst stretch of time that ends now."""

from firmware.measure.level import MOST_FALL

# The limit is 20 mm over any stretch. What is not spent here is left for the averaging's delay.
SHUT_M = 0.016
REOPEN_M = 0.010
GREATEST_M = 0.15  # more than any weather shows: something else is draining the pond
COLD_M = 0.010  # a young average, with its seiche still in it, may add to the lead up to here
KEEP_STEP_M = 0.002
KEEP_LOWER_S = 900
GREATEST_RISE_M, RISE_MEMORY_S = 0.06, 86400  # of wind set-up
LONGEST_SEICHE_S = 1200


class Wind:
    """Wind piles water on the sensor for hours.

    A rise that was not drawn on may go again, faster than the pipes can carry, and that is no fall.
    """

    def __init__(self) -> None:
        self._rise_m = 0.0
        self._excused_m = self._earlier_m = 0.0  # lately, and in the spell before
        self._spell_s = 0

    def excuse(self, seconds: int, fallen_m: float, flow_fall_m: float, lead_m: float, sure: bool) -> float:
        """How much of this fall is not counted. What comes back at once was a seiche, and does count."""
        self._spell_s += seconds
        if self._spell_s >= LONGEST_SEICHE_S:
            self._earlier_m, self._excused_m, self._spell_s = max(self._excused_m, 0.0), 0.0, 0
        risen_m = flow_fall_m - fallen_m
        if risen_m > 0:
            excused_m = -min(risen_m, self._excused_m + self._earlier_m)
            self._rise_m += max(0.0, min(excused_m - lead_m, risen_m + excused_m)) if sure else 0.0
        else:
            excused_m = min(self._rise_m, max(0.0, fallen_m - MOST_FALL * flow_fall_m)) if sure else 0.0
        self._excused_m += excused_m
        self._rise_m = min(self._rise_m * (1 - seconds / RISE_MEMORY_S) - excused_m, GREATEST_RISE_M)
        return excused_m


class Lead:
    """`kept_m` is never under the lead, so a reset can only make the siphon wait."""

    def __init__(self, rate_m_s: float | None, kept_m: float) -> None:
        self.rate_m_s = rate_m_s
        self.lead_m = self.kept_m = kept_m
        self._wind = Wind()
        self._kept_s = 0

    def update(self, seconds: int, fallen_m: float, flow_fall_m: float, warm: bool, flow_known: bool) -> None:
        """The level has fallen by `fallen_m`, of which the flow should have caused `flow_fall_m`."""
        if self.rate_m_s is None:
            return
        lead_m = self.lead_m + fallen_m - self.rate_m_s * seconds
        lead_m -= self._wind.excuse(seconds, fallen_m, flow_fall_m, lead_m, warm and flow_known)
        self.lead_m = max(0.0, min(lead_m, GREATEST_M if warm else max(self.lead_m, COLD_M)))
        self._kept_s += seconds
        too_high = self.kept_m > self.lead_m + 2 * KEEP_STEP_M and self._kept_s >= KEEP_LOWER_S
        if self.lead_m > self.kept_m or too_high:
            self.kept_m, self._kept_s = self.lead_m + max(KEEP_STEP_M, self.lead_m / 8), 0
