import subprocess
import sys

import pytest

from gateway.errors import InputError
from gateway.site import EXAMPLE_SITE, load_site
from gateway.site.toml_text import MAX_TOML_BYTES
from tests.sites import make_site

TEXT = EXAMPLE_SITE.read_text(encoding="utf-8")


@pytest.fixture
def pond(tmp_path, monkeypatch):
    """Load the example as pond.toml, with pairs of text replaced."""
    monkeypatch.chdir(tmp_path)

    def load(*changes, encoding="utf-8", newline="\n"):
        text = TEXT
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "pond.toml").write_text(text, encoding=encoding, newline=newline)
        return load_site("pond.toml")

    return load


def problems(load, *changes, **keys):
    with pytest.raises(InputError) as error:
        load(*changes, **keys)
    return str(error.value).split("\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_notepad_saves_it(pond, mill_pond, encoding, caplog):
    site = pond(
        "Mill Pond", "Étang", "15 degC", "15 °C", '"hdpe"', '"HDPE"', encoding=encoding, newline="\r\n"
    )
    assert site.model_dump() == mill_pond.model_dump() | {"name": "Étang"}
    assert site.source == "pond.toml"
    assert ("read as Western text (É)" in caplog.text) == (encoding == "cp1252")


def test_a_bare_number_names_the_file_the_place_and_the_mend(pond):
    expected = 'pond.toml: siphon "a", diameter = 150 has no unit. Write "150 mm" or "6 in".'
    assert problems(pond, '"150 mm"', "150") == [expected]


FAULTS = [
    ("diameter =", "diamter =", 'siphon "a", diamter is not a known key. Did you mean diameter?'),
    ("[reservoir]", "[resevoir]", "Did you mean reservoir?"),
    ('diameter = "150 mm"', "diameter_mm = 150", "Did you mean diameter?"),
    ("tls = false", 'tls = false\ntimezone = "UTC"', "It belongs at the top"),
    ("tls = false", "tls = false\n[web]\nport = 8080", "Did you mean listen?"),
    ('level = "1195.0 m"', "", "outlet, level is missing. Add the water's elevation"),
    ('"1204.7 m"', "1204.7", 'siphon "a", profile point 3, elevation = 1204.7 has no unit. Write "1204.7 m"'),
    ('"150 mm"', "true", "diameter = true is not a length"),
    ("exit_loss = 1.0", "exit_loss = true", "is not a number"),
    ("exit_loss = 1.0", "exit_loss = nan", "is not a finite number"),
    ('"15 degC"', '"150 degF"', 'is too large. Write "122 degF" or less.'),
    ('"hdpe"', '"hdp"', 'Did you mean "hdpe"?'),
    ('id = "a"', 'id = "a/#"', "cannot be an id"),
    ('"Mill Pond"', '"Mill\\u001b[2J"', "cannot be shown as a name"),
    ('"1200.5 m"', '"1204 m"', 'target = "1204 m" is impossible: it is above the level, 1203.00 m'),
    ('"24 m"', '"20 m"', "profile point 4 is impossible: the distance runs back, from 21.00 m at point 3"),
    ('"18 m"', '"5 m"', "profile point 2 is impossible: the pipe rises 5.70 m in the 5.00 m"),
    ('"30000 m^3"', '"12000 m^3"', "storage row 3 is impossible: the volume"),
    ('["1202 m"', '["1200 m"', "storage row 3 is impossible: its level"),
    ('["1202 m", "30000 m^3"]', '["1202 m"]', "storage row 3 is not a pair"),
    ("[56, 10.8]", "[56, 1]", "K falls as the valve opens"),
    ('units = "si"', 'timezone = "Berlin"', 'Did you mean "Europe/Berlin"?'),
    ("[limits]", "[alarms.air_leek]\n[limits]", "Did you mean air_leak?"),
    ("format = 1", "format = 2\nnew_key = 1", "format = 2 is newer than this release reads"),
    ("[[siphon]]", "[siphon]", "Begin each with [[siphon]]"),
    ('"150 mm"', '"6""', 'has an inch mark that ends the quotes. Write: diameter = "6 in"'),
    ('"150 mm"', '6"', 'Write: diameter = "6 in"'),
    ('"150 mm"', "150 mm", 'without quotes. Write: diameter = "150 mm"'),
    ('"150 mm"', "“150 mm”", "curly quotes"),
    ('"socket://127.0.0.1:7001"', r'"\\.\COM12"', r"Write: port = '\\.\COM12'"),
    ("tls = false", "tls = False", "Write: tls = false"),
    ("exit_loss = 1.0", "exit_loss = 1,0", "Write: exit_loss = 1.0"),
    ("format = 1", "format\xa0= 1", "invisible character"),
    ("tls = false", "tls = false\ntls = true", "already set"),
    ('"0 m^3"],', '"0 m^3"]', "Put a comma after each row"),
    ("format = 1", "time,level_m", "looks like a row of a table"),
    ("format = 1", "format = " + "[" * 5000, "brackets too deep"),
    ("format = 1", "a." * 5000 + "b = 1", "a key of more than 32 parts"),
    ("format = 1", "#" * MAX_TOML_BYTES, "the limit for this kind of file is 2 MB"),
]


@pytest.mark.parametrize(("old", "new", "expected"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_one_fault_gives_one_message(pond, old, new, expected):
    (message,) = [line for line in problems(pond, old, new) if line.startswith("pond.toml: ")]
    assert expected in message


def test_all_faults_come_at_once(pond):
    second = TEXT[TEXT.index("[[siphon]]") : TEXT.index("[mqtt]")].replace("material", "materail")
    found = problems(
        pond, '"Mill Pond"', "“Mill Pond”", '"1200.5 m"', '"1204 m"', '"15 degC"', "15", '"24 m"', '"20 m"',
        "[mqtt]", second + "[mqtt]",
    )  # fmt: skip
    expected = ["curly", '2 siphons have the id "a"', "above the level", "no unit", "runs back", "materail"]
    assert len(found) == len(expected)
    assert all(words in line for words, line in zip(expected, found, strict=True))


def test_messages_are_in_the_sites_units(pond):
    assert "3946.85 ft" in problems(pond, 'units = "si"', 'units = "us"', '"1200.5 m"', '"4000 ft"')[0]


@pytest.mark.parametrize(
    "line",
    ['password = "hunter2"', 'password = hunter2"', "password = hunter2", 'ca_file = ["x://u:hunter2@h"'],
)
def test_no_message_quotes_a_secret(pond, line):
    assert "hunter2" not in "".join(problems(pond, "tls = false", line))


def test_a_site_that_merely_will_not_work_loads():
    site = make_site(outlet={"level": "1210 m"}, reservoir={"target": "1190 m"}, siphon={"diameter": "2 m"})
    assert site.outlet.level > site.reservoir.level


def test_a_vertical_riser_has_a_surveys_slack_and_a_canal_keeps_its_level():
    points = [("0 m", "1199 m"), ("6 m", "1205.1 m"), ("40 m", "1194 m")]
    profile = [{"distance": distance, "elevation": elevation} for distance, elevation in points]
    site = make_site(siphon={"profile": profile}, reservoir={"target": "1203 m"})
    assert (len(site.siphons[0].profile), site.reservoir.target) == (3, site.reservoir.level)


def inline(key):
    start = TEXT.index(f"{key} = [")
    return TEXT[start : TEXT.index("\n]", start) + 2]


def test_tables_beside_the_file_give_the_same_site(pond, mill_pond, tmp_path, monkeypatch):
    (tmp_path / "survey").mkdir()
    (tmp_path / "survey" / "storage.csv").write_text(
        "Cote;V\n1197;0\n1198;0\n1200;12.000\n1202;30.000\n1204;54.000\n"
    )
    (tmp_path / "profile.csv").write_text(
        "distance_m,elevation_m,loss\n0,1198.8,\n18,1204.5,0.2\n21,1204.7,\n24,1204.5,0.2\n60,1194.5,\n"
    )
    options = 'columns = { volume = 2 }, units = { level = "m", volume = "m3" }, decimal = "comma"'
    storage = f"storage = {{ path = 'survey\\storage.csv', {options} }}"
    pond(inline("storage"), storage, inline("profile"), 'profile = "profile.csv"')
    monkeypatch.chdir(tmp_path / "survey")
    assert load_site(tmp_path / "pond.toml").model_dump() == mill_pond.model_dump()


def test_a_tables_faults_come_with_the_files_own(pond, tmp_path):
    (tmp_path / "s.csv").write_text("level,volume_m3\n1,0\n2,5\n")
    (tmp_path / "p.csv").write_text("distance_m,elevation_m\n0,1199\n20,1204\n10,1204\n")
    storage, profile = problems(
        pond, inline("storage"), 'storage = "s.csv"', inline("profile"), 'profile = "p.csv"'
    )
    assert 'units = { level = "ft" }' in storage and 'storage = { path = "s.csv"' in storage
    assert 'profile = "p.csv" line 4 is impossible' in profile


def test_a_backslash_that_parses_as_an_escape_is_explained(pond):
    assert "took for an escape" in problems(pond, inline("storage"), r'storage = "survey\table.csv"')[0]


def test_storage_must_be_about_this_reservoir(caplog):
    make_site(reservoir={"storage": [["1198 m", "0 ML"], ["1202 m", "30 ML"]]})
    assert "add rows to cover it" in caplog.text
    with pytest.raises(InputError, match="same datum"):
        make_site(reservoir={"storage": [["0 m", "0 ML"], ["6 m", "54 ML"]]})


def test_loading_a_site_imports_nothing_heavy():
    script = (
        "import sys; from gateway.site import *; load_site(EXAMPLE_SITE);"
        "print(sorted({'numpy', 'openpyxl', 'pint'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_choices_in_any_case_and_spelling():
    typed = {"material": "Corrugated PE", "joints": "Split ring", "entrance_loss": "Reentrant"}
    siphon = make_site(typed | {"intake": {"valve": "motorized"}}).siphons[0]
    assert (siphon.material, siphon.joints, siphon.entrance_loss) == ("corrugated-pe", "split-ring", 1)
    assert siphon.intake.valve == "motorised"


def test_a_vacuum_as_head_and_a_margin_as_pressure(pond):
    site = pond('"78 kPa"', '"8 m"', 'vapour_margin = "2 m"', 'vapour_margin = "6 ft of water"')
    assert site.siphons[0].priming.ultimate_vacuum == pytest.approx(78453.2)
    assert site.limits.vapour_margin == pytest.approx(1.8288)
    assert "not a pressure" in problems(pond, '"78 kPa"', '"23 in"')[0]
    assert "more than any vacuum" in problems(pond, '"78 kPa"', '"26 m"')[0]


def test_errors_are_in_the_sites_units_however_those_are_written(pond):
    assert "3946.85 ft" in problems(pond, '"si"', '"US"', '"1200.5 m"', '"1204 m"')[0]
