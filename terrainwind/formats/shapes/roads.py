"""Existing roads, and points of entry."""

from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.shapes.features import (
    VECTOR_KINDS,
    Feature,
    read_features,
    select_layers,
)
from terrainwind.formats.shapes.geometries import (
    AREAS,
    LINES,
    POINTS,
    kind_of_shapes,
    of_dimension,
    require_valid,
)
from terrainwind.formats.shapes.positions import read_positions

_ROAD_LAYERS = r"(existing[ _-]?)?(roads?|tracks?|access)"
WIDEST_ROAD = 200.0


def read_roads(named: Path, crs: str | None) -> tuple[BaseGeometry, Reading]:
    """Read lines, outlines of roadways or points of entry. A table lists points on a road."""
    path, kind = split_selector(named)[0], kind_of_shapes(named, "roads")
    if kind == ".yaml":
        raise InputError(f"{path} holds no roads. Give a file of lines, or a table of x and y.")
    if kind not in VECTOR_KINDS:
        table, x, y, reading = read_positions(named, crs, {})
        table.note_unused(reading)
        reading.facts["Shapes"] = f"{counted(len(x), 'point')} of entry, which are not joined"
        features = [Feature(shapely.Point(x[n], y[n]), {}, "", n + 1) for n in range(len(x))]
    else:
        features, reading = read_features(named, crs)
        features = select_layers(named, features, _ROAD_LAYERS, reading)
        kinds = {"line": LINES, "outline": AREAS, "point": POINTS}
        counts = {name: len(of_dimension(features, each)) for name, each in kinds.items()}
        reading.facts["Shapes"] = ", ".join(counted(n, name) for name, n in counts.items() if n)
    if not features:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")
    require_valid(path, features)
    for shape, _, _, number in of_dimension(features, AREAS):
        if not shape.buffer(-WIDEST_ROAD / 2).is_empty:
            raise InputError(
                f"{path}, shape {number} is an area over {WIDEST_ROAD:g} m wide, and so no road. Remove it, or save the roads as lines."
            )
    return shapely.union_all([each.shape for each in features]), reading
