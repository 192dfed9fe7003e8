"""Boundaries and exclusion zones from vector files, in the case's CRS."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from terrainwind.errors import InputError
from terrainwind.formats.table import read_table
from terrainwind.formats.text import read_text, require_file


def read_shapes(path: Path, crs: str | None) -> Any:
    """The union of all features. A CSV file holds one polygon's corners, in the case's CRS."""
    require_file(path)
    if path.suffix.lower() in (".csv", ".txt"):
        table = read_table(path, {"x": ("easting",), "y": ("northing",)})
        if len(table.rows) < 3:
            raise InputError(f"{path} needs at least three corners.")
        shapes = [shapely.Polygon(np.column_stack([table.numbers("x"), table.numbers("y")]))]
    else:
        shapes = _features(path, crs)
    if not shapes:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")
    for number, shape in enumerate(shapes, 1):
        if not shape.is_valid:
            raise InputError(
                f"{path}, shape {number}: {shapely.is_valid_reason(shape)}. Repair it, or reorder "
                "its corners."
            )
    return shapely.union_all(shapes)


def _features(path: Path, crs: str | None) -> list[Any]:
    import pyogrio
    from pyproj import CRS, Transformer

    is_json = path.suffix.lower() in (".geojson", ".json")
    source = _as_utf8(path) if is_json else path
    shapes = []
    try:
        for layer in range(len(pyogrio.list_layers(source))):
            about, _, geometry, _ = pyogrio.raw.read(source, layer=layer, columns=[], force_2d=True)
            found = [
                shape
                for shape in shapely.from_wkb(geometry if geometry is not None else [])
                if shape is not None
            ]
            own = CRS(about["crs"]) if about["crs"] else None
            # GeoJSON claims degrees by default, also when it was written in map metres.
            if (
                own
                and own.is_geographic
                and found
                and np.abs(shapely.total_bounds(found)).max() > 360
            ):
                own = None
            if own and crs:
                found = list(
                    shapely.transform(
                        found,
                        Transformer.from_crs(own, crs, always_xy=True).transform,
                        interleaved=False,
                    )
                )
            elif own and own.is_geographic and not is_json:
                raise InputError(
                    f"{path} is in degrees, but the terrain has no CRS. Set crs under [terrain]."
                )
            shapes += found
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        shapely.errors.GEOSException,
    ) as error:
        raise InputError(
            f"{path} cannot be read as shapes ({error}). Export it as GeoJSON or GeoPackage."
        ) from error
    return shapes


def _as_utf8(path: Path) -> bytes:
    try:
        return json.dumps(json.loads(read_text(path))).encode()
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it."
        ) from error
