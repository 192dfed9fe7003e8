"""WAsP .map files: elevation contours and roughness-change lines."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.crs import crs_name, is_same_crs
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.text import Records
from terrainwind.terrain import contours
from terrainwind.terrain.projection import metric_crs, transform
from terrainwind.terrain.raster import Raster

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
_CRS_WORDS = re.compile(
    r"\+proj|epsg|utm|zone|grid \(|mercator|lambert|gauss|lat-lon", re.IGNORECASE
)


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
    datums = (codes for name, codes in _DATUMS.items() if re.search(name, title))
    degrees, zones = next(datums, (0, 0))
    if "lat-lon" in title:
        return degrees or None
    undated = re.sub(r"(wgs|ed|etrs|nad|european|american)[ -]?\d+", "", title)
    zone = re.search(r"utm.*?(?<![\d.])(\d\d?)(?![\d.]\d|\d) ?([ns]\b)?", undated)
    if not zone or not zones or int(zone[1]) not in _ZONES.get(zones, range(1, 61)):
        return None
    if zone[2] == "s" or re.search(r"utm-s\b|s\.hemisph|\(south\)", title):
        return 32700 + int(zone[1]) if degrees == 4326 else None
    return zones + int(zone[1])


ROUGHNESS_MARGIN = 5000.0
"""Metres beyond its lines for which a roughness map is taken to hold."""
WIDEST_IN_DEGREES = 5.0


class Line(NamedTuple):
    points: Array
    elevation: float | None
    roughness: tuple[float, float] | None
    """To its left and to its right."""


class VectorMap(NamedTuple):
    path: Path
    lines: list[Line]
    crs: CRS | None
    """Never one in degrees."""


def read_map(path: Path, stated: str | None = None, reading: Reading | None = None) -> VectorMap:
    """Read a .map. A `stated` CRS overrides the title's, which may lack the hemisphere."""
    records, reading = Records(path, titled=True), reading or Reading()
    lines, titled = _lines(records), named_crs(records.title)
    crs = CRS(stated) if stated else titled
    if titled and crs and not is_same_crs(titled, crs):
        reading.warn(
            f"its first line names {crs_name(titled)}, but it is read in {crs_name(crs)}, as the case says."
        )
    if crs is None and _CRS_WORDS.search(records.title):
        reading.warn("the projection in its first line is not understood. Set crs under [terrain].")
    if bare := sum(line.elevation is None and line.roughness is None for line in lines):
        reading.facts["Skipped"] = f"{counted(bare, 'line')} without an elevation or a roughness"
    if not lines:
        raise InputError(f"{path} has no lines. Export it again.")
    points = np.concatenate([line.points for line in lines])
    is_geographic = crs and crs.is_geographic
    is_tiny = np.abs(points).max() <= 360 and np.ptp(points, axis=0).max() < WIDEST_IN_DEGREES
    if is_tiny and not is_geographic:
        raise InputError(f'{path} seems to be in degrees. Set crs = "EPSG:4326" under [terrain].')
    if crs and is_geographic:
        if np.abs(points).max() > 360:
            raise InputError(
                f"{path} is not in degrees, as {crs_name(crs)} is. Put a .prj file with its CRS beside it."
            )
        metric = metric_crs(crs, *(points.min(axis=0) + points.max(axis=0)) / 2)
        own, crs = crs, metric
        lines = [
            line._replace(points=np.column_stack(transform(own, metric, *line.points.T)))
            for line in lines
        ]
    return VectorMap(path, lines, crs)


def _lines(records: Records) -> list[Line]:
    first, second = (np.reshape(records.numbers("a fixed point", 4), (2, 2)) for _ in range(2))
    height_scale, height_offset = records.numbers("the height's scale and offset", 2)
    # Two points, each in the file's and in metric coordinates, fix a turn and a scale.
    (user, metric), (other_user, other_metric) = (pair @ [1, 1j] for pair in (first, second))
    if user == other_user:
        raise records.error("the two fixed points in lines 2 and 3 are the same")
    scale = (other_metric - metric) / (other_user - user)
    lines = []
    while records:
        *values, count = records.numbers("the header of a line")
        if len(values) > 3 or count < 0 or count % 1:
            raise records.error(
                "expected a count of points, after an elevation, two roughness lengths or all three"
            )
        numbers = records.wrapped("the points of a line", 2 * int(count))
        points = metric + scale * (np.reshape(numbers, (-1, 2)) @ [1, 1j] - user)
        elevation = height_scale * (values[-1] + height_offset) if len(values) % 2 else None
        roughness = (values[0], values[1]) if len(values) > 1 else None
        if count:
            lines.append(Line(np.column_stack([points.real, points.imag]), elevation, roughness))
    return lines


def elevation_of(vectors: VectorMap) -> Raster:
    lines = [line.points for line in vectors.lines if line.elevation is not None]
    elevations = [line.elevation for line in vectors.lines if line.elevation is not None]
    if len(set(elevations)) < 2:
        raise InputError(
            f"{vectors.path} has no contours at two elevations or more. If it is a roughness map, name it as roughness."
        )
    corners = np.concatenate(lines)
    if np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise InputError(f"{vectors.path} needs contours that are not all on one line.")
    return contours.from_contours(lines, elevations)


def roughness_of(vectors: VectorMap) -> Raster:
    lines = [line for line in vectors.lines if line.roughness and np.ptp(line.points, axis=0).any()]
    if not lines:
        raise InputError(
            f"{vectors.path} has no roughness-change lines. Give roughness as a number."
        )
    points = np.concatenate([line.points for line in vectors.lines])
    low, high = points.min(axis=0), points.max(axis=0)
    extent = np.array([low - ROUGHNESS_MARGIN, high + ROUGHNESS_MARGIN])
    left, right = np.array([line.roughness for line in lines]).T.tolist()
    return contours.from_change_lines([line.points for line in lines], left, right, extent)
