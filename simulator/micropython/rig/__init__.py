"""The firmware of the plant Pico, which stands at a controller's terminals in place of the field wiring."""
