"""A plan's stages as the board keeps them, and what the board adds to a least release."""

import math
from binascii import crc32

# A stage is a row of integers, with 0 for what it does not give. Dates are minutes since 1970 in UTC, since
# seconds would not fit a small integer of the Pico's.
TO_MM, RATE, NOT_BEFORE, HOLD_S, HOLD_UNTIL = range(5)
RATE_M_S = 1e-5 / 86400  # the unit of a rate: a hundredth of a millimetre a day
MOST_STAGES = 24
WAITING, MOVING, REACHED = "w", "m", "r"  # for its date; toward its level; holding that
OTHER_LEVEL, OTHER_RATE, PAUSED = 1, 2, 4  # flags: how somebody has changed the present stage

OVER_TARGET_M = 0.015  # a level is held no nearer than this to the target, at which the valve must shut
# With leaves on the intake and 30% more loss than the site file says, the gauge overstates the flow so much.
FLOW_DOUBT = 1.35
VACUUM_DOUBT_M = 0.03  # of what the flow adds, after the moves of a day
WEIR_DOUBT = 1.05
TRIM_ROOM = 1.1  # over the least release, for a trim to land in
RAMP = 0.6  # of the allowed change of flow: the gauge may understate it, and the valve moves in steps
RAMPED_RATE = 0.85  # of the rate, from all of which a ramp could not slow down in time


def as_text(rows: list[list[int]]) -> str:
    """
    >>> as_text([[101000, 20000, 0, 604800, 0], [102000, 0, 0, 0, 0]])
    '101000:20000:0:604800:0,102000:0:0:0:0'
    """
    return ",".join(":".join(str(number) for number in row) for row in rows)


def checksum(rows: list[list[int]]) -> int:
    """Row by row, since the board may have no room for the whole text."""
    crc = 0
    for row in rows:
        crc = crc32(as_text([row]).encode(), crc)
    return crc & 0x3FFFFFFF


def surely_over(flow_m3_s: float, apex_resistance: float) -> float:
    """What the gauge must show, with no weir, for this much to be flowing."""
    doubted_m3_s = FLOW_DOUBT * flow_m3_s
    return math.sqrt(doubted_m3_s * doubted_m3_s + VACUUM_DOUBT_M / apex_resistance)
