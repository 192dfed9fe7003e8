"""Detects a file's format from its contents. A format, or *kind*, is named by its usual suffix."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from terrainwind.errors import InputError
from terrainwind.formats.archive import member_names
from terrainwind.formats.text import file_start, parse_numbers, require_file, text_start


class FileKind(NamedTuple):
    name: str
    use: str
    """The hint for a file of this kind that is named in the wrong place."""


_WIND, _FLOW = "Name it as file under [wind]", "Name it as file under [flow] or [wind]"
_TURBINE, _GROUND = "Name it as curve under [turbine]", "Name it as file under [terrain]"
_SHAPES = "Name it as a boundary, an exclusion or a layout"
KINDS = {
    ".tab": FileKind("WAsP .tab histogram", _WIND),
    ".omwc": FileKind("WAsP observed wind climate", _WIND),
    ".gwc": FileKind("WAsP generalized wind climate", _WIND),
    ".lib": FileKind("WAsP .lib generalized wind climate", _WIND),
    ".srw": FileKind("SAM .srw time series", _WIND),
    ".wrg": FileKind("WAsP .wrg resource grid", _FLOW),
    ".rsf": FileKind("WAsP .rsf resource file", _FLOW),
    ".nc": FileKind("NetCDF file", f"{_FLOW}, or save terrain as a GeoTIFF"),
    ".wtg": FileKind("WAsP or WindFarmer turbine", _TURBINE),
    ".pow": FileKind("WAsP .pow power curve", _TURBINE),
    ".pc": FileKind("turbine in the format of IEC 61400-16", _TURBINE),
    ".wra": FileKind("description of a mast", "Name it as description under [[mast]]"),
    ".yaml": FileKind("windIO or FLORIS file", "Name it as wind, a turbine, a site or a layout"),
    ".map": FileKind("WAsP .map", _GROUND),
    ".tif": FileKind("TIFF raster", _GROUND),
    ".asc": FileKind("ESRI ASCII grid", _GROUND),
    ".grd": FileKind("Surfer grid", _GROUND),
    ".shp": FileKind("shapefile", _SHAPES),
    ".gpkg": FileKind("GeoPackage", _SHAPES),
    ".geojson": FileKind("GeoJSON file", _SHAPES),
    ".kml": FileKind("KML file", _SHAPES),
    ".dxf": FileKind("DXF drawing", _SHAPES),
    ".zip": FileKind("zip archive", "Unpack it, and name the file within"),
    ".dwg": FileKind("DWG or binary DXF drawing", "Save it as ASCII DXF"),
    ".pdf": FileKind("PDF document", "Save its table as CSV"),
    ".rld": FileKind("raw NRG logger file", "Export it as text with NRG's software"),
    ".grib": FileKind("GRIB file", "Fetch the same data as NetCDF"),
    ".xml": FileKind("kind of XML that is not read", "See docs/inputs.md for the formats that are"),
}
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SIGNATURES = {
    ".tif": TIFF_SIGNATURES,
    ".nc": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
    ".shp": (b"\0\0\x27\x0a",),
    ".gpkg": (b"SQLite format 3\0",),
    ".grd": (b"DSBB", b"DSRB"),
    ".xlsx": (b"\xd0\xcf\x11\xe0",),
    ".dwg": (b"AC10", b"AutoCAD Binary DXF"),
    ".pdf": (b"%PDF",),
    ".grib": (b"GRIB",),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_XML_ROOT = re.compile(r"\s*(?:<\?.*?\?>\s*|<!.*?>\s*)*<(?:\w+:)?(\w+)(?=[\s>/])", re.DOTALL)
_XML_PARTS = {
    "<RveaGeneralisedMeanWindClimate": ".gwc",
    "<RveaObservedWindClimate": ".omwc",
    "WindTurbineGenerator": ".wtg",
}
_YAML_KEYS = "wind_resource|energy_resource|boundaries|layouts|performance|power_thrust_table|wind_farm|turbine_types?"
_PATTERNS = {
    ".asc": re.compile(r"\A\s*(ncols|nrows)\s+\d", re.IGNORECASE),
    ".grd": re.compile(r"\A\s*DSAA\b", re.IGNORECASE),
    ".dxf": re.compile(r"\A\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION\b"),
    ".pc": re.compile(r'\A\s*\{(?s:.*?)"(operating_modes|available_hub_heights)"\s*:'),
    ".wra": re.compile(r'\A\s*\{(?s:.*?)"measurement_location"\s*:'),
    ".yaml": re.compile(rf'^({_YAML_KEYS})\s*:|\A\s*{{(?s:.*?)"({_YAML_KEYS})"\s*:', re.MULTILINE),
    ".geojson": re.compile(r'\A\s*\{(?s:.*?)"(features|geometry|geometries|coordinates)"\s*:'),
    ".pow": re.compile(r"\A.*\n\s*[1-9][\d.,]+\s+[1-9][\d.,]+.*\n\s*1([.,]0*)?\s+1000\b"),
}
_ALIASES = {".yml": ".yaml", ".owc": ".omwc", ".trbx": ".wtg", ".rwd": ".rld", ".json": ".geojson"}


def kind_of(path: Path) -> str | None:
    """Detect a file's kind from its contents. A table, which has no signature, gives None."""
    require_file(path)
    start = file_start(path, 32)
    if start.startswith(b"PK\x03\x04"):
        return ".zip" if _WORKBOOK_PARTS.isdisjoint(member_names(path)) else ".xlsx"
    for kind, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return kind
    text = text_start(path)
    if root := _XML_ROOT.match(text):
        parts = (kind for part, kind in _XML_PARTS.items() if part in text)
        return ".kml" if root[1] == "kml" else next(parts, ".xml")
    by_pattern = (kind for kind, pattern in _PATTERNS.items() if pattern.search(text))
    return next(by_pattern, None) or _by_first_lines(text)


