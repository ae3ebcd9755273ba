"""What the host prepares for a board and does to one."""
