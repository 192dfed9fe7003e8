"""Vets a vector file for GDAL, which goes by contents and would follow links to the network."""

from __future__ import annotations

import json
import re
import zipfile
from pathlib import Path, PurePath

from terrainwind.errors import InputError
from terrainwind.formats.text import file_start, read_text

_MARKS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
_KML = re.compile(r"\s*(<\?.*?\?>\s*|<!--.*?-->\s*)*<(\w+:)?kml\b", re.DOTALL)
_GEOJSON = re.compile(
    "Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)", re.IGNORECASE
)
_START = 8192


def vetted(path: Path) -> Path | bytes:
    """The file itself, or its text as UTF-8, once it is known to be what its name says."""
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".json"):
        return _geojson(path)
    if suffix == ".kml":
        text = read_text(path)
        _require(path, bool(_KML.match(text)))
        return re.sub(r"^\s*(<\?xml.*?\?>)?", '<?xml version="1.0"?>', text).encode()
    _require(path, _fits(suffix, file_start(path, _START)) if suffix in _MARKS else _zip_fits(path))
    return path


def _fits(suffix: str, start: bytes) -> bool:
    if suffix == ".kml":
        return bool(_KML.match(start.decode("utf-8-sig", "replace")))
    return start.startswith(_MARKS[suffix])


def _zip_fits(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            suffixes = {name: PurePath(name).suffix.lower() for name in archive.namelist()}
            fitting = [
                _fits(suffix, archive.open(name).read(_START))
                for name, suffix in suffixes.items()
                if suffix in (*_MARKS, ".kml") and not name.startswith("__MACOSX")
            ]
    except (zipfile.BadZipFile, RuntimeError):
        return False
    return bool(fitting) and all(fitting)


def _geojson(path: Path) -> bytes:
    def unlinked(members: dict[str, object]) -> dict[str, object]:
        crs = members.get("crs")
        if isinstance(crs, dict) and str(crs.get("type")).lower().startswith(("link", "url")):
            raise InputError(f"{path} gives its CRS as a link. Export it in degrees, with no crs.")
        return members

    try:
        content = json.loads(read_text(path), object_hook=unlinked)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it."
        ) from error
    _require(path, isinstance(content, dict) and bool(_GEOJSON.fullmatch(str(content.get("type")))))
    return json.dumps(content).encode()


def _require(path: Path, holds: bool) -> None:
    if not holds:
        raise InputError(
            f"{path} cannot be read as shapes: it does not hold what its name says. Export it as GeoJSON or GeoPackage."
        )
