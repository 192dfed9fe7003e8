"""Gathers the files of a case for a place."""

import re
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import rasterio
import shapely
from rasterio import features

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.errors import InputError, RunError
from terrainwind.flow.meshing import MAX_MARGIN
from terrainwind.formats.reading import counted
from terrainwind.formats.terrain.land_cover import TREE_CLASSES
from terrainwind.public_data import ground, services, wind
from terrainwind.public_data.download import Downloads
from terrainwind.public_data.ground import BUILT_UP, CELL, WATER, Grid
from terrainwind.terrain.raster import Bounds

DEM, LAND_COVER, WIND, CLOSED, SOURCES = FILES = (
    "dem.tif",
    "land_cover.tif",
    "wind.csv",
    "water_and_buildings.gpkg",
    "SOURCES.txt",
)
LATITUDES = -60.0, 80.0
"""WorldCover has no Antarctica, and UTM no pole."""
LEAST_OPEN = 0.05
"""The share of the site that must be land."""
MISMATCH = 0.005
"""The share of the map that may be land in one source and lack a tile in the other."""
_PLACE = re.compile(r"\s*([+-]?\d+\.?\d*)°?\s*([NS]?)\s*[,; ]\s*([+-]?\d+\.?\d*)°?\s*([EW]?)\s*")


class Gathered(NamedTuple):
    crs: str
    site: Bounds
    open_share: float
    """Of the site: what is neither water nor built up."""


def parse_place(at: str | tuple[float, float]) -> tuple[float, float]:
    """Return the latitude and the longitude in degrees."""
    text = at if isinstance(at, str) else ",".join(f"{each:.7f}" for each in at)
    found = _PLACE.fullmatch(text.upper().replace("\N{MINUS SIGN}", "-"))
    if not found or any(found[n][0] == "-" and found[n + 1] for n in (1, 3)):
        raise InputError(
            f"{text!r} is no place. Give the latitude and then the longitude in decimal degrees, as in 57.5,-3.08 or 57.5N,3.08W."
        )
    latitude, longitude = (
        float(found[n]) * (-1 if found[n + 1] in ("S", "W") else 1) for n in (1, 3)
    )
    if not (LATITUDES[0] <= latitude <= LATITUDES[1] and abs(longitude) <= 180):
        raise InputError(
            f"{text!r} is outside the data, which reach from {-LATITUDES[0]:g}S to {LATITUDES[1]:g}N. Give the latitude first, and a longitude from -180 to 180."
        )
    return latitude, longitude


def gather(
    place: tuple[float, float], size: float, kept: Path, folder: Path, progress: Progress
) -> Gathered:
    """Fetch into `kept`, and write the `FILES` of a site `size` metres wide into `folder`."""
    grid, years = Grid.around(*place, size / 2 + MAX_MARGIN), wind.last_years(date.today())
    under = partial(services.tiles_under, grid.longitude, grid.latitude)
    dems, covers = under(1, services.dem_tile), under(3, services.land_cover_tile)
    winds = [services.wind_year(*place, year) for year in years]
    amounts = counted(len(dems), "tile"), counted(len(covers), "tile"), f"{years[0]} to {years[-1]}"
    progress.note(f"Fetching into {kept}. A tile may have up to about 100 MB.")
    for amount, (name, (terms, _)) in zip(amounts, services.TERMS.items(), strict=True):
        progress.note(
            f"{name}, {amount}: {terms.removesuffix(':').replace('this notice', f'the notice in {SOURCES}')}."
        )
    downloads = Downloads(kept, [*covers.values(), *dems.values(), *winds], progress)

    tiles = [downloads.tile(each, ground.is_tile) for each in covers.values()]
    classes = ground.classes_of(filter(None, tiles), grid)
    surface = _surface(downloads, dems, grid, (classes > 0) & (classes != WATER))
    if np.mean((classes < 0) & (surface > 5)) > MISMATCH:
        raise RunError(
            f"The land cover lacks tiles where the terrain has land. Check its address, or use your own files: {_OWN}."
        )
    classes = np.where(classes > 0, classes, WATER).astype(np.uint8)
    x, y = grid.centre
    site = Bounds(x - size / 2, y - size / 2, x + size / 2, y + size / 2)
    open_share = _write_closed_land(folder / CLOSED, classes, grid, site)
    if open_share < LEAST_OPEN:
        raise InputError(
            "Latitude {:g}, longitude {:g} is on water or in a town. Give the latitude first, with a minus for south and west.".format(
                *place
            )
        )
    elevation, trees = ground.without_trees(surface, np.isin(classes, TREE_CLASSES["worldcover"]))
    grid.write(folder / DEM, elevation.round(1).astype(np.float32))
    grid.write(folder / LAND_COVER, classes)
    paths = [downloads.file(each, wind.is_whole_year) for each in winds]
    (folder / WIND).write_text(wind.joined_years(paths, years), "utf-8")
    lines = [f"{name}: {terms}\n{notice}\n" for name, (terms, notice) in services.TERMS.items()]
    changes = f"Fetched on {date.today()}. The maps were resampled to {CELL:g} m in {grid.crs}. The terrain was lowered under the woods, by {trees:.0f} m on average.\n"
    (folder / SOURCES).write_text("\n".join([*lines, changes]), "utf-8")
    return Gathered(grid.crs, site, open_share)


_OWN = "terrainwind init DIR --dem FILE"


def _surface(
    downloads: Downloads, dems: dict[tuple[int, int], services.Remote], grid: Grid, is_land: Array
) -> Array:
    """A lacking tile is sea, unless it has land: some countries have only the coarse ones."""
    tiles = []
    for (south, west), remote in dems.items():
        tile = downloads.tile(remote, ground.is_tile)
        within = (np.floor(grid.latitude) == south) & ((np.floor(grid.longitude) - west) % 360 == 0)
        if not tile and (is_land & within).any():
            tile = downloads.tile(services.dem_tile(south, west, is_coarse=True), ground.is_tile)
        tiles += [tile] if tile else []
    surface = ground.elevation_of(tiles, grid)
    if np.mean(np.isnan(surface) & is_land) > MISMATCH:
        raise RunError(
            f"The terrain lacks tiles where the land cover has land. Check its address, or use your own DEM: {_OWN}."
        )
    return np.asarray(np.nan_to_num(surface))


def _write_closed_land(path: Path, classes: Array, grid: Grid, site: Bounds) -> float:
    """Write the water and the buildings at the site, if any. Return the share that they leave."""
    near = slice(
        *(
            len(classes) // 2 + side * round(0.6 * (site.east - site.west) / CELL)
            for side in (-1, 1)
        )
    )
    is_closed = np.isin(classes[near, near], (WATER, BUILT_UP))
    west, north = grid.corner.c + CELL * near.start, grid.corner.f - CELL * near.start
    corner = rasterio.Affine(CELL, 0, west, 0, -CELL, north)
    outlines = features.shapes(is_closed.astype(np.uint8), is_closed, transform=corner)
    shapes, box = [shapely.geometry.shape(each) for each, _ in outlines], shapely.box(*site)
    if shapes:
        pyogrio.raw.write(
            path, shapely.to_wkb(shapes), [], [], crs=grid.crs, geometry_type="Polygon"
        )
    return float(box.difference(shapely.union_all(shapes)).area / box.area)
