"""Whether the board took part. A board that does nothing breaks no limit, and must not pass for that."""

from typing import NamedTuple

from gateway.board.control_settings import control_settings
from gateway.quantities.display import duration
from gateway.site import Siphon
from shared_model import messages
from simulator.bench import Bench
from simulator.rig.desk import DeskBoard
from simulator.rig.ends import RELAY_FLAGS
from simulator.terminals import Drive

LEAST_HEARD = 0.5
DISAGREE_S = 5  # the two Picos' seconds are out of step by one at most
SIGNAL_PCT = 10.0
TRAVEL_DOUBT, TRAVEL_DOUBT_MS = 0.3, 2000
FLOWS_AFTER_S = 180  # beyond priming: the valve's homing, the pump's first rest, and a gentle opening


class Check(NamedTuple):
    name: str
    ok: bool
    message: str


class Witness:
    """Holds what the controller says that it does against what arrives at the plant."""

    def __init__(self, board: DeskBoard, bench: Bench, siphon: Siphon) -> None:
        self._board, self._bench, self._siphon = board, bench, siphon
        self._true = bench.plant.siphons[bench.site.siphons.index(siphon)]
        self._settings = control_settings(bench.site, siphon)
        self._seconds = self.unheard_s = 0
        self._damaged_before = board.damaged_frames
        self._disagreed_s = dict.fromkeys((*RELAY_FLAGS, "valve_signal"), 0)
        self._miswired: dict[str, None] = {}
        self._valve_pct = self._asked_ms = self._seen_ms = 0.0
        self._flowed = False
        board.each_second = self._step

    @property
    def damaged_frames(self) -> int:
        return self._board.damaged_frames - self._damaged_before

    def _step(self, drive: Drive) -> None:
        self._seconds += 1
        self._seen_ms += drive.valve_open_ms
        self._flowed |= self._true.primed and self._true.flow_m3_s > self._true.free_flow_m3_s / 1000
        readings = [frame for frame in self._board.frames if frame[0] == messages.READING]
        if not self._board.heard:
            self.unheard_s += 1
        if not (readings and self._board.heard):
            return
        flags, valve_pct = int(readings[-1][6]), int(readings[-1][8]) / 10
        self._asked_ms += max(0.0, valve_pct - self._valve_pct) / 100 * self._settings["travel_ms"]
        self._valve_pct = valve_pct
        seen = (drive.pump, drive.air_valve, drive.breaker_open, drive.intake_shut)
        wrong = [on != bool(flags & flag) for on, flag in zip(seen, RELAY_FLAGS.values(), strict=True)]
        setpoint_pct = drive.valve_setpoint_pct
        wrong.append(setpoint_pct is not None and abs(setpoint_pct - valve_pct) > SIGNAL_PCT)
        for name, differs in zip(self._disagreed_s, wrong, strict=True):
            self._disagreed_s[name] = self._disagreed_s[name] + 1 if differs else 0
            if self._disagreed_s[name] >= DISAGREE_S:
                self._miswired[name] = None

    def checks(self) -> list[Check]:
        """Call once the board is closed."""
        time_s, whole_s = self._bench.plant.time_s, self._bench.scenario.duration
        finished = Check("finished", time_s >= whole_s, f"ran {duration(time_s)} of {duration(whole_s)}")
        return [finished, self._link(), *self._outputs(), *self._flow()]

    def _link(self) -> Check:
        message = f"{self.unheard_s} s without a report, {self.damaged_frames} damaged frames"
        if not self._board.stopped:
            return Check(
                "link", False, f"{message}; the board did not confirm its stop, and may still be started"
            )
        return Check("link", self.unheard_s <= (1 - LEAST_HEARD) * self._seconds, message)

    def _outputs(self) -> list[Check]:
        if self._board.end.mode != "wired":
            return []
        names = list(self._miswired)
        assert self._siphon.discharge_valve
        timed = self._siphon.discharge_valve.actuator == "open-close" and not self.unheard_s
        if timed and abs(self._seen_ms - self._asked_ms) > TRAVEL_DOUBT * self._asked_ms + TRAVEL_DOUBT_MS:
            names.append("valve_open")
        if names:
            return [
                Check("outputs", False, f"the pins of {', '.join(names)} do not do what the controller says")
            ]
        return [Check("outputs", True, "the pins did what the controller said")]

    def _flow(self) -> list[Check]:
        """Only where the scenario leaves the controller time to start, undisturbed."""
        site, scenario = self._bench.site, self._bench.scenario
        calm_s = min([self._bench.plant.time_s, *(event.at for event in scenario.events)])
        needed_s = FLOWS_AFTER_S + (0 if scenario.primed else self._settings["prime_ms"] / 1000)
        if self._flowed:
            return [Check("siphoned", True, "the siphon primed and ran")]
        if calm_s < needed_s or site.reservoir.level - site.reservoir.target <= site.control.restart_above:
            return []
        return [
            Check("siphoned", False, f"no water flowed, though {duration(needed_s)} should have been enough")
        ]
