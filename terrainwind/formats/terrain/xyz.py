"""Points of x, y and a value, on a grid or scattered, with or without a header."""

from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.records import Records, parse_numbers
from terrainwind.formats.table import read_table
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.raster import Raster

_COLUMNS = {
    "x": ("easting", "lon", "longitude"),
    "y": ("northing", "lat", "latitude"),
    "z": ("elevation", "height", "z0", "roughness"),
}


def read_xyz(path: Path, nodata: float | None) -> Raster:
    if parse_numbers(Records(path).text("its first point")) is None:
        table = read_table(path, _COLUMNS)
        rows = np.column_stack([table.numbers(column) for column in _COLUMNS])
    else:
        records, found = Records(path), []
        while records:
            found.append(records.numbers("x, y and a value", 3))
        rows = np.array(found)
    if len(rows) < 3 or np.linalg.matrix_rank(rows[:, :2] - rows[0, :2]) < 2:
        raise InputError(f"{path} needs at least three points that are not on one line.")
    return from_points(rows[:, :2], np.where(rows[:, 2] == nodata, np.nan, rows[:, 2]))
