import pytest
import typer

from gateway.commands.support.table_options import with_table_options
from gateway.errors import InputError
from gateway.tables import TableOptions


def run(*arguments):
    app, seen = typer.Typer(), []

    @app.command()
    @with_table_options
    def command(file: str, *, options: TableOptions, siphon: str | None = None):
        seen.append((file, siphon, options))

    app(["log.csv", *arguments], standalone_mode=False)
    return seen[0]


def test_flags_become_options():
    assert run() == ("log.csv", None, TableOptions())
    flags = (
        *(
            "--column",
            "Reservoir-Level=Abs Pres, kPa",
            "--unit",
            "time=h",
            "--decimal",
            ",",
            "--date-order",
            "DMY",
        ),
        *("--pressure", "gauge", "--sensor-elevation", "1198 m", "--sensor-elevation", "outlet_level=0 ft"),
        *("--air-pressure", "88 kPa", "--siphon", "b", "--assume-opening", "60", "--missing", "0"),
    )
    assert run(*flags)[1:] == (
        "b",
        TableOptions(
            columns={"reservoir_level": "Abs Pres, kPa"},
            units={"time": "h"},
            decimal="comma",
            date_order="dmy",
            missing=("0",),
            pressures={"apex_vacuum": "gauge"},
            air_pressure_pa=88e3,
            sensor_elevations_m={"reservoir_level": 1198, "outlet_level": 0},
            siphon="b",
            opening_pct=60,
        ),
    )


@pytest.mark.parametrize(
    ("flag", "value", "expected"),
    [
        ("--unit", "ft", "--unit reservoir_level=ft"),
        ("--date-order", "us", "dmy, mdy, ymd"),
        ("--sensor-elevation", "1198", "has no unit"),
        ("--assume-opening", "nan", "from 0 to 100"),
    ],
)
def test_bad_flags(flag, value, expected):
    with pytest.raises(InputError, match=expected):
        run(flag, value)
