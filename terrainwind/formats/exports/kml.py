"""A layout and its site as KML."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.formats.exports.features import MapFeature, in_degrees
from terrainwind.formats.stored.summary import TurbineFigures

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
