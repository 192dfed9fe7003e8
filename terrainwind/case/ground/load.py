"""The terrain and the boundary of a case, from its keys and files."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyproj
from shapely.geometry.base import BaseGeometry

from terrainwind.case.ground.boundary import load_boundary, require_within
from terrainwind.case.ground.elevation import load_elevation
from terrainwind.case.ground.forest import with_forest
from terrainwind.case.ground.roughness import load_log_roughness, open_roughness
from terrainwind.case.imported import ImportedFlow, import_flow
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.flow.meshing import MIN_MARGIN
from terrainwind.formats.crs import crs_name, is_same_crs
from terrainwind.formats.terrain.rasters import RasterFile, open_raster
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.projection import distance_from_area, grid_bearing_of_north
from terrainwind.terrain.raster import Bounds, Raster, filled
from terrainwind.terrain.surface import Terrain

BESIDE_AREA, FAR_FROM_AREA = 100_000.0, 1_000_000.0
"""Metres. Countries use one zone far beyond its edge, so up to the second only a turn counts."""
MAX_CONVERGENCE = 15.0
"""Degrees."""


class Ground(NamedTuple):
    terrain: Terrain
    site: Site
    exclusions: Sequence[BaseGeometry]
    """The exclusions that the boundary's file holds."""
    imported: ImportedFlow | None

    @property
    def needs_solving(self) -> bool:
        return not (self.imported or self.terrain.is_uniform)

    @property
    def mean_roughness(self) -> float:
        """The geometric mean in metres, over the ground that the flow is solved on, at least."""
        west, south, east, north = self.site.boundary.buffer(MIN_MARGIN).bounds
        x, y = np.linspace(west, east, 100)[:, None], np.linspace(south, north, 100)
        return float(np.exp(np.log(self.terrain.overall_roughness(x, y)).mean()))


def load_ground(source: Source) -> Ground:
    """Read the terrain and the boundary together.

    Each needs the other: the DEM gives the boundary its CRS, and is read only around it.
    """
    imported = import_flow(source, source.keys.flow.file) if source.keys.flow.file else None
    keys, stated = source.keys.terrain, _stated_crs(source)
    crs, files = stated or (imported.crs if imported else None), list[RasterFile]()
    if keys.file:
        paths = [source.file("terrain", "file", name, part=True, folder=True) for name in keys.file]
        files.append(open_raster(paths, crs, None, keys.nodata))
        crs = files[0].crs
    elif crs:
        _require_metres(source, crs)
    boundary, exclusions = load_boundary(source, crs)
    if imported:
        _require_imported(source, imported, boundary, crs)

    if files:
        elevation = load_elevation(source, files[0], boundary)
    elif keys.generator:
        elevation = diamond_square(keys.size, keys.relief, keys.seed, keys.persistence)
        require_within(
            source, boundary, Bounds(0, 0, keys.size, keys.size), "the generated terrain", None
        )
    elif imported:
        grid = imported.grid
        points = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1).reshape(-1, 2)
        elevation = filled(from_points(points, grid.elevation.ravel()))
    else:
        elevation = Raster.constant(0.0)

    roughness_map = None
    if isinstance(keys.roughness, str):
        path = source.file("terrain", "roughness", keys.roughness, part=True, folder=True)
        files.append(roughness_map := open_roughness(source, path, stated, crs, boundary))
        roughness = load_log_roughness(source, files[-1], boundary)
        terrain = Terrain(elevation, roughness, crs or files[-1].crs)
    else:
        terrain = Terrain.with_roughness(elevation, keys.roughness, crs)
    if keys.file and stated:
        _warn_of_unused_crs(source, stated, files)
    if terrain.crs:
        _warn_of_placeholder(source, terrain.crs, boundary)
    terrain = with_forest(source, terrain, roughness_map, boundary)
    return Ground(terrain, Site(boundary, terrain.crs, source.path), exclusions, imported)


def _warn_of_unused_crs(source: Source, stated: str, files: list[RasterFile]) -> None:
    systems = [files[0].crs, *(tile.crs for file in files for tile in file.tiles)]
    is_used = any(not tile.has_own_crs for file in files for tile in file.tiles)
    if (
        files[0].crs
        and not is_used
        and not any(each and is_same_crs(each, stated) for each in systems)
    ):
        source.warn(
            f"{files[0].path.name} states its own CRS, so crs under [terrain] is not used. The case's coordinates are in {crs_name(files[0].crs)}."
        )


def _warn_of_placeholder(source: Source, crs: str, boundary: BaseGeometry) -> None:
    """Some programs need a CRS, and so a grid in local coordinates is given any."""
    x, y = boundary.centroid.x, boundary.centroid.y
    distance = distance_from_area(crs, x, y)
    if distance > BESIDE_AREA and source.keys.wind.north == "true":
        turn = grid_bearing_of_north(crs, x, y)
        if distance > FAR_FROM_AREA or abs(turn) > MAX_CONVERGENCE:
            source.warn(
                f'The site is {distance / 1000:,.0f} km outside the area of its CRS, {crs_name(crs)}, and there the wind is turned by {turn:.0f} degrees. If the coordinates are local ones, set north = "grid" under [wind].'
            )


def _require_imported(
    source: Source, imported: ImportedFlow, boundary: BaseGeometry, crs: str | None
) -> None:
    if imported.crs and crs and not is_same_crs(imported.crs, crs):
        raise source.error(
            "flow",
            "file",
            f"{imported.path.name} is in {crs_name(imported.crs)}, but the terrain is in {crs_name(crs)}. Use one CRS.",
        )
    require_within(source, boundary, imported.grid.bounds, str(imported.path), crs)


def _stated_crs(source: Source) -> str | None:
    stated = source.keys.terrain.crs
    if stated is None:
        return None
    try:
        return pyproj.CRS(stated).to_string()
    except pyproj.exceptions.CRSError:
        raise source.error(
            "terrain", "crs", f'{stated!r} is not a known CRS. Give a code such as "EPSG:32633".'
        ) from None


def _require_metres(source: Source, crs: str) -> None:
    if pyproj.CRS(crs).axis_info[0].unit_name != "metre":
        raise source.error(
            "terrain", "crs", "without a file, the CRS must be in metres. Use the local UTM zone."
        )
