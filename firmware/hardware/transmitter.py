"""One 4-20 mA transmitter: from the converter's counts to a value, if it can be trusted."""

from shared_model.messages import FROZEN, GOOD, LOOP_HIGH, LOOP_LOW, NO_ANSWER

# NAMUR NE 43. In the gaps between good and faulty the last verdict stands.
FAULT_LOW_MA, GOOD_LOW_MA, GOOD_HIGH_MA, FAULT_HIGH_MA = 3.6, 3.8, 20.5, 21.0

# A lost sensor must read well for so many samples. That doubles with each relapse, so a loose
# terminal is one fault and not hundreds, and is forgiven after an hour.
SHORTEST_PROBATION, LONGEST_PROBATION, FORGIVEN_AFTER = 5, 320, 3600

# A frozen sensor is one that was noisy and has gone still. Noise is told from a moving value by how
# often it turns round, and a sensor that never was noisy is never called frozen.
STILL_COUNTS = 2  # the converter's own noise
_MEMORY = 16  # turns that the two running means cover; each is kept times this, as an integer
_LONGEST_GAP = 64  # samples between turns; also the starting mean, so about 30 turns make a sensor lively
_LIVELY_GAP = 10  # a wave of 20 s still counts
_LIVELY_SWING = 7  # counts; less noise than this can stay still for minutes by chance
# Still for _STILL_BASE + _STILL_SCALE / swing^2 samples is frozen: 17 under waves, 30 in 3 mm of noise.
# White noise of any size does that by chance less than once in 10^10 samples.
_STILL_BASE, _STILL_SCALE = 16, 1500
_MOVES_TO_THAW = 3  # one glitch makes two


class Transmitter:
    def __init__(self, at_4ma: float, at_20ma: float, counts_per_ma: float, can_freeze: bool) -> None:
        self.quality = GOOD
        self._per_count = (at_20ma - at_4ma) / 16 / counts_per_ma
        self._at_zero = at_4ma - (at_20ma - at_4ma) / 4
        self._fault_low = round(FAULT_LOW_MA * counts_per_ma)
        self._good_low = round(GOOD_LOW_MA * counts_per_ma)
        self._good_high = round(GOOD_HIGH_MA * counts_per_ma)
        self._fault_high = round(FAULT_HIGH_MA * counts_per_ma)
        self._probation = SHORTEST_PROBATION
        self._sound = FORGIVEN_AFTER  # samples in a row with nothing wrong

        self._can_freeze = can_freeze
        self._anchor = 0
        self._rising = False
        self._still = 0
        self._since_turn = 0
        self._gap = _LONGEST_GAP * _MEMORY
        self._swing = 0
        self._moves_owed = 0
        self._coarse = True  # every count so far has been a multiple of 16, as from a 12-bit converter

    def frozen_at(self) -> int | None:
        """The counts at which it stands frozen, for `suspect` after a reset."""
        return self._anchor if self._moves_owed else None

    def suspect(self, counts: int | None) -> None:
        """Take it to be frozen at these counts until it moves; or with None, believe it again."""
        if counts is None:
            self._moves_owed, self._swing = 0, 0
        else:
            self._moves_owed, self._anchor = _MOVES_TO_THAW, counts

    def value(self, counts: int | None) -> float | None:
        """Judge this cycle's sample. There is a value only while `quality` is GOOD."""
        if counts is None:
            self._lose(NO_ANSWER)
        elif counts <= self._fault_low:
            self._lose(LOOP_LOW)
        elif counts >= self._fault_high:
            self._lose(LOOP_HIGH)
        elif self._can_freeze and self._frozen(counts):
            self._lose(FROZEN)
        elif self.quality == GOOD or self._recovered(counts):
            if self._sound < FORGIVEN_AFTER:
                self._sound += 1
            return self._at_zero + counts * self._per_count
        return None

    def _lose(self, quality: str) -> None:
        if self.quality == GOOD:
            relapse = self._sound < FORGIVEN_AFTER
            self._probation = min(2 * self._probation, LONGEST_PROBATION) if relapse else SHORTEST_PROBATION
        self.quality = quality
        self._sound = 0

    def _recovered(self, counts: int) -> bool:
        self._sound = self._sound + 1 if self._good_low <= counts <= self._good_high else 0
        if self._sound >= self._probation:
            self.quality = GOOD
        return self.quality == GOOD

    def _frozen(self, counts: int) -> bool:
        step = counts - self._anchor
        if self._coarse:  # its noise is reckoned in its own steps
            self._coarse = not counts & 15
            if self._coarse and not self._moves_owed:
                step //= 16
        if self._since_turn < _LONGEST_GAP:
            self._since_turn += 1
        if -STILL_COUNTS <= step <= STILL_COUNTS:
            if self._still < _STILL_SCALE:
                self._still += 1
            if self._still > _STILL_BASE and self._gap <= _LIVELY_GAP * _MEMORY:
                swing = self._swing // _MEMORY
                if swing >= _LIVELY_SWING and self._still > _STILL_BASE + _STILL_SCALE // swing // swing:
                    self._moves_owed = _MOVES_TO_THAW
            return self._moves_owed > 0

        self._anchor = counts
        self._still = 0
        if (step > 0) != self._rising:
            self._rising = step > 0
            # Capped, so that one bad reading does not pass for lasting noise.
            swing = abs(step)
            cap = self._swing // 8 + _LIVELY_SWING
            self._swing += (swing if swing < cap else cap) - self._swing // _MEMORY
            self._gap += self._since_turn - self._gap // _MEMORY
            self._since_turn = 0
        if self._moves_owed:
            self._moves_owed -= 1
        return self._moves_owed > 0
