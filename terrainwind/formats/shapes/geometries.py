"""Boundaries and exclusion zones from vector files, in the case's CRS."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.shapes.columns import METRES, POSITION
from terrainwind.formats.shapes.vetting import vetted
from terrainwind.formats.table import Columns, Table, find_headings, read_table
from terrainwind.formats.text import require_file, require_size, sidecar_crs

_DEGREES = {"longitude": ("lon", "long", "lng"), "latitude": ("lat",)}


class Feature(NamedTuple):
    shape: BaseGeometry
    attributes: dict[str, Any]


def is_table(path: Path) -> bool:
    return path.suffix.lower() not in (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".zip")


def read_positions(
    path: Path, crs: str | None, required: Columns, optional: Columns
) -> tuple[Table, Array, Array]:
    """A table, and its x and y in the case's CRS: from degrees, or from the CRS of a .prj file."""
    if crs and not find_headings(path, POSITION) and find_headings(path, _DEGREES):
        table = read_table(path, {**_DEGREES, **required}, optional)
        x, y, own = table.numbers("longitude"), table.numbers("latitude"), "EPSG:4326"
        table.require(
            "latitude", (np.abs(y) <= 90) & (np.abs(x) <= 360), "is not a place in degrees"
        )
        return table, *_transformer(own, crs)(x, y)
    table, stated = read_table(path, {**POSITION, **required}, optional), sidecar_crs(path)
    for column in POSITION if stated is None else ():
        table.require_unit(column, *METRES)
    x, y = table.numbers("x"), table.numbers("y")
    return table, *(_transformer(stated, crs)(x, y) if stated and crs else (x, y))


def _transformer(own: CRS | str, crs: str) -> Callable[[Array, Array], tuple[Array, Array]]:
    return Transformer.from_crs(own, crs, always_xy=True).transform


def reprojected(shapes: Sequence[BaseGeometry] | Array, own: CRS | str, crs: str) -> Array:
    transform = _transformer(own, crs)
    return shapely.transform(
        np.asarray(shapes), lambda points: np.column_stack(transform(*points.T))
    )


def read_shapes(path: Path, crs: str | None, open_as_points: bool = False) -> BaseGeometry:
    """The union of all features. A table holds one polygon's corners.

    With `open_as_points`, a table that does not end where it began holds separate points.
    """
    if is_table(path):
        table, x, y = read_positions(path, crs, {}, {})
        if open_as_points and (len(x) < 4 or (x[0], y[0]) != (x[-1], y[-1])):
            return shapely.MultiPoint(np.column_stack([x, y]))
        if len(table.rows) < 3:
            raise InputError(f"{path} needs at least three corners.")
        shapes: list[BaseGeometry] = [shapely.Polygon(np.column_stack([x, y]))]
    else:
        shapes = [shape for shape, _ in read_features(path, crs)]
    if not shapes:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")
    for number, shape in enumerate(shapes, 1):
        if not shape.is_valid:
            raise InputError(
                f"{path}, shape {number}: {shapely.is_valid_reason(shape)}. Repair it, or reorder its corners."
            )
    return shapely.union_all(shapes)


def read_features(path: Path, crs: str | None) -> list[Feature]:
    """Each feature of every layer: its shape in the case's CRS, and its attributes."""
    import pyogrio  # noqa: PLC0415

    require_file(path)
    require_size(path, path.stat().st_size)
    is_json = path.suffix.lower() in (".geojson", ".json")
    source = vetted(path)
    features = []
    try:
        for layer in range(len(pyogrio.list_layers(source))):
            about, _, geometry, columns = pyogrio.raw.read(source, layer=layer, force_2d=True)
            if geometry is None or not len(geometry):
                continue
            shapes, own = shapely.from_wkb(geometry), CRS(about["crs"]) if about["crs"] else None
            # GeoJSON claims degrees by default, also when it was written in map metres.
            if own and own.is_geographic and np.abs(shapely.total_bounds(shapes)).max() > 360:
                own = None
            if own and crs:
                shapes = reprojected(shapes, own, crs)
            elif own and not is_json and not own.is_engineering:
                raise InputError(
                    f"{path} is in {own.name}, but the terrain has no CRS. Set crs under [terrain]."
                )
            for number, shape in enumerate(shapes):
                if shape is None or not np.isfinite(shape.bounds).all():
                    raise InputError(
                        f"{path}, shape {number + 1} is empty, malformed or too far from the terrain. Correct it, or remove it."
                    )
                values = (column[number] for column in columns)
                features.append(Feature(shape, dict(zip(about["fields"], values, strict=True))))
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        shapely.errors.GEOSException,
    ) as error:
        raise InputError(
            f"{path} cannot be read as shapes ({error}). Export it as GeoJSON or GeoPackage."
        ) from error
    return features
