"""However a table was saved, it gives the clean one's numbers or says why it cannot."""

import os
import zipfile

import pytest
from pytest import approx

from gateway.errors import InputError
from gateway.tables import TableOptions, limits, read_storage, workbook

CLEAN = "level_m,volume_m3\n1198,0\n1200.5,12000\n1202.25,30000.5\n"
NUMBERS = [1198, 0, 1200.5, 12000, 1202.25, 30000.5]
BODY = CLEAN.partition("\n")[2]
FOOT, ACRE_FOOT = 0.3048, 1233.48183754752


def numbers(path, **options):
    return [value for row in read_storage(path, TableOptions(**options)).rows for value in row[1:]]


def refusal(path, **options):
    with pytest.raises(InputError) as error:
        numbers(path, **options)
    assert str(error.value).startswith(str(path))
    return str(error.value)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(save, encoding, line_end):
    text = "Étang du Moulin\nLevel (m),Volume (m³)\n" + BODY
    assert numbers(save(text.replace("\n", line_end), encoding)) == NUMBERS


def test_another_code_page_garbles_no_number(save):
    path = save("Пруд\nуровень;объём\n1198;0\n1200,5;12000\n1202,25;30000,5\n", "cp1251")
    assert "no column is known as level" in refusal(path)
    options = {"columns": {"level": "уровень", "volume": "2"}, "units": {"level": "m", "volume": "m3"}}
    assert numbers(path, encoding="cp1251", **options) == NUMBERS


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "     "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'level_m,volume_m3\n1198,0\n"1200,5",12000\n"1202,25","30000,5"\n',
    "US thousands": 'level_m,volume_m3\n"1,198",0\n"1,200.5","12,000"\n"1,202.25","30,000.5"\n',
    "German thousands": "level_m;volume_m3\n1.198;0\n1.200,5;12.000\n1.202,25;30.000,5\n",
    "French thousands": "level_m;volume_m3\n1\xa0198;0\n1\u202f200,5;12 000\n1 202,25;30 000,5\n",
    "Swiss thousands": "level_m;volume_m3\n1'198;0\n1’200.5;12'000\n1'202.25;30'000.5\n",
    "exponents": "level_m,volume_m3\n1.198E+03,0\n1200.5,1.2e4\n+1202.25,30000.5\n",
    "Excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Mill Pond, stage and storage\nStage,Storage\nSurveyed 2026-03-01, sheet 2\n\n" + CLEAN,
    "padded titles": "Mill Pond;\n;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "other order": "Volume [m3],Area (ha),Elevation [m]\n0,1,1198\n12000,2,1200.5\n30000.5,3,1202.25\n",
    "shouted": " LEVEL  M , VOLUME  M3 \n" + BODY,
    "camel case": "waterLevelM,storageVolumeM3\n" + BODY,
    "datum": "Elev. (m AHD),Capacity (cubic metres)\n" + BODY,
    "heading on two lines": '"Level\n(m)","Volume\n(m3)"\n' + BODY,
    "units row": "Level,Volume\nm,m3\n" + BODY,
    "bracketed units row": "Level,Volume\n(masl),[m^3]\n" + BODY,
    "units in the cells": "level,volume\n1198 m,0 m3\n1200.5 m,12 ML\n1202.25 m,30000.5 m3\n",
    "thousands of a unit": "level_m,Storage (1000 m3)\n1198,0\n1200.5,12\n1202.25,30.0005\n",
    "multiple apart": "level_m,Storage m3 (x1000)\n1198,0\n1200.5,12\n1202.25,30.0005\n",
    "multiple before the unit": "level_m,Storage x1000 (m3)\n1198,0\n1200.5,12\n1202.25,30.0005\n",
    "megalitres": "level_m,storage_ML\n1198,0\n1200.5,12\n1202.25,30.0005\n",
    "two units": "level_m,level_ft,volume_m3\n1198,3930,0\n1200.5,3939,12000\n1202.25,3944,30000.5\n",
    "cumulative": "level_m,vol_m3,total_vol_m3\n1198,0,0\n1200.5,12000,12000\n1202.25,18000.5,30000.5\n",
    "highest first": "level_m,volume_m3\n" + "\n".join(reversed(BODY.splitlines())),
    "joined": CLEAN + "\ufeffvolume_m3,level_m\n30000.5,1202.25\n",
    "footers": CLEAN + "Total,42000.5\n\nSurveyed by drone\n1. Levels are to the site datum\n",
    "comments": "# level,volume\n" + CLEAN + "# 1203,99999\n",
    "remarks": 'level_m,volume_m3,note\n1198,0,6" pipe\n1200.5,12000,"one\ntwo"\n1202.25,30000.5\n',
    "ditto marks": 'level_m,volume_m3,note\n1198,0,bed\n1200.5,12000,"\n1202.25,30000.5,"\n',
    "labels": "point,level_m,volume_m3\n#1,1198,0\nMin,1200.5,12000\nMax pool,1202.25,30000.5\nMean,1,2\n",
    "missing rows": CLEAN + "1203,NAN\n1204,-9999\n1205,\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_ordinary_file_reads_as_the_clean_one(save, text):
    assert numbers(save(text)) == approx(NUMBERS)


