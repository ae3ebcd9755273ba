"""Measurements that a test sets by hand."""

from types import SimpleNamespace

from firmware.measure.seat import UNKNOWN


class Measured:
    """A full siphon, running 2 m over its target and well inside every limit."""

    def __init__(self):
        self.parted = False
        self.level = SimpleNamespace(known=True, level_m=2.0, lowest_m=2.0, blind_s=0, correction_m=0.0)
        self.gauge = SimpleNamespace(good=True, vacuum_m=3.0)
        self.valve = SimpleNamespace(seated=False)
        self.seat = SimpleNamespace(verdict=UNKNOWN, judged=False, stuck=False)
        self.pipe = SimpleNamespace(intake_m=-1.7)
        self.flow = SimpleNamespace(head_m=7.5, pipe=self.pipe)
        self.around = SimpleNamespace(
            ceiling_m=7.0,
            ceiling_name="vapour",
            danger_m=8.5,
            danger_name="vapour",
            tailwater_m=-5.5,
            supply_v=None,
            cold=False,
        )

    def set(self, **values):
        """Each value goes to the one part that has a field of its name."""
        parts = self, self.level, self.gauge, self.valve, self.seat, self.pipe, self.flow, self.around
        for name, value in values.items():
            (part,) = (part for part in parts if name in vars(part))
            setattr(part, name, value)
