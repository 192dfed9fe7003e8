"""A site and its turbines as shapes in longitude and latitude."""

from __future__ import annotations

from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.formats.shapes.features import reprojected
from terrainwind.formats.stored.summary import TurbineFigures


def in_degrees(
    region: BaseGeometry, turbines: Sequence[TurbineFigures], crs: str | None
) -> list[BaseGeometry]:
    """The site, and then a point for each turbine. Without a CRS they are left as they are."""
    # Straight edges on the map are curves in degrees.
    site = shapely.orient_polygons(shapely.segmentize(region, 500))
    shapes = [site, *(shapely.Point(turbine["x"], turbine["y"]) for turbine in turbines)]
    return shapes if crs is None else list(reprojected(shapes, crs, "EPSG:4326"))
