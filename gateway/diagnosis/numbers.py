"""Every tuned number of diagnosis, with its source or its reason. Vacuums are in metres of water.

"Ordinary" is what a sound site may do, by the tables in docs/simulator.md. That and "assumed" are
engineering judgement. The alarms' delays, which a site file can change, are in `gateway/alarms/delays.py`.
The code keeps only halves and doubles, and bounds that guard its arithmetic.
"""

HOUR_S, DAY_S = 3600.0, 86400.0
SIGMAS = 3.0  # errors by which a difference is more than noise: by chance, once in 700
TICK_S, TICK_ROWS = 5.0, 3  # between runs of the plain checks, none of which has a delay under 10 s

# --- Whether a reading can be believed

MISSING_S = 30.0  # half of the minute within which a dead sensor is to be named
MISSING_ROWS, MOST_MISSING_ROWS = 2, 6  # one row may be a dropped cell; a poor logger drops several in a row
FROZEN_S = 120.0  # longer than the refresh of any transmitter
FROZEN_CHANCE = 1e-8  # that noise repeats a value so often: once in three years of one-second rows
DOUBTFUL_CHANCE = 1e-3  # from here repeats are not used; that costs one good row in a thousand
REPEAT_MARGIN = (1.3, 0.03, 0.9)  # factor, addend and cap: the share of repeats is a mean of only a few rows
QUIET_FROZEN_S = 600.0  # a level that falls 1 ft a day crosses two millimetre marks in this time
QUIET_FROZEN_FACTOR = 8.0  # a rounded value dwells up to 5 times longer where it turns round
QUIET_HISTORY = 12  # changes seen before the longest dwell means anything
USUAL_DWELLS = 3.0  # a dwell of up to this many times the longest so far is no surprise
ROW_WEIGHT = 1 / 48  # of one row in the running shares, which are then good to about 0.05
NOISY_SHARE = 0.1  # of rows that turn back by more than one step of the resolution; white noise gives 2/3
COARSE_M, COARSE_KPA = 0.004, 0.15  # about the noise of each sensor, which coarser rounding hides
LEVEL_JUMP_M = 0.3  # from trough to crest of any wave on a pond
LEVEL_SPEED_M_S = 2 / 3600  # a flash flood
LASTING_SPEED = 0.1  # of that: what water may do for hours after a jump (assumed)
JUMP_ACCEPTED_S = 6 * 3600.0  # longer than a visit, so the sensor has been moved on purpose
BEYOND_PIPE_M = 15.0  # no water level lies further than this from the pipe that it feeds
LEAST_VACUUM_KPA = -10.0  # a broken 4-20 mA loop, scaled, reads a quarter of its span below zero
MOST_VACUUM = 1.05  # of the site's usual air pressure: the highest barometer
FILL_PRESSURE_KPA = 300.0  # the shut-off head of a portable pump, 30 m
AT_REST_KPA = 1.0  # on an empty pipe, or one under pressure, the gauge may sit on its stop
CALM_TEST_S = HOUR_S  # for a throttled pond to rise by the board's 1.5 mm, at the slowest orders' 3 in a day
PROOF_S = 900.0  # after a restart, for a fault to show again; a tailwater need not move at all

# --- How far a sound level sensor reads from the reservoir's mean level, either way

TEMPERATURE_OF_SPAN = 0.0025  # assumed: the thermal error of an ordinary submersible transmitter
VENT_LAG_M = 0.02  # assumed: a vent tube that is 2 hPa behind the weather
SETUP_PER_FETCH = 8e-5  # the Zuider Zee formula, for a wind of 100 km/h over water 2 m deep
SETUP_M = (0.01, 0.05)  # assumed: the most on a pond, and on a lake, which is deeper
SEICHE_PER_SETUP = 2.0  # a wind that turns round leaves the water rocking by twice its set-up
SEICHE_S = 1200.0  # the longest period: Merian's formula for a lake 2.5 km long and 2 m deep
DATUM_M = 0.01  # assumed: the sensor was set by a staff gauge, read to a centimetre

# --- The level and its rate

