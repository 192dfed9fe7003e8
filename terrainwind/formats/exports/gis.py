"""A site, its turbines and what lies around them, as GeoJSON and as KML."""

import html
import json
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.formats.shapes.features import reprojected
from terrainwind.formats.stored.summary import TurbineFigures

# KML's order is opacity, blue, green and red.
_COLOURS = {
    "receptor": "ff00d7ff",
    "substation": "ffb030d0",
    "cable": "ffb030d0",
    "road": "ff2a8ae8",
    "noise": "ffffd080",
    "flicker": "ff60f0f0",
}


class MapFeature(NamedTuple):
    """A point or lines other than the site and its turbines, with figures to show."""

    kind: str
    name: str
    shape: BaseGeometry
    figures: Mapping[str, object]

    @property
    def properties(self) -> dict[str, object]:
        return {"kind": self.kind, **self.figures, "name": self.name}


def format_geojson(
    name: str,
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature] = (),
) -> str:
    """Return GeoJSON. Without a CRS it has the case's own coordinates."""
    properties = [
        {"name": name},
        *({"name": f"T{number}", **turbine} for number, turbine in enumerate(turbines, 1)),
        *(each.properties for each in others),
    ]
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": about}
        for shape, about in zip(_in_degrees(region, turbines, crs, others), properties, strict=True)
        if not shape.is_empty
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def format_kml(
    name: str,
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature] = (),
) -> str:
    """Return KML of the site, the turbines at their hub heights, and the other features."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", _escaped(name))
    site, *shapes = _in_degrees(region, turbines, crs, others)
    mark = _add(document, "Placemark")
    _add(mark, "name", "Site")
    _add(mark, "Style/PolyStyle/fill", "0")
    parts = _add(mark, "MultiGeometry")
    for part in () if site.is_empty else shapely.get_parts(site):
        polygon = _add(parts, "Polygon")
        for number, ring in enumerate(shapely.get_rings(part)):
            side = "innerBoundaryIs" if number else "outerBoundaryIs"
            _add(polygon, f"{side}/LinearRing/coordinates", _coordinates(ring))
    for number, (turbine, point) in enumerate(zip(turbines, shapes, strict=False), 1):
        place = _add(_placemark(document, turbine.get("name", f"T{number}"), turbine), "Point")
        _add(place, "extrude", "1")
        _add(place, "altitudeMode", "relativeToGround")
        _add(place, "coordinates", f"{_coordinates(point)},{turbine['hub_height']}")
    for feature, shape in zip(others, shapes[len(turbines) :], strict=True):
        _add_feature(document, feature, shape)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"


def _in_degrees(
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature],
) -> list[BaseGeometry]:
    """Return the site, a point for each turbine, and the others, in WGS 84 if there is a CRS."""
    # Straight edges on the map are curves in degrees.
    site = shapely.orient_polygons(shapely.segmentize(region, 500))
    shapes = [site, *(shapely.Point(turbine["x"], turbine["y"]) for turbine in turbines)]
    shapes += [each.shape for each in others]
    return shapes if crs is None else list(reprojected(shapes, crs, "EPSG:4326"))


def _add_feature(document: Element, feature: MapFeature, shape: BaseGeometry) -> None:
    mark = _placemark(document, feature.name, feature.properties, _COLOURS[feature.kind])
    if shape.geom_type == "Point":
        _add(mark, "Point/coordinates", _coordinates(shape))
        return
    lines = _add(mark, "MultiGeometry")
    for part in shapely.get_parts(shape):
        line = _add(lines, "LineString")
        _add(line, "tessellate", "1")
        _add(line, "coordinates", _coordinates(part))


def _placemark(
    document: Element, name: str, figures: Mapping[str, object], colour: str | None = None
) -> Element:
    mark = _add(document, "Placemark")
    _add(mark, "name", _escaped(name))
    if colour:
        style = _add(mark, "Style")
        _add(style, "IconStyle/color", colour)
        _add(style, "LineStyle/color", colour)
        _add(style[-1], "width", "2")
    data = _add(mark, "ExtendedData")
    for key, value in figures.items():
        if key != "name":
            text = _escaped("" if value is None else value)
            _add(SubElement(data, "Data", name=key), "value", text)
    return mark


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    """Add nested elements such as `Style/PolyStyle/fill`, and return the innermost."""
    element = reduce(SubElement, path.split("/"), parent)
    element.text = text
    return element


def _coordinates(shape: BaseGeometry) -> str:
    return " ".join(f"{x:.9f},{y:.9f}" for x, y in shape.coords)


def _escaped(text: object) -> str:
    """Escape what looks like markup a second time, as viewers show these fields as HTML."""
    plain = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", str(text))
    is_markup = re.search(r"<[A-Za-z/!?]", plain) or html.unescape(plain) != plain
    return html.escape(plain, quote=False) if is_markup else plain
