"""The story: what is done to the pond, and what must come of it. All that is told is what the gateway saw."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from shared_model import messages
from simulator.demo.stage import Stage

TARGET = "102.90 m"
QUIET_S = 1800  # of plain drawdown first, in which the gateway learns what is normal here
LEAK = {"fault": "air_leak", "rate": "1.5 L/min"}
CHAPTER_S = 3600  # none takes nearly this long, but for the last stretch to the target


@dataclass(frozen=True)
class Line:
    elapsed_s: float
    speaker: str
    text: str

    @property
    def clock(self) -> str:
        return f"{self.elapsed_s // 3600:.0f}:{self.elapsed_s // 60 % 60:02.0f}:{self.elapsed_s % 60:02.0f}"


class Story:
    def __init__(self, tell: Callable[[Line], object]) -> None:
        self.lines: list[Line] = []
        self.events: list[dict[str, Any]] = []
        self._tell = tell

    def say(self, elapsed_s: float, speaker: str, text: str) -> None:
        self.lines.append(Line(elapsed_s, speaker, text))
        self._tell(self.lines[-1])

    def hear(self, event: dict[str, Any]) -> None:
        """An event, as the subscriber got it."""
        if self.events and event["seq"] <= self.events[-1]["seq"]:
            return  # QoS 1 may repeat one
        self.events.append(event)
        text = f"ALARM {event['code']}: {event['message']}" if event["active"] else f"cleared {event['code']}"
        self.say(event["elapsed_s"], "MQTT", f"#{event['seq']} {text}")

    def _got(self, code: str, active: bool) -> bool:
        return any(event["code"] == code and event["active"] == active for event in self.events)

    def play(self, stage: Stage) -> None:
        """Raises Refused where something does not come about."""
        show = Display(stage.site.units)

        def now() -> Sample:
            assert stage.view.sample is not None
            return stage.view.sample

        def say(speaker: str, text: str) -> None:
            self.say(stage.elapsed_s, speaker, text)

        def wait(happened: Callable[[], object], otherwise: str, within_s: float = CHAPTER_S) -> None:
            stage.wait_until(happened, otherwise, within_s)

        wait(lambda: now().state == messages.PRIMING, "The controller did not begin to prime")
        say("priming", "The pipe is empty. With the discharge valve shut, the pump draws the air out.")
        wait(lambda: now().flags & messages.PRIMED, "The siphon did not prime")
        say(
            "priming",
            f"Primed, at {show('vacuum', (now().apex_vacuum_kpa or 0) * 1000)}. The valve opens gently.",
        )

        stage.run_for(QUIET_S / 2)
        say("drawdown", _progress(stage, show))
        stage.run_for(QUIET_S / 2)

        stage.plant.inject(LEAK)
        leaking_from_s = stage.view.time_s or 0.0
        say("leak", f"A joint starts to let in {LEAK['rate']} of air. Nobody tells the controller.")
        wait(lambda: self._got("air_leak", True), "No air_leak reached the subscriber")
        wait(lambda: _purged_since(stage, leaking_from_s), "The controller did not purge the air")
        stage.plant.mend()
        say(
            "leak",
            "The controller has purged the chamber and kept the water flowing. The joint is tightened.",
        )
        stage.run_for(QUIET_S / 3)

        stage.plant.inject({"fault": "prime_break"})
        say("break", "The pipe is vented at the top, and the siphon breaks.")
        broken_s = stage.elapsed_s
        wait(lambda: self._got("loss_of_prime", True), "No loss_of_prime reached the subscriber")
        wait(
            lambda: self._got("loss_of_prime", False) and now().flags & messages.PRIMED, "It did not recover"
        )
        say("recovery", f"Primed again, {duration(stage.elapsed_s - broken_s)} later, with nobody there.")

        wait(lambda: now().state == messages.AT_TARGET, "The target was not reached", 3 * CHAPTER_S)
        wait(lambda: not now().discharge_valve_pct, "The valve did not shut at the target")
        say("target", f"Target reached: the valve is shut. {_level(stage, show)}")


def _purged_since(stage: Stage, time_s: float) -> bool:
    return any(entry.name == "purged" and entry.time_s > time_s for entry in stage.gateway.operator.journal())


def _level(stage: Stage, show: Display) -> str:
    level = stage.view.estimates.level_m
    return f"The level reads {show('length', level.value)}." if level else "The level is not yet known."


def _progress(stage: Stage, show: Display) -> str:
    flow, sample = stage.view.estimates.flow_m3_s, stage.view.sample
    flowing = f"About {show('flow', flow.value)} flows" if flow else "Water flows"
    opening = f" with the valve {sample.discharge_valve_pct:.0f}% open" if sample else ""
    return f"{flowing}{opening}, to keep to the allowed rate. {_level(stage, show)}"
