"""The table reader's speed and memory at the usual size and at ten times it, and how fast its limits refuse.

Each case runs in a process of its own, so that its peak memory is its own. Times are CPU times.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from gateway.errors import InputError
from gateway.site import EXAMPLE_SITE, load_site
from gateway.tables import LOG_COLUMNS, limits, read_inflow, read_log, read_profile, read_storage

LOG_ROWS = 60_480  # a week of ten-second rows
PLAIN_ROWS_A_SECOND = 80_000  # leaves three quarters of replay's time for the diagnosis
OTHER_ROWS_A_SECOND = 40_000
MOST_GROWTH_MB = 10
MOST_TIME_RATIO = 15  # for ten times the rows
SLOWEST_REFUSAL_S = 1.0
START = datetime(2026, 5, 1)
HEADER = ",".join(LOG_COLUMNS)


def plain_row(i):
    moment = START + timedelta(seconds=10 * i)
    return f"{moment.isoformat()}Z,a,{1203 - i * 4e-6:.3f},1195.00{i % 7},{41 + i % 97 / 100:.2f},56,0,0"


def logger_row(i):
    moment = START + timedelta(seconds=10 * i)
    return f"{moment:%m/%d/%Y;%I:%M:%S %p};{3946.8 - i * 1e-5:.2f};{12 + i % 97 / 100:.2f}".replace(".", ",")


def joined(count):
    return [*map(plain_row, range(count * 6 // 10)), HEADER, *map(plain_row, range(count // 2, count))]


# name: (reader, usual rows, least rows a second where it streams, the file's lines)
CASES = {
    "plain log": ("log", LOG_ROWS, PLAIN_ROWS_A_SECOND, lambda n: [HEADER, *map(plain_row, range(n))]),
    "US dates, decimal commas": (
        "log",
        LOG_ROWS,
        OTHER_ROWS_A_SECOND,
        lambda n: ["Date;Time;Level (ft);Vacuum (inHg)", *map(logger_row, range(n))],
    ),
    "newest first": (
        "log",
        LOG_ROWS,
        OTHER_ROWS_A_SECOND,
        lambda n: [HEADER, *map(plain_row, range(n)[::-1])],
    ),
    "joined downloads": ("log", LOG_ROWS, OTHER_ROWS_A_SECOND, lambda n: [HEADER, *joined(n)]),
    "log in a workbook": ("log", 3_000, 0, lambda n: [HEADER, *map(plain_row, range(n))]),
    "inflow": (
        "inflow",
        35_040,  # a year of quarter hours
        0,
        lambda n: [
            "time,flow_cfs",
            *(f"{START + timedelta(minutes=15 * i)},{100 + i % 50}" for i in range(n)),
        ],
    ),
    "storage": (
        "storage",
        1_000,
        0,
        lambda n: ["stage_ft,stor_acft", *(f"{i / 10},{i * i}" for i in range(n))],
    ),
    "profile": (
        "profile",
        1_000,
        0,
        lambda n: ["distance_m,elevation_m", *(f"{i},{i % 3}" for i in range(n))],
    ),
}


def measure_here(reader, path):
    site = load_site(EXAMPLE_SITE)
    readers = {
        "log": lambda: sum(1 for _ in read_log(path, site)),
        "inflow": lambda: len(read_inflow(path)),
        "storage": lambda: len(read_storage(path).rows),
        "profile": lambda: len(read_profile(path).rows),
        "site": lambda: len(load_site(path).siphons),
    }
    started = time.process_time()
    try:
        outcome = readers[reader]()
    except InputError as error:
        outcome = str(error)
    print(json.dumps([outcome, time.process_time() - started, peak_mb()]))


def peak_mb():
    status = Path("/proc/self/status")
    if status.exists():  # Linux hands a parent's ru_maxrss down to its child
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(reader, path):
    return json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name, reader, str(path)]))


def save(path, lines, as_workbook=False):
    if not as_workbook:
        path.write_text("\n".join(lines) + "\n")
        return
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(lines[0].split(","))
    for stamp, siphon, *numbers in (line.split(",") for line in lines[1:]):
        sheet.append([datetime.fromisoformat(stamp[:-1]), siphon, *map(float, numbers)])
    book.save(path)


def sizes(path):
    print(f"{'':26}{'rows':>8} {'s':>6} {'MB':>4} {'rows':>9} {'s':>6} {'MB':>4} {'rows/s':>9}  target")
    for name, (reader, usual, least_speed, lines) in CASES.items():
        figures = []
        for count in (usual, 10 * usual):
            save(path, lines(count), "workbook" in name)
            figures.append(measure(reader, path))
        (rows, seconds, megabytes), (more_rows, more_seconds, more_megabytes) = figures
        assert (rows, more_rows) == (usual, 10 * usual), figures
        met = more_seconds < MOST_TIME_RATIO * seconds and more_rows / more_seconds >= least_speed
        met &= not least_speed or more_megabytes - megabytes < MOST_GROWTH_MB
        target = f"{least_speed:,}/s, +{MOST_GROWTH_MB} MB" if least_speed else f"{MOST_TIME_RATIO}x the time"
        print(
            f"{name:26}{rows:8,} {seconds:6.2f} {megabytes:4.0f} {more_rows:9,} {more_seconds:6.2f} "
            f"{more_megabytes:4.0f} {more_rows / more_seconds:9,.0f}  {target}{'' if met else '  MISSED'}"
        )
        yield met


def refusals(path):
    for name, reader, text, size in (
        ("a log past its size", "log", HEADER, limits.MAX_LOG_BYTES + 1),
        ("a line of 20 MB", "log", "x," * 10**7, 0),
        ("20 MB with no table", "log", "no table, only words\n" * 10**6, 0),
        ("a million profile points", "profile", "distance_m,elevation_m\n" + "1,1\n" * 10**6, 0),
        ("a million storage rows", "storage", "level_m,volume_m3\n" + "1,1\n" * 10**6, 0),
        ("a site file of 20 MB", "site", "# remark\n" * 2_300_000, 0),
    ):
        path.write_text(text)
        if size:
            os.truncate(path, size)  # sparse: it takes no room
        outcome, seconds, megabytes = measure(reader, path)
        met = isinstance(outcome, str) and seconds < SLOWEST_REFUSAL_S
        print(
            f"{name:26} refused in {seconds:.3f} s, {megabytes:.0f} MB  "
            f"{SLOWEST_REFUSAL_S} s{'' if met else '  MISSED'}"
        )
        yield met


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        return 0 if all([*sizes(path), *refusals(path)]) else 1


if __name__ == "__main__":
    sys.exit(measure_here(*sys.argv[1:]) if len(sys.argv) > 1 else main())
