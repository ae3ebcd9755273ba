"""What the self-test asks of the person at the dam. Questions go to standard error, to keep JSON clean."""

import sys
import threading
from concurrent.futures import Future
from contextlib import suppress

from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.selftest.trial import Staff
from gateway.site import Site
from gateway.site.quantities import parse_quantity

SHORTEST_HOLD_S, LONGEST_HOLD_S = 30, 6 * 3600
FARTHEST_M = 10.0  # from any level that the site file names; beyond it, a staff's own zero was used


def hold_seconds(text: str) -> int:
    try:
        seconds = parse_quantity("duration", text)
    except ValueError as error:
        raise InputError(f"--hold {text} {error}") from None
    if not SHORTEST_HOLD_S <= seconds <= LONGEST_HOLD_S:
        raise InputError(f'--hold {text} is out of range. Give from "30 s" to "6 h".')
    return round(seconds)


def _elevation(site: Site, place: str, text: str, usual_m: float) -> float:
    example = Display(site.units)("length", usual_m)
    advice = f"Give the water's elevation on the site file's datum, such as \"{example}\"."
    try:
        elevation_m = parse_quantity("length", text)
    except ValueError:
        raise InputError(f'{place} "{text}" is not a length with its unit. {advice}') from None
    if not site.outlet.level - FARTHEST_M <= elevation_m <= site.reservoir.level + FARTHEST_M:
        raise InputError(f'{place} "{text}" is far from this site\'s levels. {advice}')
    return elevation_m


def staff_from_options(site: Site, level: str | None, outlet_level: str | None) -> Staff:
    return Staff(
        None if level is None else _elevation(site, "--level", level, site.reservoir.level),
        None if outlet_level is None else _elevation(site, "--outlet-level", outlet_level, site.outlet.level),
    )


def _ask(question: str) -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    return answer.strip()


def _ask_elevation(site: Site, water: str, usual_m: float) -> float | None:
    symbol = Display(site.units).units["length"].symbol
    while text := _ask(f"The {water}'s elevation by its staff gauge, with its unit ({symbol}); Enter skips:"):
        try:
            return _elevation(site, f"The {water}'s level", text, usual_m)
        except InputError as error:
            if not sys.stdin.isatty():  # the next line of a script is the answer to the next question
                raise
            print(error, file=sys.stderr)
    return None


def ask_staff(site: Site, given: Staff) -> Staff:
    reservoir_m, outlet_m = given
    if reservoir_m is None:
        reservoir_m = _ask_elevation(site, "reservoir", site.reservoir.level)
    if outlet_m is None:
        outlet_m = _ask_elevation(site, "tailwater", site.outlet.level)
    return Staff(reservoir_m, outlet_m)


def at_a_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def ask_position() -> Future[float | None]:
    """Asks in a thread, since the test has to go on talking to the board."""
    answer: Future[float | None] = Future()
    threading.Thread(target=lambda: answer.set_result(_ask_position()), daemon=True).start()
    return answer


def _ask_position() -> float | None:
    while text := _ask("How far open is the valve, in per cent of its travel? Enter skips:"):
        with suppress(ValueError):
            if 0 <= (position_pct := float(text.removesuffix("%").replace(",", "."))) <= 100:
                return position_pct
        print(f'"{text}" is not a number from 0 to 100. On a dial of 90 degrees, 45 is 50.', file=sys.stderr)
    return None


def confirm() -> bool:
    """Only somebody at a terminal is asked."""
    if not at_a_terminal():
        return True
    question = "The pump will run and water will flow. Is everybody clear of the intake and the outlet? [y/N]"
    return _ask(question).lower() in ("y", "yes")
