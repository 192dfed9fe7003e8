"""One file of a grid, made ready for GDAL, whichever format and archive it came in."""

from __future__ import annotations

import io
import math
import re
import sqlite3
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.archive import files_within, unpacked
from terrainwind.formats.crs import sidecar_crs, sidecar_unit
from terrainwind.formats.kinds import (
    KINDS,
    TIFF_SIGNATURES,
    kind_of,
    kind_or_suffix,
    refuse_other_kind,
    split_selector,
)
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.headings import parse_heading
from terrainwind.formats.terrain import wasp_map
from terrainwind.formats.terrain.text_grids import cleaned_grid, read_xyz
from terrainwind.formats.text import file_start, parse_numbers, text_start
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.raster import Raster


def geotiff(bands: Sequence[Raster], crs: str | None, names: Sequence[str] = ()) -> bytes:
    """Write rasters on one grid as the bands of a GeoTIFF."""
    first, out = bands[0], io.BytesIO()
    west, _, _, north = first.bounds
    transform = rasterio.Affine(first.cell_x, 0, west, 0, -first.cell_y, north)
    with rasterio.open(
        out, "w", "GTiff", *first.values.shape, len(bands), crs, transform, "float32", np.nan
    ) as file:
        file.write(np.array([band.values.T[::-1] for band in bands], np.float32))
        for number, name in enumerate(names, 1):
            file.set_band_description(number, name)
    return out.getvalue()


MAX_TILES = 1000
_DRIVERS = {
    "GTiff": "GeoTIFF",
    "AAIGrid": "ESRI ASCII grid",
    "GSAG": "Surfer grid",
    "GSBG": "Surfer grid",
    "GS7BG": "Surfer grid",
    "SRTMHGT": "SRTM tile",
    "EHdr": "ESRI binary grid",
    "HFA": "ERDAS image",
    "USGSDEM": "USGS DEM",
    "DTED": "DTED tile",
    "GPKG": "GeoPackage",
    "LCP": "FARSITE landscape",
}
"""Formats that hold their own data. Others, such as VRT, can point to the network."""
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}
"""Even those can, by a side file that names their overviews."""
_GRID_KINDS = ".tif", ".asc", ".grd", ".map", ".zip", ".gpkg"
_UNMARKED_GRIDS = ".hgt", ".bil", ".flt", ".img", ".dem", ".dt0", ".dt1", ".dt2", ".xyz", ".lcp"
_BANDS = {
    "elevation": r"elev|dem\b|dtm|altitude|bare.?earth|^ground$",
    "roughness": r"rough|z0|land.?cover",
}
"""How a band or a table says that it holds a quantity. A landscape's trees are in odd units."""
_SIDE_FILES = ".ovr", ".msk", ".hdr"


class GridRequest(NamedTuple):
    stated_crs: str | None = None
    """The CRS of files that have none."""
    nodata: float | None = None
    quantity: str = "elevation"
    """Or `"roughness"` or `"trees"`."""
    fallback_crs: str | None = None
    """The CRS of files that have none, if none is stated either."""


class Frame(NamedTuple):
    """Where a tile lies in its own CRS. Each part is for x and for y."""

    low: Array
    high: Array
    counts: list[int]
    cell: tuple[float, float]


@dataclass(frozen=True)
class Tile:
    path: Path
    content: bytes | None
    """What GDAL is given in place of a file that it cannot read as it is."""
    frame: Frame
    crs: pyproj.CRS | None
    has_own_crs: bool
    unit: str
    """The unit of the values, as the file states it."""
    nodata: float | None
    format: str
    shift: float = 0.0
    """Degrees that are added to its longitudes."""
    band: int = 1
    table: str | None = None
    """The table within a GeoPackage."""

    @property
    def metres_per_unit(self) -> float | None:
        """The values' unit: None if unstated, and NaN if unknown or only implied as feet."""
        if self.crs and len(self.crs.axis_info) > 2:
            return float(self.crs.axis_info[2].unit_conversion_factor)
        if self.unit:
            return LENGTH.factor(self.unit) or math.nan
        return math.nan if self.crs and "foot" in self.crs.axis_info[0].unit_name.lower() else None


