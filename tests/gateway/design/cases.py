"""Sites and shorthands for the design tests."""

import json

import pytest

from gateway import cli, design
from gateway.site import EXAMPLE_SITE, site_from_dict
from tests.sites import make_site

EXAMPLES = EXAMPLE_SITE.parent
MILL_POND = [(0, 1198.8), (18, 1204.5), (21, 1204.7), (24, 1204.5), (60, 1194.5)]


def profile(*points):
    return [{"distance": f"{x} m", "elevation": f"{z} m"} for x, z in points]


def minimal_site(siphon=None, **tables):
    """Only the keys that `check` needs."""
    pipe = {"id": "a", "diameter": "150 mm", "material": "hdpe", "profile": profile(*MILL_POND)}
    levels = {"reservoir": {"level": "1203 m", "target": "1200.5 m"}, "outlet": {"level": "1195 m"}}
    return site_from_dict({"format": 1, "id": "bare", **levels, **tables, "siphon": [pipe | (siphon or {})]})


def checked(name, siphon=None, level=None, opening=100, **tables):
    """One check of Mill Pond, with changes to its file."""
    return design.check(make_site(siphon, **tables), level, opening).siphons[0][name]


def command(capsys, *arguments):
    """(exit status, standard output, standard error) of siphonctl; the output parsed if it is JSON."""
    with pytest.raises(SystemExit) as stopped:
        cli.main([str(argument) for argument in arguments])
    out, err = capsys.readouterr()
    return stopped.value.code, json.loads(out) if "--json" in arguments and out else out, err
