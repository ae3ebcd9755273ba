"""A simulated plant and a virtual board, for tests and for a real board on a desk."""
