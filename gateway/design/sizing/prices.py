"""Pipe sizes and their prices, as a user lists them in a table or on the command line."""

import logging
import re
from pathlib import Path

from gateway.design.inputs import quantity
from gateway.design.sizing.catalogue import PipeSize
from gateway.errors import InputError
from gateway.quantities.display import FOOT_M, Display
from gateway.tables import TableOptions, limits
from gateway.tables.cells import PLAIN_NUMBER, column_unit, number_reader
from gateway.tables.headings import Role
from gateway.tables.roles import LENGTH, Form
from gateway.tables.table import Table

_PRICE_HEADINGS = ",".join(
    f"{price} {per}"
    for price in ("price", "cost", "unit price", "unit cost")
    for per in ("", "per", "per metre", "per meter", "per foot")
)
PRICES = Form(
    (
        Role(
            "diameter",
            LENGTH,
            ("inside diameter,inner diameter,internal diameter,bore", "diameter,size,pipe size"),
        ),
        Role("price", (), (_PRICE_HEADINGS,)),
    ),
    (("diameter",), ("price",)),
    limits.MAX_TABLE_BYTES,
    limits.MAX_TABLE_ROWS,
)
CURRENCY_SIGNS = "$€£¥₹ "
_PER = re.compile(r"(?:per|/)[\s_]*(?:(m|met(?:re|er))|ft|foot)(?![a-z])", re.IGNORECASE)

logger = logging.getLogger(__name__)


def read_prices(path: Path, options: TableOptions | None = None) -> list[PipeSize]:
    """A table of inside diameters and prices. Raises InputError."""
    table = Table(path, PRICES, options)
    column = table.columns["price"]
    given = table.options.units.get("price")
    per = _PER.search(f"/{given}" if given else f"{column.name} {column.stated_unit}")
    if per is None:
        raise table.error(
            f'{table.name("price")} does not say for what length. Head it "price per m" or "price per ft", '
            f"or add {table.options.spell('unit', 'ft', 'price')}."
        )
    decimal = table.decimal(table.columns)
    units = {"diameter": column_unit(table, "diameter"), "price": PLAIN_NUMBER}
    readers = {role: number_reader(table, role, units[role], decimal) for role in table.columns}
    sizes = []
    for line, cells in table.rows():
        row = {
            role: read(cell.strip().strip(CURRENCY_SIGNS), line)
            for (role, read), cell in zip(readers.items(), cells, strict=True)
        }
        if row["diameter"] is None or row["price"] is None:
            raise table.error("lacks a diameter or a price. Fill it in, or remove the row.", line)
        sizes.append(PipeSize(row["diameter"], row["price"] / (1.0 if per[1] else FOOT_M)))
    if not sizes:
        raise table.error("lists no pipe. Add a row for each size.")
    for note in table.notes.lines():
        logger.warning("%s: %s", path, note)
    return sizes


def parse_pipe(text: str, show: Display) -> PipeSize:
    """ "610 mm", or "610 mm=83" with the price of one metre, or of one foot at a site in US units."""
    bore, equals, price = text.partition("=")
    diameter_m = quantity("--pipe", "length", bore)
    try:
        return PipeSize(diameter_m, float(price) / show.units["length"].size if equals else None)
    except ValueError:
        raise InputError(
            f'--pipe "{text}" has no plain number for a price. Write --pipe "610 mm=83".'
        ) from None
