"""The tuned numbers of diagnosis, each with its source or its reason. "Assumed" is engineering judgement."""

DAY_S = 86400.0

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
PROOF_S = 900.0  # a sensor that was frozen before a restart has this long to show that it still is

# --- How far a sound level sensor reads from the reservoir's mean level, either way

TEMPERATURE_OF_SPAN = 0.0025  # assumed: the thermal error of an ordinary submersible transmitter
VENT_LAG_M = 0.02  # assumed: a vent tube that is 2 hPa behind the weather
SETUP_PER_FETCH = 8e-5  # the Zuider Zee formula, for a wind of 100 km/h over water 2 m deep
SETUP_M = (0.01, 0.05)  # assumed: the most on a pond, and on a lake, which is deeper
SEICHE_PER_SETUP = 2.0  # a wind that turns round leaves the water rocking by twice its set-up
SEICHE_S = 1200.0  # the longest period: Merian's formula for a lake 2.5 km long and 2 m deep
DATUM_M = 0.01  # assumed: the sensor was set by a staff gauge, read to a centimetre

# --- The level and its rate

MEAN_S, MEAN_ROWS = 120.0, 5  # dozens of waves, and enough rows to drop the highest and the lowest
TRIMMED = 0.1  # of a mean's rows, at each end: far more than are ever bad
APART_S = 600.0  # a row so long after the last is a mean by itself, or a slow log would wait for hours
STALE_S = 900.0  # a reading so old no longer describes the present
FIRST_NOISE_M, LEAST_NOISE_M = 0.005, 0.001  # of a mean: until it is measured, and the board's resolution
NOISE_MEANS = 15  # a bad mean spoils three of these, so their median outlasts two
ROUGH_MEANS = 4 * NOISE_MEANS  # so few can measure half the noise by chance, but not four times running
NOISE_SIGMAS = 3.0  # not 2: the worst stretch is picked from hundreds
NEIGHBOURS = 2  # on each side of a change: a step in the middle of a mean shows in two changes
STEP_M = 0.03  # under the 4 cm that is the least move of a sensor in real records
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
RISEN_M = 0.3  # over the starting level, where the site names no high level: 1 ft of freeboard
RECEDED_M = 0.05  # a lake's seiche, which must not clear the alarm and raise it again

# --- Several level sensors in one reservoir

ODD_S = 1200.0  # longer than the two can differ by seiche, or by one of them seeing a flood first
AGREED = 2 / 3  # of the difference that raised the doubt: the rest is a day's temperature error
