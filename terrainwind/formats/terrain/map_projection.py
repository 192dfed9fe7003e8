"""The CRS that the first line of a WAsP .map names, in the words of its editor or of GDAL."""

import re

from pyproj import CRS
from pyproj.exceptions import CRSError

_DATUMS = {
    r"wgs[ -]?(8|19)": (4326, 32600),
    r"eur-m|european|ed[ -]?50": (4230, 23000),
    r"etrs|terrestrial": (4258, 25800),
    r"nad[ -]?27|american 1927": (4267, 26700),
    r"nad[ -]?83|american 1983": (4269, 26900),
}
"""The EPSG codes of each one's degrees, and of its northern UTM zones less the zone's number."""
_ZONES = {23000: range(28, 39), 25800: range(28, 39), 26700: range(1, 23), 26900: range(1, 24)}
_GRIDS = {
    "british national grid": 27700,
    "irish transverse mercator": 2157,
    "lambert conical 93": 2154,
    "sweref ?99 tm": 3006,
    "new zealand transverse mercator": 2193,
    "portugal tm06": 3763,
}
_NAMES_ONE = re.compile(
    r"\+proj|epsg|utm|zone|grid \(|mercator|lambert|gauss|lat-lon", re.IGNORECASE
)


def seems_to_name_crs(title: str) -> bool:
    return bool(_NAMES_ONE.search(title))


def named_crs(title: str) -> CRS | None:
    title = " ".join(title.split())
    explicit = re.search(r"\+proj=\S+( +\+\S+)*|epsg:\d+", title, re.IGNORECASE)
    try:
        return CRS(code) if (code := explicit[0] if explicit else _code(title.lower())) else None
    except CRSError:
        return None


def _code(title: str) -> int | None:
    if grid := next((code for name, code in _GRIDS.items() if re.search(name, title)), None):
        return grid
    degrees, zones = next(
        (codes for name, codes in _DATUMS.items() if re.search(name, title)), (0, 0)
    )
    if "lat-lon" in title:
        return degrees or None
    undated = re.sub(r"(wgs|ed|etrs|nad|european|american)[ -]?\d+", "", title)
    zone = re.search(r"utm.*?(?<![\d.])(\d\d?)(?![\d.]\d|\d) ?([ns]\b)?", undated)
    if not zone or not zones or int(zone[1]) not in _ZONES.get(zones, range(1, 61)):
        return None
    if zone[2] == "s" or re.search(r"utm-s\b|s\.hemisph|\(south\)", title):
        return 32700 + int(zone[1]) if degrees == 4326 else None
    return zones + int(zone[1])