@contextmanager
def opened(path: Path, content: bytes | None, table: str | None = None) -> Iterator[DatasetReader]:
    options = {"TABLE": table} if table else {}
    try:
        with rasterio.Env(**_OFFLINE), warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            with (
                rasterio.MemoryFile(content) as memory,
                DatasetReader(
                    memory.name if content else path, driver=list(_DRIVERS), **options
                ) as source,
            ):
                yield source
    except NotGeoreferencedWarning as error:
        raise InputError(
            f"{path} does not say where its cells lie. Export it as a GeoTIFF."
        ) from error
    except RasterioError as error:
        raise InputError(
            f"{path} is not a grid that can be read, or is damaged. Export it as a GeoTIFF."
        ) from error


def read_tiles(path: Path, request: GridRequest, reading: Reading) -> list[Tile]:
    """Read the tiles of one file, of a zip file or of a folder."""
    if path.is_dir():
        found = _grids_among(path, files_within(path))
        tiles = [tile for each in found for tile in read_tiles(each, request, reading)]
        return _require_no_overlap(path, tiles)
    path, part = split_selector(path)
    if kind_of(path) != ".zip":
        return [_tile(path, part, request, reading)]
    with unpacked(path) as members:
        found = _grids_among(path, members)
        tiles = [_in_memory(_tile(each, part, request, reading)) for each in found]
    zipped = [replace(t, path=path / t.path.name, format=f"zipped {t.format}") for t in tiles]
    return _require_no_overlap(path, zipped)


def _grids_among(place: Path, paths: Sequence[Path]) -> list[Path]:
    found = [
        path
        for path in paths
        if path.suffix.lower() in _UNMARKED_GRIDS
        or (path.suffix.lower() not in _SIDE_FILES and kind_of(path) in _GRID_KINDS)
    ]
    found = found or [path for path in paths if path.suffix.lower() == ".csv"]
    if not found:
        raise InputError(
            f"{place} holds no grid that can be read, but {listed(path.name for path in paths) or 'nothing'}. Export one as a GeoTIFF."
        )
    if len(found) > MAX_TILES:
        raise InputError(
            f"{place} holds {len(found):,} grids, and {MAX_TILES:,} is the limit. Keep those near the site."
        )
    return found


def _require_no_overlap(place: Path, tiles: list[Tile]) -> list[Tile]:
    """Refuse tiles that overlap. Beside a DEM, an archive often has a mask of the same ground."""
    low, high = (np.array([tile.frame[side] for tile in tiles]) for side in (0, 1))
    shared = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low)).clip(0).prod(axis=-1)
    np.fill_diagonal(shared, 0)
    if len(pairs := np.argwhere(shared > (high - low).prod(axis=-1) / 2)):
        one, other = (tiles[number].path.name for number in pairs[0])
        raise InputError(
            f"{place} holds {one} and {other}, which cover the same ground. Unpack it if need be, and name the right file."
        )
    return tiles


def _in_memory(tile: Tile) -> Tile:
    if tile.content:
        return tile
    with opened(tile.path, None, tile.table) as source, rasterio.MemoryFile(ext=".tif") as memory:
        rasterio.shutil.copy(source, memory.name, driver="GTiff", compress="deflate", zlevel=1)
        return replace(tile, content=memory.read(), table=None)


