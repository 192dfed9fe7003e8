"""Points of x, y and a value, on a grid or scattered, with or without a header."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.shapes.positions import DEGREES, POSITION
from terrainwind.formats.tables.header import find_bare_rows
from terrainwind.formats.tables.reader import (
    find_table,
    missing_header,
    names_all,
    table_under,
    with_meanings,
)
from terrainwind.formats.tables.sheets import read_sheets
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.raster import Raster

_COLUMNS = {
    "x": (*POSITION["x"], "longitude", *DEGREES["longitude"]),
    "y": (*POSITION["y"], "latitude", *DEGREES["latitude"]),
    "z": ("elevation", "elev", "altitude", "height", "z0", "roughness", "value"),
}
_IN_FEET = re.compile(r"(elevation|height|altitude|\bz\b).{0,20}\b(feet|ft)\b", re.IGNORECASE)


class PointGrid(NamedTuple):
    raster: Raster
    unit: str = ""
    """The unit of the values."""
    is_in_degrees: bool = False


def read_xyz(
    path: Path, sheet: str | None, nodata: float | None, has_crs: bool, reading: Reading
) -> PointGrid:
    """With a CRS, x and y are in its unit, whatever their headings say."""
    sheets = read_sheets(Path(f"{path}#{sheet}") if sheet else path)
    if not (table := find_table(sheets, names_all(_COLUMNS), numeric=True)):
        bare = find_bare_rows(sheets[0].top)
        if not bare or len(bare.headings) != 3:
            raise missing_header(path, sheets, _COLUMNS)
        table = table_under(sheets[0], bare._replace(headings=list(_COLUMNS)), numeric=True)
    table = with_meanings(table, _COLUMNS)
    x, y = table.numbers("x"), table.numbers("y")
    is_in_degrees = table.heading("x").has("lon.*|lng") and np.abs([x, y]).max() <= 360
    if not (has_crs or is_in_degrees):
        x, y = table.measured("x", LENGTH), table.measured("y", LENGTH)
    rows, unit = (
        np.column_stack([x, y, table.numbers("z", gaps=True)]),
        table.heading("z").unit(LENGTH),
    )
    if not unit and any(map(_IN_FEET.search, table.titles)):
        unit = "ft"
    reading.facts["Columns"] = "; ".join(map(table.described, _COLUMNS))
    reading.pass_over(each.text for each in table.others().values())
    if len(rows) < 3 or np.linalg.matrix_rank(rows[:, :2] - rows[0, :2]) < 2:
        raise InputError(f"{path} needs at least three points that are not on one line.")
    reading.facts["Points"] = f"{len(rows):,}"
    if clashes := len(np.unique(np.nan_to_num(rows), axis=0)) - len(np.unique(rows[:, :2], axis=0)):
        reading.warn(
            f"it has a second, different value at {counted(clashes, 'point')}, and only one counts."
        )
    raster = from_points(rows[:, :2], np.where(rows[:, 2] == nodata, np.nan, rows[:, 2]))
    return PointGrid(raster, unit, bool(is_in_degrees))
