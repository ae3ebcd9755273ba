"""Every mutant of the interlock module, by Cosmic Ray's operators, against the module's own tests."""

import difflib
import os
import signal
import sys
from itertools import count
from pathlib import Path

from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from tests.firmware.safety import test_interlocks

from firmware.safety import interlocks

CPU_LIMIT_S = 2  # twenty times what the tests take
# A mutated line that no test can tell from the original: why not.
NEVER_NEGATIVE = "the value is never negative"
EQUIVALENT = {
    "TYPE_CHECKING = True": "CPython has typing; the tests under MicroPython would fail",
    "if not TYPE_CHECKING:": "likewise",
    "self._seating_ms = 1": "home() overwrites it",
    "self._seating_ms = -1": "likewise",
    "if out.pump is not ran:": "both are True or False",
    "return self._position_ms <= 0 and self._seating_ms == 0": NEVER_NEGATIVE,
    "return self._position_ms == 0 and self._seating_ms <= 0": NEVER_NEGATIVE,
    "if goal_ms <= 0 and not self.seated():": NEVER_NEGATIVE,
    "if self._seating_ms != 0 or self.outputs.intake_shut or self._intake_opening_ms > 0:": NEVER_NEGATIVE,
    "if self._seating_ms > 0 or self.outputs.intake_shut or self._intake_opening_ms != 0:": NEVER_NEGATIVE,
    "self._intake_opening_ms = max( -1, self._intake_opening_ms - elapsed_ms)": "it is only asked if over 0",
    "if goal_ms >= self._position_ms:": "a goal at the position comes out unchanged",
    "greatest_ms = self._drive_ms(wanted.greatest_pct) if may_open else -1": "the position is the floor",
    "return round(min(opening_pct, 100) * self._travel_ms / 100) if opening_pct >= 0 else 0": "0 gives 0",
}


def mutants(source):
    for name in operator_names():
        operator = get_operator(name)
        if operator.arguments():  # these two rename a variable that the user chooses
            continue
        for occurrence in count():
            if (mutant := mutate_code(source, operator(), occurrence)) is None:
                break
            yield mutant


def survives(source):
    """In a child with a limit on its time: a `**` in the wrong place never ends."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, CPU_LIMIT_S)
        exec(source, vars(interlocks))
        for name, test in vars(test_interlocks).items():
            if name.startswith("test_"):
                test()
        status = 0
    finally:
        os._exit(status)


def changed_line(source, mutant):
    lines = difflib.ndiff(source.splitlines(), mutant.splitlines())
    return " ".join(next(line for line in lines if line.startswith("+"))[1:].split("  #")[0].split())


def main():
    source = Path(interlocks.__file__).read_text()
    assert survives(source), "the tests fail without any mutation"
    every = list(mutants(source))
    survivors = [changed_line(source, mutant) for mutant in every if survives(mutant)]
    unexplained = [line for line in survivors if line not in EQUIVALENT]
    stale = EQUIVALENT.keys() - set(survivors)
    print(f"{len(every)} mutants, {len(survivors)} survive, {len(unexplained)} unexplained (target 0)")
    for line in unexplained:
        print("  survives:", line)
    for line in stale:
        print("  explained, but no longer a survivor:", line)
    return bool(unexplained or stale)


if __name__ == "__main__":
    sys.exit(main())
