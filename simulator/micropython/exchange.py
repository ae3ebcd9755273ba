"""What passes once a cycle between the simulator and a MicroPython process, over its standard streams."""

# Loop currents, contacts' flags, milliseconds to run, and the length of the serial bytes that follow.
REQUEST = "<8dHHI"
# Status, outputs' flags, ms driven open, ms driven shut, PWM duty or -1, length of the serial bytes.
RESPONSE = "<BHHHiI"
RUNNING, AT_PROMPT, RESET = range(3)