def kind_or_suffix(path: Path) -> str:
    """Detect a file's kind, or else take its suffix, whose reader can say what is wrong."""
    kind, suffix = kind_of(path), _ALIASES.get(path.suffix.lower(), path.suffix.lower())
    return suffix if kind is None or (kind == ".xml" and suffix in (*KINDS, ".kmz")) else kind


def refuse_other_kind(path: Path, kind: str, wanted: str, allowed: Collection[str] = ()) -> None:
    """Refuse a file of a known kind that is not `allowed`, and say where it belongs.

    A table may have any suffix, so only the contents count, unless they are no text.
    """
    is_certain = kind == ".rld" or kind == kind_of(path)
    if kind in KINDS and kind not in allowed and is_certain:
        raise InputError(f"{path} is a {KINDS[kind].name}, not {wanted}. {KINDS[kind].use}.")


def checked_kind(named: Path, wanted: str, allowed: Collection[str]) -> str:
    """Return the kind of a file, and refuse a known kind that is not `allowed`."""
    path = split_selector(named)[0]
    kind = kind_or_suffix(path)
    refuse_other_kind(path, kind, wanted, allowed)
    return kind


def _by_first_lines(text: str) -> str | None:
    """Tell the text formats of WAsP and SAM apart by the count of numbers in each line."""
    first, *rest = text.split("\n", 40)[:40]
    lines = [line for line in rest if line.strip(" \t;,")]
    if _is_resource_point(first):
        return ".rsf"
    if len(parse_numbers(first) or ()) == 5 and lines and _is_resource_point(lines[0]):
        return ".wrg"
    if len(lines) < 4:
        return None
    second, third, fourth, fifth = (parse_numbers(line) or [] for line in lines[:4])
    has_three_labels = fifth and not (second or third or fourth)
    if has_three_labels and re.search("speed.*dir|dir.*speed", lines[1], re.I):
        heights = sorted(set(fifth))
        is_level = len(heights) < len(fifth) and all(0 < each <= 500 for each in heights)
        return ".srw" if is_level and not re.search(r"\d\d", lines[1] + lines[2]) else None
    if [len(each) for each in (second, third, fourth)] == [4, 4, 2]:
        return ".map"
    if len(second) == 3 and len(third) in (3, 4) and third[0] > 3 and len(fifth) == third[0] + 1:
        return ".tab" if len(fifth) != len(third) else None
    is_counts = len(second) == 3 and second[:2] == [len(third), len(fourth)] and second[2] >= 4
    return ".lib" if is_counts and third[:1] == [0] and len(fifth) > 3 else None


def _is_resource_point(line: str) -> bool:
    """Tell whether a line ends in a count of sectors and three whole numbers for each."""
    cells = line.split()
    counts = range(4, (len(cells) - 6) // 3 + 1)
    return any(
        cells[-3 * count - 1] == str(count) and all(map(str.isdigit, cells[-3 * count :]))
        for count in counts
    )


def split_selector(path: Path) -> tuple[Path, str | None]:
    """Split `project.gpkg#site` into the file and its layer, unless a file has that very name."""
    name, mark, part = path.name.partition("#")
    return (path.with_name(name), part) if mark and name and not path.exists() else (path, None)
