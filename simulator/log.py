"""A run as a CSV log: what each board read, with the plant's own values beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TextIO

from gateway.errors import InputError
from gateway.samples import Sample
from gateway.tables import LogWriter
from simulator.bench import Bench

# name: decimals
TRUE_COLUMNS = {"true_level_m": 5, "true_flow_m3_s": 7, "true_air_m3": 7, "true_max_vacuum_m": 3}
LONGEST_INTERVAL_S = 10


@contextmanager
def open_log(path: Path, *inputs: Path) -> Iterator[TextIO]:
    try:
        if path.exists() and any(path.samefile(other) for other in inputs):
            raise InputError(f"{path}: the log would overwrite this input. Give --log another name.")
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except BrokenPipeError:
        raise  # not the log's: whoever read the standard output has gone
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the log: {error.strerror}. Give --log another path."
        ) from error


class Log:
    """Taken at the board's own port, so a lost link leaves no gap. Without power the readings are empty."""

    def __init__(self, bench: Bench, file: TextIO, interval_s: int = LONGEST_INTERVAL_S) -> None:
        self._bench = bench
        self._writer = LogWriter(file, list(TRUE_COLUMNS))
        self._interval_s = interval_s
        self._relays: list[tuple[bool, bool] | None] = [None] * len(bench.drives)
        self._valves_pct: list[float | None] = [0.0] * len(bench.drives)

    def step(self) -> None:
        """Call after every second of the bench."""
        bench = self._bench
        due = bench.plant.time_s % self._interval_s == 0 or bench.finished
        for i, drive in enumerate(bench.drives):
            relays = (drive.pump, drive.air_valve)
            if due or relays != self._relays[i]:
                self._relays[i] = relays
                self._write(i)

    def _write(self, i: int) -> None:
        plant, drive = self._bench.plant, self._bench.drives[i]
        sample = self._bench.boards.reading(i) or Sample(
            0, None, None, None, self._valves_pct[i], False, False
        )
        sample.pump, sample.air_valve = drive.pump, drive.air_valve
        self._valves_pct[i] = sample.discharge_valve_pct
        true, time = plant.siphons[i], plant.scenario.start + timedelta(seconds=plant.time_s)
        truth = (plant.level_m, true.flow_m3_s, true.air_m3, true.max_vacuum_m)
        self._writer.write(time, true.id, sample, *map(round, truth, TRUE_COLUMNS.values()))
