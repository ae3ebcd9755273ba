"""A read-only Modbus TCP server, for a utility's SCADA. It needs the extra `modbus`."""
