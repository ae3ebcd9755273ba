"""What the frames say. Numbers are integers, levels are over the site's datum, and a missing one is empty.

A reader ignores kinds that it does not know and fields past the last that it knows.
"""

# From the board. One sequence number counts its READING, HELLO and PLAN frames, so a gap shows a loss.
# boot, uptime_s, state, limit, flags, qualities, valve (0.1%), planned level (mm), failed primes,
# then one field for each of SENSORS in its WIRE_SCALES; those after the third only if any is fitted, or if
# the level has a correction (mm), which is in it already and comes last.
READING = "R"
# site id, siphon id, settings fingerprint, firmware version, boot, reset cause, bench (0 or 1),
# frames dropped, events dropped, datum (mm), simulated (0 or 1). Sent at boot, once a minute, and on `hello`.
# A board that cannot read its settings sends only this, with the first four empty and no datum.
HELLO = "H"
# The stages' checksum and count, the present one's number (0 with none), its phase, how it was changed, its
# level, a level that is held in its place, its rate, seconds held, the date, the level's correction; then as
# deployed: rate, least release (mL/s), its change in an hour. Levels are elevations in mm, and the rest is
# as in `stages`. Sent as often as HELLO, and when it changes: before the answer, if a command did that.
PLAN = "P"
# boot, uptime_s, event, value. Numbered from 1 in each boot by the sequence number. Only the oldest is
# sent, again and again until the command `seen`, so they arrive in order. A gap is a dropped event.
EVENT = "E"
# Under the command's sequence number: 1, or 0 and a reason, which `gateway/link/refusals.py` puts into words.
ACK = "A"
# Under the sequence number of the command `raw`: the level (0 or 1) of each pin of CONTACTS as one word,
# the same for RELAYS, with "-" for a part that is not fitted; then the current in microamperes on each of
# the eight converter channels, whatever is wired there. Empty where the converter does not answer.
RAW = "W"

# To the board: name, arguments. One is in flight at a time; sent again under the same sequence number,
# it is answered again and not done again.
#   start | stop | purge | check | hello | raw
#   distrust | trust                diagnosis finds that the level sensor lies, or no longer does
#   reset                           at once; a started siphon starts again
#   maintenance                     stop, shut the valve, and reset without the watchdog, for a deploy
#   seen,<boot>,<event number>      the events up to this one are stored
#   share,<per mille>,<seconds>     this siphon's part of the site's flow, for so long
#   date,<minutes>                  the calendar, which the board has not
#   plan,<level>,<rate>             change the present stage; either may be empty
#   hold                            pause at the present level
#   stages,<first>,<row>,...        offer other stages, a few at a time
#   resume[,<checksum>[,<stage>]]   undo `plan` and `hold`, and take the offered stages if it is theirs
#   gauge,<level>                   the staff gauge reads this: correct the level by it
#   test,<flags>,<valve per cent>   commissioning: while stopped, ask for these outputs for TEST_LEASE_S
COMMAND = "C"
TEST_LEASE_S = 10

# Bench mode only. To the board, unanswered: the contacts' flags, then microamperes for each of SENSORS.
INJECT = "I"
INJECT_LEASE_S = 5  # after so long without one, no sensor answers
# From the board every cycle, under the sequence number of the last INJECT: boot, the outputs' flags, the
# milliseconds for which the valve has been driven open and shut since boot (modulo DRIVE_MODULUS, so a
# lost frame loses no travel), and the setpoint of a 4-20 mA actuator (0.1%), empty for an open/close one.
OUTPUTS = "O"
DRIVE_MODULUS = 1 << 24

CONTACTS = ("off_switch", "chamber_switch", "low_level_float")
RELAYS = ("pump", "air_valve", "vacuum_breaker", "intake_valve", "valve_open", "valve_shut")

# The analogue inputs, in the order of the READING frame and of the qualities.
SENSORS = (
    "reservoir_level",  # m
    "outlet_level",  # m
    "apex_vacuum",  # Pa below atmospheric
    "valve_position",  # per cent
    "water_temperature",  # C
    "barometer",  # Pa
    "supply_voltage",  # V
    "weir_head",  # m over the notch
)
WIRE_SCALES = (1000, 1000, 1, 10, 10, 1, 100, 10000)
LEVEL, OUTLET, VACUUM, POSITION, TEMPERATURE, BAROMETER, SUPPLY, WEIR = range(8)

# One letter for each sensor. Only a GOOD one has a value.
GOOD, ABSENT, LOOP_LOW, LOOP_HIGH, FROZEN, NO_ANSWER, JUMPED = "g", "-", "l", "h", "f", "n", "j"

# Flags: outputs as commanded, then contacts, then what the controller knows.
PUMP = 1
AIR_VALVE = 2
BREAKER_OPEN = 4
INTAKE_SHUT = 8
OFF_SWITCH = 16
CHAMBER_WET = 32
LOW_FLOAT = 64
ENABLED = 128  # started, and not stopped since
PRIMED = 256
VALVE_STUCK = 512  # told to shut, it still passes water; or its feedback does not follow
BENCH = 1024  # readings are injected and the real outputs are off
VALVE_DRIVEN = 2048  # in this cycle, though its count may stand at an end
LEVEL_DISTRUSTED = 4096  # at the gateway's word. Its readings are still sent, so that they can be tested
SIMULATED = 8192  # a virtual board, on a simulated plant

# States.
STOPPED = "stopped"  # not started, or the off switch is on
PRIMING = "priming"
RESTING = "resting"  # between tries to prime
RUNNING = "running"
PURGING = "purging"
HOLDING = "holding"  # started, with the valve shut by the limit that the frame names
AT_TARGET = "at_target"  # starts again if the level returns
BREAKING = "breaking"  # letting air in on purpose
FAILED = "failed"  # out of tries; waits for `start`
TESTING = "testing"
STATES = (STOPPED, PRIMING, RESTING, RUNNING, PURGING, HOLDING, AT_TARGET, BREAKING, FAILED, TESTING)

# What sets the flow. Empty when nothing does: the valve is fully open, or the state says why not.
LIMITS = (
    "rate",
    "vapour",
    "collapse",
    "submergence",
    "max_flow",
    "tailwater",
    "sensor",
    "supply",
    "share",
    "purge",
    "off_switch",
    "check",
    "hold",
    "min_flow",
    "ramp",
)

# Events, and the value that each carries.
EVENTS = (
    "boot",  # the reset cause: power, watchdog, crash or wanted
    "started",
    "stopped",
    "off_switch",  # 1 or 0
    "primed",  # seconds of pumping
    "prime_lost",  # vacuum, Pa
    "prime_failed",  # the deepest vacuum reached, Pa
    "gave_up",  # tries
    "leak",  # the pump cannot keep up: its duty, per cent
    "purged",  # the vacuum that it restored, Pa
    "checked",  # a reference check has ended: what the gauge reads too much, Pa
    "target_reached",
    "stage_begun",  # its number
    "stage_reached",
    "siphon_broken",  # why: target, float, stop, freeze, stuck, or one of LIMITS
    "sensor_lost",  # its name
    "sensor_back",
    "flash_fault",  # the file
    "crash",  # the exception that ended the boot before this one
)
