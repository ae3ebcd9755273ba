"""A site's storage and profiles: written inline or read from a table, and possible either way."""

import logging
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler

from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.site.pipework import ProfilePoint
from gateway.site.table_files import TableFile, beside
from gateway.tables.limits import MAX_PROFILE_POINTS, MAX_TABLE_ROWS
from gateway.tables.notes import quoted

if TYPE_CHECKING:
    from gateway.tables import Rows

Row = TypeVar("Row")
StorageRows = list[tuple[float, float]]

# A vertical riser, taped by one person and levelled by another, can seem a little taller than it is long.
SURVEY_SLACK, SURVEY_SLACK_M = 0.02, 0.05
SHORTEST_REACH_M = 0.001
LONGEST_PIPE_M = 100e3
HIGHEST_M = 10e3  # either side of the datum
BORES_M = (0.002, 10.0)  # from a desk rig's tube to a penstock
STORAGE_REACH_M = (
    10.0  # a table that ends further than this, and than its own height, from the water is another's
)

logger = logging.getLogger(__name__)


class NamedTable(TableFile):
    path: str


def shower(info: ValidationInfo) -> Display:
    return Display((info.context or {}).get("units") or "si")


def _read(given: str | dict[str, Any], reader: Callable[..., "Rows[Row]"], info: ValidationInfo) -> list[Row]:
    keys = {"path": given} if isinstance(given, str) else given
    # A scenario's inflow calls it `table`, and either will do.
    named = NamedTable.model_validate(
        {"path" if key == "table" else key: value for key, value in keys.items()}
    )
    path = beside(named.path, info)
    try:
        table = reader(path, named.options())
    except InputError as error:
        form = f" Options go beside the path: {info.field_name} = {{ path = {quoted(named.path, 200)}, … }}."
        raise ValueError(
            f"cannot be read: {error}{form if given is not keys and ' = ' in str(error) else ''}"
        ) from None
    for note in table.notes:
        logger.warning("%s: %s", path, note)
    return table.rows


def load_storage(
    given: Any, inline: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> StorageRows | None:
    if given is None:
        return None
    if isinstance(given, str | dict):
        from gateway.tables import read_storage

        read = _read(given, read_storage, info)
        rows = [(f"line {row.line}", row.level_m, row.volume_m3) for row in read]
    elif isinstance(given, list) and not 2 <= len(given) <= MAX_TABLE_ROWS:
        raise ValueError(
            f"needs from 2 to {MAX_TABLE_ROWS:,} rows of a level and a volume, and has {len(given)}."
        )
    else:
        rows = [(f"row {number}", row[0], row[1]) for number, row in enumerate(inline(given), 1)]
        if all(above[1] > below[1] for above, below in pairwise(rows)):
            rows.reverse()
    while len(rows) > 2 and rows[0][2] == rows[1][2] and rows[0][1] < rows[1][1]:
        del rows[0]  # surveys often begin below the bed
    show = shower(info)
    problems = [
        f"{name} is impossible: it has a volume below zero or a level of {show('length', level)}. "
        "Check its units."
        for name, level, volume in rows
        if volume < 0 or abs(level) > HIGHEST_M
    ]
    for (before, low_m, less_m3), (name, level_m, volume_m3) in pairwise(rows):
        if level_m - low_m < 1e-6:
            problems.append(
                f"{name} is impossible: its level, {show('length', level_m)}, is not above that of {before}. "
                "List each level once, from the lowest up."
            )
        elif volume_m3 - less_m3 < 1e-9:
            problems.append(
                f"{name} is impossible: the volume at {show('length', level_m)} is no more than at "
                f"{show('length', low_m)} ({before}). Give the whole volume below each level, "
                "which rises with it."
            )
    if problems:
        raise ValueError("\n".join(problems))
    _check_reach(rows[0][1], rows[-1][1], info)
    return [(level, volume) for _, level, volume in rows]


def _check_reach(bottom_m: float, top_m: float, info: ValidationInfo) -> None:
    level_m, target_m, show = info.data.get("level"), info.data.get("target"), shower(info)
    if (
        level_m is None
        or target_m is None
        or (bottom_m - SURVEY_SLACK_M <= target_m and level_m <= top_m + SURVEY_SLACK_M)
    ):
        return
    spans = (
        f"runs from {show('length', bottom_m)} to {show('length', top_m)}, and the drawdown from "
        f"{show('length', level_m)} to {show('length', target_m)}"
    )
    if max(bottom_m - level_m, target_m - top_m) > max(STORAGE_REACH_M, top_m - bottom_m):
        raise ValueError(f"is impossible: it {spans}. Give its levels as elevations on the same datum.")
    source = (info.context or {}).get("source", "site")
    logger.warning("%s: the storage %s. Its end rows are carried on; add rows to cover it.", source, spans)


def load_profile(
    given: Any, inline: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> list[ProfilePoint]:
    if isinstance(given, str | dict):
        from gateway.tables import read_profile

        read = _read(given, read_profile, info)
        names = [f"line {row.line}" for row in read]
        points = [
            ProfilePoint.model_construct(
                distance=row.distance_m, elevation=row.elevation_m, loss=row.loss, diameter=row.diameter_m
            )
            for row in read
        ]
    elif isinstance(given, list) and not 2 <= len(given) <= MAX_PROFILE_POINTS:
        raise ValueError(
            f"needs from 2 to {MAX_PROFILE_POINTS:,} points, and has {len(given):,}. "
            "Give the intake, the outlet and each change of slope."
        )
    else:
        points = inline(given)
        names = [f"point {number}" for number in range(1, len(points) + 1)]
    if problems := _impossible_points(list(zip(names, points, strict=True)), shower(info)):
        raise ValueError("\n".join(problems))
    return points


def _impossible_points(points: list[tuple[str, ProfilePoint]], show: Display) -> list[str]:
    problems = []
    for name, point in points:
        if abs(point.elevation) > HIGHEST_M or abs(point.distance - points[0][1].distance) > LONGEST_PIPE_M:
            problems.append(
                f"{name} is impossible: it is at {show('length', point.distance)}, with an elevation of "
                f"{show('length', point.elevation)}. Check its units."
            )
        if point.diameter is not None and not BORES_M[0] <= point.diameter <= BORES_M[1]:
            problems.append(
                f"{name} is impossible: its diameter is {show('diameter', point.diameter)}. Check its unit."
            )
    if problems:
        return problems
    ran_back = False
    for (before, start), (name, end) in pairwise(points):
        length_m, rise_m = end.distance - start.distance, end.elevation - start.elevation
        if length_m < SHORTEST_REACH_M / 2:
            problems.append(
                f"{name} is impossible: the distance {'runs back' if length_m < 0 else 'stands still'}, from "
                f"{show('length', start.distance)} at {before} to {show('length', end.distance)}. "
                "Measure each along the pipe from the intake."
            )
        elif abs(rise_m) > length_m * (1 + SURVEY_SLACK) + SURVEY_SLACK_M and not ran_back:
            problems.append(
                f"{name} is impossible: the pipe {'rises' if rise_m > 0 else 'falls'} "
                f"{show('length', abs(rise_m))} "
                f"in the {show('length', length_m)} from {before}. "
                "Measure distance along the pipe, not across "
                "the ground, and check the units."
            )
        ran_back = length_m < SHORTEST_REACH_M / 2
    return problems
