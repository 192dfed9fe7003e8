"""A case's trees, from a map of their heights, from polygons or from classes of land cover."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.case.ground.elevation import SHORT_MARGIN
from terrainwind.case.ground.maps import (
    drawn,
    holds_shapes,
    read_window,
    require_range,
    window_around,
)
from terrainwind.case.schema.ground import ForestSection
from terrainwind.case.source import Source
from terrainwind.flow.meshing import MIN_MARGIN
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.shapes.land_use import read_stands
from terrainwind.formats.terrain.land_cover import CORINE_NUMBERS, TABLES, TREE_CLASSES
from terrainwind.formats.terrain.rasters import RasterFile, open_raster
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.forest import MAX_TREE_HEIGHT, MIN_TREE_HEIGHT, Foliage, Forest
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain

CANOPY_ROUGHNESS = 0.19
"""On level ground the canopy has the drag of a roughness length of this share of its height."""


def with_forest(
    source: Source, terrain: Terrain, roughness_map: RasterFile | None, boundary: BaseGeometry
) -> Terrain:
    if (keys := source.keys.forest or _of_land_cover(source, roughness_map, boundary)) is None:
        return terrain
    path: Path | None = None
    if keys.file:
        path = source.file("forest", "file", keys.file, part=True, folder=True)
        heights, reading = _of_file(source, keys, path, terrain.crs, boundary)
    elif roughness_map:
        path, reading = roughness_map.path, Reading(roughness_map.reading.format)
        classes = _classes_of_terrain(source, keys)
        heights = _of_classes(read_window(source, roughness_map, boundary, False), classes, reading)
    elif keys.height:
        heights, reading = Raster.constant(keys.height), Reading()
    else:
        raise source.error("forest", "classes", "there is no map of land cover. Add file.")
    heights = replace(
        heights, values=np.where(heights.values >= MIN_TREE_HEIGHT, heights.values, 0)
    )
    forest = Forest(heights, Foliage(keys.leaf_area_index, keys.drag_coefficient, keys.crown))
    if not (is_asked := keys is source.keys.forest):
        forest = replace(forest, roughness_per_height=CANOPY_ROUGHNESS)
    if path:
        _account_for(forest, boundary, reading, is_asked)
        source.log.add("forest", path, reading)
    return terrain.with_forest(forest, keys.floor_roughness) if heights.values.any() else terrain


def _of_land_cover(
    source: Source, roughness_map: RasterFile | None, boundary: BaseGeometry
) -> ForestSection | None:
    """Return the keys that make a canopy of the woods in a known table of land cover.

    Each class is so tall that it keeps the drag of its roughness length.
    """
    keys, name = source.keys, str(source.keys.terrain.land_cover).lower()
    is_solved = not keys.flow.file and keys.wind.profile not in ("log", "power")
    if not (roughness_map and name in TREE_CLASSES and keys.terrain.canopy and is_solved):
        return None
    found = read_window(source, roughness_map, boundary, smooth=False).values
    heights = {
        str(number): TABLES[name][number] / CANOPY_ROUGHNESS
        for number in TREE_CLASSES[name]
        if (found == number).any()
    }
    return ForestSection(classes=heights) if heights else None


def _of_file(
    source: Source, keys: ForestSection, path: Path, crs: str | None, boundary: BaseGeometry
) -> tuple[Raster, Reading]:
    if holds_shapes(path):
        if keys.classes:
            raise source.error("forest", "classes", f"{path.name} is no raster. Remove this key.")
        around = shapely.box(*window_around(boundary))
        stands, reading = read_stands(path, crs, around, keys.height_field, keys.height)
        # The taller stand counts.
        return drawn(sorted(stands, key=lambda each: each.height), around, 0.0), reading
    if unused := [key for key in ("height", "height_field") if getattr(keys, key)]:
        raise source.error(
            "forest",
            unused[0],
            f"{path.name} is a raster. If it holds land cover, give the heights as classes = {{312 = 20}}. Otherwise remove this key.",
        )
    file = open_raster([path], source.keys.terrain.crs, crs, quantity="trees")
    raster = read_window(source, file, boundary, smooth=False)
    if (reach := shapely.box(*file.bounds).exterior.distance(boundary)) < SHORT_MARGIN:
        file.reading.warn(
            f"it ends {reach:.0f} m from the site, and beyond it the land is taken to be as wooded as near its edge. Use a map that reaches 5 km further."
        )
    if keys.classes:
        return _of_classes(raster, _numbered(keys.classes), file.reading), file.reading
    return _as_heights(source, file, raster), file.reading


def _as_heights(source: Source, file: RasterFile, raster: Raster) -> Raster:
    """Such maps leave open ground without data, or give it small negative heights."""
    unit, values = file.tiles[0].unit, np.maximum(np.nan_to_num(raster.values), 0)
    if (factor := LENGTH.factor(unit)) is None:
        raise source.error(
            "forest",
            "file",
            f"{file.path.name} is in {unit!r}, and must be in {LENGTH.usual}. Convert it.",
        )
    distinct = np.unique(values[values > 0]).tolist()
    has_open_ground = not values.all()
    if (
        not unit
        and len(distinct) > 1 + has_open_ground
        and set(distinct) <= set(TABLES["worldcover"])
    ):
        raise source.error(
            "forest",
            "file",
            f"{file.path.name} holds only {listed(distinct)}, as WorldCover's classes do. Give their heights, as in classes = {{10 = 20}}.",
        )
    raster = replace(raster, values=values * np.float32(factor))
    meaning = f"a tree's height, of up to {MAX_TREE_HEIGHT:g} m above the ground. If that marks missing data, declare it as the file's nodata value. If it holds land cover, set classes under [forest]"
    require_range(file, raster, 0, MAX_TREE_HEIGHT, meaning)
    if distinct == [1]:
        file.reading.warn("it holds only 0 and 1. If 1 marks trees, set classes = {1 = 20}, say.")
    elif not (unit or has_open_ground) and len(distinct) > 1 and not np.any(values % 1):
        file.reading.warn(
            f"it holds just the whole numbers {listed(distinct)} and no open ground, as a map of land cover does. If it is one, set classes under [forest]."
        )
    file.reading.facts["Unit"] = unit or "none stated, so metres"
    return raster


def _numbered(classes: Mapping[str, float]) -> dict[int, float]:
    return {int(name): height for name, height in classes.items()}


def _classes_of_terrain(source: Source, keys: ForestSection) -> Mapping[int, float]:
    cover = source.keys.terrain.land_cover
    if cover is None:
        raise source.error(
            "forest", "file", "the map under [terrain] has no classes to find the trees by. Add it."
        )
    if keys.classes:
        given = _numbered(keys.classes)
        if str(cover).lower() != "corine":
            return given
        return {CORINE_NUMBERS.get(code, code): height for code, height in given.items()} | given
    if not (wooded := TREE_CLASSES.get(str(cover).lower())):
        raise source.error(
            "forest",
            "height",
            "it is not known which of your classes are trees. Give their heights, as in classes = {12 = 20}.",
        )
    return dict.fromkeys(wooded, float(keys.height or 0))


def _of_classes(raster: Raster, classes: Mapping[int, float], reading: Reading) -> Raster:
    heights, found = np.zeros(raster.values.shape, np.float32), []
    for number, height in classes.items():
        if (cells := raster.values == number).any():
            heights[cells] = height
            found.append(f"{number} with {height:.3g} m")
    reading.facts["Classes"] = listed(found) or "none of trees"
    if not found:
        present = np.unique(raster.values[np.isfinite(raster.values)]).tolist()
        reading.warn(
            f"its classes are {listed(present)}, and those of trees are {listed(classes)}."
        )
    return replace(raster, values=heights)


def _account_for(forest: Forest, boundary: BaseGeometry, reading: Reading, is_asked: bool) -> None:
    near = f"within {MIN_MARGIN / 1000:g} km of the site"
    cover, height = forest.within(boundary.buffer(MIN_MARGIN).bounds)
    if cover:
        reading.facts["Trees"] = (
            f"on {cover:.1%} of the ground {near}, {height:.3g} m tall on average"
        )
    elif is_asked:
        reading.warn(
            f"it has no trees of {MIN_TREE_HEIGHT:g} m or more {near}. Check its coordinates."
        )