LEVEL_MEAN_S, LEVEL_MEAN_ROWS = 120.0, 5  # dozens of waves, and rows enough to drop the highest and lowest
TRIMMED = 0.1  # of a mean's rows, at each end: far more than are ever bad
APART_S = 600.0  # a row so long after the last is a mean by itself, or a slow log would wait for hours
STALE_S = 900.0  # a reading so old no longer describes the present
FIRST_NOISE_M, LEAST_NOISE_M = 0.005, 0.001  # of a mean: until it is measured, and the board's resolution
NOISE_MEANS = 15  # a bad mean spoils three of these, so their median outlasts two
ROUGH_MEANS = 4 * NOISE_MEANS  # so few can measure half the noise by chance, but not four times running
NEIGHBOURS = 2  # on each side of a change: a step in the middle of a mean shows in two changes
LEVEL_STEP_M = 0.03  # under the 4 cm that is the least move of a sensor in real records
STEP_SIGMAS = 5.0  # of a change's noise: passed by chance once in some years
LONGEST_STRETCH_S = 3 * DAY_S  # the sensor's errors then leave 1 inch a day; slow orders allow 3
SAME_FLOW = 0.25  # a flow within this share of the present one is the controller's ordinary trimming
NO_FLOW_M3_S = 1e-4  # what a shut valve weeps
UNKNOWN_RATE_M_S = 2 / DAY_S  # the error before any measurement: more than siphons lower a reservoir
STEADY_M_S = 0.15 / DAY_S  # "steady" rules out half of the usual limit, 1 ft a day
RATE_DOUBT = 0.1  # assumed: of the rate, over the days that a forecast spans

# --- drawdown_rate and high_level

LEAD_M = 0.02  # by which the controller may let the level run ahead of the allowed rate
RATE_SLACK = 0.02  # assumed: a transmitter's error of scale, which would otherwise add up without end
CALM_M = 0.005  # noise is averaged down to this, so that it adds less to the allowance than the sensor does
LONGEST_CALMING_S = DAY_S / 2  # and no longer, since the alarm is late by half of it
CLEARED_EXCESS = 1 / 6  # of the allowed rate: halfway to the excess of a third that must be found
UNCONFIRMED = (0.75, 0.5)  # of an excess that the gauge must deny, and go on denying: sun can deny less
RISEN_M = 0.3  # over the starting level, where the site names no high level: 1 ft of freeboard
RECEDED_M = 0.05  # a lake's seiche, which must not clear the alarm and raise it again

# --- Several level sensors in one reservoir

ODD_S = 1200.0  # longer than the two can differ by seiche, or by one of them seeing a flood first
AGREED = 2 / 3  # of the difference that raised the doubt: the rest is a day's temperature error

# --- below_target and no_progress

UNDER_M, UNDER_S = 0.05, 600.0  # past the controller's 2 cm and a sensor's error, and longer than a seiche
BACK_UP_M = 0.03  # under the target, to clear: more than waves leave in a minute's mean
FLOAT_S = 10.0  # longer than any wave's trough
LOOK_S = 60.0  # smoothing over this leaves under 1 cm of a storm's waves
FAR_M = 0.3  # over the target: no siphon takes that in a minute, so one look in each will do
SHUT_S = HOUR_S  # longer than a check, a refill or the controller's pause for the rate
SLOW_S, SLOW_PART = 6 * HOUR_S, 0.5  # a valve's count gives the flow no better than this
LEAST_SURFACE = 0.75  # ordinary: the storage table is up to a quarter off

# --- The panel

SUPPLY_RECOVERY_V = 0.3  # a lead battery rebounds by about this when the pump stops
THAW_C = 1.0  # twice a Pt100 transmitter's error

# --- The prime

PRIME_MARGIN_M = 0.15  # the gauge's offset, noise and waves together stay under this
AIR_BOUND_MARGIN_M = 0.04  # with the chamber known to be draining, the offset alone will do
BOUND_S, BOUND_PART = 120.0, 0.5  # so long with so little of the flow's part left: longer than a surge
CONFIRM_S = 1.0  # one bad sample is no lost prime
PASSING_S = 3.0  # a surge passes through no vacuum in less, which leaves the alarm within its 5 s
SPARSE_S = 3.0  # rows further apart cannot wait for a second one within 5 s, and can hide a purge
SURGE_S = 15.0  # a closing valve dips the vacuum for less than this
STANDING_S = 600.0  # shut or empty for longer than a refill or a check, a siphon has been stopped
FAILED_TRIES, LEAST_TRY_S = 3, 10.0  # after three the controller's rests begin; a shorter run is a test
PUMPING_FACTOR = 4.0  # times the ideal pump-down; a pump 20% weak near its ultimate vacuum needs under 3
DRAINS_S = 60.0  # assumed: a vented pipe has lost its vacuum by then
LOW_LIFT = 0.4  # of the lift to the crown, where that is less than the margin: under half, for the offset
NO_LIFT = 0.8  # of the lift to the crest: short of it by more than the gauge's zero
LEAST_PUMP_SPEED = 0.15  # of its capacity: the controller works it to 85% of its ultimate vacuum
LEAST_PUMPING_S = 300.0  # assumed, where the site file gives no pump
FILLED_M = 0.5  # of pressure, which no zero can feign: the fill pump has met the shut vent

