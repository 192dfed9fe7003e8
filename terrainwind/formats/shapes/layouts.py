"""Layouts, from tables and from files of points."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.shapes.columns import metres
from terrainwind.formats.shapes.geometries import Feature, is_table, read_features, read_positions
from terrainwind.formats.table import Table
from terrainwind.turbine.types import MOST_TURBINES, Layout, TurbineType

_TURBINE = {"hub_height": ("hub_height_m", "hub", "height"), "type": ("turbine_type",)}
HIGHEST_HUB = 400.0


def read_layout(
    path: Path, types: Sequence[TurbineType], crs: str | None = None
) -> tuple[Table, Layout]:
    """Without a column for them, turbines have the first type and its first hub height."""
    if is_table(path):
        table, x, y = read_positions(path, crs, {}, _TURBINE)
        return table, _layout(table, x, y, types)
    points = [
        Feature(point, about)
        for shape, about in read_features(path, crs)
        for point in shapely.get_parts(shape)
        if point.geom_type == "Point"
    ]
    if not points:
        raise InputError(f"{path} holds no points. Check that the right layer was exported.")
    x, y = shapely.get_coordinates([point.shape for point in points]).T
    columns: dict[str, ArrayLike] = {"x": x, "y": y}
    keys = {key.lower(): key for key in points[0].attributes}
    for name, spellings in _TURBINE.items():
        if found := [keys[each] for each in (name, *spellings) if each in keys]:
            columns[name] = np.array([about.get(found[0]) for _, about in points], object)
    return _from_columns(path, columns, types)


def layout_from_columns(columns: Mapping[str, ArrayLike], types: Sequence[TurbineType]) -> Layout:
    """The same checks for columns in memory. Messages count rows from 1, as lines."""
    _, layout = _from_columns(Path("layout"), columns, types)
    return layout


def _from_columns(
    path: Path, columns: Mapping[str, ArrayLike], types: Sequence[TurbineType]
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
            metres(table, "hub_height"),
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
