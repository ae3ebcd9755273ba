"""Turns the conditions that the checks see into alarm changes, after their on and off delays."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from gateway.alarms.codes import AlarmChange


class Defaults(NamedTuple):
    on_delay_s: float
    off_delay_s: float
    cleared: str


# A check that already waits for its own evidence has no on delay. Off delays outlast a purge or a retry.
DEFAULTS = {
    "loss_of_prime": Defaults(0, 10, "the siphon is primed again."),
    "air_accumulation": Defaults(0, 30, "the air is out of the chamber."),
    "air_leak": Defaults(30, 600, "air no longer arrives faster than usual."),
    "vapour_limit": Defaults(20, 300, "the lowest pressure is outside the vapour margin again."),
    "vapour_limit_forecast": Defaults(120, 1800, "the vapour margin is no longer about to be reached."),
    "collapse_risk": Defaults(20, 300, "the vacuum is within what the pipe can bear again."),
    "intake_blocked": Defaults(90, 180, "the intake no longer shows a blockage."),
    "outlet_restricted": Defaults(120, 180, "the outlet no longer shows a restriction."),
    "low_submergence": Defaults(60, 900, "there is enough water over the intake for the present flow."),
    "prime_failed": Defaults(0, 10, "priming is no longer failing."),
    "pump_fault": Defaults(0, 10, "purges draw air again."),
    "valve_fault": Defaults(30, 60, "the discharge valve follows its commands again."),
    "sensor_fault": Defaults(0, 120, "every sensor reads sensibly again."),
    "drawdown_rate": Defaults(0, 600, "the level no longer falls faster than allowed."),
    "below_target": Defaults(0, 600, "the reservoir is no longer under its target."),
    "no_progress": Defaults(0, 900, "the siphon is making progress again."),
    "high_level": Defaults(120, 600, "the reservoir is below its high level again."),
    "freeze_risk": Defaults(300, 1800, "the water is no longer near freezing."),
    "low_supply": Defaults(60, 300, "the supply voltage has recovered."),
    "controller_reset": Defaults(0, 600, "the controller has not restarted again."),
    "switched_off": Defaults(10, 10, "the local off switch is no longer on."),
}


class ChosenDelays(Protocol):
    """What a site file sets for one alarm. None leaves the default."""

    @property
    def on_delay(self) -> float | None: ...
    @property
    def off_delay(self) -> float | None: ...


class Alarms:
    """One siphon's alarms. The owner sets `now_s` and collects `changes`."""

    def __init__(
        self, site_title: str, siphon_id: str, delays: Mapping[str, ChosenDelays], footer: Callable[[], str]
    ) -> None:
        self.now_s = 0.0
        self.active: dict[str, str] = {}
        self.changes: list[AlarmChange] = []
        self._siphon_id = siphon_id
        self._heading = f"{site_title}, siphon {siphon_id}: "
        self._footer = footer
        self._differs_since_s: dict[str, float] = {}
        self._delays_s: dict[str, tuple[float, float]] = {}
        for code, (on_s, off_s, _) in DEFAULTS.items():
            if chosen := delays.get(code):
                on_s = on_s if chosen.on_delay is None else chosen.on_delay
                off_s = off_s if chosen.off_delay is None else chosen.off_delay
            self._delays_s[code] = (on_s, off_s)

    def judge(self, code: str, present: bool | None, describe: Callable[[], str]) -> None:
        """Take a check's verdict. None is no evidence either way, and leaves the alarm as it is."""
        if present is None or present == (code in self.active):
            if self._differs_since_s:
                self._differs_since_s.pop(code, None)
            return
        since_s = self._differs_since_s.setdefault(code, self.now_s)
        if self.now_s - since_s >= self._delays_s[code][not present]:
            self._change(code, present, describe() if present else DEFAULTS[code].cleared)

    def withdraw(self, code: str, reason: str) -> None:
        """End an alarm at once, because another has taken over or it no longer applies."""
        self._differs_since_s.pop(code, None)
        if code in self.active:
            self._change(code, False, reason)

    def reword(self, code: str, text: str) -> None:
        """Bring an active alarm's message up to date, without a new event."""
        if code in self.active:
            self.active[code] = self._heading + text + self._footer()

    def _change(self, code: str, active: bool, text: str) -> None:
        self._differs_since_s.pop(code, None)
        message = self._heading + text + self._footer()
        if active:
            self.active[code] = message
        else:
            del self.active[code]
        self.changes.append(AlarmChange(self.now_s, self._siphon_id, code, active, message))
