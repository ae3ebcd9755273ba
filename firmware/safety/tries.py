"""When the pump must rest or give up: after primes that fail, and against a leak that outruns it."""

# The first try comes at once. The later rests outlast a passing fault; after the last it takes a person.
RESTS_S = (0, 60, 180, 600, 1800, 3600, 7200, 14400)
LONG_RESTS = 4  # the count at which they begin
GREATEST_DUTY = 0.4
OVERWORK_S = 900  # of running beyond that duty: then the leak has won


class Tries:
    def __init__(self, count: int = 0, leaks: int = 0) -> None:
        self.count = count  # since a prime last held
        self.leaks = leaks  # since `start`
        self.overwork_s = 0.0
        self.wait_s = 0
        self._rest()

    def spent(self) -> bool:
        return self.count >= len(RESTS_S)

    def _rest(self) -> None:
        self.wait_s = 0 if self.spent() else RESTS_S[self.count]

    def failed(self) -> None:
        self.count += 1
        self._rest()

    def lost_early(self) -> None:
        """A prime worked and did not last. The next try comes as soon as that one did."""
        self._rest()
        self.count += 1

    def held(self) -> None:
        """A prime has lasted. That does not undo a rest, or the end of the tries."""
        if not (self.wait_s or self.spent()):
            self.count = 0

    def pause(self) -> None:
        """After a venting whose cause would follow the next prime. That is no failed try."""
        self.wait_s = max(self.wait_s, RESTS_S[LONG_RESTS])

    def update(self, seconds: int, purging_s: int) -> bool:
        """Account for the pump's time, and say whether a leak has won. Each defeat brings a longer rest."""
        self.wait_s = max(0, self.wait_s - seconds)
        self.overwork_s = max(0.0, self.overwork_s + purging_s - GREATEST_DUTY * seconds)
        if self.overwork_s < OVERWORK_S:
            return False
        self.overwork_s = OVERWORK_S / 2
        self.count = max(self.count, LONG_RESTS + self.leaks)
        self.leaks += 1
        self._rest()
        return True
