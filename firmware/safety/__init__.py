"""What stops the water, and what may reach an actuator."""
