"""Follows one run's fault: when it came to matter, when its alarm was due, and what was named first."""

from dataclasses import dataclass

from simulator.campaign.case import CAUSES, HOUR_S, INFERRED, Case
from simulator.campaign.consequence import BLINDING_M, Consequence, blinding_s
from simulator.plant import Plant

LOOK_EVERY_S = 10
CHECK_WITHIN_S = 13 * HOUR_S  # routine reference checks come every 12 hours
AFTER_CHECK_S = 300  # for its result to be read
# From when a fault matters until its alarm is due.
ALLOWED_S = {
    "intake_blockage": 1800,
    "air_leak": 1800,
    "growing_leak": 1800,
    "vortex": 1800,
    "outlet_blockage": 2 * HOUR_S,
    "pump_dies": 2 * HOUR_S,
    "valve_stuck": CHECK_WITHIN_S,
    "sensor_drift": 0,
}
AFTER_NAMING_S = 1800  # to see what the controller then does
LATE_WATCH_S = 2 * HOUR_S  # past its time, to tell a late alarm from none
WATCH_S = 2 * HOUR_S + LATE_WATCH_S
SLOW_WATCH_S = {"sensor_drift": 12 * HOUR_S, "pump_dies": 12 * HOUR_S}  # these may take a day to grow
HARMLESS_WATCH_S = 2 * HOUR_S  # at its full size, for a fault to come to matter


@dataclass
class Naming:
    """Times are seconds of the plant."""

    matters_s: int | None = None  # None for a fault with no consequence, and for a direct readout
    consequence: str = ""
    due_s: int | None = None
    named_s: int | None = None
    wrong_first: str = ""  # the first false alarm between the fault's beginning and its naming

    @property
    def in_time(self) -> bool:
        return self.named_s is not None and (self.due_s is None or self.named_s <= self.due_s)


class Inquest:
    def __init__(self, case: Case, plant: Plant) -> None:
        self._case, self._plant = case, plant
        self._true = next(true for true in plant.siphons if true.id == case.siphon)
        self.naming = Naming()
        self.names = {CAUSES[case.kind]} if case.kind in CAUSES else set()  # the codes that are right
        if case.kind == "pump_failure":
            self.names.add("pump_fault")
        self._consequence: Consequence | None = None
        if case.kind == "sensor_drift":
            if (time_s := blinding_s(plant)) is not None:
                self._matters(time_s, f"the reading is {BLINDING_M} m off")
        elif case.kind in INFERRED:
            self._consequence = Consequence(case, plant)
        self._grown_s = case.at_s + max((event.over or 0 for event in plant.scenario.events), default=0)
        self._checking = self._check_counts = False

    def _matters(self, time_s: int, consequence: str) -> None:
        naming, self._consequence = self.naming, None
        naming.matters_s, naming.consequence = time_s, consequence
        naming.due_s = time_s + ALLOWED_S[self._case.kind]

    def step(self) -> None:
        """Call after every second."""
        time_s, dead_pump = self._plant.time_s, self._case.kind == "pump_dies"
        if time_s <= self._case.at_s:
            return
        if dead_pump and not self._true.primed:
            self.names.add("prime_failed")
        looks = dead_pump or time_s % LOOK_EVERY_S == 1  # a purge may be over in seconds
        if looks and self._consequence and (consequence := self._consequence.now()):
            self._matters(time_s, consequence)

    def note_check(self, checking: bool) -> None:
        """Whether a reference check is in hand. The first to begin after a valve has stuck must find it."""
        naming, time_s = self.naming, self._plant.time_s
        if self._case.kind == "valve_stuck" and naming.due_s is not None and checking != self._checking:
            if self._check_counts:
                naming.due_s = min(naming.due_s, time_s + AFTER_CHECK_S)
            self._check_counts = checking
        self._checking = checking

    def note_right(self) -> None:
        if self.naming.named_s is None:
            self.naming.named_s = self._plant.time_s

    def note_wrong(self, alarm: str) -> None:
        naming = self.naming
        if self._plant.time_s >= self._case.at_s and naming.named_s is None and not naming.wrong_first:
            naming.wrong_first = alarm

    def is_over(self) -> bool:
        """Whether a fault that needs inference has nothing more to show."""
        naming, kind, time_s = self.naming, self._case.kind, self._plant.time_s
        if kind not in INFERRED:
            return False
        if naming.named_s is not None and kind == "sensor_drift":  # whether it matters is known beforehand
            return time_s >= naming.named_s + AFTER_NAMING_S
        if naming.matters_s is None or naming.due_s is None:
            return kind not in ("pump_dies", "growing_leak") and time_s >= self._grown_s + HARMLESS_WATCH_S
        if naming.named_s is not None:
            return time_s >= max(naming.named_s, naming.matters_s) + AFTER_NAMING_S
        return time_s >= naming.due_s + SLOW_WATCH_S.get(kind, LATE_WATCH_S)
