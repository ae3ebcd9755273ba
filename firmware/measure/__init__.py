"""What the readings say of the level, the vacuum and the flow. Nothing here decides anything."""
