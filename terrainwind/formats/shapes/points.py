"""Tables of points to probe the wind at."""

from collections.abc import Mapping
from pathlib import Path

from terrainwind._arrays import Array
from terrainwind.formats.shapes.positions import POSITION
from terrainwind.formats.tables.reader import read_table
from terrainwind.formats.tables.safe_csv import format_table
from terrainwind.formats.tables.table import Table
from terrainwind.formats.units import LENGTH


def read_points(path: Path) -> tuple[Table, Array, Array, Array]:
    """The table, and its x, y and height."""
    table = read_table(path, {**POSITION, "height": ("height_agl",)})
    x, y, height = (table.measured(column, LENGTH) for column in ("x", "y", "height"))
    table.require("height", height > 0, "must be a height above the ground, greater than zero")
    return table, x, y, height


def format_points(table: Table, added: Mapping[str, Array]) -> str:
    """The user's table with further columns, which replace any of the same name."""
    numbers = {place: table.numbers(name) for name, place in table.positions.items()}
    kept = [place for place, heading in enumerate(table.headings) if heading.text not in added]
    columns = [
        [f"{each:.12g}" for each in numbers[place]] if place in numbers else table.texts(place)
        for place in kept
    ]
    rows = zip(
        *columns, *([f"{each + 0.0:.6g}" for each in own] for own in added.values()), strict=True
    )
    return format_table([*(table.headings[place].text for place in kept), *added], rows)
