"""The gateway's end of the cable to a board."""
