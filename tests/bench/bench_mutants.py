"""Every mutant of each module of the safety layer, by Cosmic Ray's operators, against the module's own tests.

python -m tests.bench.bench_mutants [module ...]
"""

import ast
import copy
import importlib
import inspect
import os
import signal
import sys
import warnings
from collections import Counter
from itertools import product
from pathlib import Path
from typing import NamedTuple

import parso
from cosmic_ray.ast import ast_nodes
from cosmic_ray.plugins import get_operator, operator_names

from firmware import safety

MODULES = sorted(path.stem for path in Path(safety.__file__).parent.glob("[!_]*.py"))
CPU_LIMIT_S = 10  # the slowest file of tests takes about a second
MOST_TESTS = 250  # an exit status names the test that failed

# Why a mutant may survive. These behave as the original does, on anything that the firmware can give them.
ANNOTATION = "it changes a type annotation"
OVERWRITTEN = "the value is overwritten before it is read"
NO_SUCH_VALUE = "they differ only on a value that cannot occur there"
SAME_RESULT = "both come to the same result"
SINGLETON = "`is` for `==` between two booleans or two small integers"
EQUIVALENT = ANNOTATION, OVERWRITTEN, NO_SUCH_VALUE, SAME_RESULT, SINGLETON
# These do differ from the original, and are tolerated.
INTERNED = "`is` for `==` between two names, which holds only because Python interns literal strings"
TYPING = "it imports `typing`, which fails only under MicroPython"
FIRST_LEVEL = "it matters only if the valve seats within 5 s of a boot, with the level under the target"
TOLERATED = INTERNED, TYPING, FIRST_LEVEL

# By module and reason, a part of the mutated line. Annotations and `typing` need no entry.
EXPLAINED = {
    "interlocks": {
        NO_SUCH_VALUE: ["move_pct <= 0"],
        # A wait that has run out may go on counting down.
        SAME_RESULT: ["_intake_opening_ms != 0:", "_intake_opening_ms >= 0:", "_intake_opening_ms > -1:"],
        SINGLETON: ["out.pump is not ran"],
    },
    "layer": {
        NO_SUCH_VALUE: ["verdict <= STOPPED", "position_pct != 0"],
        SAME_RESULT: ["int(101 * GREATEST_DUTY)", "if gauge.good else -1.0"],
        SINGLETON: [
            "low_float is self._float_down",
            "bool(fault) is not",
            "distrusted is not self.level_distrusted",
            "verdict is FLOWING",
            "verdict is not FLOWING",
            "verdict is STOPPED",
        ],
        INTERNED: ["shut_for is not self.shut_for"],
    },
    "level_sensor": {
        OVERWRITTEN: ["(None, 1.0, 0.0)", "(None, -1.0, 0.0)", "None, 1.0, 0, []", "None, -1.0, 0, []"]
    },
    "rate": {SAME_RESULT: ["risen_m >= 0"]},
    "shutting": {
        NO_SUCH_VALUE: ['>= "stop"'],
        SINGLETON: ["verdict is FLOWING"],
        INTERNED: ['held is "', "self.reason is name"],
    },
    "tries": {OVERWRITTEN: ["self.wait_s = 1", "self.wait_s = -1"], SAME_RESULT: ["OVERWORK_S // 2"]},
    "venting": {
        NO_SUCH_VALUE: ['> "alarm"', '<= "collapse"', "verdict >= UNKNOWN"],
        SINGLETON: ["verdict is FLOWING", "verdict is UNKNOWN"],
        INTERNED: ['reason is "', 'shut_for is "', 'shut_for is not "', 'danger_name is "'],
        FIRST_LEVEL: ["_shut_level_m = -1.0"],
    },
}


class Mutant(NamedTuple):
    source: str
    number: int  # of the changed line
    was: str
    line: str


def mutants(source):
    # The two operators with arguments rename a variable that the user chooses.
    operators = [kind() for kind in map(get_operator, operator_names()) if not kind.arguments()]
    lines = source.splitlines(keepends=True)

    def offset(row, column):
        return sum(map(len, lines[: row - 1])) + column

    for node, operator in product(ast_nodes(parso.parse(source)), operators):
        for index, _ in enumerate(operator.mutation_positions(node)):
            changed = operator.mutate(copy.deepcopy(node, {id(node.parent): node.parent}), index)
            end = offset(*node.end_pos)
            mutated = source[: end - len(node.get_code())] + changed.get_code() + source[end:]
            pairs = enumerate(zip(lines, mutated.splitlines(keepends=True), strict=True), 1)
            number, (was, line) = next((number, pair) for number, pair in pairs if pair[0] != pair[1])
            yield Mutant(mutated, number, tidy(was), tidy(line))


