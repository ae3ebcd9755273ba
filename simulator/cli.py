"""The `siphonsim` entry point."""

from gateway.cli import build_app, run_app
from simulator import commands


def main(arguments: list[str] | None = None) -> None:
    run_app(build_app(commands, "Run the firmware and the gateway against a simulated plant."), arguments)
