"""A run as a CSV log: what each board read, with the plant's own values beside it."""

from typing import TextIO

from gateway.board.wiring import datum
from gateway.samples import Sample, sample_from_reading
from shared_model import frames, messages
from simulator.bench import Bench
from simulator.outcome import timestamp

COLUMNS = (
    "time,siphon,reservoir_level_m,outlet_level_m,apex_vacuum_kpa,discharge_valve_pct,pump,air_valve,"
    "true_level_m,true_flow_m3_s,true_air_m3,true_max_vacuum_m"
)
LONGEST_INTERVAL_S = 10


class Log:
    """Taken at the board's own port, so a lost link leaves no gap. Without power the readings are empty."""

    def __init__(self, bench: Bench, file: TextIO, interval_s: int = LONGEST_INTERVAL_S) -> None:
        self._bench = bench
        self._file = file
        self._interval_s = interval_s
        self._datum_m = datum(bench.site)
        self._relays: list[tuple[bool, bool] | None] = [None] * len(bench.boards)
        self._valves_pct: list[float | None] = [None] * len(bench.boards)
        file.write(COLUMNS + "\n")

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
        true, readings = plant.siphons[i], ",,"
        if sample := self._sample(i):
            values = (sample.reservoir_level_m, sample.outlet_level_m, sample.apex_vacuum_kpa)
            readings = ",".join("" if value is None else f"{value:.3f}" for value in values)
            self._valves_pct[i] = sample.discharge_valve_pct
        self._file.write(
            f"{timestamp(plant.scenario, plant.time_s)},{true.id},{readings},{self._valves_pct[i] or 0:.1f},"
            f"{drive.pump:d},{drive.air_valve:d},"
            f"{plant.level_m:.5f},{true.flow_m3_s:z.7f},{true.air_m3:.6f},{true.max_vacuum_m:z.3f}\n"
        )

    def _sample(self, i: int) -> Sample | None:
        for frame in reversed(frames.Decoder().feed(self._bench.said[i])):
            if frame[0] == messages.READING:
                return sample_from_reading(frame, self._datum_m, 0.0)
        return None
