"""The latest block of readings, taken apart. The tracker writes it and the checks read it."""

from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area

LEAST_POCKET_M = 0.3  # without a chamber, the depth of pocket that counts as a full measure of air


class Reading:
    """Vacuums and depths are in metres of water."""

    def __init__(self, model: SiphonModel) -> None:
        bore_m = model.pipe.apex_diameter_m
        self.chamber_height_m = model.chamber_height_m or max(bore_m, LEAST_POCKET_M)
        self.chamber_m2 = model.chamber_m3 / model.chamber_height_m if model.chamber_m3 else 2 * area(bore_m)
        self.valid = False
        self.time_s = self.level_m = self.head_m = 0.0
        self.vacuum_m = 0.0  # as read, less the gauge's known error
        self.healthy_m = 0.0  # what a sound gauge would read on a clear line with the chamber full
        self.dynamic_m = 0.0  # the flow's part of that
        self.departure_m = 0.0
        self.model_error_m = 0.0
        self.air_m = self.air_error_m = 0.0  # the depth of air under the gauge
        self.sinking_m_s = self.sinking_error_m_s = 0.0
        self.pressure_ratio = 1.0  # of the air in the chamber to the atmosphere
        self.flow_m3_s = 0.0  # by the vacuum alone

    @property
    def air_fraction(self) -> float:
        return self.air_m / self.chamber_height_m