@pytest.mark.parametrize(
    "header", ["stage_ft,stor_acft", "Stage (ft NAVD88),Storage (acre-feet)", "Elevation in feet,Volume AF"]
)
def test_us_units(save, header):
    assert numbers(save(f"{header}\n7999,0\n8000,9999\n")) == approx(
        [7999 * FOOT, 0, 8000 * FOOT, 9999 * ACRE_FOOT]
    )


def test_what_was_skipped_or_assumed_is_said(save):
    notes = " ".join(read_storage(save("level_m,volume_gal\n1,0\n2,Ice\n3,9\nthe end\n")).notes)
    assert "US gallons" in notes
    assert 'marked as missing: 1, on line 3 ("Ice")' in notes
    assert 'Lines of text, skipped: 1, on line 5 ("the end")' in notes


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        ("level_m;volume_m3\n1;0\n2;1,234\n", 1234, 1.234),
        ("level_m;volume_m3\n1;0\n2;1.234\n", 1.234, 1234),
        ("level_m\tvolume_m3\n1\t0\n2\t1.234\n", 1.234, 1234),
        ('level_m,volume_m3\n1,0\n2,"1,234"\n', 1234, 1.234),
    ],
)
def test_a_mark_that_could_be_either_is_asked_about(save, text, as_point, as_comma):
    message = refusal(save(text))
    assert "line 3" in message and "--decimal comma" in message
    assert numbers(save(text), decimal="point")[-1] == as_point
    assert numbers(save(text), decimal="comma")[-1] == as_comma


def test_a_column_that_is_not_read_can_show_the_mark(save):
    assert numbers(save("level_m;volume_m3;area\n1;0;0,5\n2;1.234;0,75\n"))[-1] == 1234


REFUSED = {
    "": "is empty",
    "level_m,volume_m3\n": "0 whole rows",
    "just a letter\n": "has no table",
    BODY: "--column level=NUMBER",
    "level,volume_m3\n" + BODY: "--unit level=ft",
    "level (cubits),volume_m3\n" + BODY: '"level (cubits)" has no unit that is known',
    "level_m,Volume (incremental) (m3)\n" + BODY: "no column is known as volume",
    "level_kpa,volume_m3\n" + BODY: "not a unit of length",
    "level_m,volume_ml\n" + BODY: "--unit volume=ML",
    "level_m,volume_m3\nft,m3\n" + BODY: 'in "m" by its heading and in "ft" by its units row',
    "level,volume_m3\n1198 m,0\n1200,5\n": "has no unit",
    "depth_m,volume_m3\n" + BODY: 'Its columns are "depth_m", "volume_m3"',
    "stage_m,level_m,volume_m3\n1,1,0\n2,2,5\n": "could each be the level",
    "level_m,volume_m3\n1198,0\n1200,5,12000\n": "line 3: has 3 cells under 2 headings",
    "level_m;volume_m3\n1198.5;0\n1200,5;12000\n": "1198.5 with a decimal point, and line 3 has 1200,5",
    "level_m,volume_m3\n1198,0\n12O0,5\n1201,7\n": 'line 3: "level_m" has "12O0", which is not a number',
    "level_m,volume_m3\n1198,0\n1200,1_2\n": "not a number",
    CLEAN + "level_ft,volume_m3\n4000,50000\n": "line 5: a second header has other columns, units",
    CLEAN + "x" * 70_000: "line 5 is longer than the limit",
}


