"""What passes once a cycle between the simulator and a MicroPython process, over its standard streams."""

# Loop currents, contacts' flags, milliseconds to run, and the lengths of the two parts that follow:
# the board's faults as JSON, if they have changed, and the serial bytes.
# No time passes in a request for 0 ms, and only its response gives the heap.
REQUEST = "<8dHHHI"
# Status, outputs' flags, ms driven open, ms driven shut, PWM duty or -1, heap bytes, serial length.
RESPONSE = "<BHHHiII"
RUNNING, AT_PROMPT, RESET = range(3)
