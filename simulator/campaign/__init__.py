"""Sites, mismatches and faults drawn from seeds, and the product scored on them against the truth."""
