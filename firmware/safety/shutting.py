"""The limits that shut the valve. Each has a name from `messages.LIMITS`, or is the target."""

from firmware.measure.measurements import Measurements
from firmware.measure.seat import FLOWING
from firmware.safety import rate
from shared_model.limits import LEAST_SUBMERGENCE_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SENSOR_GRACE_S = 10
LEVEL_ERROR_M = 0.007
CLEAR_M = 0.03  # a limit that has shut the valve holds until the water is this far clear of it
LEAST_ROOM_M = 0.04  # with less vacuum than this to spare at rest, no useful flow is left
LEAST_HEAD_M = 0.12  # under this, sensor error could hide a flow that runs backwards
OVER_TAILWATER_M, OVER_TAILWATER_S = 0.015, 150  # time for the throttle to answer first
FLAT_BATTERY = 0.92  # of the low-supply voltage: shut the valve while there is power to do it
# Priming starts the flow through a valve that does not shut, so it needs more room under the rate.
STUCK_SHUT_M, STUCK_REOPEN_M = 0.009, 0.002


class Shutting:
    def __init__(self, settings: "dict[str, Any]", measured: Measurements) -> None:
        self._settings = settings
        self._measured = measured
        self.reason = "sensor"
        self._incomplete_s = 0
        self._flooding_s = 0

    def update(self, seconds: int, lead_m: float, all_three: bool) -> None:
        """`all_three`: both levels and the vacuum have readings."""
        highest_m = self._settings["max_tailwater_m"]
        flooding = highest_m is not None and self._measured.around.tailwater_m > highest_m + OVER_TAILWATER_M
        self._flooding_s = self._flooding_s + seconds if flooding else 0
        self._incomplete_s = 0 if all_three else self._incomplete_s + seconds
        self.reason = self._first_broken(lead_m)

    def _first_broken(self, lead_m: float) -> str:
        settings, measured, held = self._settings, self._measured, self.reason
        level, around = measured.level, measured.around
        if not level.known:
            return "sensor"
        if level.lowest_m <= 0:
            return "target"
        if level.blind_s > max(SENSOR_GRACE_S, settings["blind_s"]):
            return "sensor"
        if settings["on_sensor_loss"] == "stop" and self._incomplete_s > SENSOR_GRACE_S:
            return "sensor"
        room_m = around.ceiling_m - settings["top_m"] + level.lowest_m
        if room_m < LEAST_ROOM_M + self._clear(around.ceiling_name):
            return around.ceiling_name
        depth_m = level.lowest_m - measured.flow.pipe.intake_m - LEVEL_ERROR_M
        if depth_m < LEAST_SUBMERGENCE_M + self._clear("submergence"):
            return "submergence"
        if measured.flow.head_m < LEAST_HEAD_M + self._clear("tailwater") or self._flooding(held):
            return "tailwater"
        least_v = settings["low_supply_v"] * (1 if held == "supply" else FLAT_BATTERY)
        if around.supply_v is not None and around.supply_v < least_v:
            return "supply"
        if measured.seat.verdict == FLOWING:
            return "rate" if lead_m > (STUCK_REOPEN_M if held == "rate" else STUCK_SHUT_M) else ""
        return "rate" if lead_m > (rate.REOPEN_M if held == "rate" else rate.SHUT_M) else ""

    def _clear(self, name: str) -> float:
        return CLEAR_M if self.reason == name else 0.0

    def _flooding(self, held: str) -> bool:
        highest_m = self._settings["max_tailwater_m"]
        if held == "tailwater" and highest_m is not None:
            clear_m = min(CLEAR_M, (highest_m - self._settings["tailwater_m"]) / 2)  # or it never would be
            return bool(self._measured.around.tailwater_m > highest_m - clear_m)
        return self._flooding_s >= OVER_TAILWATER_S
