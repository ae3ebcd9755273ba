"""A measuring weir at the outlet."""

import math

from shared_model.water import G


def weir_flow(head_m: float, angle_deg: float, discharge_coefficient: float = 0.58) -> float:
    """Q = Cd (8/15) sqrt(2g) tan(angle/2) h^2.5 in m^3/s, for a thin-plate V-notch with a free nappe.

    >>> round(weir_flow(0.1449, 30) * 1000, 2)
    2.93
    """
    notch = 8 / 15 * math.sqrt(2 * G) * math.tan(math.radians(angle_deg) / 2)
    return discharge_coefficient * notch * math.pow(max(head_m, 0.0), 2.5)