# --- Means of the gauge

MEAN_S, MEAN_ROWS = 30.0, 3  # several waves long. After a purge or a move half, before much air is back
MEAN_ERROR_M = 0.008  # a rough gauge is averaged for longer, to a tenth of the least purge
CALMEST_MEAN_S = 90.0  # for that: two means must fit between the purges of a bad leak
FIRST_MEANS, ROUGH_ROWS = 5, 30  # before a mean's error is known; over which a reading's is averaged
ERROR_WEIGHTS = (0.05, 0.15)  # of one mean in that error: ten minutes' memory, and less in a slow log
LONGEST_MEAN_S = 120.0  # the wait in a reference check
JOLT_S = 12.0  # ordinary: a purge jolts the gauge, and that dies away
ALWAYS_PUMPING_S = 900.0  # by then a running pump is simply how this siphon is worked
GAP_S = 300.0  # beyond the usual time between rows: long enough to hide a purge and a move
USUAL_NOISE_M, LEAST_ERROR_M = 0.025, 0.005  # 0.2 kPa with 2 cm waves, until measured; 50 Pa, a data sheet
STEP_M = 0.05  # beyond the noise, between two means: more than sun or a usual leak can do

# --- The gauge's zero, with the level sensor's error in it

SUN = 0.015  # ordinary: of the gauge's span, from night to noon
SUN_RISES_S = 3.8 * HOUR_S  # at its steepest, a half sine of 12 hours would take this long
CONDENSATE_M = 0.2  # ordinary: one step
OFFSET_M = 0.07  # 0.5 kPa on the gauge's data sheet, and 2 cm for the level
SUN_FROM_MEAN = 0.7  # a half sine's top is so far from its daily mean
ZERO_EVERY_S, ZERO_MEMORY = (
    6 * HOUR_S,
    60,
)  # the usual zero is a mean of weeks; a slower drift meets the bound
USUAL_FALL_M_S = 0.5 / DAY_S  # where the site sets no rate: few owners allow more
QUICK_M_S = 0.15 / HOUR_S  # twice the sun's steepest
# The level alone, in so long: a step as great as a storm's waves; more than condensate and that much sun.
LEVEL_ALONE = ((GAP_S, 0.12), (HOUR_S / 2, 0.15), (1.5 * HOUR_S, 0.27))

# --- The flow's part of the vacuum

LEAVES, SLIME = 1.5, 0.3  # ordinary: K on the intake, and more friction
LEAVES_PART = 1 / 3  # of what the flow adds, where the losses to the apex are a K of 3
BLOCKAGE = 2.1  # halfway, in the logarithm, from leaves to the K of 3 that matters
RESTRICTION, LEAST_RESTRICTION = (
    3.0,
    1.45,
)  # the outlet: as if such a K had gone, and a tenth of the flow lost
LEAST_BLOCKAGE_M = 0.1  # a few errors of a difference
LEAST_ADDED_M = 0.3  # less can go in a shutting without showing, among those errors
BLOCKAGE_MEMORY_S = DAY_S  # ordinary: leaves come and go in about this time
LEAST_HEAD_M = 0.4  # with less, a risen tailwater has all but stopped the siphon
TAILWATER_DOUBT_M = 0.06  # waves, and the sensor's offset
REFILL_WAIT_S = 1200.0  # a leak that empties a chamber as its valve opens brings the next refill sooner

# --- Asking the board

CHECK_BEGINS_S, CHECK_ENDS_S = 240.0, 900.0  # it waits for a purge and a move; it takes five minutes
ASK_EVERY_S, MOST_ASKS = 900.0, 6  # and then once an hour: each costs five minutes' flow and two strokes

# --- The valve

TRAVEL_SLACK = 1.5  # ordinary: a fifth slower than its plate, in pulses that each start late
SETTLE_S, COLUMN_TIMES = 5.0, 3.0  # L V / g H is twice the column's time constant, so that leaves 0.2%
CREEP_PCT, CREEP_S = 1.0, 150.0  # less than backlash; such changes so close are one slow movement
FEEDBACK_PCT = 8.0  # backlash, a positioner's dead band and a potentiometer's 3%
LOST_TRAVEL_PCT, DEAD_TRAVEL_PCT = 4.0, 12.0  # ordinary: backlash and a late start; the same from the seat
LEAST_TRAVEL = 0.6  # of the rest: 1 / TRAVEL_SLACK, rounded down
BACKLASH = 0.15  # of what the flow adds: 2% of a butterfly's travel at half open
RESTRICTED = 0.6  # of the flow's part of the vacuum: less than leaves can leave by going
UNANSWERED_M = 0.08  # that moves should have changed the vacuum by: a small slug could hide less
SURELY_OFF_THE_SEAT_PCT = 50.0  # a count that no dead travel explains, in however many late starts
ANSWER = 0.2  # of that, from a valve whose curve is 40% off, on a pipe whose losses are 30% off

