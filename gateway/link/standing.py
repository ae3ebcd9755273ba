"""Where a board stands in the plan, and the limits that it was deployed with: its PLAN frame."""

from dataclasses import dataclass

from shared_model import stages


@dataclass(frozen=True, slots=True)
class Standing:
    """Levels are elevations. A site without stages has one, numbered 0, to the target."""

    checksum: int  # of its stages
    stages: int
    stage: int
    phase: str  # stages.WAITING, MOVING or REACHED
    changes: int  # stages.OTHER_LEVEL, OTHER_RATE and PAUSED
    to_m: float
    still_m: float | None  # held in place of `to_m`
    rate_m_s: float | None
    held_s: int
    date_s: int  # as the board has it; 0 if it has never been told
    correction_m: float
    target_m: float
    max_rate_m_s: float | None
    min_flow_m3_s: float | None
    ramp_m3_s: float | None

    @property
    def paused(self) -> bool:
        return bool(self.changes & stages.PAUSED)

    @property
    def aim_m(self) -> float:
        return self.to_m if self.still_m is None else self.still_m

    @property
    def holding(self) -> bool:
        return self.paused or self.phase != stages.MOVING


def standing_from_frame(frame: list[str], datum_m: float) -> Standing:
    """Raises ValueError where the fields are not those of a PLAN frame."""
    checksum, count, stage, phase, changes, to, still, rate, held, date, correction = frame[2:13]
    most, least, ramp = map(int, frame[13:16])
    return Standing(
        int(checksum),
        int(count),
        int(stage),
        phase,
        int(changes),
        int(to) / 1000,
        int(still) / 1000 if still else None,
        int(rate) * stages.RATE_M_S or None,
        int(held),
        int(date) * 60,
        int(correction) / 1000,
        datum_m,
        most * stages.RATE_M_S or None,
        least / 1e6 or None,
        ramp / 1e6 or None,
    )
