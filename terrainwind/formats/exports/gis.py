"""A site, its turbines and what lies around them, as GeoJSON and as KML."""

import html
import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.formats.shapes.features import reprojected
from terrainwind.formats.stored.summary import TurbineFigures


class MapFeature(NamedTuple):
    """A point, or lines."""

    kind: str
    name: str
    shape: BaseGeometry
    figures: Mapping[str, object]

    @property
    def properties(self) -> dict[str, object]:
        return {"kind": self.kind, **self.figures, "name": self.name}


def in_degrees(
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature],
) -> list[BaseGeometry]:
    """The site, a point for each turbine, and the others. Without a CRS they stay as they are."""
    # Straight edges on the map are curves in degrees.
    site = shapely.orient_polygons(shapely.segmentize(region, 500))
    shapes = [site, *(shapely.Point(turbine["x"], turbine["y"]) for turbine in turbines)]
    shapes += [each.shape for each in others]
    return shapes if crs is None else list(reprojected(shapes, crs, "EPSG:4326"))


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


# Opacity, blue, green and red.
_COLOURS = {
    "receptor": "ff00d7ff",
    "substation": "ffb030d0",
    "cable": "ffb030d0",
    "road": "ff2a8ae8",
    "noise": "ffffd080",
    "flicker": "ff60f0f0",
}


def _plain(text: object) -> str:
    """Viewers show these fields as HTML, so what they would take for markup is escaped again."""
    plain = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", str(text))
    is_markup = re.search(r"<[A-Za-z/!?]", plain) or html.unescape(plain) != plain
    return html.escape(plain, quote=False) if is_markup else plain


def _placemark(
    document: Element, name: str, figures: Mapping[str, object], colour: str | None = None
) -> Element:
    mark = SubElement(document, "Placemark")
    SubElement(mark, "name").text = _plain(name)
    if colour:
        style = SubElement(mark, "Style")
        for part in ("IconStyle", "LineStyle"):
            SubElement(SubElement(style, part), "color").text = colour
        SubElement(style[-1], "width").text = "2"
    data = SubElement(mark, "ExtendedData")
    for key, value in figures.items():
        SubElement(SubElement(data, "Data", name=key), "value").text = _plain(
            "" if value is None else value
        )
    return mark


def _add_coordinates(parent: Element, shape: BaseGeometry) -> None:
    SubElement(parent, "coordinates").text = " ".join(f"{x:.9f},{y:.9f}" for x, y in shape.coords)


def _add_feature(document: Element, feature: MapFeature, shape: BaseGeometry) -> None:
    figures = {key: value for key, value in feature.properties.items() if key != "name"}
    mark = _placemark(document, feature.name, figures, _COLOURS[feature.kind])
    if shape.geom_type == "Point":
        _add_coordinates(SubElement(mark, "Point"), shape)
        return
    lines = SubElement(mark, "MultiGeometry")
    for part in shapely.get_parts(shape):
        line = SubElement(lines, "LineString")
        SubElement(line, "tessellate").text = "1"
        _add_coordinates(line, part)


def format_kml(
    name: str,
    region: BaseGeometry,
    turbines: Sequence[TurbineFigures],
    crs: str | None,
    others: Sequence[MapFeature] = (),
) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = _plain(name)
    site, *shapes = in_degrees(region, turbines, crs, others)
    mark = SubElement(document, "Placemark")
    SubElement(mark, "name").text = "Site"
    SubElement(SubElement(SubElement(mark, "Style"), "PolyStyle"), "fill").text = "0"
    parts = SubElement(mark, "MultiGeometry")
    for part in () if site.is_empty else shapely.get_parts(site):
        polygon = SubElement(parts, "Polygon")
        for number, ring in enumerate(shapely.get_rings(part)):
            edge = SubElement(
                SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs"),
                "LinearRing",
            )
            _add_coordinates(edge, ring)
    places = shapely.get_coordinates(shapes[: len(turbines)])
    for number, (turbine, (x, y)) in enumerate(zip(turbines, places, strict=True), 1):
        place = SubElement(_placemark(document, f"T{number}", turbine), "Point")
        SubElement(place, "extrude").text = "1"
        SubElement(place, "altitudeMode").text = "relativeToGround"
        SubElement(place, "coordinates").text = f"{x:.9f},{y:.9f},{turbine['hub_height']}"
    for feature, shape in zip(others, shapes[len(turbines) :], strict=True):
        _add_feature(document, feature, shape)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"
