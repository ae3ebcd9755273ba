"""The reference pages say what the code does."""

import re
import tomllib
from pathlib import Path

import pytest

from gateway.commands.support import table_options
from gateway.site import Site, site_from_dict
from gateway.site.geometry import NamedTable
from gateway.site.problems import tables_of
from gateway.site.quantities import KINDS, parse_quantity
from gateway.tables import roles
from gateway.tables.headings import parse_heading, rank

DOCS = Path(__file__).parents[3] / "docs"
SITE_PAGE = (DOCS / "site-file.md").read_text(encoding="utf-8")
FILES_PAGE = (DOCS / "files.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"(?ms)^##+ ([^\n]*)\n(.*?)(?=^##|\Z)", SITE_PAGE))
TABLES = dict(tables_of(Site))


def section(path):
    """A table's own section, or else that of the table which holds it."""
    if not path:
        return SECTIONS["Top level"]
    heading = re.compile(rf"[`\[]{re.escape('.'.join(path))}(\.CODE)?[`\]]")
    return next((text for title, text in SECTIONS.items() if heading.search(title)), None) or section(
        path[:-1]
    )


@pytest.mark.parametrize("path", TABLES, ids=".".join)
def test_every_key_is_under_its_tables_heading(path):
    described = [key for key in TABLES[path] if f"`{key}`" in section(path)]
    with_own_section = [key for key in TABLES[path] if section((*path, key)) != section(path)]
    assert {*described, *with_own_section} == set(TABLES[path])


def test_no_key_is_described_that_does_not_exist():
    first_cells = re.findall(r"(?m)^\| ([^|]*)\|", SITE_PAGE[SITE_PAGE.index("## Top level") :])
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) <= {
        key for keys in TABLES.values() for key in keys
    }


def test_every_option_of_a_table_is_described():
    assert [key for key in NamedTable.model_fields if key not in SECTIONS["Tables beside the file"]] == []
    assert [
        name for name in table_options._OPTIONS if f"| `--{name.replace('_', '-')} " not in FILES_PAGE
    ] == []


def test_the_least_site_loads():
    assert site_from_dict(tomllib.loads(re.search(r"(?s)```toml\n(.*?)```", SITE_PAGE)[1])).id == "pond"


@pytest.mark.parametrize("kind", KINDS)
def test_every_listed_unit_is_read(kind):
    (row,) = re.findall(rf"(?m)^\| {kind} \|(.*)", SITE_PAGE)
    assert all(parse_quantity(kind, f"300 {unit}") > 0 for unit in re.findall("`([^`]+)`", row))


@pytest.mark.parametrize("table", ["storage", "profile", "runs", "inflow", "log"])
def test_every_listed_heading_is_known(table):
    known = {role.name: role for role in getattr(roles, table.upper()).roles}
    rows = re.findall(rf"(?m)^\| {table} \| `(\w+)` \|([^|]*)", FILES_PAGE)
    assert {name for name, _ in rows} >= known.keys() - {role.name for role in roles.CLOCK}
    for name, others in rows:
        for heading in (name, *re.findall("`([^`]+)`", others)):
            assert rank(known[name], parse_heading(heading)) is not None, heading
