"""Goes to the root of the plant Pico's flash."""

import micropython

from simulator.micropython.rig.player import Player

micropython.kbd_intr(-1)  # a stray 0x03 on the link would end the run
try:
    Player().run()
finally:
    micropython.kbd_intr(3)