# --- Air, as the depth that it takes up in the chamber

LEAST_POCKET_M = 0.3  # assumed: without a chamber, the pocket that counts as a full one
SOLUBILITY = 0.025  # of air in cool water, by volume, at one atmosphere
MOST_RELEASED = 0.01  # ordinary: of the excess air
MOST_SEEP_M2_S = 0.05e-3 / 60 / 0.1  # ordinary: 0.05 L/min for each 100 mm of bore
SLUG = 0.4  # ordinary: of the chamber at once, four times a day
STEP_EVERY_S, STEPS_AT_ONCE_S = 600.0, 1200.0  # so three may come together by chance, and more are a leak
FLOW_DOUBT = 1.3  # handbook losses
LEAK_FACTOR = 3.0  # times the most that has been usual: halfway, in the logarithm, to the ten that matters
DAILY_SWING, SWING_S = 3.0, 3 * HOUR_S  # ordinary: so much more air may come as the day warms, so soon
SLOWEST_LEAK_S = DAY_S  # to fill the chamber: a slower one adds under four purges a day
LEAK_M = 0.12  # of air beyond what is allowed: more than a step that noise can hide
USUAL_MEMORY_S, RECENT_MEMORY_S = 3 * DAY_S, 2 * HOUR_S  # a few afternoons; within one
COUNT_S = 900.0  # between counts where no purge marks them: half of the time in which a leak is to be named
POURING_M_S = 2 / HOUR_S  # assumed: four times as fast as a failing gauge slides
SWEEP_S = 420.0  # after priming, the flow sweeps up the air left in the legs, and the board purges at 300 s
LEAST_QUIET_S = 1800.0  # a mended leak is known as soon as a new one
HALF, CLEARED = 0.5, 0.3  # of the chamber: twice what the controller purges at, and a little over it
SURELY_AIR, AT_THE_LATEST = 0.35, 0.7  # beyond what the sun can feign; and while there is time to act
CHOKED = 0.9  # of the chamber: empty, to within the error of a difference
BLIND = 1.5  # of the chamber: the air is in the pipe, and its depth no longer measures it
UNPURGED_S = 180.0  # a controller waits up to 120 s for its valve before it purges
FUTILE_M = 0.01  # a purge that restores no more drew nothing: what is left of its jolt
AT_NIGHT = 0.2  # ordinary: of the day's air, the least that a night may bring
DUE_M = 0.075  # of air: that fifth of it still shows in a purge
AT_REST = 1 / 3  # the least of its room that air keeps as the flow stops: from 7 m of vacuum to 1 m
CONFIRM_PUMP_S = HOUR_S  # half of the time in which a dead pump is to be named

# --- The limits

RECOVERED_M, FORECAST_CLEARED_M = 0.05, 0.2  # to clear: a gauge's noise, and its daily swing
FORECAST_S = 2 * HOUR_S  # time for somebody to drive out
FORECAST_DOUBT_M = 0.08  # a gauge's offset is hours of a slowly falling level
THROTTLES_AT_M = 0.3  # the controller begins to throttle this far outside the margin
PAST_TARGET_M = 0.03  # more than a level sensor's error
ROUGHER, STILL_ROUGHER = 1.8, 1.3  # than usual, for a vortex: four errors of one mean's roughness, and two
ROUGHER_M = 0.02  # and by a gauge's own noise
USUAL_WEIGHT = 0.03  # of one mean in the usual roughness, so a quarter of an hour's memory

# --- Estimates: standard deviations

INTERVAL_SIGMAS = 2.0  # 95 times in 100
MODEL_ERROR = 0.3  # of the flow at a counted opening, while the valve throttles: its curve, and the count
LOSS_ERROR = 0.09  # of the flow: handbook losses are up to 30% off
WEIR_ERROR, WEIR_LEVEL_ERROR_M = 0.015, 0.001  # a thin plate's coefficient, and the board's resolution
WEIR_RIPPLE_M, WEIR_WEIGHT = 0.005, 0.2  # assumed: smaller changes in a stilling box are smoothed over 25 s
AIR_DOUBT = 1.5  # on the errors of a mean: the air is a difference of two
AIR_RATE_ERROR = 0.35  # ordinary: it follows the day
WEATHER_ERROR_M = 0.1  # the barometer wanders by about 1 kPa
PURGE_AT = 0.25  # of the chamber, as the controller does
LONGEST_FORECAST_S = 366 * DAY_S
