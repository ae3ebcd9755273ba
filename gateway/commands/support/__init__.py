"""What commands import only once they run, so that the others start quickly."""
