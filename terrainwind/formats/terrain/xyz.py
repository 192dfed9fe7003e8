"""Points of x, y and a value, on a grid or scattered, with or without a header."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.headings import plain
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.records import Records, parse_numbers
from terrainwind.formats.shapes.columns import DEGREES, POSITION
from terrainwind.formats.table import read_table
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.raster import Raster

_COLUMNS = {
    "x": (*POSITION["x"], "longitude", *DEGREES["longitude"]),
    "y": (*POSITION["y"], "latitude", *DEGREES["latitude"]),
    "z": ("elevation", "elev", "altitude", "height", "z0", "roughness", "value"),
}


class PointGrid(NamedTuple):
    raster: Raster
    unit: str = ""
    """Of its values."""
    is_in_degrees: bool = False


def read_xyz(path: Path, nodata: float | None, has_crs: bool, reading: Reading) -> PointGrid:
    """With a CRS, x and y are in its unit, whatever their headings say."""
    records, unit, is_in_degrees = Records(path), "", False
    if first := parse_numbers(records.text("its first point")):
        found = [first]
        if len(first) != 3:
            raise records.error("expected x, y and a value (3 numbers)")
        while records:
            found.append(records.numbers("x, y and a value", 3))
        rows = np.array(found)
    else:
        table = read_table(path, _COLUMNS)
        x, y = table.numbers("x"), table.numbers("y")
        is_in_degrees = table.heading("x").has("lon.*|lng") and np.abs([x, y]).max() <= 360
        if not (has_crs or is_in_degrees):
            x, y = table.measured("x", LENGTH), table.measured("y", LENGTH)
        rows, unit = (
            np.column_stack([x, y, table.numbers("z", gaps=True)]),
            table.heading("z").unit(LENGTH),
        )
        reading.facts["Columns"] = "; ".join(map(table.described, _COLUMNS))
        others = (each.text for each in table.others())
        reading.warn_of_unused(
            "columns",
            (name for name in others if not re.fullmatch("(f?id|no|index|name)?", plain(name))),
        )
    if len(rows) < 3 or np.linalg.matrix_rank(rows[:, :2] - rows[0, :2]) < 2:
        raise InputError(f"{path} needs at least three points that are not on one line.")
    reading.facts["Points"] = f"{len(rows):,}"
    if clashes := len(np.unique(np.nan_to_num(rows), axis=0)) - len(np.unique(rows[:, :2], axis=0)):
        reading.warn(
            f"it has a second, different value at {counted(clashes, 'point')}, and only one counts."
        )
    raster = from_points(rows[:, :2], np.where(rows[:, 2] == nodata, np.nan, rows[:, 2]))
    return PointGrid(raster, unit, bool(is_in_degrees))
