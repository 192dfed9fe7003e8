"""The receptors' noise limits or background levels, by day and night and by wind speed."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.tables.by_speed import (
    levels_in,
    speed_column,
    speeds_along,
    speeds_in,
    stated_heights,
)
from terrainwind.formats.tables.headings import Heading, slug
from terrainwind.formats.tables.reader import assign_columns, find_table, read_sheets
from terrainwind.formats.tables.table import Table
from terrainwind.formats.text import one_line
from terrainwind.terrain.receptors import NOISE_SPEEDS, PERIODS

MAX_BYTES = 20_000_000
LEVELS = 10, 100
"""dB."""
_COLUMNS = {
    "name": "receptor receptor_name house label address id location property dwelling",
    "period": "time time_of_day",
}
_LEVEL = re.compile(r"limit|level|noise|background|l_?a?(90|95|eq)|db")
_PERIODS = re.compile(r"day|tag|amenity"), re.compile(r"night|nacht")
_EVERY = "", "all", "both"


class LevelsBySpeed(NamedTuple):
    named: Array
    """`[receptor, period, speed]` at the `NOISE_SPEEDS`, with NaN where the file names none."""
    general: Array
    """`[period, speed]`, from the rows without a name."""
    heights: set[float | None]
    """Of the speeds, as far as the file says. None is the hub's."""


def read_levels(path: Path, names: Array) -> tuple[LevelsBySpeed, Reading]:
    """Read levels for the receptors of those names. Beyond a table's speeds, its ends are held."""
    table = find_table(read_sheets(path, MAX_BYTES), _is_header)
    if table is None:
        raise InputError(
            f"{path} needs a header row with the columns speed, day and night, or with name, period and the wind speeds. Name its columns so."
        )
    table, reading = assign_columns(table, _COLUMNS), Reading("noise levels by wind speed")
    own = np.array([each.casefold() for each in names])
    given = [one_line(each).casefold() for each in table.texts_or_blanks("name")]
    if "name" in table:
        complaint = "is not the name of a receptor. Spell it as their file does, or remove the row"
        table.require("name", np.isin(given, [*own, *_EVERY]), complaint)
        is_named = np.isin(given, own)
        complaint = "follows a named row. Repeat the name, or write all for every receptor"
        table.require("name", np.array([*map(bool, given)]) | (np.cumsum(is_named) == 0), complaint)
    curves = dict[tuple[str, int], dict[float, float]]()
    for row, column, period, speed, level in _entries(table):
        name = given[row] if given[row] in own else ""
        if curves.setdefault((name, period), {}).setdefault(speed, level) != level:
            complaint = f"is a second level by {PERIODS[period]} at {speed:g} m/s. Tell the two apart by the columns name and period, or remove one"
            raise table.error(row, column, complaint)
    if not curves:
        raise InputError(f"{path} has no level at any speed. Add them, in dB(A).")
    found = np.full((len(names) + 1, len(PERIODS), len(NOISE_SPEEDS)), np.nan)
    for (name, period), curve in curves.items():
        speeds, levels = np.transpose(sorted(curve.items()))
        found[np.append(own, "") == name, period] = np.interp(NOISE_SPEEDS, speeds, levels)
    count = len({name for name, _ in curves} - {""})
    reading.facts["Levels"] = (
        f"from {np.nanmin(found):g} to {np.nanmax(found):g} dB(A), with their own for {counted(count, 'receptor')}"
    )
    return LevelsBySpeed(found[:-1], found[-1], stated_heights(table)), reading


def _periods(text: str) -> list[int]:
    return [n for n, each in enumerate(_PERIODS) if each.search(text.casefold())]


def _level_columns(headings: Sequence[Heading]) -> list[int]:
    return [
        n
        for n, each in enumerate(headings)
        if n != speed_column(headings) and (_periods(each.text) or _LEVEL.search(slug(each.text)))
    ]


def _is_header(headings: Sequence[Heading]) -> bool:
    if speed_column(headings) is not None and _level_columns(headings):
        return True
    has_name = any(
        slug(each.text) in f"name period {_COLUMNS['name']}".split() for each in headings
    )
    return has_name and bool(speeds_along(headings))


def _entries(table: Table) -> Iterator[tuple[int, int, int, float, float]]:
    """Yield each level's row, column, period, speed and value."""
    texts, both = table.texts_or_blanks("period"), [*range(len(PERIODS))]
    of_row = [both if slug(each) in _EVERY else _periods(each) for each in texts]
    if "period" in table:
        table.require("period", np.array([*map(bool, of_row)]), "is neither day nor night")
    columns = {n: np.full(table.size, each) for n, each in speeds_along(table.headings).items()}
    if not columns:
        speeds = speeds_in(table, speed_column(table.headings) or 0)
        columns = {n: speeds for n in _level_columns(table.headings) if n in table.unassigned()}
    for column, heading in table.unassigned().items():
        texts = [each for each in table.texts(column) if each]
        is_other = column not in (*columns, speed_column(table.headings))
        if is_other and all(re.fullmatch(r"[1-9]\d([.,]\d+)?", each) for each in texts):
            raise InputError(
                f"{table.path}: {heading.text!r} may hold levels, and is not understood. Head it with a wind speed, day or night, or remove it."
            )
    for column, speeds in columns.items():
        levels, headed = levels_in(table, column, *LEVELS), _periods(table.heading(column).text)
        for row in np.flatnonzero(np.isfinite(levels)).tolist():
            for period in headed or of_row[row]:
                yield row, column, period, speeds[row], levels[row]
