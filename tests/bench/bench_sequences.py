"""The watcher's rule over 10,000 sequences of crashes, copies, reconnections and failing recipients."""

import sys

from hypothesis import settings
from hypothesis.stateful import run_state_machine_as_test

from tests.gateway.watch.test_any_sequence import World

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    chosen = settings(max_examples=count, stateful_step_count=25, deadline=None, database=None)
    run_state_machine_as_test(World, settings=chosen)
    print(f"met     The rule held in {count} sequences.")
