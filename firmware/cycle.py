"""The one-second cycle: commands, readings, the controller's step, outputs, and the report."""

import gc

from firmware.control.controller import Controller
from firmware.control.drawdown import COMMANDS as PLAN_COMMANDS
from firmware.hardware.clock import ticks_add, ticks_diff, ticks_ms
from firmware.hardware.flash import Storage
from firmware.hardware.inputs import Inputs, Terminals
from firmware.hardware.link import Link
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
# The conversions take a varying time, and are over by this point of the cycle. A valve pulse starts then,
# so the next cycle always knows in time whether it goes on.
PULSE_AT_MS = 600
# A collection takes a Pico about 25 ms, and would hold back the end of a pulse, so it is done between them.
# A running siphon's garbage would fill the heap in about 30 s.
_COLLECT_EVERY_S = 20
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
        self._inputs = Inputs(settings["wiring"], self._terminals, storage.frozen)
        owner = "%s,%d" % (settings["site"], settings["bench"])
        if storage.owner != owner:
            storage.owner, storage.plan = owner, {}
        self._controller = Controller(settings["control"], storage.enabled, storage.memory, storage.plan)
        for table in ("stages", "pipe", "valve_curve"):  # the controller has its own, and the heap is small
            settings["control"].pop(table, None)
        self._simulated = bool(settings.get("simulated"))
        self._marks = (messages.BENCH if self._bench else 0) | (messages.SIMULATED if self._simulated else 0)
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
        self._next_hello_s = self._next_plan_s = self._collect_s = 0
        self._raw_asked: int | None = None  # the command's sequence number
        self._stood: tuple[object, ...] = ()
        self._standing_text = ""

    def run(self, watchdog: "WDT") -> "Iterator[int]":
        """Yields the milliseconds to sleep, and ends when a reset is asked for."""
        link, actuators = self._link, self._actuators
        due = ticks_ms()
        last = ticks_add(due, -CYCLE_MS)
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
            readings = self._inputs.sample()
            if self._raw_asked is not None:
                self._report_raw(self._raw_asked)
            outputs = self._controller.step(readings, elapsed_ms)
            actuators.apply(outputs)
            self._record()
            self._report(outputs)
            watchdog.feed()

            if self._uptime_s >= self._collect_s and not actuators.moving:
                self._collect_s = self._uptime_s + _COLLECT_EVERY_S
                gc.collect()
            if actuators.waiting_ms:
                yield max(0, PULSE_AT_MS + ticks_diff(due, ticks_ms()))
                actuators.start_pulse()
            now = ticks_ms()
            rest_ms = CYCLE_MS - ticks_diff(now, due) % CYCLE_MS  # a cycle that was missed is not made up
            due = ticks_add(now, rest_ms)
            yield rest_ms

    def _take(self, frame: list[str]) -> None:
        if frame[0] == messages.COMMAND:
            self._link.answer(frame, self._obey)
            if frame[2] == "raw":
                self._raw_asked = int(frame[1])
        elif frame[0] == messages.INJECT and self._bench:
            self._bench.inject(frame)

    def _obey(self, name: str, arguments: list[str]) -> str:
        if name == "seen":
            try:
                self.journal.seen(int(arguments[0]), int(arguments[1]))
            except (IndexError, ValueError):
                return "malformed"
        elif name == "hello":
            self._next_hello_s = self._next_plan_s = 0
        elif name == "reset":
            self._storage.reset_for = self._storage.reset_for or name
        elif name == "maintenance":
            self._storage.reset_for = name
            return self._controller.command("stop", [])
        elif name in PLAN_COMMANDS:
            refusal = self._controller.command(name, arguments)
            self._store()  # and say what is now in force, before the answer
            return refusal or ("not_stored" if self._storage.faults else "")
        elif name != "raw":
            if name == "start":
                self._inputs.believe_again()
            return self._controller.command(name, arguments)
        return ""

    def _report_raw(self, sequence: int) -> None:
        self._raw_asked = None
        fields = (self._terminals.levels(), self._actuators.levels(), self._inputs.currents())
        self._link.queue(encode(messages.RAW, sequence, ",".join(fields)))

    def _store(self) -> None:
        storage, controller = self._storage, self._controller
        memory, frozen, plan = controller.safety.memory, self._inputs.frozen, controller.drawdown.kept
        if (
            controller.enabled != storage.enabled
            or memory is not storage.memory
            or frozen is not storage.frozen
            or plan is not storage.plan
        ):
            if plan is not storage.plan:
                self._link.queue_counted(messages.PLAN, controller.drawdown.report())
            storage.enabled, storage.memory, storage.frozen = controller.enabled, memory, frozen
            storage.plan = plan
            storage.save()
            self._collect_s = max(self._collect_s, self._uptime_s + 1)  # this cycle has computed enough

    def _record(self) -> None:
        """Before the report, so that a stop is on the flash by the time that it is acknowledged."""
        storage, controller = self._storage, self._controller
        self._store()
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
            rest = ",%d,%d,%d,%d" % (link.dropped, self.journal.dropped, self._datum_mm, self._simulated)
            link.queue_counted(messages.HELLO, self._identity + rest)
        if self._uptime_s >= self._next_plan_s:  # by turns with the HELLO, or the two would fill the link
            self._next_plan_s = self._next_hello_s - HELLO_EVERY_S // 2
            self._next_plan_s += HELLO_EVERY_S if self._next_plan_s <= self._uptime_s else 0
            link.queue_counted(messages.PLAN, controller.drawdown.report())

        values = inputs.readings.values
        level, outlet, vacuum = values[0], values[1], values[2]
        correction_mm = controller.drawdown.correction_mm
        qualities, distrust = inputs.qualities, controller.safety.sensor.fault
        if distrust and level is not None:
            level, qualities = None, distrust + qualities[1:]
        fields = "%d,%d,%s,%s,%s,%s" % (
            self._storage.boot,
            self._uptime_s,
            self._standing(qualities, outputs.valve_pct),
            "" if level is None else round(level * 1000) + correction_mm,
            "" if outlet is None else round(outlet * 1000),
            "" if vacuum is None else round(vacuum),
        )
        if inputs.has_optional or correction_mm:
            for value, scale in zip(values[messages.POSITION :], _OPTIONAL_SCALES):
                fields += "," if value is None else ",%d" % round(value * scale)
        if correction_mm:
            fields += ",%d" % correction_mm
        link.queue_counted(messages.READING, fields)

        if self.journal.waiting:
            link.queue(self.journal.due(self._uptime_s))
        if self._bench:
            link.queue(self._bench.report(self._storage.boot, self._actuators.flags, outputs))
        link.flush()

    def _standing(self, qualities: str, valve_pct: float) -> str:
        """The fields of a reading that seldom change."""
        own = self._controller
        now = (own.state, own.limit, own.flags, qualities, valve_pct, own.plan_m, own.failed_primes)
        if now != self._stood:
            self._stood = now
            self._standing_text = "%s,%s,%d,%s,%d,%s,%d" % (
                own.state,
                own.limit,
                own.flags | self._marks,
                qualities,
                round(valve_pct * 10),
                "" if own.plan_m is None else round(own.plan_m * 1000),
                own.failed_primes,
            )
        return self._standing_text
