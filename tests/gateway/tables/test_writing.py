import csv
import io
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.errors import InputError
from gateway.samples import Sample
from gateway.tables import CsvWriter, LogWriter, read_log


def test_a_written_log_reads_back(tmp_path, mill_pond):
    samples = [
        Sample(0, 1203.001, None, -0.25, 56.5, True, False),
        Sample(1.5, 1203.0, 1195.0, 41.3, 0, False, True),
    ]
    with LogWriter(tmp_path / "log.csv", extra=["true_level_m"]) as out:
        for sample in samples:
            out.write(1777626000 + sample.elapsed_s, "a", sample, 0.1 + 0.2)
    assert (tmp_path / "log.csv").read_text().splitlines()[
        1
    ] == "2026-05-01T09:00:00Z,a,1203.001,,-0.25,56.5,1,0,0.3"
    assert [sample for _, sample in read_log(tmp_path / "log.csv", mill_pond)] == samples


def test_excel_is_told_the_encoding(tmp_path):
    with CsvWriter(tmp_path / "alarms.csv", ["time", "who", "value"]) as out:
        out.write([datetime(2026, 5, 1, tzinfo=UTC), "Zoë", float("nan")])
    assert (
        tmp_path / "alarms.csv"
    ).read_bytes() == "\ufefftime,who,value\r\n2026-05-01T00:00:00Z,Zoë,\r\n".encode()


@given(st.text(alphabet='=+-@;,\t\r\n "a1', max_size=8), st.sampled_from(",;\t"))
def test_no_text_becomes_a_formula_whatever_the_list_separator(text, delimiter):
    stream = io.StringIO()
    CsvWriter(stream, ["a", "b"]).write([text, text])
    rows = csv.reader(io.StringIO(stream.getvalue(), newline=""), delimiter=delimiter)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_an_unwritable_path_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        LogWriter(tmp_path / "absent" / "log.csv")
