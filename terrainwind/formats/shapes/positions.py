"""Tables of places, with a header or without, in the case's CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.crs import crs_name, sidecar_crs
from terrainwind.formats.header import find_bare_rows, is_number, looks_numeric
from terrainwind.formats.headings import heading_of
from terrainwind.formats.reading import Reading
from terrainwind.formats.shapes.columns import DEGREES, POSITION
from terrainwind.formats.table import (
    Columns,
    Table,
    find_table,
    missing_header,
    names_all,
    table_under,
    with_meanings,
)
from terrainwind.formats.text import read_text
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.projection import transform


class Positions(NamedTuple):
    table: Table
    x: Array
    y: Array
    reading: Reading


def read_positions(path: Path, crs: str | None, optional: Columns) -> Positions:
    """From x and y, which may be in the CRS of a .prj file, or from degrees."""
    lines, reading = read_text(path).split("\n"), Reading("table")
    if table := find_table(path, lines, names_all(POSITION)):
        table = with_meanings(table.without_total(reading), {**optional, **POSITION})
    elif table := find_table(path, lines, names_all(DEGREES)):
        table = with_meanings(table.without_total(reading), {**optional, **DEGREES})
        return _from_degrees(table, crs, reading)
    elif bare := find_bare_rows(path, lines):
        table = _with_guessed_columns(table_under(path, lines, bare).without_total(reading))
        reading.format = "table without a header"
    else:
        raise missing_header(path, lines, POSITION)
    if stated := sidecar_crs(path):
        x, y = table.numbers("x"), table.numbers("y")
        reading.facts["Columns"] = f"{table.described('x')}; {table.described('y')}"
        reading.facts["CRS"] = crs_name(stated)
        return Positions(table, *(transform(stated, crs, x, y) if crs else (x, y)), reading)
    for axis in POSITION if crs else ():
        if LENGTH.factor(table.heading(axis).unit(LENGTH)) not in (1, None, 1000):
            raise InputError(
                f"{path}: the column {table.heading(axis).text!r} is not in metres, and so is in another CRS than the case. Put a .prj file with that CRS beside it."
            )
    reading.facts["Columns"] = "; ".join(table.described(axis, LENGTH) for axis in POSITION)
    return Positions(table, table.measured("x", LENGTH), table.measured("y", LENGTH), reading)


def _from_degrees(table: Table, crs: str | None, reading: Reading) -> Positions:
    if crs is None:
        raise InputError(
            f"{table.path} is in degrees, but the terrain has no CRS. Set crs under [terrain], or give the columns x, y."
        )
    x, y = table.numbers("longitude"), table.numbers("latitude")
    table.require("latitude", (np.abs(y) <= 90) & (np.abs(x) <= 360), "is not a place in degrees")
    reading.facts["Columns"] = f"{table.described('longitude')}; {table.described('latitude')}"
    return Positions(table, *transform("EPSG:4326", crs, x, y), reading)


def _with_guessed_columns(table: Table) -> Table:
    """x and y are the first two columns of numbers, after any that only numbers the rows."""
    columns = list(zip(*table.rows, strict=True))
    first = next(row for row in table.rows if sum(map(looks_numeric, row)) >= 2)
    numeric = [place for place, cell in enumerate(first) if looks_numeric(cell)]
    if len(numeric) > 2 and _are_labels(
        columns[numeric[0]], columns[numeric[1]], columns[numeric[2]]
    ):
        numeric.pop(0)
    headings = [heading_of(f"column {place + 1}") for place in range(len(columns))]
    return replace(table, headings=headings).naming(x=numeric[0], y=numeric[1])


def _are_labels(first: Sequence[str], *others: Sequence[str]) -> bool:
    """Whole numbers that count up from near one."""
    if not all(cell.isdigit() for cell in first) or not all(is_number(each[0]) for each in others):
        return False
    numbers = np.array(first, float)
    is_map = all(abs(float(each[0].replace(",", "."))) > 10_000 for each in others)
    is_counting = len(numbers) > 1 and np.median(np.diff(numbers)) == 1
    return bool(is_counting or (is_map and numbers.max() < 10_000))
