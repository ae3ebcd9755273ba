"""What a user can say about a table that the table does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Decimal = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Reference = Literal["vacuum", "gauge", "absolute"]


@dataclass(frozen=True)
class TableOptions:
    """The mappings are keyed by what a column holds, such as "reservoir_level". Numbers are SI."""

    columns: Mapping[str, str] = field(default_factory=dict)  # a heading, or a number from 1, or "none"
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()  # markers beyond the usual ones

    # For logs alone.
    pressures: Mapping[str, Reference] = field(default_factory=dict)
    air_pressure_pa: float | None = None
    sensor_elevations_m: Mapping[str, float] = field(default_factory=dict)
    siphon: str | None = None
    opening_pct: float | None = None

    in_toml: bool = False  # messages then show keys of a site or scenario file in place of flags

    def spell(self, option: str, value: str, role: str | None = None) -> str:
        """An option as this user would write it.

        >>> TableOptions().spell("unit", "ft", "level")
        '--unit level=ft'
        >>> TableOptions(in_toml=True).spell("unit", "ft", "level")
        'units = { level = "ft" }'
        """
        if self.in_toml:
            key = option.replace("-", "_")
            return f'{key}s = {{ {role} = "{value}" }}' if role else f'{key} = "{value}"'
        argument = f"{role}={value}" if role else value
        return f'--{option} "{argument}"' if " " in argument else f"--{option} {argument}"
