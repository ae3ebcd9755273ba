"""One moment of one siphon, from a board's frame or a log's row."""

from dataclasses import dataclass

from shared_model import messages


@dataclass(slots=True)
class Sample:
    """SI units, with levels as elevations. None is a reading that is missing or not good."""

    elapsed_s: float  # never runs backwards, also across a reset of the board
    reservoir_level_m: float | None
    outlet_level_m: float | None
    apex_vacuum_kpa: float | None
    discharge_valve_pct: float | None  # as commanded
    pump: bool
    air_valve: bool

    # The controller's own account. A log has none, and `state` is then None.
    state: str | None = None
    limit: str = ""
    flags: int = 0
    qualities: str = ""
    boot: int = 0
    planned_level_m: float | None = None
    failed_primes: int = 0
    target_m: float | None = None  # as deployed, which the site file may no longer say

    # Optional parts.
    valve_position_pct: float | None = None
    water_temperature_c: float | None = None
    barometer_kpa: float | None = None
    supply_v: float | None = None
    weir_head_m: float | None = None
    correction_m: float = 0.0  # by the staff gauge; it is in `reservoir_level_m` already


def sample_from_reading(frame: list[str], datum_m: float, boot_elapsed_s: float) -> Sample:
    """The sample in a decoded READING frame, from a board that booted at `boot_elapsed_s`.

    Raises ValueError where the fields are not those of a reading.
    """
    boot, uptime, state, limit, flag_text, qualities, valve, plan, failed, level, outlet, vacuum = frame[2:14]
    flags = int(flag_text)
    sample = Sample(
        boot_elapsed_s + int(uptime),
        datum_m + int(level) / 1000 if level else None,
        datum_m + int(outlet) / 1000 if outlet else None,
        int(vacuum) / 1000 if vacuum else None,
        int(valve) / 10,
        flags & messages.PUMP != 0,
        flags & messages.AIR_VALVE != 0,
        state,
        limit,
        flags,
        qualities,
        int(boot),
        datum_m + int(plan) / 1000 if plan else None,
        int(failed),
        datum_m,
    )
    if len(frame) > 14:
        scaled = zip(frame[14:19], messages.WIRE_SCALES[3:], strict=True)
        position, temperature, barometer_pa, supply, weir = (
            int(text) / by if text else None for text, by in scaled
        )
        sample.valve_position_pct = position
        sample.water_temperature_c = temperature
        sample.barometer_kpa = None if barometer_pa is None else barometer_pa / 1000
        sample.supply_v = supply
        sample.weir_head_m = weir
        sample.correction_m = int(frame[19]) / 1000 if len(frame) > 19 else 0.0
    return sample
