"""The diagnosis that is to replace the tracker: differences at purges, valve moves and reference checks."""
