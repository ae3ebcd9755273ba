"""One siphon's diagnosis: a pure step from a sample to the alarms that change."""

from collections.abc import Collection, Sequence
from typing import Any

from gateway.alarm_codes import AlarmChange
from gateway.diagnosis.alarms import DEFAULTS, Alarms
from gateway.diagnosis.panel import PanelCheck
from gateway.diagnosis.prime import PrimeCheck
from gateway.diagnosis.sensors import SensorCheck
from gateway.display import Display
from gateway.estimates import Estimates
from gateway.hydraulics import SiphonModel
from gateway.samples import Sample
from gateway.site import Siphon, Site


class Diagnosis:
    def __init__(
        self, site: Site, siphon: Siphon, learned: dict[str, Any] | None = None, absent: Collection[str] = ()
    ) -> None:
        self._model = model = SiphonModel(site, siphon)
        show = Display(site.units)
        self._alarms = alarms = Alarms(site, siphon, str)
        self.active = alarms.active
        self._sensors = SensorCheck(model, alarms, show, absent)
        self._prime = PrimeCheck(model, alarms, show)
        self._panel = PanelCheck(site, alarms, show)

    def share_reservoir(self, diagnoses: Collection["Diagnosis"]) -> None:
        """Name all of the site's diagnoses, this one included, in the site's order."""
        self._neighbours = list(diagnoses)

    def step(self, sample: Sample) -> Sequence[AlarmChange]:
        alarms, sensors = self._alarms, self._sensors
        alarms.now_s = now_s = sample.elapsed_s
        if sample.state is not None and sample.boot != self._panel.boot:
            self._panel.note_boot(sample)
        level_m = sensors.level.read(now_s, sample.reservoir_level_m)
        sensors.outlet.read(now_s, sample.outlet_level_m)
        vacuum_kpa = sensors.vacuum.read(now_s, sample.apex_vacuum_kpa)
        if level_m is not None and vacuum_kpa is not None:
            self._prime.step(sample, level_m, vacuum_kpa * 1000 / self._model.pascals_per_metre, False)
        sensors.step(sample, False, "")
        self._panel.step(sample, self._prime.primed)
        changes, alarms.changes = alarms.changes, []
        return changes

    def estimates(self) -> Estimates:
        return Estimates()

    def learned(self) -> dict[str, Any]:
        return {"version": 1, "boot": self._panel.boot}

    def resume(self, active: dict[str, str]) -> None:
        self.active.update({code: message for code, message in active.items() if code in DEFAULTS})
