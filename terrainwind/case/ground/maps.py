"""The part of a map that a site needs, from a raster or from polygons, and the gaps in it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio.features
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.case.ground.boundary import require_within, site_key
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.flow.meshing import MAX_MARGIN, MIN_MARGIN
from terrainwind.formats.archive import member_names
from terrainwind.formats.crs import crs_name
from terrainwind.formats.kinds import kind_or_suffix, split_selector
from terrainwind.formats.reading import counted
from terrainwind.formats.shapes.features import VECTOR_KINDS
from terrainwind.formats.terrain.rasters import RasterFile
from terrainwind.formats.terrain.tiles import grids_in_geopackage
from terrainwind.terrain.raster import Bounds, Raster, filled

MAX_GAP_SHARE = 0.01
"""The share of the site that may be filled, and of its surroundings before a warning."""
FEW_CELLS, SMALL_HOLE = 4, 0.1
"""On a coarse grid, so many cells may be missing under that share of the site."""


def read_window(source: Source, file: RasterFile, boundary: BaseGeometry, smooth: bool) -> Raster:
    """Read the part of a map around the site. It has NaN where there are no data."""
    if (
        file.crs
        and not file.tiles[0].has_own_crs
        and not shapely.box(*file.bounds).intersects(boundary)
    ):
        raise source.error(
            "terrain",
            "crs",
            f"{file.path.name} states no CRS, and in {crs_name(file.tiles[0].crs or file.crs)} it lies away from the site. Set crs to the one that it is in, or put a .prj file beside it. If that is the right one, move the site.",
        )
    require_within(source, boundary, file.bounds, str(file.path), file.crs)
    return file.read(window_around(boundary), smooth)


def window_around(boundary: BaseGeometry) -> Bounds:
    """Return bounds that hold the largest domain, however it is turned."""
    west, south, east, north = boundary.bounds
    reach = 1.5 * MAX_MARGIN + max(east - west, north - south)
    return Bounds(west - reach, south - reach, east + reach, north + reach)


def _places(raster: Raster, cells: Array) -> tuple[Array, Array]:
    i, j = np.nonzero(cells)
    return raster.x0 + i * raster.cell_x, raster.y0 + j * raster.cell_y


def cells_within(raster: Raster, area: BaseGeometry, among: Array | None = None) -> Array:
    """Whether each cell's centre is in the area, or within half a cell of it."""
    area = area.buffer(max(raster.cell_x, raster.cell_y) / 2)
    (west, south, east, north), (columns, rows) = area.bounds, raster.values.shape
    x = raster.x0 + np.arange(columns) * raster.cell_x
    y = raster.y0 + np.arange(rows) * raster.cell_y
    cells = np.outer((x >= west) & (x <= east), (y >= south) & (y <= north))
    cells &= True if among is None else among
    cells[cells] = shapely.intersects_xy(area, *_places(raster, cells))
    return cells


def with_gaps_filled(
    source: Source,
    file: RasterFile,
    raster: Raster,
    boundary: BaseGeometry,
    key: str,
    fill: float | None,
) -> Raster:
    """Fill a map's gaps with `fill`, which the case gives as `key`, or from the nearest cells."""
    gaps, cell = ~np.isfinite(raster.values), raster.cell_x * raster.cell_y
    if not gaps.any():
        return raster
    around = boundary.buffer(MIN_MARGIN)
    under, near = (cells_within(raster, area, gaps) for area in (boundary, around))
    near[near] = file.covers(*_places(raster, near))
    share = under.sum() * cell / boundary.buffer(max(raster.cell_x, raster.cell_y) / 2).area
    if fill is not None:
        gaps[gaps] = file.covers(*_places(raster, gaps))
        raster = replace(raster, values=np.where(gaps, np.float32(fill), raster.values))
    elif share > (MAX_GAP_SHARE if under.sum() > FEW_CELLS else SMALL_HOLE) or gaps.all():
        complaint = f"{file.path} has no data under {min(share, 1):.0%} of the site. Move the site, or if that is sea, set {key} = 0 under [terrain]."
        raise source.error("site", site_key(source), complaint)
    raster = filled(raster)
    if not (under | near).any():
        return raster
    values, share = raster.values[under | near], min(near.sum() * cell / around.area, 1)
    amount = f"{share:.{0 if share > 0.1 else 1}%} of the ground within {MIN_MARGIN / 1000:g} km of the site"
    how = f"from their neighbours, with {values.min():.4g} to {values.max():.4g} m"
    file.reading.facts["Filled"] = f"{amount}, {how if fill is None else f'with {fill:g} m'}"
    if fill is None and under.any():
        file.reading.warn(
            f"its gaps under the site, {counted(int(under.sum()), 'cell')} without data, were filled from their neighbours."
        )
    if fill is None and share > MAX_GAP_SHARE:
        file.reading.warn(
            f"the cells without data, {amount}, were filled {how}. If they are sea, set {key} = 0 under [terrain]."
        )
    return raster


def require_range(file: RasterFile, raster: Raster, low: float, high: float, meaning: str) -> None:
    wrong = np.argwhere((raster.values < low) | (raster.values > high))
    if len(wrong):
        i, j = wrong[0]
        place = f"x = {raster.x0 + i * raster.cell_x:.0f}, y = {raster.y0 + j * raster.cell_y:.0f}"
        raise InputError(
            f"{file.path} has {raster.values[i, j]:.7g} at {place}, which is not {meaning}."
        )


DRAWN_CELLS = 4000
"""Along a side of the grid. They are 12 to 15 m wide on most sites."""


def holds_shapes(named: Path) -> bool:
    path, part = split_selector(named)
    if path.is_dir():
        return False
    kind = kind_or_suffix(path)
    if kind == ".zip":
        return any(Path(name).suffix.lower() in VECTOR_KINDS[:-2] for name in member_names(path))
    if kind == ".gpkg" and (grids := grids_in_geopackage(path)):
        return bool(part) and str(part).lower() not in map(str.lower, grids)
    return kind in VECTOR_KINDS


def drawn(
    areas: Sequence[tuple[BaseGeometry, float]], around: BaseGeometry, between: float
) -> Raster:
    """Rasterize polygons over all that the flow may reach. Where they overlap, the later counts."""
    if not areas:
        return Raster.constant(between)
    west, south, east, north = around.bounds
    cell_x, cell_y = (east - west) / DRAWN_CELLS, (north - south) / DRAWN_CELLS
    values: Array = rasterio.features.rasterize(
        areas,
        out=np.full((DRAWN_CELLS, DRAWN_CELLS), between, np.float32),
        transform=rasterio.Affine(cell_x, 0, west, 0, cell_y, south),
    )
    corner = west + cell_x / 2, south + cell_y / 2
    return Raster(np.ascontiguousarray(values.T), *corner, cell_x, cell_y)
