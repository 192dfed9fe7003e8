"""A case's roughness lengths, from a map of them or of land cover."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.case.ground.maps import (
    MAX_GAP_SHARE,
    cells_within,
    drawn,
    holds_shapes,
    read_window,
    require_range,
    window_around,
    with_gaps_filled,
)
from terrainwind.case.source import Source
from terrainwind.flow.meshing import MIN_MARGIN
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.land_use import read_land_use
from terrainwind.formats.terrain.land_cover import MAX_ROUGHNESS, TABLES, read_class_table
from terrainwind.formats.terrain.rasters import RasterFile, open_raster
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import WATER_ROUGHNESS

SMOOTHEST_LAND = 0.001
"""Metres. A map with less has a value of its own for water."""


def open_roughness(
    source: Source, path: Path, stated: str | None, crs: str | None, boundary: BaseGeometry
) -> RasterFile:
    """A grid, a map of lines, or polygons. `stated` is the case's CRS for files without one."""
    keys = source.keys.terrain
    if not holds_shapes(path):
        if keys.roughness_field:
            raise source.error(
                "terrain", "roughness_field", f"{path.name} has no polygons. Remove this key."
            )
        return open_raster([path], stated, crs, quantity="roughness")
    around = shapely.box(*window_around(boundary))
    areas, reading = read_land_use(
        path, crs, around, keys.roughness_field, keys.land_cover is not None
    )
    raster = drawn(areas, around, np.nan)
    bare = np.isnan(raster.values[cells_within(raster, boundary.buffer(MIN_MARGIN))]).mean()
    if bare > MAX_GAP_SHARE and keys.roughness_fill is None:
        raise source.error(
            "terrain",
            "roughness_fill",
            f"the polygons of {path.name} leave out {bare:.0%} of the ground near the site. Set this to the roughness length between them, such as 0.03.",
        )
    return RasterFile.of(path, raster, crs, reading)


def load_log_roughness(source: Source, file: RasterFile, boundary: BaseGeometry) -> Raster:
    keys, raster = source.keys.terrain, read_window(source, file, boundary, smooth=False)
    if keys.land_cover is not None:
        lengths = _of_classes(source, file, raster.values)
    else:
        lengths = _as_lengths(source, file, raster.values)
    raster, around = replace(raster, values=lengths), boundary.buffer(MIN_MARGIN)
    fill = None if keys.roughness_fill == "nearest" else keys.roughness_fill
    if keys.roughness_fill is None and keys.land_cover is None and _hides_water(file, lengths):
        fill = 0.0
    raster = with_gaps_filled(source, file, raster, boundary, "roughness_fill", fill)
    if keys.roughness_fill is None and fill is not None and "Filled" in file.reading.facts:
        file.reading.warn(
            f'it declares 0 as missing data, and that is read as water, on {file.reading.facts["Filled"].partition(",")[0]}. If it is not, set roughness_fill = "nearest" under [terrain].'
        )
    meaning = "a roughness length in metres. If it holds land-cover classes, set land_cover under [terrain]"
    require_range(file, raster, 0, MAX_ROUGHNESS, meaning)
    # Roughness maps mark water with zero.
    logarithm = np.log(np.where(raster.values > 0, raster.values, WATER_ROUGHNESS))
    near = logarithm[cells_within(raster, around)]
    if near.size:
        least, most, mean = np.exp([near.min(), near.max(), near.mean()])
        file.reading.facts["Roughness"] = (
            f"{least:.3g} to {most:.3g} m near the site, with a geometric mean of {mean:.3g} m"
        )
    source.log.add("roughness", file.path, file.reading)
    return replace(raster, values=logarithm)


def _hides_water(file: RasterFile, lengths: Array) -> bool:
    return file.tiles[0].nodata == 0 and not np.any(lengths < SMOOTHEST_LAND)


def _as_lengths(source: Source, file: RasterFile, values: Array) -> Array:
    unit = file.tiles[0].unit
    # A negative value can only mark a gap.
    values = np.where(values < 0, np.float32(np.nan), values)
    distinct = np.unique(values[values > 0])
    are_whole = len(distinct) > 0 and not np.any(distinct % 1)
    factor = LENGTH.factor(unit)
    if are_whole and not (unit and factor) and (len(distinct) > 1 or distinct[0] > MAX_ROUGHNESS):
        fitting = [
            f'"{name}"' for name, table in TABLES.items() if set(distinct.tolist()) <= set(table)
        ]
        own = f"a table of lengths by class, such as {{{distinct[0]:.0f} = 0.05, ...}}"
        raise source.error(
            "terrain",
            "roughness",
            f"{file.path.name} holds only the whole numbers {listed(distinct.tolist())}, which are land-cover classes and no lengths. Set land_cover to {' or '.join([*fitting, own])}.",
        )
    if factor is None:
        raise source.error(
            "terrain",
            "roughness",
            f"{file.path.name} is in {unit!r}, and must be in {LENGTH.usual}. Convert it.",
        )
    if are_whole and not unit:
        file.reading.warn(
            f"its one value, {distinct[0]:g}, is read as metres. If it is a land-cover class, set land_cover under [terrain]."
        )
    file.reading.facts["Unit"] = unit or "none stated, so metres"
    return values * factor


def _class_table(source: Source) -> tuple[str, Mapping[int, float]]:
    given = source.keys.terrain.land_cover
    if isinstance(given, dict):
        return "the case's own table", {int(name): length for name, length in given.items()}
    if (name := str(given).lower()) in TABLES:
        return f"the {name} table", TABLES[name]
    if not split_selector(source.folder / str(given))[0].is_file():
        raise source.error(
            "terrain",
            "land_cover",
            f"{given!r} is no file, and none of {', '.join(TABLES)}. Use one of those, or a table of lengths by class.",
        )
    return str(given), read_class_table(source.file("terrain", "land_cover", str(given), part=True))


def _of_classes(source: Source, file: RasterFile, values: Array) -> Array:
    (name, table), known = _class_table(source), np.isfinite(values)
    classes, place = np.unique(values[known], return_inverse=True)
    if missing := [each for each in classes.tolist() if each not in table]:
        raise source.error(
            "terrain",
            "land_cover",
            f"{file.path.name} has the values {listed(missing)}, which are no classes of {name}. Give a table that has them, or if they are lengths, remove this key.",
        )
    if table is TABLES["corine"] and len(classes) > 1 and set(classes) <= set(TABLES["worldcover"]):
        file.reading.warn(
            'its classes are all multiples of ten, as those of WorldCover are. If it is that, set land_cover = "worldcover" under [terrain].'
        )
    lengths = np.full(values.shape, np.nan, np.float32)
    lengths[known] = np.array([table[each] for each in classes.tolist()])[place]
    file.reading.facts["Classes"] = f"{listed(classes.tolist())}, by {name}"
    return lengths