@pytest.mark.parametrize(("text", "expected"), REFUSED.items(), ids=REFUSED.values())
def test_refusal_names_the_cause(save, text, expected):
    assert expected in refusal(save(text))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"columns": {"levle": "1"}}, "Did you mean level?"),
        ({"columns": {"level": "height"}}, 'no column is called "height"'),
        ({"columns": {"level": "1", "volume": "1"}}, "both level and volume"),
        ({"encoding": "rot13"}, "not an encoding"),
        ({"delimiter": "::"}, "not a delimiter"),
        ({"decimal": "comma"}, "read with a decimal comma"),
    ],
)
def test_wrong_options(save, options, expected):
    assert expected in refusal(save(CLEAN), **options)


def test_a_table_without_a_header_is_read_by_number(save):
    options = {"columns": {"level": "1", "volume": "2"}, "units": {"level": "m", "volume": "m3"}}
    assert numbers(save(BODY), **options) == NUMBERS


def test_options_are_spelt_as_keys_for_a_site_file(save):
    assert 'units = { level = "ft" }' in refusal(save("level,volume_m3\n" + BODY), in_toml=True)


def test_a_quoted_cell_may_span_two_blocks(save):
    rows = "".join(f'{i},{i},"first\nsecond, 3\nthird"\n' for i in range(8000))
    table = read_storage(save("level_m,volume_m3,note\n" + rows))
    assert (len(table.rows), table.rows[-1].line, table.notes) == (8000, 2 + 3 * 7999, [])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx or CSV"),
        (b"%PDF-1.4", "a PDF"),
        (bytes(range(256)) * 8, "is not text"),
        (b"PK\3\4 and nothing more", "not a workbook"),
    ],
)
def test_other_kinds_of_file_are_named(save, content, expected):
    assert expected in refusal(save(content))


def test_only_ordinary_files_are_opened(tmp_path, save):
    assert "a folder" in refusal(tmp_path)
    assert "where a table is wanted" in refusal(save("format = 1", name="pond.toml"))
    save(CLEAN, name="pond.csv.txt")
    assert "There is pond.csv.txt" in refusal(tmp_path / "pond.csv")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert "a pipe" in refusal(tmp_path / "pipe")


def test_limits_of_size_and_rows(save):
    path = save(CLEAN)
    os.truncate(path, limits.MAX_TABLE_BYTES + 1)
    assert "the limit for this kind of file is 32 MB" in refusal(path)
    assert "limit of 100,000 rows" in refusal(
        save("level_m,volume_m3\n" + "1,1\n" * (limits.MAX_TABLE_ROWS + 1))
    )


def test_a_message_holds_nothing_that_a_terminal_obeys(save):
    assert refusal(save("\x1b[2Jx\x9b,y\n1,2\n3,4\n")).isprintable()


SHEET = [["Mill Pond"], [], ["Level", "Volume"], ["m", "m³"], [1198, 0], [1200.5, 12000], [1202.25, 30000.5]]


def test_workbook_with_its_table_on_any_sheet(save_workbook):
    assert numbers(save_workbook(Cover=[["Survey", "2026"]], Pond=SHEET)) == NUMBERS


def test_workbook_numbers_keep_their_point_among_text_with_commas(save_workbook):
    path = save_workbook(Pond=[["level_m", "volume_m3"], [1.234, 0], ["2,5", 5.125]])
    assert numbers(path) == [1.234, 0, 2.5, 5.125]


def test_two_sheets_are_asked_about(save_workbook):
    path = save_workbook(Old=SHEET[:-1], New=SHEET)
    assert "--sheet Old" in refusal(path)
    assert numbers(path, sheet="new") == NUMBERS
    assert 'Its sheets are "Old", "New"' in refusal(path, sheet="Newer")


def test_a_workbook_that_unpacks_too_far_is_refused_unread(save_workbook, monkeypatch):
    path = save_workbook(Pond=SHEET)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", bytes(200_000))
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_PART_BYTES", 100_000)
    assert "unpacks to more than the limit" in refusal(path)
