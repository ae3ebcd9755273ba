"""The `siphonsim` commands. Each module has a typer `app`, and imports heavy libraries only when run."""
