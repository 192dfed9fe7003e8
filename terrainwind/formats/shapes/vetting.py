"""Prepares a vector file for GDAL, which goes by contents and would follow links to the network."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from terrainwind.errors import InputError
from terrainwind.formats.kinds import kind_of
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.text import read_text
from terrainwind.formats.xml_file import local_name, parse_xml

_GEOJSON = re.compile(
    "Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)", re.IGNORECASE
)
_KML_SHAPES = {"point", "linestring", "linearring", "polygon", "track"}
_KML_PICTURES = {"groundoverlay", "screenoverlay", "photooverlay", "tour"}
WITHIN = " > "
"""Between a folder's name and that of one in it."""
_START = 8192
_LOCAL_CRS = "name", "epsg", "ogc"
"""The kinds of a GeoJSON's CRS that need no network."""


class Vetted(NamedTuple):
    source: Path | bytes
    empty: int | None = None
    """How many features have no shape by design, if GDAL cannot tell those from broken ones."""


def vetted(path: Path, kind: str, reading: Reading) -> Vetted:
    """The file itself, or its text as UTF-8, once it is known to be of its kind."""
    if kind == ".geojson":
        return _geojson(path)
    require_shapes(path, kind_of(path) == kind)
    if kind == ".kml":
        return Vetted(_kml(path, reading), 0)
    if kind == ".dxf":
        text = re.sub(r"[ \t]+$", "", read_text(path).lstrip(), flags=re.MULTILINE)
        require_shapes(path, not re.search(r"<[A-Za-z]", text[:_START]))
        return Vetted(text.encode())
    return Vetted(path)


def _kml(path: Path, reading: Reading) -> bytes:
    """GDAL would give the frame of a picture as a polygon."""
    root, skipped, links = parse_xml(path, read_text(path)), 0, 0
    for parent in list(root.iter()):
        for child in list(parent):
            name, parts = local_name(child.tag), (local_name(each.tag) for each in child.iter())
            is_shapeless = name == "placemark" and _KML_SHAPES.isdisjoint(parts)
            if is_shapeless or name in (*_KML_PICTURES, "networklink"):
                parent.remove(child)
                links, skipped = links + (name == "networklink"), skipped + (name != "networklink")
    if skipped:
        reading.facts["Skipped"] = (
            f"{counted(skipped, 'item')} without a shape, such as pictures and 3D models"
        )
    if links:
        reading.warn(f"the shapes behind its {counted(links, 'link')} to other files are not read.")
    for element in root.iter():
        # GDAL looks for the plain tags, whatever their namespace.
        element.tag = element.tag.rpartition("}")[2]
    _name_by_parents(root, "")
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, "unicode").encode()


def _name_by_parents(parent: ElementTree.Element, path: str) -> None:
    """GDAL makes each folder a layer, and forgets what it lay in."""
    for child in (each for each in parent if each.tag in ("Folder", "Document")):
        within = path
        if child.tag == "Folder" and (name := child.find("name")) is not None:
            name.text = path + (name.text or "").strip()
            within = name.text + WITHIN
        _name_by_parents(child, within)


def _as_gdal_reads(name: str) -> str:
    return name.partition("\0")[0].lower()


def _geojson(path: Path) -> Vetted:
    empty = 0

    def unlinked(members: dict[str, object]) -> dict[str, object]:
        nonlocal empty
        # GDAL finds members in any case, and ends a name at a NUL.
        for crs in (value for name, value in members.items() if _as_gdal_reads(name) == "crs"):
            kinds = (
                (own for name, own in crs.items() if _as_gdal_reads(name) == "type")
                if isinstance(crs, dict)
                else ()
            )
            if any(not str(kind).lower().startswith(_LOCAL_CRS) for kind in kinds):
                raise InputError(
                    f"{path} gives its CRS as a link. Export it in degrees, with no crs."
                )
        empty += members.get("type") == "Feature" and members.get("geometry", ...) is None
        return members

    try:
        content = json.loads(read_text(path), object_hook=unlinked)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it."
        ) from error
    is_geojson = isinstance(content, dict) and _GEOJSON.fullmatch(str(content.get("type")))
    require_shapes(path, bool(is_geojson))
    # GDAL passes over these without a word.
    features = content.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else (), 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(f'{path}, shape {number} needs "type": "Feature". Correct it.')
    return Vetted(json.dumps(content).encode(), empty)


def require_shapes(path: Path, holds: bool) -> None:
    if not holds:
        raise InputError(
            f"{path} cannot be read as shapes: it does not hold what its name says. Export it as GeoJSON or GeoPackage."
        )
