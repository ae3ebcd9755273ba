"""The slow sensors, and the vacuum that the weather allows. A lost one leaves its last value."""

from shared_model import limits
from shared_model.messages import BAROMETER, SUPPLY, TEMPERATURE, WEIR
from shared_model.water import pascals_per_metre

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BOILING_GUARD_M = 0.5  # this near to boiling is danger
TAILWATER_S = 25.0  # each of two lags, against waves
WEIR_WEIGHT = 0.3
THAW_C = 1.0


class Surroundings:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._settings = settings
        self.cold = False
        self.supply_v: float | None = None
        self.weir_m: float | None = None
        self.tailwater_m: float = settings["tailwater_m"]
        self._outlet_m: float | None = None
        self._set_ceiling(settings["air_pressure_pa"], settings["temperature_c"])

    def _set_ceiling(self, air_pressure_pa: float, temperature_c: float) -> None:
        settings = self._settings
        boiling_m = limits.boiling_vacuum(air_pressure_pa, temperature_c)
        self.pascals_per_metre = pascals_per_metre(temperature_c)
        self.ceiling_m: float = boiling_m - settings["vapour_margin_m"]
        self.danger_m = max(self.ceiling_m, boiling_m - BOILING_GUARD_M)
        self.ceiling_name = self.danger_name = "vapour"
        collapse_m = settings["collapse_vacuum_m"]
        if collapse_m is not None and collapse_m < self.danger_m:
            self.danger_m, self.danger_name = collapse_m, "collapse"
            if collapse_m < self.ceiling_m:
                self.ceiling_m, self.ceiling_name = collapse_m, "collapse"

    def update(self, seconds: int, outlet_m: float | None, values: list[float | None]) -> None:
        settings = self._settings
        if outlet_m is not None:
            if self._outlet_m is None:
                self._outlet_m = self.tailwater_m = outlet_m
            weight = min(1.0, seconds / TAILWATER_S)
            self._outlet_m += weight * (outlet_m - self._outlet_m)
            self.tailwater_m += weight * (self._outlet_m - self.tailwater_m)
        temperature, barometer, weir = values[TEMPERATURE], values[BAROMETER], values[WEIR]
        if temperature is not None or barometer is not None:
            celsius = settings["temperature_c"] if temperature is None else max(0.0, min(50.0, temperature))
            self._set_ceiling(settings["air_pressure_pa"] if barometer is None else barometer, celsius)
        if temperature is not None:
            self.cold = temperature <= settings["freezing_c"] + (THAW_C if self.cold else 0)
        if values[SUPPLY] is not None:
            self.supply_v = values[SUPPLY]
        if weir is None or self.weir_m is None:
            self.weir_m = weir
        else:
            self.weir_m += WEIR_WEIGHT * (weir - self.weir_m)
