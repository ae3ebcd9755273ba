"""Whether the valve answers its moves, and whether shutting it stopped the water."""

from firmware.measure.gauge import ZERO_DOUBT_M

STOPPED, FLOWING, UNKNOWN = range(3)
LEAST_JUMP_M = 0.01  # a jump shows once it passes this and three times the noise
LEAST_ANSWER = 0.25  # of the vacuum that the flow added
LEAVES = 1.5  # what an opening added with leaves on the intake may go in a closing without them
FEEDBACK_MOVES_PCT = 0.5  # more than its noise
FEEDBACK_ERROR_PCT = 8.0


def least_visible(noise_m: float) -> float:
    """The added vacuum whose going, or staying, cannot be mistaken."""
    return 2 * (LEAST_JUMP_M + 3 * noise_m)


class Seat:
    def __init__(self, sealed: bool) -> None:
        self.verdict = STOPPED if sealed else UNKNOWN  # on the last shutting
        self.judged = False  # the valve is on its seat, and the verdict is in
        self.stuck = False
        self.shown_m = 0.0  # the vacuum that the flow surely adds, by the jumps that the gauge has shown
        self.unanswered = False  # the last move that should have shown did not
        self._astray_pct = 0.0  # driven since the feedback last moved
        self._feedback_pct: float | None = None
        self._count_pct = 0.0

    def opened(self) -> None:
        self.judged = False
        if self.verdict == STOPPED:
            self.verdict = UNKNOWN

    def after_move(self, foreseen_m: float, jump_m: float, noise_m: float) -> None:
        visible_m = least_visible(noise_m)
        self.shown_m = max(0.0, self.shown_m + min(jump_m, LEAVES * jump_m) - noise_m)
        if abs(jump_m) > visible_m / 2 and jump_m * foreseen_m > 0:
            self.verdict, self.stuck, self.unanswered = UNKNOWN, False, False
        elif abs(foreseen_m) > 2 * visible_m:
            self.unanswered = True

    def after_shutting(self, added_m: float, jump_m: float, noise_m: float, trapped: bool) -> None:
        """`added_m` is what the flow was thought to add. A foot valve may have `trapped` a surge."""
        visible_m = least_visible(noise_m)
        if -jump_m > max(visible_m / 2, LEAST_ANSWER * self.shown_m):
            if trapped or -jump_m < 3 * added_m + ZERO_DOUBT_M:  # more is a break, or the gauge's own fault
                self.verdict, self.stuck, self.unanswered = STOPPED, False, False
        elif self.shown_m > visible_m and jump_m < visible_m:
            self.verdict, self.stuck = FLOWING, True

    def at_rest(self, excess_m: float) -> None:
        """With no jump to go by, only a reading past all that the zero can do shows flow."""
        if self.verdict == UNKNOWN and excess_m > ZERO_DOUBT_M + 0.1:
            self.verdict, self.stuck = FLOWING, True

    def follows(self, feedback_pct: float, count_pct: float, seated: bool) -> bool:
        """Take the feedback after a move. It is believed only if it has moved, since it may be frozen."""
        last_pct, driven_pct = self._feedback_pct, abs(count_pct - self._count_pct)
        moved = last_pct is not None and abs(feedback_pct - last_pct) > FEEDBACK_MOVES_PCT
        self._feedback_pct, self._count_pct = feedback_pct, feedback_pct if moved else count_pct
        self._astray_pct = 0.0 if moved else self._astray_pct + driven_pct
        if seated and self.verdict != STOPPED:
            if feedback_pct > FEEDBACK_ERROR_PCT:
                self.verdict, self.stuck = FLOWING, True
            elif moved and not self.stuck:
                self.verdict = STOPPED
        elif moved and not seated:
            self.verdict, self.stuck = UNKNOWN, False
        elif self._astray_pct > FEEDBACK_ERROR_PCT:
            self.unanswered = True
        return moved
