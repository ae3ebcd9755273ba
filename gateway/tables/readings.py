"""A log's columns as the readings of a sample: elevations, vacuum below atmospheric, on and off."""

import re
from statistics import median, median_low

from gateway.quantities.display import Display
from gateway.quantities.units import FOOT_M, INCH_M, REFERENCES, Unit
from gateway.tables.cells import ANYTHING, RowReader, column_unit, row_reader
from gateway.tables.notes import quoted
from gateway.tables.numbers import split_number
from gateway.tables.surroundings import Surroundings
from gateway.tables.table import Cells, Table
from shared_model import water

LEVELS = ("reservoir_level", "outlet_level")
SWITCHES = ("pump", "air_valve")
# role: (the sample's unit in SI, the SI range outside which a number such as 9999 is a marker)
OPTIONAL = {
    "valve_position": (0.01, (-0.1, 1.1)),
    "water_temperature": (1.0, (-50.0, 80.0)),
    "barometer": (1e3, (50e3, 110e3)),
    "supply_voltage": (1.0, (0.0, 60.0)),
    "weir_head": (1.0, (-0.5, 3.0)),
}
NEAR_SITE_M = 10.0  # a level so far outside the site's own levels and pipe is not one of its elevations
OVER_APEX_M = 2.0  # no flood stands this far over the dam for the whole of a log
DEEPEST_SENSOR_M = 100.0  # a small dam's sensor lies under less water than this
EARLY_ROWS, LIFTED_M = 9, 0.5  # a first reading this far from the next few was made on the way into the water
CLEAR_PRESSURE_PA = 5e3  # beyond any gauge's offset, so that its sign means something
STRONGEST_VACUUM_PA = 110e3
_ON_OFF = dict.fromkeys(("1", "-1", "on", "true", "yes", "y", "open", "running", "run", "wahr", "vrai"), 1.0)
_ON_OFF |= dict.fromkeys(
    ("0", "off", "false", "no", "n", "shut", "closed", "stopped", "stop", "falsch", "faux"), 0.0
)


