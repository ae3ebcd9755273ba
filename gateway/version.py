"""The version of this siphonctl, and of the firmware that it deploys."""

import re

VERSION = "0.2.0.dev1"


def is_older(version: str) -> bool:
    """Whether a version came before this one. A development version comes before its release.

    >>> is_older("0.1.0"), is_older(VERSION), is_older("10.0.0.dev1"), is_older("")
    (True, False, False, False)
    """
    return bool(version) and _order(version) < _order(VERSION)


def _order(version: str) -> tuple[list[int], bool, list[int]]:
    release, development, number = version.partition(".dev")
    return _numbers(release), not development, _numbers(number)


def _numbers(text: str) -> list[int]:
    return [int(digits) for digits in re.findall("[0-9]+", text)]
