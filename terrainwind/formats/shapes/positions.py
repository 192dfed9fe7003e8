"""Tables of places, with a header or without, in the case's CRS."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.crs import crs_name, sidecar_crs
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading
from terrainwind.formats.shapes.features import Feature, attribute_names
from terrainwind.formats.tables.header import find_headerless, is_number, looks_numeric
from terrainwind.formats.tables.headings import Heading, parse_heading
from terrainwind.formats.tables.reader import (
    Columns,
    Sheet,
    assign_columns,
    find_table,
    has_all_columns,
    match_columns,
    missing_header_error,
    read_rows,
    read_sheets,
    read_table,
    several_sheets_error,
)
from terrainwind.formats.tables.safe_csv import format_table
from terrainwind.formats.tables.table import Table
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.projection import are_degrees, transform


def column_table(path: Path, columns: Mapping[str, Array]) -> Table:
    cells = pd.DataFrame(dict(enumerate(columns.values())))
    cells.index += 1
    return Table(path, [parse_heading(name) for name in columns], cells)


def attribute_table(path: Path, points: Sequence[Feature]) -> Table:
    x, y = shapely.get_coordinates([point.shape for point in points]).T
    columns = {"x": x, "y": y}
    for name in (
        each for each in attribute_names(points) if parse_heading(each).names[-1] not in columns
    ):
        columns[name] = np.array([point.attributes.get(name) for point in points], object)
    return column_table(path, columns).assign(x=0, y=1)


POSITION = {
    "x": "easting east utm_x utm_e point_x rechtswert x_coord coord_x x_coordinate x_utm utm_easting",
    "y": "northing north utm_y utm_n point_y hochwert y_coord coord_y y_coordinate y_utm utm_northing",
}
DEGREES = {"longitude": "lon long lng xlong", "latitude": "lat ylat"}


class Positions(NamedTuple):
    table: Table
    x: Array
    y: Array
    reading: Reading


def read_positions(path: Path, crs: str | None, optional: Columns) -> Positions:
    """Read a table of x and y, which may be in the CRS of a .prj file, or of degrees."""
    sheets, reading = read_sheets(path), Reading("table")
    table = _with_header(sheets, POSITION, optional, reading)
    if not table and (table := _with_header(sheets, DEGREES, optional, reading)):
        return _from_degrees(table, crs, reading)
    if not table:
        table, reading.format = _without_header(path, sheets, reading), "table without a header"
    if stated := sidecar_crs(split_selector(path)[0]):
        x, y = table.numbers("x"), table.numbers("y")
        reading.facts["Columns"] = f"{table.describe('x')}; {table.describe('y')}"
        reading.facts["CRS"] = crs_name(stated)
        return Positions(table, *(transform(stated, crs, x, y) if crs else (x, y)), reading)
    for axis in POSITION if crs else ():
        if LENGTH.factor(table.heading(axis).unit(LENGTH)) not in (1, None, 1000):
            raise InputError(
                f"{path}: the column {table.heading(axis).text!r} is not in metres, and so is in another CRS than the case. Put a .prj file with that CRS beside it."
            )
    reading.facts["Columns"] = "; ".join(table.describe(axis, LENGTH) for axis in POSITION)
    x, y = table.in_base_unit("x", LENGTH), table.in_base_unit("y", LENGTH)
    if crs and not table.heading("x").unit(LENGTH) and are_degrees(crs, x, y):
        reading.facts["Columns"] = f"{table.describe('x')}; {table.describe('y')}, in degrees"
        x, y = transform("EPSG:4326", crs, x, y)
    return Positions(table, x, y, reading)


def _with_header(
    sheets: list[Sheet], axes: Columns, optional: Columns, reading: Reading
) -> Table | None:
    """Find the table that names the `axes`. Its headings may share a prefix, as in `turbine_x`."""

    def without_prefixes(headings: Sequence[Heading]) -> dict[str, list[Heading]]:
        """Return the headings without a prefix, for each prefix that reveals the axes."""
        by_prefix = dict[str, list[Heading]]()
        for word in ("", *(each.words[0] for each in headings if len(each.words) > 1)):
            start = re.compile(rf"^{word}[\W_]+(?=\w)", re.IGNORECASE)
            own = [replace(each, text=start.sub("", each.text)) for each in headings]
            known = (match_columns(each, axes) for each in by_prefix.values())
            if has_all_columns(axes)(own) and match_columns(own, axes) not in known:
                by_prefix[word] = own
        return by_prefix

    table = find_table(sheets, lambda headings: bool(without_prefixes(headings)))
    if table is None:
        return None
    first, *others = without_prefixes(table.headings).items()
    if others:
        raise InputError(
            f"{table.path} has a second position, in the columns that begin with {others[0][0]!r}. Keep one pair, and put further places under the first."
        )
    columns = {**optional, **axes}
    whole, stripped = (match_columns(each, columns) for each in (table.headings, first[1]))
    headings = [
        replace(each, text=name) if name and not known else each
        for each, known, name in zip(table.headings, whole, stripped, strict=True)
    ]
    named = assign_columns(replace(table.without_total(reading), headings=headings), columns)
    return replace(named, headings=table.headings)


def _from_degrees(table: Table, crs: str | None, reading: Reading) -> Positions:
    if crs is None:
        raise InputError(
            f"{table.path} is in degrees, but the terrain has no CRS. Set crs under [terrain], or give the columns x, y."
        )
    x, y = table.numbers("longitude"), table.numbers("latitude")
    table.require("latitude", (np.abs(y) <= 90) & (np.abs(x) <= 360), "is not a place in degrees")
    reading.facts["Columns"] = f"{table.describe('longitude')}; {table.describe('latitude')}"
    return Positions(table, *transform("EPSG:4326", crs, x, y), reading)


def _without_header(path: Path, sheets: list[Sheet], reading: Reading) -> Table:
    """Take the first two numeric columns for x and y, after any that numbers the rows."""
    headerless = [(each, found) for each in sheets if (found := find_headerless(each.top))]
    if not headerless:
        raise missing_header_error(path, sheets, POSITION)
    if len(headerless) > 1:
        raise several_sheets_error([each for each, _ in headerless])
    table = read_rows(*headerless[0]).without_total(reading)
    columns = [table.texts(place) for place in range(len(table.headings))]
    first = next(row for row in zip(*columns, strict=True) if sum(map(looks_numeric, row)) >= 2)
    numeric = [place for place, cell in enumerate(first) if looks_numeric(cell)]
    if len(numeric) > 2 and _are_row_numbers(*(columns[place] for place in numeric[:3])):
        numeric.pop(0)
    headings = [parse_heading(f"column {place + 1}") for place in range(len(columns))]
    return replace(table, headings=headings).assign(x=numeric[0], y=numeric[1])


def _are_row_numbers(first: Sequence[str], *others: Sequence[str]) -> bool:
    """Tell whether the `first` column numbers the rows, and is no coordinate."""
    if not all(cell.isdigit() for cell in first) or not all(is_number(each[0]) for each in others):
        return False
    numbers = np.array(first, float)
    is_map = all(abs(float(each[0].replace(",", "."))) > 10_000 for each in others)
    is_counting = len(numbers) > 1 and np.median(np.diff(numbers)) == 1
    return bool(is_counting or (is_map and numbers.max() < 10_000))


def read_points(path: Path) -> tuple[Table, Array, Array, Array]:
    """Read a table of probe points. Return it, and its x, y and height."""
    table = read_table(path, {**POSITION, "height": "height_agl"})
    x, y, height = (table.in_base_unit(column, LENGTH) for column in ("x", "y", "height"))
    table.require("height", height > 0, "must be a height above the ground, greater than zero")
    return table, x, y, height


def format_points(table: Table, added: Mapping[str, Array]) -> str:
    """Write the user's table with further columns, which replace any of the same name."""
    numbers = {place: table.numbers(name) for name, place in table.positions.items()}
    kept = [place for place, heading in enumerate(table.headings) if heading.text not in added]
    columns = [
        [f"{each:.12g}" for each in numbers[place]] if place in numbers else table.texts(place)
        for place in kept
    ]
    columns += ([f"{each + 0.0:.6g}" for each in own] for own in added.values())
    rows = zip(*columns, strict=True)
    return format_table([*(table.headings[place].text for place in kept), *added], rows)
