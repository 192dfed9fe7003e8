"""The columns of positions and heights in a table."""

from terrainwind._arrays import Array
from terrainwind.formats.table import Table

POSITION = {"x": ("easting", "x_m"), "y": ("northing", "y_m")}
METRES = ("m", "metres", "meters", "m agl")


def metres(table: Table, column: str) -> Array:
    table.require_unit(column, *METRES)
    return table.numbers(column)
