"""The running gateway. `gateway.service.gateway.Gateway` starts and stops it."""
