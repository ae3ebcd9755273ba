"""The opening of an air_accumulation message."""

from gateway.diagnosis.reading import Reading
from gateway.quantities.display import duration


def air_in_words(
    reading: Reading, has_chamber: bool, evidence: str, inflow: tuple[float, float] | None
) -> str:
    """`inflow` is the rate at which the chamber's surface sinks, and its error."""
    if not has_chamber:
        what = "air is collecting at the top of the pipe"
    elif reading.air_fraction < 1:
        what = f"the chamber is about {reading.air_fraction:.0%} air"
    else:
        what = "the chamber is empty of water, and air is choking the flow"
    text = f"{what}: {evidence}."
    if inflow and inflow[0] > 2 * inflow[1] and reading.air_fraction < 1:
        left_s = (reading.chamber_height_m - reading.air_m) / inflow[0]
        text += f" At this rate it has about {duration(left_s)} left."
    return text
