"""Hardware in the loop: the plant in real time, against a board on a serial port."""
