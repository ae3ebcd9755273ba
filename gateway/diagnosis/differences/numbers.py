"""Every number by which the gauge's readings are judged. Lengths are metres of water.

"Ordinary" is the table of ordinary conditions in docs/simulator.md: what a sound site may do.
"""

HOUR_S, DAY_S = 3600.0, 86400.0
SIGMAS = 3.0  # errors by which a difference is more than noise

# Means.
MEAN_S, MEAN_ROWS = 30.0, 3  # several waves long
FIRST_MEAN_S = 15.0  # after a purge or a move, before much air has come back
LONGEST_MEAN_S = 120.0  # so a row of a slow log stands alone
JOLT_S = 12.0  # ordinary: a purge jolts the gauge, and that dies away
ALWAYS_PUMPING_S = 900.0  # by then a running pump is simply how this siphon is worked
GAP_S = 300.0  # beyond the usual time between rows: long enough to hide a purge and a move
USUAL_NOISE_M = 0.025  # 0.2 kPa on the gauge with 2 cm waves, until it has been measured
LEAST_ERROR_M = 0.005
SPARSE_S = 3.0  # rows further apart can hide a short purge

# The gauge's zero, with the level sensor's error in it.
SUN = 0.015  # ordinary: of the gauge's span, from night to noon
SUN_RISES_S = 3.8 * HOUR_S  # at its steepest, a half sine of 12 hours would take this long
CONDENSATE_M = 0.2  # ordinary: one step
OFFSET_M = 0.07  # 0.5 kPa on the gauge's data sheet, and 2 cm for the level
ZERO_MEMORY = 60  # checks, or a month: a slower drift meets the absolute bound
USUAL_FALL_M_S = 0.5 / DAY_S  # where the site sets no rate: few owners allow more
SAME_STEP_S = 6 * HOUR_S  # within this, condensate is taken to step once

# The flow's part of the vacuum.
LEAVES = 1.5  # ordinary: K on the intake
BLOCKAGE = 2.3  # between that and twice as much, with losses known to a quarter
SLIME = 0.3  # ordinary: more friction
LEAST_BLOCKAGE_M = 0.1  # a few errors of a difference
QUICK_S = 1.5 * HOUR_S  # in which the sun moves the zero by no more than that
BLOCKAGE_MEMORY_S = DAY_S  # leaves come and go in about this time
LEAST_HEAD_M = 0.4  # with less, a risen tailwater has all but stopped the siphon
TAILWATER_DOUBT_M = 0.06  # waves, and the sensor's offset

# Reference checks.
CHECK_BEGINS_S = 240.0  # a board that has not begun by then cannot, or may not
CHECK_ENDS_S = 900.0
CHECK_EVERY_S = 900.0  # at the most: each stops the flow for five minutes

# The valve.
CREEP_PCT = 1.0  # a smaller change is a part of one slow movement
LOST_TRAVEL_PCT, DEAD_TRAVEL_PCT = 4.0, 12.0  # ordinary: backlash and a late start; from the seat
BACKLASH = 0.15  # of what the flow adds: at the same count, after a visit to the seat
RESTRICTED = 0.6  # of the flow's part of the vacuum: less than leaves can leave by going
LEAST_TRAVEL = 0.6  # of the rest
UNANSWERED_M = 0.08  # that moves should have changed the vacuum by, at the least
ANSWER = 0.2  # of that, from a valve whose curve is 40% off, on a pipe whose losses are 30% off

# Air.
SOLUBILITY = 0.025  # of air in cool water, by volume, at one atmosphere
MOST_RELEASED = 0.01  # ordinary: of the excess air
MOST_SEEP_M2_S = 0.05e-3 / 60 / 0.1  # ordinary: 0.05 L/min for each 100 mm of bore
SLUG = 0.4  # ordinary: of the chamber, at once
STEP_M, STEP_EVERY_S = 0.05, 1800.0  # a lone step down is a slug or condensate; a run of them is a leak
FLOW_DOUBT = 1.3
LEAK_FACTOR = 2.5  # times the most that has been usual
DAILY_SWING, SWING_S = 3.0, 3 * HOUR_S  # ordinary: so much more air may come as the day warms, so soon
SLOWEST_LEAK_S = DAY_S  # to fill the chamber: a slower one adds under four purges a day
LEAK_M = 0.12  # of air beyond what is allowed
USUAL_MEMORY_S, RECENT_MEMORY_S = 3 * DAY_S, 2 * HOUR_S
COUNT_S = 900.0  # between counts of the air, where no purge marks them
SWEEP_S = 420.0  # after priming, the flow sweeps up the air that was left in the legs
LEAST_QUIET_S = 1800.0
HALF, CLEARED = 0.5, 0.3  # of the chamber
UNPURGED_S = 180.0  # a controller purges sooner than this
FUTILE = 0.1  # of the air that was due: half of what a night may bring
FUTILE_PURGES = 2

# A vortex.
ROUGHER, STILL_ROUGHER = 1.8, 1.3  # than usual: four errors of one mean's roughness, and under two to stay
ROUGHER_M = 0.02  # and by a gauge's own noise
USUAL_WEIGHT = 0.03  # of one mean, so a quarter of an hour's memory

# Estimates.
MODEL_ERROR = 0.3  # of the flow at a counted opening, while the valve throttles: its curve, and the count
LOSS_ERROR = 0.09  # of the flow: handbook losses are up to 30% off
