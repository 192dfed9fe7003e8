"""A layout and its site as GeoJSON and KML, in longitude and latitude."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from pyproj import Transformer

Turbines = Sequence[Mapping[str, Any]]


def _in_degrees(shapes: list[Any], crs: str | None) -> list[Any]:
    if crs is None:
        return shapes
    return list(
        shapely.transform(
            shapes, Transformer.from_crs(crs, 4326, always_xy=True).transform, interleaved=False
        )
    )


def _shapes(region: Any, turbines: Turbines, crs: str | None) -> list[Any]:
    # Straight edges on the map are curves in degrees.
    site = shapely.orient_polygons(shapely.segmentize(region, 500))
    return _in_degrees(
        [site, *(shapely.Point(turbine["x"], turbine["y"]) for turbine in turbines)], crs
    )


def geojson(name: str, region: Any, turbines: Turbines, crs: str | None) -> str:
    """Without a CRS the case's own coordinates are written."""
    properties = [
        {"name": name},
        *({"name": f"T{number}", **turbine} for number, turbine in enumerate(turbines, 1)),
    ]
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": about}
        for shape, about in zip(_shapes(region, turbines, crs), properties, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _plain(text: object) -> str:
    """Viewers show these fields as HTML, so markup is escaped once more than XML needs."""
    return html.escape(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", str(text)), quote=False)


def kml(name: str, region: Any, turbines: Turbines, crs: str) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = _plain(name)
    site, *points = _shapes(region, turbines, crs)
    mark = SubElement(document, "Placemark")
    SubElement(mark, "name").text = "Site"
    SubElement(SubElement(SubElement(mark, "Style"), "PolyStyle"), "fill").text = "0"
    parts = SubElement(mark, "MultiGeometry")
    for part in shapely.get_parts(site):
        polygon = SubElement(parts, "Polygon")
        for number, ring in enumerate(shapely.get_rings(part)):
            edge = SubElement(
                SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs"),
                "LinearRing",
            )
            SubElement(edge, "coordinates").text = " ".join(
                f"{x:.9f},{y:.9f}" for x, y in ring.coords
            )
    for number, (turbine, point) in enumerate(zip(turbines, points, strict=True), 1):
        mark = SubElement(document, "Placemark")
        SubElement(mark, "name").text = f"T{number}"
        data = SubElement(mark, "ExtendedData")
        for key, value in turbine.items():
            SubElement(SubElement(data, "Data", name=key), "value").text = _plain(value)
        place = SubElement(mark, "Point")
        SubElement(place, "extrude").text = "1"
        SubElement(place, "altitudeMode").text = "relativeToGround"
        SubElement(
            place, "coordinates"
        ).text = f"{point.x:.9f},{point.y:.9f},{turbine['hub_height']}"
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"
