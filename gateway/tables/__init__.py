"""One reader for the tables that users bring, and a writer for those that they take away.

An ordinary file gives the same result as a clean one. An ambiguous one raises InputError, naming the
cause and the option that settles it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gateway.tables.options import TableOptions

if TYPE_CHECKING:
    from gateway.tables.inflow import read_inflow
    from gateway.tables.log import Log, read_log
    from gateway.tables.typed import Rows, Run, is_log, read_profile, read_runs, read_storage
    from gateway.tables.writing import LOG_COLUMNS, CsvWriter, LogWriter

__all__ = [
    "LOG_COLUMNS",
    "CsvWriter",
    "Log",
    "LogWriter",
    "Rows",
    "Run",
    "TableOptions",
    "is_log",
    "read_inflow",
    "read_log",
    "read_profile",
    "read_runs",
    "read_storage",
]


def __getattr__(name: str) -> Any:
    # Every command's start-up imports this package for its options, and few go on to read a table.
    if name in __all__:
        for module_name in ("writing", "typed", "inflow", "log"):
            module = import_module(f"{__name__}.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
