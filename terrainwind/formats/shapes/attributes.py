"""Columns in memory, and the attributes of points, as a table. Its lines count from 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from terrainwind._arrays import Array
from terrainwind.formats.shapes.features import Feature
from terrainwind.formats.tables.headings import heading_of
from terrainwind.formats.tables.table import Table


def column_table(path: Path, columns: Mapping[str, Array]) -> Table:
    cells = pd.DataFrame(dict(enumerate(columns.values())))
    cells.index += 1
    return Table(path, [heading_of(name) for name in columns], cells)


def attribute_table(path: Path, points: Sequence[Feature]) -> Table:
    x, y = shapely.get_coordinates([point.shape for point in points]).T
    names = dict.fromkeys(name for point in points for name in point.attributes)
    columns = {"x": x, "y": y}
    for name in (each for each in names if heading_of(each).names[-1] not in columns):
        columns[name] = np.array([point.attributes.get(name) for point in points], object)
    return column_table(path, columns).naming(x=0, y=1)
