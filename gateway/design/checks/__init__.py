"""The design checks, each a function from a case to its verdict."""
