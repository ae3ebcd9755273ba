"""The shared model's reference tests, under real MicroPython."""

import subprocess
from pathlib import Path

import pytest

from simulator.board import micropython_command
from tests.shared_model import test_reference_values

ROOT = Path(__file__).parents[2]
RUNNER = """
import sys
sys.path.insert(0, sys.argv[1])
from tests.shared_model import test_reference_values as tests
print(sys.implementation.name, __debug__)
for name in dir(tests):
    if name.startswith("test_"):
        getattr(tests, name)()
        print(name)
"""


def test_the_reference_tests_pass_under_micropython():
    command = micropython_command()
    if command is None:
        pytest.skip("MicroPython is not installed")
    done = subprocess.run([*command, "-c", RUNNER, str(ROOT)], capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    runtime, *passed = done.stdout.splitlines()
    assert runtime == "micropython True"
    assert set(passed) == {name for name in dir(test_reference_values) if name.startswith("test_")}
