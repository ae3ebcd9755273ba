"""controller_reset, switched_off, low_supply and freeze_risk: what the control panel reports of itself."""

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site import Site
from shared_model import messages


class PanelCheck:
    KEPT = ("boot",)

    def __init__(self, site: Site, alarms: Alarms, show: Display) -> None:
        self.boot: int | None = None
        self._site, self._alarms, self._show = site, alarms, show
        self._restarted_s: float | None = None
        self._supply_v = self._temperature_c = 0.0
        self._flowing = False

    def note_boot(self, sample: Sample) -> None:
        if self.boot is not None:
            self._restarted_s = sample.elapsed_s
            self._alarms.judge("controller_reset", True, self._describe_reset)
        self.boot = sample.boot

    def step(self, sample: Sample, flowing: bool) -> None:
        alarms, limits = self._alarms, self._site.limits
        if "controller_reset" in alarms.active:
            self._restarted_s = None
        alarms.judge("controller_reset", self._restarted_s is not None, self._describe_reset)
        alarms.judge("switched_off", bool(sample.flags & messages.OFF_SWITCH), self._describe_switch)

        if sample.supply_v is not None:
            self._supply_v = sample.supply_v
            least_v = limits.low_supply + n.SUPPLY_RECOVERY_V * ("low_supply" in alarms.active)
            alarms.judge("low_supply", sample.supply_v < least_v, self._describe_supply)

        for code, sensor in (("low_supply", messages.SUPPLY), ("freeze_risk", messages.TEMPERATURE)):
            if code in alarms.active and sample.qualities[sensor : sensor + 1] == messages.ABSENT:
                alarms.withdraw(code, "the sensor that this alarm needs is no longer fitted.")

        self._flowing = flowing
        if sample.water_temperature_c is not None:
            self._temperature_c = sample.water_temperature_c
            least_c = limits.freezing + n.THAW_C * ("freeze_risk" in alarms.active)
            alarms.judge("freeze_risk", self._temperature_c <= least_c, self._describe_frost)

    def _describe_reset(self) -> str:
        return (
            "the controller restarted, and picks up by itself. A power cut does this. "
            "If it happens again, look at the battery, the supply wiring and the event journal."
        )

    def _describe_switch(self) -> str:
        return (
            "the local off switch is on, so the siphon passes no water and cannot be started from here. "
            "If nobody is working there, look at the switch and its cable: a cut wire reads as off."
        )

    def _describe_supply(self) -> str:
        return (
            f"the supply is at {self._supply_v:.1f} V, under the {self._site.limits.low_supply:.1f} V set. "
            "Without power nothing throttles or stops the siphon. Look at the battery and its charger."
        )

    def _describe_frost(self) -> str:
        water = f"the water is at {self._show('temperature', self._temperature_c)}"
        if self._flowing:
            return f"{water}. The flow keeps the pipe open: do not stop it without draining it."
        return f"{water} and is not flowing. A full pipe can freeze: start the siphon or drain it."
