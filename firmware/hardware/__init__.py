"""The drivers: converters, transmitters, relays, the flash and the link."""
