"""CSV that Excel opens correctly, and in which nobody's text becomes a formula."""

import csv
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Self, TextIO

from gateway.errors import InputError
from gateway.samples import Sample

LOG_COLUMNS = (
    "time",
    "siphon",
    "reservoir_level_m",
    "outlet_level_m",
    "apex_vacuum_kpa",
    "discharge_valve_pct",
    "pump",
    "air_valve",
)
Cell = str | float | bool | datetime | None

SIGNIFICANT_DIGITS = 10  # a hundredth of a millimetre on any mountain, without a float's tail of nines
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_CELL_BREAKS = ";\t\r\n"


def safe_text(text: str) -> str:
    """A spreadsheet takes what follows an apostrophe as text.

    One set to semicolons or tabs splits the line there, so what follows those is guarded as well.

    >>> safe_text("=1+1"), safe_text("a;@b")
    ("'=1+1", "a;'@b")
    """
    if text.isalnum():
        return text
    guarded, at_start = [], True
    for letter in text:
        if at_start and letter in _FORMULA_STARTS:
            guarded.append("'")
        at_start = letter in _CELL_BREAKS or (at_start and (letter.isspace() or letter == '"'))
        guarded.append(letter if letter.isprintable() or letter.isspace() else "\ufffd")
    return "".join(guarded)


def _cell(value: Cell) -> str:
    if isinstance(value, float):
        return f"{value:z.{SIGNIFICANT_DIGITS}g}" if math.isfinite(value) else ""
    if value is None:
        return ""
    if isinstance(value, str):
        return safe_text(value)
    if isinstance(value, datetime):
        moment = value.astimezone(UTC)
        return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")[:-6] + "Z"
    return str(int(value))


class CsvWriter:
    """To a path, or to an open stream, which it leaves open. Raises InputError where it cannot write.

    A file begins with a byte-order mark, without which Excel misreads accents, unless `ascii_only`
    promises that there will be none.
    """

    def __init__(self, target: str | Path | TextIO, columns: Sequence[str], ascii_only: bool = False) -> None:
        self._name = target if isinstance(target, str | Path) else "the output"
        self._own = isinstance(target, str | Path)
        if isinstance(target, str | Path):
            try:
                target = Path(target).open("w", encoding="utf-8" if ascii_only else "utf-8-sig", newline="")  # noqa: SIM115
            except OSError as error:
                raise self._failure(error) from error
        self._file = target
        self._writer = csv.writer(self._file, lineterminator="\r\n" if self._own else "\n")
        self.write(columns)

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"{self._name}: cannot be written: {error.strerror}. Check the folder and the disk."
        )

    def write(self, cells: Iterable[Cell]) -> None:
        try:
            self._writer.writerow(map(_cell, cells))
        except BrokenPipeError:
            raise  # `| head` has seen enough
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        try:
            if self._own:
                self._file.close()
        except OSError as error:
            raise self._failure(error) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class LogWriter:
    """The log that `replay` reads, with any `extra` columns after its own.

    It has no byte-order mark, which scripts would find stuck to the first heading.
    """

    def __init__(self, target: str | Path | TextIO, extra: Sequence[str] = ()) -> None:
        self._csv = CsvWriter(target, (*LOG_COLUMNS, *extra), ascii_only=True)

    def write(self, time: float | datetime, siphon_id: str, sample: Sample, *extra: Cell) -> None:
        """`time` is an aware datetime, or seconds from 1970 UTC."""
        self._csv.write(
            (
                time if isinstance(time, datetime) else datetime.fromtimestamp(time, UTC),
                siphon_id,
                sample.reservoir_level_m,
                sample.outlet_level_m,
                sample.apex_vacuum_kpa,
                sample.discharge_valve_pct,
                sample.pump,
                sample.air_valve,
                *extra,
            )
        )

    def close(self) -> None:
        self._csv.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
