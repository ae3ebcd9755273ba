"""A transmitter's default range follows the site file's levels, and the transmitter does not."""

from typing import Any

from gateway.errors import Refused
from gateway.quantities.display import Display
from gateway.site import Siphon, Site
from shared_model import records

_LEVELS = ("reservoir_level", "outlet_level")
SAME_M = 0.002


def require_same_ranges(
    site: Site, siphon: Siphon, settings: dict[str, Any], earlier_file: bytes | None
) -> None:
    """Raises Refused if these settings would move an end of a range that the site file does not state."""
    try:
        earlier = records.unseal(earlier_file or b"", records.SETTINGS_VERSION)
        in_use = (earlier["site"], earlier["siphon"], earlier["bench"]) == (site.id, siphon.id, False)
        before = {name: _range_m(earlier, name) for name in _LEVELS}
    except (ValueError, LookupError, TypeError):
        return
    unit, lines = Display(site.units).units["length"], []
    for name in _LEVELS if in_use and not settings["bench"] else ():
        loop = getattr(siphon.sensors, name)
        ends = zip(
            (loop and loop.at_4ma, loop and loop.at_20ma), before[name], _range_m(settings, name), strict=True
        )
        if any(stated is None and abs(old_m - new_m) > SAME_M for stated, old_m, new_m in ends):
            low, high = (f'"{end_m / unit.size:.4f} {unit.symbol}"' for end_m in before[name])
            lines.append(f"  {name} = {{ at_4ma = {low}, at_20ma = {high} }}")
    if lines:
        raise Refused(
            "\n".join(
                [
                    f'{site.source}: siphon "{siphon.id}" gives no range for a level sensor, and the '
                    "default has moved with the target or a level. The board would read every level wrongly, "
                    "so nothing was copied. To keep the range in use, add under [siphon.sensors]:",
                    *lines,
                    "If a sensor itself was changed or moved, write its true range there. Then deploy again.",
                ]
            )
        )


def _range_m(settings: dict[str, Any], name: str) -> list[float]:
    return [end_m + settings["datum_mm"] / 1000 for end_m in settings["wiring"]["loops"][name][1:]]
