"""A layout and its site as GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Sequence

from shapely.geometry.base import BaseGeometry

from terrainwind.formats.exports.features import MapFeature, in_degrees
from terrainwind.formats.stored.summary import TurbineFigures


def format_geojson(
    name: str,
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature] = (),
) -> str:
    """Without a CRS the case's own coordinates are written."""
    properties = [
        {"name": name},
        *({"name": f"T{number}", **turbine} for number, turbine in enumerate(turbines, 1)),
        *(each.properties for each in others),
    ]
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": about}
        for shape, about in zip(in_degrees(region, turbines, crs, others), properties, strict=True)
        if not shape.is_empty
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
