"""A layout and its site as KML."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.formats.exports.features import in_degrees
from terrainwind.formats.stored.summary import TurbineFigures


def _plain(text: object) -> str:
    """Viewers show these fields as HTML, so what they would take for markup is escaped again."""
    plain = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", str(text))
    is_markup = re.search(r"<[A-Za-z/!?]", plain) or html.unescape(plain) != plain
    return html.escape(plain, quote=False) if is_markup else plain


def format_kml(
    name: str, region: BaseGeometry, turbines: Sequence[TurbineFigures], crs: str | None
) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = _plain(name)
    site, *points = in_degrees(region, turbines, crs)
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
    places = shapely.get_coordinates(points)
    for number, (turbine, (x, y)) in enumerate(zip(turbines, places, strict=True), 1):
        mark = SubElement(document, "Placemark")
        SubElement(mark, "name").text = f"T{number}"
        data = SubElement(mark, "ExtendedData")
        for key, value in turbine.items():
            SubElement(SubElement(data, "Data", name=key), "value").text = _plain(value)
        place = SubElement(mark, "Point")
        SubElement(place, "extrude").text = "1"
        SubElement(place, "altitudeMode").text = "relativeToGround"
        SubElement(place, "coordinates").text = f"{x:.9f},{y:.9f},{turbine['hub_height']}"
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"
