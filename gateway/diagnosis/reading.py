"""The latest mean of the gauge, taken apart. The ledger writes it and the checks read it."""

from gateway.diagnosis import numbers as n
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel
from gateway.site.ranges import span
from shared_model.pipe import area


class Reading:
    """Vacuums and depths are in metres of water. Errors are standard deviations."""

    def __init__(self, model: SiphonModel) -> None:
        self.show, self._pascals_per_metre = Display(model.site.units), model.pascals_per_metre
        self._sun_m = n.SUN * span(model.site, model.siphon, "apex_vacuum") / model.pascals_per_metre
        bore_m = model.pipe.apex_diameter_m
        self.chamber_height_m = model.chamber_height_m or max(bore_m, n.LEAST_POCKET_M)
        self.chamber_m2 = model.chamber_m3 / model.chamber_height_m if model.chamber_m3 else 2 * area(bore_m)
        self.valid = False
        self.time_s = self.row_s = self.level_m = self.head_m = 0.0
        self.error_m = 0.0  # of the mean
        self.vacuum_m = self.vacuum_error_m = 0.0  # as read, less the gauge's zero
        self.added_m = self.added_error_m = 0.0  # by the flow
        self.clear_m = 0.0  # the same, without a blockage
        self.seems_blocked = False  # at the intake, tested or not
        self.air_m = self.air_error_m = 0.0  # the depth of air under the gauge
        self.choked = False  # the chamber may be empty, and then the reading sinks no further
        self.pressure_ratio = 1.0  # of the air in the chamber to the atmosphere
        self.flow_m3_s = self.flow_error = 0.0  # the error is relative

    @property
    def air_fraction(self) -> float:
        return self.air_m / self.chamber_height_m

    def sun_m(self, seconds: float = n.DAY_S) -> float:
        """The most that the sun moves the gauge's zero in this time."""
        return self._sun_m * min(seconds / n.SUN_RISES_S, 1.0)

    def vacuum(self, head_m: float) -> str:
        """In the site's units."""
        return self.show("vacuum", head_m * self._pascals_per_metre)
