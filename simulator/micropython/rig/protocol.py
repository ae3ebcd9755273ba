"""The plant Pico's pins and frames. It knows no site: it sets voltages and reports levels."""

# To the plant Pico, unanswered: the closed contacts as bits by GP number, 1 to measure the valve
# signal, then millivolts for each of the controller's eight converter channels.
SET = "S"
SET_LEASE_S = 5  # after so long without one, every loop is dead and every contact open
# From it, once a second: uptime_s, the high RELAY_PINS as bits by GP number, the milliseconds since
# boot and those for which the two valve pins were high (each modulo COUNTER_MODULUS), the valve signal's
# duty (0.1%) or nothing, and the DACs that answer, as bits.
PINS = "P"
COUNTER_MODULUS = 1 << 24

# GP numbers, the same as the controller's defaults, so that each wire runs straight across.
RELAY_PINS = {
    "pump": 10,
    "air_valve": 11,
    "valve_open": 12,
    "valve_shut": 13,
    "vacuum_breaker": 14,
    "intake_valve": 15,
}
CONTACT_PINS = {"off_switch": 16, "chamber_switch": 17, "low_level_float": 18}
VALVE_SIGNAL_PIN = 19
# Bus, SDA and SCL of each DAC. Both leave the factory with one address, so each has a bus of its own.
DAC_BUSES = ((0, 4, 5), (1, 6, 7))