def tidy(line):
    return " ".join(line.split("  #")[0].split()).replace("( ", "(").replace("[ ", "[")


def cases(test):
    """The arguments of each call that pytest would make. These tests take no fixtures."""
    tables = []
    for mark in getattr(test, "pytestmark", []):
        names, rows = mark.args
        if isinstance(names, str):
            names, rows = [names], [[row] for row in rows]
        tables.append([list(zip(names, row, strict=True)) for row in rows])
    return [dict(pair for row in rows for pair in row) for rows in product(*tables)]


class Trial:
    def __init__(self, name):
        self.module = importlib.import_module(f"firmware.safety.{name}")
        self.source = inspect.getsource(self.module)
        self._tests = importlib.import_module(f"tests.firmware.safety.test_{name}")
        self._code = compile(inspect.getsource(self._tests), self._tests.__file__, "exec")
        self._order = [name for name in vars(self._tests) if name.startswith("test_")]
        assert 0 < len(self._order) < MOST_TESTS

    def survives(self, source):
        """In a child with a limit on its time: a `**` in the wrong place never ends."""
        child = os.fork()
        if not child:
            self._run(source)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 0 < status < MOST_TESTS:  # the next mutant is a neighbour, and likely to fail the same test
            self._order.insert(0, self._order.pop(status - 1))
        return status == 0

    def _run(self, source):
        status = MOST_TESTS
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, CPU_LIMIT_S)
            exec(source, vars(self.module))
            exec(self._code, vars(self._tests))
            for name in self._order:
                status = self._order.index(name) + 1
                test = getattr(self._tests, name)
                for arguments in cases(test):
                    test(**arguments)
            status = 0
        finally:
            os._exit(status)


def without_annotations(source):
    tree = ast.parse(source)
    for node in ast.walk(tree):
        for field in ("annotation", "returns"):
            if hasattr(node, field):
                setattr(node, field, None)
    return ast.dump(tree)


def explain(explained, source, mutant):
    """The reason why a mutant may survive, and the entry of the table that gives it."""
    if "TYPE_CHECKING" in mutant.was:
        return TYPING, None
    if without_annotations(mutant.source) == without_annotations(source):
        return ANNOTATION, None
    for reason, fragments in explained.items():
        for fragment in fragments:
            if fragment in mutant.line and fragment not in mutant.was:
                return reason, fragment
    return "unexplained", None


def judge(name):
    """The count of mutants by their fate, and the explanations that no survivor needed."""
    trial, fates, explained = Trial(name), Counter(), EXPLAINED.get(name, {})
    assert trial.survives(trial.source), f"the tests of {name} fail without any mutation"
    stale = {fragment for fragments in explained.values() for fragment in fragments}
    for mutant in mutants(trial.source):
        fate = "killed"
        if trial.survives(mutant.source):
            fate, fragment = explain(explained, trial.source, mutant)
            stale.discard(fragment)
        if fate == "unexplained":
            print(f"  survives: {name}.py:{mutant.number}: {mutant.line}")
        fates[fate] += 1
    for fragment in sorted(stale):
        print(f"  explained, but no longer a survivor: {name}.py: {fragment}")
    return fates, stale


def figures(fates):
    equivalent, tolerated = (sum(fates[reason] for reason in group) for group in (EQUIVALENT, TOLERATED))
    return fates.total(), fates["killed"], equivalent, tolerated, fates["unexplained"]


def print_row(title, cells):
    print(f"{title:14}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


def main(names):
    if unknown := set(names) - set(MODULES):
        return f"No such module: {', '.join(sorted(unknown))}. Choose from {', '.join(MODULES)}."
    warnings.simplefilter("ignore", SyntaxWarning)  # of `is` with a literal
    total, any_stale = Counter(), False
    print_row("", ["mutants", "killed", "equivalent", "tolerated", "unexplained"])
    for name in names or MODULES:
        fates, stale = judge(name)
        print_row(name, figures(fates))
        total, any_stale = total + fates, any_stale or bool(stale)
    print_row("total", figures(total))
    for title, reasons in [("equivalent", EQUIVALENT), ("tolerated", TOLERATED)]:
        for reason in filter(total.get, reasons):
            print(f"{total[reason]:4} {title}: {reason}")
    print(f"{total['unexplained']:4} unexplained (target 0)")
    return bool(total["unexplained"] or any_stale)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
