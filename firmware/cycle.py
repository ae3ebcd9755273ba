"""The one-second cycle: commands, readings, the controller's step, outputs, and the report."""

import gc

from firmware.control.controller import Controller
from firmware.hardware.clock import ticks_add, ticks_diff, ticks_ms
from firmware.hardware.flash import Storage
from firmware.hardware.inputs import Inputs, Terminals
from firmware.hardware.link import LONGEST_STALL_MS, Link
from firmware.hardware.relays import Actuators
from firmware.journal import Journal
from firmware.signals import CYCLE_MS, Outputs
from shared_model import messages
from shared_model.frames import encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from machine import WDT

    from firmware.hardware.bench import Bench

HELLO_EVERY_S = 60
WELL_AFTER_S = 600  # a crash later than this is not one of a series
# A shorter valve pulse is ended before the report, which a stalled link or a flash write can hold up.
_SHORT_PULSE_MS = LONGEST_STALL_MS + 100
# A collection takes a Pico about 20 ms. Done while idle, it never falls in a cycle or a valve pulse.
_COLLECT_EVERY_S, _COLLECTION_MS = 20, 50
_OPTIONAL_SCALES = messages.WIRE_SCALES[messages.POSITION :]


class Cycle:
    def __init__(
        self, settings: "dict[str, Any]", storage: Storage, actuators: Actuators, link: Link, cause: str
    ) -> None:
        self._storage, self._actuators, self._link = storage, actuators, link
        self._bench: Bench | None = None
        if settings["bench"]:
            from firmware.hardware import bench  # only then, to spare the heap

            self._bench = bench.Bench(settings["wiring"])
        self._terminals = self._bench or Terminals(settings["wiring"])
        self._inputs = Inputs(settings["wiring"], self._terminals)
        self._controller = Controller(settings["control"], storage.enabled)
        self.journal = Journal(storage.boot)
        self.journal.add(0, "boot", cause)
        self._identity = "%s,%s,%s,%s,%d,%s,%d" % (
            settings["site"],
            settings["siphon"],
            settings["fingerprint"],
            settings["firmware"],
            storage.boot,
            cause,
            settings["bench"],
        )
        self._datum_mm = settings["datum_mm"]
        self._uptime_s = 0
        self._next_hello_s = 0

    def run(self, watchdog: "WDT") -> "Iterator[int]":
        """Yields the milliseconds to sleep, and ends when a reset is asked for."""
        link, actuators = self._link, self._actuators
        due = ticks_ms()
        last = ticks_add(due, -CYCLE_MS)
        collect_s = 0
        part_ms = -CYCLE_MS // 2  # so that jitter never shows one second twice
        while not self._storage.reset_for:
            now = ticks_ms()
            elapsed_ms = ticks_diff(now, last)
            last = now
            part_ms += elapsed_ms
            self._uptime_s += part_ms // 1000
            part_ms %= 1000

            for frame in link.receive():
                self._take(frame)
            outputs = self._controller.step(self._inputs.sample(), elapsed_ms)
            pulse_ms = actuators.apply(outputs)
            if 0 < pulse_ms < _SHORT_PULSE_MS:
                yield pulse_ms
                actuators.end_pulse()
            self._record()
            self._report(outputs)
            if pulse_ms >= _SHORT_PULSE_MS:
                yield actuators.pulse_left_ms()
                actuators.end_pulse()
            watchdog.feed()

            due = ticks_add(due, CYCLE_MS)
            if self._uptime_s >= collect_s and ticks_diff(due, ticks_ms()) > _COLLECTION_MS:
                collect_s = self._uptime_s + _COLLECT_EVERY_S
                gc.collect()
            rest_ms = ticks_diff(due, ticks_ms())
            if rest_ms < -CYCLE_MS // 2:  # cycles that were missed are not made up in a rush
                due = ticks_ms()
            yield rest_ms if rest_ms > 0 else 0

    def _take(self, frame: list[str]) -> None:
        if frame[0] == messages.COMMAND:
            self._link.answer(frame, self._obey)
            if frame[2] == "raw":
                fields = (self._terminals.levels(), self._actuators.levels(), self._inputs.currents())
                self._link.queue(encode(messages.RAW, int(frame[1]), ",".join(fields)))
        elif frame[0] == messages.INJECT and self._bench:
            self._bench.inject(frame)

    def _obey(self, name: str, arguments: list[str]) -> str:
        if name == "seen":
            try:
                self.journal.seen(int(arguments[0]), int(arguments[1]))
            except (IndexError, ValueError):
                return "malformed"
        elif name == "hello":
            self._next_hello_s = 0
        elif name == "reset":
            self._storage.reset_for = self._storage.reset_for or name
        elif name == "maintenance":
            self._storage.reset_for = name
            return self._controller.command("stop", [])
        elif name != "raw":
            return self._controller.command(name, arguments)
        return ""

    def _record(self) -> None:
        """Before the report, so that a stop is on the flash by the time that it is acknowledged."""
        storage, controller = self._storage, self._controller
        if controller.enabled != storage.enabled:
            storage.enabled = controller.enabled
            storage.save()
        if storage.crashes and self._uptime_s > WELL_AFTER_S:
            storage.crashes = 0
            storage.save()
        while storage.faults:
            self.journal.add(self._uptime_s, "flash_fault", storage.faults.pop(0))
        while self._inputs.events:
            self.journal.add(self._uptime_s, *self._inputs.events.pop(0))
        while controller.events:
            self.journal.add(self._uptime_s, *controller.events.pop(0))

    def _report(self, outputs: Outputs) -> None:
        link, controller, inputs = self._link, self._controller, self._inputs
        if self._uptime_s >= self._next_hello_s:
            self._next_hello_s = self._uptime_s + HELLO_EVERY_S
            rest = ",%d,%d,%d" % (link.dropped, self.journal.dropped, self._datum_mm)
            link.queue_counted(messages.HELLO, self._identity + rest)

        values = inputs.readings.values
        level, outlet, vacuum, plan = values[0], values[1], values[2], controller.plan_m
        fields = "%d,%d,%s,%s,%d,%s,%d,%s,%d,%s,%s,%s" % (
            self._storage.boot,
            self._uptime_s,
            controller.state,
            controller.limit,
            controller.flags | messages.BENCH if self._bench else controller.flags,
            inputs.qualities,
            round(outputs.valve_pct * 10),
            "" if plan is None else round(plan * 1000),
            controller.failed_primes,
            "" if level is None else round(level * 1000),
            "" if outlet is None else round(outlet * 1000),
            "" if vacuum is None else round(vacuum),
        )
        if inputs.has_optional:
            for value, scale in zip(values[messages.POSITION :], _OPTIONAL_SCALES):
                fields += "," if value is None else ",%d" % round(value * scale)
        link.queue_counted(messages.READING, fields)

        if self.journal.waiting:
            link.queue(self.journal.due(self._uptime_s))
        if self._bench:
            link.queue(self._bench.report(self._storage.boot, self._actuators.flags, outputs))
        link.flush()
