"""Layouts and probe points, from tables and from files of points."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.shapes import METRES, POSITION, is_table, read_features, read_positions
from terrainwind.formats.table import Table, format_table, read_table
from terrainwind.turbine.types import MOST_TURBINES, Layout, TurbineType

_TURBINE = {"hub_height": ("hub_height_m", "hub", "height"), "type": ("turbine_type",)}
HIGHEST_HUB = 400.0


def _metres(table: Table, column: str) -> Array:
    table.require_unit(column, *METRES)
    return table.numbers(column)


def read_points(path: Path) -> tuple[Table, Array, Array, Array]:
    """The table, and its x, y and height."""
    table = read_table(path, {**POSITION, "height": ("height_agl", "height_m")})
    x, y, height = (_metres(table, column) for column in ("x", "y", "height"))
    table.require("height", height > 0, "must be a height above the ground, greater than zero")
    return table, x, y, height


def read_layout(
    path: Path, types: Sequence[TurbineType], crs: str | None = None
) -> tuple[Table, Layout]:
    """Without a column for them, turbines have the first type and its first hub height."""
    if is_table(path):
        table, x, y = read_positions(path, crs, {}, _TURBINE)
        return table, _layout(table, x, y, types)
    points = [
        (point, about)
        for shape, about in read_features(path, crs)
        for point in shapely.get_parts(shape)
        if point.geom_type == "Point"
    ]
    if not points:
        raise InputError(f"{path} holds no points. Check that the right layer was exported.")
    columns = {"x": [point.x for point, _ in points], "y": [point.y for point, _ in points]}
    keys = {key.lower(): key for key in points[0][1]}
    for name, spellings in _TURBINE.items():
        if found := [keys[each] for each in (name, *spellings) if each in keys]:
            columns[name] = [about.get(found[0]) for _, about in points]
    return _from_columns(path, columns, types)


def layout_from_columns(columns: Mapping[str, Any], types: Sequence[TurbineType]) -> Layout:
    """The same checks for columns in memory. Messages count rows from 1, as lines."""
    return _from_columns(Path("layout"), columns, types)[1]


def _from_columns(
    path: Path, columns: Mapping[str, Any], types: Sequence[TurbineType]
) -> tuple[Table, Layout]:
    names = [name for name in ("x", "y", "hub_height", "type") if name in columns]
    if names[:2] != ["x", "y"]:
        raise InputError("A layout needs the columns x and y.")
    try:
        arrays = np.broadcast_arrays(*(np.ravel(columns[name]) for name in names))
    except ValueError:
        raise InputError("The columns of a layout must be equally long.") from None
    rows = [
        [str(cell) for cell in row]
        for row in zip(*(array.tolist() for array in arrays), strict=True)
    ]
    if not rows:
        raise InputError("A layout needs at least one turbine.")
    positions = {name: place for place, name in enumerate(names)}
    table = Table(path, names, rows, list(range(1, len(rows) + 1)), positions)
    return table, _layout(table, table.numbers("x"), table.numbers("y"), types)


def _layout(table: Table, x: Array, y: Array, types: Sequence[TurbineType]) -> Layout:
    if len(x) > MOST_TURBINES:
        raise InputError(
            f"{table.path} has {len(x)} turbines, and {MOST_TURBINES} is the limit. Split the farm."
        )
    kind = np.zeros(len(table.rows), int)
    if len(types) > 1:
        names = [each.name for each in types]
        if "type" not in table:
            raise InputError(
                f"{table.path} needs a column type, as the case has several: {', '.join(names)}."
            )
        # A quote is what keeps a name such as "=A" from being a formula in a layout that was saved.
        given = [text if text in names else text.removeprefix("'") for text in table.texts("type")]
        table.require(
            "type", np.isin(given, names), f"is none of the case's types: {', '.join(names)}"
        )
        kind = np.array([names.index(text) for text in given])
    hub_height = np.array([each.hub_heights[0] for each in types])[kind]
    if "hub_height" in table:
        hub_height, radius = (
            _metres(table, "hub_height"),
            np.array([each.diameter / 2 for each in types])[kind],
        )
        sensible = (hub_height > radius) & (hub_height <= HIGHEST_HUB)
        table.require(
            "hub_height",
            sensible,
            f"must be above the rotor's radius, and at most {HIGHEST_HUB:g} m over the ground",
        )
    layout = Layout.of(x, y, hub_height, kind)
    first = np.unique(np.stack([layout.x, layout.y]), axis=1, return_index=True)[1]
    repeats = "repeats the position of an earlier row. Remove one"
    table.require(
        "x" if "x" in table else "longitude", np.isin(np.arange(layout.size), first), repeats
    )
    return layout


def format_points(table: Table, added: Mapping[str, Array]) -> str:
    """The user's table with further columns, which replace any of the same name."""
    numbers = {place: table.numbers(name) for name, place in table.positions.items()}
    kept = [place for place, heading in enumerate(table.headings) if heading not in added]
    rows = (
        [f"{numbers[place][n]:.12g}" if place in numbers else row[place] for place in kept]
        + [f"{values[n] + 0.0:.6g}" for values in added.values()]
        for n, row in enumerate(table.rows)
    )
    return format_table([*(table.headings[place] for place in kept), *added], rows)
