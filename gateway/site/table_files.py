"""Tables that a site or scenario file names by their path."""

import os
from pathlib import Path

from pydantic import Field, ValidationInfo

from gateway.site.quantities import Table
from gateway.tables.options import DateOrder, Decimal, TableOptions


class TableFile(Table):
    """How to read a table, where it does not say. A subclass adds the key that holds its path."""

    columns: dict[str, str | int] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    missing: list[str | float] = Field(default_factory=list)

    def options(self) -> TableOptions:
        return TableOptions(
            columns={role: str(column) for role, column in self.columns.items()},
            units=self.units,
            decimal=self.decimal,
            date_order=self.date_order,
            timezone=self.timezone,
            encoding=self.encoding,
            delimiter=self.delimiter,
            sheet=self.sheet,
            missing=tuple(map(str, self.missing)),
            in_toml=True,
        )


def beside(name: str, info: ValidationInfo) -> Path:
    """The file that a path in a TOML file means. It may have been typed on Windows and be read elsewhere."""
    if not name.isprintable():  # in double quotes, the \t of "survey\table.csv" is a tab
        raise ValueError(
            "has a backslash that TOML took for an escape. Write the path with / or in single quotes."
        )
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / os.path.expanduser(name.replace("\\", "/"))