def grids_in_geopackage(path: Path) -> list[str]:
    uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    query = (
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    try:
        with closing(sqlite3.connect(uri, uri=True)) as base:
            return [name for (name,) in base.execute(query)]
    except sqlite3.Error:
        return []


def _select(path: Path, names: Sequence[str], part: str | None, quantity: str, what: str) -> int:
    """Return the index of the band or table after `#`, or else of that named for the quantity."""
    found = [n for n, name in enumerate(names) if str(part).lower() in (name.lower(), str(n + 1))]
    if not part:
        pattern = re.compile(_BANDS.get(quantity, "$^"), re.I)
        found = [n for n, name in enumerate(names) if name and pattern.search(name)]
        found = [0] if len(names) == 1 else found
    if len(found) != 1:
        choices = listed(f"{n} ({name})" if name else n for n, name in enumerate(names, 1))
        raise InputError(
            f'{path} has the {what} {choices}. Name that of the {quantity}, as in "{path.name}#1".'
        )
    return found[0]


def _tile(path: Path, part: str | None, request: GridRequest, reading: Reading) -> Tile:
    for beside in (Path(f"{path}.{end}") for end in ("msk", "MSK", "ovr", "OVR")):
        if beside.is_file() and file_start(beside, 4) not in TIFF_SIGNATURES:
            raise InputError(f"{beside} is not a TIFF, and could point elsewhere. Remove it.")
    kind, content, crs, unit, name = kind_or_suffix(path), None, None, "", None
    tables, table = grids_in_geopackage(path) if kind == ".gpkg" else [], None
    if kind in (".shp", ".gpkg", ".geojson", ".kml", ".dxf") and not tables:
        raise InputError(
            f"{path} holds shapes, and no grid. Interpolate its contours or points to a GeoTIFF, or save them as a WAsP .map or a table of x, y and z."
        )
    refuse_other_kind(path, kind, "a grid of terrain", (*_GRID_KINDS, ".xml"))
    if tables:
        table, part = tables[_select(path, tables, part, request.quantity, "grids")], None
    elif kind == ".map":
        vectors = wasp_map.read_map(path, sidecar_crs(path) or request.stated_crs, reading)
        is_roughness = request.quantity == "roughness"
        raster = wasp_map.roughness_of(vectors) if is_roughness else wasp_map.elevation_of(vectors)
        content, crs, name = geotiff([raster], None), vectors.crs, KINDS[kind].name
    elif (
        kind in (".asc", ".grd") and kind_of(path) and file_start(path, 4) not in (b"DSBB", b"DSRB")
    ):
        content = cleaned_grid(path, kind, reading)
    elif kind in (".xyz", ".csv", ".txt", ".xlsx") or _starts_with_point(path):
        stated = sidecar_crs(path) or request.stated_crs
        points = read_xyz(path, part, request.nodata, bool(stated), reading)
        part = None
        if points.is_in_degrees and not (stated and pyproj.CRS(stated).is_geographic):
            crs = pyproj.CRS("EPSG:4326")
        content, unit, name = geotiff([points.raster], None), points.unit, "table of points"
    with opened(path, content, table) as source:
        if source.count > 2 and source.dtypes[0] == "uint8" and not any(source.descriptions):
            raise InputError(
                f"{path} is a picture, and has colours in place of values. Export the values as a GeoTIFF."
            )
        bands = zip(source.descriptions, source.colorinterp, strict=True)
        names = [each or "" for each, use in bands if use.name != "alpha"]
        band = _select(path, names, part, request.quantity, "bands") + 1
        if len(names) > 1:
            reading.facts["Band"] = f"{band} of {len(names)} {names[band - 1]}".strip()
        own = crs or source.crs or sidecar_crs(path)
        is_own = bool(own) and not (kind == ".map" and request.stated_crs)
        given = own or request.stated_crs or request.fallback_crs
        crs = pyproj.CRS(given) if given and not pyproj.CRS(given).is_engineering else None
        if crs is None and max(source.res) < 0.02:
            raise InputError(
                f'{path} has no CRS and seems to be in degrees. Set crs = "EPSG:4326" under [terrain].'
            )
        unit = unit or _band_unit(source, band) or sidecar_unit(path)
        name, frame, nodata = name or _DRIVERS[source.driver], frame_of(source), source.nodata
        return Tile(path, content, frame, crs, is_own, unit, nodata, name, band=band, table=table)


def _starts_with_point(path: Path) -> bool:
    lines = text_start(path).lstrip().split("\n", 3)[:3]
    return all(len(parse_numbers(line) or ()) == 3 for line in lines)


def frame_of(source: DatasetReader) -> Frame:
    rows, columns = [0, 0, source.height, source.height], [0, source.width] * 2
    corners = np.column_stack(rasterio.transform.xy(source.transform, rows, columns, offset="ul"))
    counts = [source.width, source.height]
    return Frame(corners.min(axis=0), corners.max(axis=0), counts, source.res)


def _band_unit(source: DatasetReader, band: int) -> str:
    """Find a band's unit, also in its metadata or in a description such as "elevation (ft)"."""
    tags = {key.lower(): value for key, value in (source.tags() | source.tags(band)).items()}
    keys = "units", "unit", "unittype", "elevation_unit_name"
    tagged = next((tags[key] for key in keys if key in tags), "")
    described = parse_heading(source.descriptions[band - 1] or "").unit(LENGTH)
    unit = source.units[band - 1] or tagged or (described if LENGTH.knows(described) else "")
    return "" if unit.lower() in ("unknown", "none", "unspecified") else str(unit)
