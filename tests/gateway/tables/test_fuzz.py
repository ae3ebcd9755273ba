"""Damaged files end in a result or in InputError, and any way of saving a number gives that number."""

import math
import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.errors import InputError
from gateway.site import EXAMPLE_SITE, load_site
from gateway.tables import is_log, read_inflow, read_log, read_profile, read_runs, read_storage
from tests.sites import make_site

SITE = make_site(timezone="America/Denver")
SEEDS = [
    'Survey\nLevel;Volume;Note\nm;m³;\n1.198;0;"a\nb"\n1.200,5;12.000\n1202,25;3e4;x\n',
    "Station (ft),Elev_ft,K,Diameter (in)\n0+00,100,,6\n1+20.0,150 ft,0.2,\n",
    "head_m\tflow_l_s\tweir_head_mm\tvalve_pct\n0.087\t1.38\t\t50\n0.126\tNAN\t14\t100\n",
    "# USGS\nagency_cd\tdatetime\ttz_cd\t1_00060\t1_62614\n5s\t20d\t6s\t14n\t14n\n"
    "USGS\t2026-11-01 01:45\tMDT\t191\t3946.8\nUSGS\t2026-11-01 01:00\tMST\tIce\t3946.7\n",
    "time,siphon,reservoir_level_m,outlet_level_m,apex_vacuum_kpa,discharge_valve_pct,pump,air_valve\n"
    "2026-11-01T01:59:00,a,1203.0,1195.0,41.3,56,0,0\n2026-11-01T01:00:00,a,1203.0,,-9999,56,1,1\n"
    "2026-05-01T09:00:00Z,a,1203.0,1195.0,41.3,56,0,0\n",
    "LEVEL\nUNIT: cm\nDate;Time;ms;LEVEL\n21/05/26;11:45:00 PM;0;412,50\n22/05/26;12:00:00 AM;5;411,25\n",
    '"TOA5","x"\n"TIMESTAMP","Apex_Abs_Pres","Baro","Depth"\n"TS","psi","hPa","kPa '
    'gauge"\n"","Avg","Smp",""\n'
    '"May 21, 2026 3:04 PM",7.1,880,40.5\n',
    "elapsed_h,inflow (ML/d),level_m\n0,1.5,1203\n2.5,9999,1202.9\n",
]
PIECES = [
    *"\",;\t\n\r .-+:/#()[]{}=\\'_%eE0\0\ufeff\xa0²٣İß",
    *("9999", "1e999", "1e-999", "nan", "9" * 400, "0000-00-00", "9999-12-31", "24:00", " PM", "Z", "+99:00"),
    *("time", "date", "level_m", "ml", "UNIT: ", "true", "[]", "{}", "1979-05-27"),
]


def damaged(text, draw):
    for _ in range(draw.randint(1, 4)):
        start = draw.randrange(len(text) + 1)
        end = start + draw.choice((0, 0, 1, 1, 3, 10, 60))
        other = draw.randrange(len(text) + 1)
        text = text[:start] + draw.choice((draw.choice(PIECES), "", text[other : other + 30])) + text[end:]
    return text


def read_as_everything(path):
    """Whatever a reader accepts must also be finite, and in order."""
    for reader in (read_storage, read_profile, read_runs):
        with suppress(InputError):
            assert all(math.isfinite(value or 0) for row in reader(path).rows for value in row)
    with suppress(InputError):
        is_log(path)
    with suppress(InputError):
        flows = read_inflow(path)
        assert flows == sorted(flows) and all(0 <= flow < math.inf for _, flow in flows)
    with suppress(InputError):
        log = read_log(path, SITE)
        samples = [sample for _, sample in log]
        times = [sample.elapsed_s for sample in samples]
        assert times == sorted(set(times)) and log.time_at(times[-1]) >= log.start
        assert all(math.isfinite((s.reservoir_level_m or 0) + (s.apex_vacuum_kpa or 0)) for s in samples)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_tables(save, seed):
    draw = random.Random(seed)
    for _ in range(60):
        read_as_everything(save(damaged(SEEDS[seed], draw), draw.choice(("utf-8", "utf-8", "utf-16"))))


def test_damaged_site_files(save):
    draw, refused = random.Random(1), 0
    for _ in range(300):
        try:
            load_site(save(damaged(EXAMPLE_SITE.read_text(encoding="utf-8"), draw), name="site.toml"))
        except InputError as error:
            refused += 1
            assert str(error).replace("\n", "").isprintable()
    assert 100 < refused < 300


def test_damaged_workbooks(save, save_workbook):
    whole = save_workbook(Pond=[["level_m", "volume_m3"], [1, 0], [2, 5]]).read_bytes()
    draw = random.Random(1)
    for _ in range(40):
        at = draw.randrange(len(whole))
        with suppress(InputError):
            rows = read_storage(save(whole[:at] + draw.randbytes(2) + whole[at + 2 :])).rows
            assert [row[1:] for row in rows] == [(1, 0), (2, 5)]


@settings(max_examples=150)
@given(
    st.lists(st.integers(0, 10**7), min_size=2, max_size=4, unique=True),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
    st.sampled_from(";\t"),
    st.booleans(),
)
def test_a_number_is_read_right_or_asked_about(tmp_path_factory, counts, places, marks, delimiter, trimmed):
    def written(number):
        text = f"{number:,.{places}f}"
        text = text.rstrip("0").rstrip(".") if trimmed and places else text
        return text.translate(str.maketrans({".": marks[0], ",": marks[1]}))

    volumes = [count / 10**places for count in sorted(counts)]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    rows = [
        ("level_m", "volume_m3"),
        *((str(level), written(volume)) for level, volume in enumerate(volumes)),
    ]
    path.write_text("".join(delimiter.join(row) + "\n" for row in rows))
    try:
        assert [row.volume_m3 for row in read_storage(path).rows] == volumes
    except InputError as error:
        assert "--decimal" in str(error)