class Readings:
    """`readers` has a function for each reading that the log has. `examples` are rows from all over it."""

    def __init__(self, table: Table, site: Surroundings, examples: list[tuple[int, Cells]]) -> None:
        self._table = table
        self._site = site
        self._examples = examples
        self._show = Display(site.units)
        self._pa_per_m = water.pascals_per_metre(site.reservoir.water_temperature)
        numeric = [
            role for role in (*LEVELS, "apex_vacuum", "discharge_valve", *OPTIONAL) if role in table.columns
        ]
        self._decimal = table.decimal(numeric)
        self._units = {role: column_unit(table, role) for role in numeric}
        self.readers: dict[str, RowReader] = {}
        for role, (size, possible) in (OPTIONAL | {"discharge_valve": OPTIONAL["valve_position"]}).items():
            if role in numeric:
                self.readers[role] = self._scaled(role, 1 / size, possible)
        if "apex_vacuum" in numeric:
            self.readers["apex_vacuum"] = self._vacuum()
        self.readers |= {role: self._level(role) for role in LEVELS if role in numeric}
        self.readers |= {role: self._switch(role) for role in SWITCHES if role in table.columns}
        for role in numeric:
            self._check_readable(role)

    def _scaled(self, role: str, times: float, possible: tuple[float, float]) -> RowReader:
        return row_reader(self._table, role, self._units[role], self._decimal, possible, times)

    def _values(self, reader: RowReader) -> list[float]:
        return [value for line, cells in self._examples if (value := reader(cells, line)) is not None]

    def _check_readable(self, role: str) -> None:
        place, read = self._table.places[role], self._scaled(role, 1.0, ANYTHING)
        odd = [
            (line, cells[place])
            for line, cells in self._examples
            if read(cells, line) is None and re.search("[1-9]", cells[place]) and _is_junk(cells[place])
        ]
        odd = [(line, cell) for line, cell in odd if cell.strip() not in self._table.options.missing]
        if len(odd) > len(self._examples) / 2:
            line, cell = odd[0]
            mend = self._table.options.spell("column", "HEADING", role)
            raise self._table.error(
                f"{self._table.name(role)} holds text such as {quoted(cell)}, and few numbers. "
                f"Write the numbers alone, or name another column with {mend}.",
                line,
            )

    def _reference(self, role: str) -> str:
        """What a pressure is measured from, as far as the user or the heading says."""
        heading = self._table.columns[role].heading
        said = {REFERENCES.get(word) for word in (*heading.words, *heading.remarks.lower().split())}
        named = next((name for name in ("absolute", "vacuum", "gauge") if name in said), "")
        return self._table.options.pressures.get(role) or self._units[role].reference or named

    def _above_air(self, role: str, pa_per_unit: float, possible_pa: tuple[float, float]) -> RowReader:
        """An absolute pressure as Pa above the air's."""
        table = self._table
        absolute = self._scaled(role, pa_per_unit, (0.0, possible_pa[1] / pa_per_unit))
        barometer = self.readers.get("barometer")
        air_pa = table.options.air_pressure_pa
        if barometer and air_pa is None:
            table.notes.say(f"{table.name(role)} is absolute, and is taken from {table.name('barometer')}.")

            def compensated(cells: Cells, line: int) -> float | None:
                pressure_pa, air_kpa = absolute(cells, line), barometer(cells, line)
                return None if pressure_pa is None or air_kpa is None else pressure_pa - 1e3 * air_kpa

            return compensated
        if air_pa is None:
            site = self._site
            air_pa = water.air_pressure(site.reservoir.target if site.altitude is None else site.altitude)
        elif not OPTIONAL["barometer"][1][0] <= air_pa <= OPTIONAL["barometer"][1][1]:
            raise table.error(
                f"{self._show('vacuum', air_pa)} is no air pressure. Check --air-pressure and its unit."
            )
        table.notes.say(
            f"{table.name(role)} is absolute, and the air is taken to stay at {self._show('vacuum', air_pa)} "
            "(--air-pressure sets it). Weather moves that by some tenths of a metre of water."
        )
        return lambda cells, line: None if (pa := absolute(cells, line)) is None else pa - air_pa

    def _vacuum(self) -> RowReader:
        role, table = "apex_vacuum", self._table
        unit = self._units[role]
        if unit.kind == "length" and unit.size < FOOT_M:  # a dial's "inches of vacuum" are of mercury
            symbol = "in" if unit.size == INCH_M else "mm" if unit.size < 0.01 else "cm"
            mends = (table.options.spell("unit", symbol + liquid, role) for liquid in ("Hg", "H2O"))
            raise table.error(
                f"{table.name(role)} could be of mercury or of water. Add {' or '.join(mends)}.",
                table.layout.line,
            )
        pa_per_unit = self._pa_per_m if unit.kind == "length" else 1.0
        possible = (-0.9 * STRONGEST_VACUUM_PA / pa_per_unit, STRONGEST_VACUUM_PA / pa_per_unit)
        values = self._values(self._scaled(role, pa_per_unit, possible))
        below, above = sum(v < -CLEAR_PRESSURE_PA for v in values), sum(v > CLEAR_PRESSURE_PA for v in values)
        if (
            values
            and median(map(abs, values)) > 2 * STRONGEST_VACUUM_PA
            and not _is_plain_heading(table, role)
        ):
            raise table.error(
                f"{table.name(role)} is about {self._show('vacuum', median(values))}, "
                "far more than the air's "
                "pressure. Check its unit, and give the right one as in "
                f"{table.options.spell('unit', 'hPa', role)}."
            )
        reference = self._reference(role) or ("gauge" if below > above else "")
        # A filling pump can put the apex above atmospheric, but not for most of a log and never below.
        against = {"vacuum": (below, above), "absolute": (below, above), "gauge": (above, below)}.get(
            reference
        )
        if against is None or (
            role not in table.options.pressures and against[0] > len(values) / 2 and not against[1]
        ):
            raise table.error(
                f"{table.name(role)} "
                + (
                    f"is named as {reference}, but has the other sign. "
                    if against
                    else "could be three things. "
                )
                + "Add --pressure vacuum if it is positive below atmospheric, "
                "--pressure gauge if it is negative there, or --pressure absolute.",
                table.layout.line,
            )
        if reference == "absolute":
            gauge = self._above_air(role, pa_per_unit, (0.0, 2 * STRONGEST_VACUUM_PA))
            return lambda cells, line: None if (pa := gauge(cells, line)) is None else -pa / 1e3
        if reference == "gauge":
            table.notes.say(f"{table.name(role)} is read as gauge pressure, negative under vacuum.")
        return self._scaled(role, pa_per_unit / (1e3 if reference == "vacuum" else -1e3), possible)

    def _depth(self, role: str) -> RowReader:
        """Metres of water over the sensor."""
        table, unit = self._table, self._units[role]
        reference, words = self._reference(role), table.columns[role].heading.words
        if words & {"to", "below", "dtw", "distance"}:
            raise table.error(
                f"{table.name(role)} is measured down to the water, and would be read upside down. "
                "Add a column of elevations to the file.",
                table.layout.line,
            )
        pa_per_unit = self._pa_per_m if unit.kind == "length" else 1.0
        deepest_pa = DEEPEST_SENSOR_M * self._pa_per_m
        if reference == "absolute":
            gauge = self._above_air(role, pa_per_unit, (0.0, deepest_pa))
            return lambda cells, line: None if (pa := gauge(cells, line)) is None else pa / self._pa_per_m
        if unit.kind == "pressure" and reference != "gauge":
            raise table.error(
                f"{table.name(role)} is a pressure. "
                f"Add --pressure {role}=gauge if the sensor is vented or the air's "
                f"pressure has been taken off, and --pressure {role}=absolute if not.",
                table.layout.line,
            )
        return self._scaled(role, pa_per_unit / self._pa_per_m, (-1 / pa_per_unit, deepest_pa / pa_per_unit))

    def _level(self, role: str) -> RowReader:
        table, site = self._table, self._site
        heights = [
            site.reservoir.level,
            site.outlet.level,
            *(p.elevation for s in site.siphons for p in s.profile),
        ]
        low, high = min(heights) - NEAR_SITE_M, max(heights) + NEAR_SITE_M
        sensor_m = table.options.sensor_elevations_m.get(role)
        if sensor_m is None and not _is_depth(table, role, self._units[role], self._reference(role)):
            elevation = self._scaled(role, 1.0, (low, high))
            values = self._values(elevation)
            if role == "reservoir_level" and not _is_plain_heading(table, role):
                # Near sea level a depth is much like an elevation, but no pond lies under its own intake.
                low = min(site.reservoir.target, *(siphon.profile[0].elevation for siphon in site.siphons))
            if not values or any(low <= value <= high for value in values):
                if not _is_plain_heading(table, role):
                    table.notes.say(
                        f"{table.name(role)} is read as the {role}, an elevation on the site's datum."
                    )
                return elevation
            if _is_plain_heading(table, role) and role == "outlet_level":
                return elevation  # a failed sensor, for the diagnosis to name
        depth = self._depth(role)
        if sensor_m is None:
            sensor_m = self._assume_sensor(role, self._values(depth))
        elif (depths := self._values(depth)) and sensor_m + min(depths) > max(heights) + OVER_APEX_M:
            raise table.error(
                f"{table.name(role)} over a sensor at {self._show('length', sensor_m)} puts the water at "
                f"{self._show('length', sensor_m + min(depths))} or more, over the top of the siphon. "
                "If the air's "
                f"pressure has not been taken off, add --pressure {role}=absolute; if these are elevations, "
                "leave out --sensor-elevation."
            )
        return lambda cells, line: None if (over := depth(cells, line)) is None else sensor_m + over

    def _assume_sensor(self, role: str, depths: list[float]) -> float:
        """With levels alone the rate of fall is all that can be had, and that needs no datum."""
        table, level = self._table, self._site.reservoir.level
        if not depths:
            return level
        flag = "--sensor-elevation " + ("" if role == "reservoir_level" else f"{role}=")
        early = median_low(depths[:EARLY_ROWS])
        first = next(depth for depth in depths if abs(depth - early) < LIFTED_M)
        if role != "reservoir_level" or "apex_vacuum" in table.columns or not -1 < first < DEEPEST_SENSOR_M:
            raise table.error(
                f"{table.name(role)} begins at {self._show('length', first)}, "
                "which is no elevation at a site whose "
                f"reservoir is at {self._show('length', level)}. If it is depth over a sensor, "
                f"add {flag}ELEVATION; "
                "if not, check its unit and that the log is this site's.",
                table.layout.line,
            )
        table.notes.say(
            f"{table.name(role)} is taken for depth over a sensor, "
            "and its first reading for the site file's level, "
            f"{self._show('length', level)}. Rates of fall hold either way; "
            f"for true elevations add {flag}ELEVATION."
        )
        return level - first

    def _switch(self, role: str) -> RowReader:
        table, place = self._table, self._table.places[role]

        def read(cells: Cells, line: int) -> float | None:
            state = _ON_OFF.get(cells[place])
            if state is None and (text := cells[place].strip().lower()):
                state = _ON_OFF.get(re.sub(r"[.,]0*$", "", text))
                if state is None and re.fullmatch(r"0[.,][0-9]+", text):
                    state = 1.0  # averaged over the row's interval: it ran for a part of it
                elif state is None:
                    table.notes.count(
                        f"Cells of {table.name(role)} that are neither 0 nor 1, taken as 0", line, text
                    )
            return state

        return read


def _is_junk(cell: str) -> bool:
    digits, rest = split_number(cell)
    return bool(rest) or not digits or digits.count(".") > 1


def _is_plain_heading(table: Table, role: str) -> bool:
    return table.columns[role].heading.words == set(role.split("_"))


def _is_depth(table: Table, role: str, unit: Unit, reference: str) -> bool:
    words = table.columns[role].heading.words
    return (
        unit.kind == "pressure" or reference == "absolute" or "depth" in words or {"gauge", "height"} <= words
    )
