"""Points, lines and outlines from any file of shapes, in the case's CRS."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.kinds import checked_kind, split_selector
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.shapes import windio
from terrainwind.formats.shapes.features import (
    VECTOR_KINDS,
    Feature,
    exploded,
    read_features,
    select_layers,
    single_parts,
)
from terrainwind.formats.shapes.positions import read_positions
from terrainwind.formats.tables.table import Table

POINTS, LINES, AREAS = 0, 1, 2
SITE_NAMES = r"((site|project|farm|red ?line)[ _-]?)?(boundary|boundaries|outline|area)|site"
NEARLY_CLOSED = 0.02
"""The gap between a line's ends over its length, as where a hand has missed its start."""
_GROUPS = "name|id|road|line|track|route"
_RINGS = {"ring": "polygon polygon_id part zone shape shape_id parcel"}


def kind_of_shapes(named: Path, wanted: str) -> str:
    return checked_kind(named, wanted, (*VECTOR_KINDS, ".yaml"))


def read_outlines(
    named: Path, kind: str, crs: str | None, use: str
) -> tuple[list[Feature], Reading]:
    """Read the shapes of a vector file, a windIO site or a table.

    Each outline of a table is a line through its rows, or a point, with their other columns.
    """
    if kind in VECTOR_KINDS:
        return read_features(named, crs)
    if kind == ".yaml":
        return windio.read_site(named, crs, use)
    table, x, y, reading = read_positions(named, crs, _RINGS)
    places, features = np.column_stack([x, y]), []
    others = [*table.unassigned(), *([table.positions["ring"]] if "ring" in table else [])]
    columns = {table.headings[n].text: table.texts(n) for n in sorted(others)}
    for number, rows in enumerate(_outlines(table, places), 1):
        points = places[rows]
        shape = shapely.LineString(points) if len(rows) > 1 else shapely.Point(points[0])
        own = {name: [texts[row] for row in rows] for name, texts in columns.items()}
        attributes = {name: each[0] if len(set(each)) == 1 else each for name, each in own.items()}
        features.append(Feature(shape, dict(attributes), "", number))
    return features, reading


def _outlines(table: Table, places: np.ndarray) -> list[np.ndarray]:
    """Split a table's rows into outlines, by a column of names and where a ring closes."""
    columns = [table.texts(n) for n, each in table.unassigned().items() if each.has(_GROUPS)]
    columns = [table.texts("ring")] if "ring" in table else columns
    grouping = (each for each in columns if len(set(each)) <= len(each) / 2)
    names = np.array(next(grouping, [""] * len(places)))
    outlines = []
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(names == name)
        while len(ends := np.flatnonzero((places[rows[3:-4]] == places[rows[0]]).all(axis=1))):
            first, later = rows[: ends[0] + 4], rows[ends[0] + 4 :]
            if not (places[later[3:]] == places[later[0]]).all(axis=1).any():
                break
            outlines.append(first)
            rows = later
        outlines.append(rows)
    return outlines


def _is_ring(line: BaseGeometry) -> bool:
    first, last = shapely.get_point(line, [0, -1])
    return len(line.coords) > 3 and first.distance(last) <= NEARLY_CLOSED * line.length


def of_dimension(features: Sequence[Feature], dimension: int) -> list[Feature]:
    found = []
    for feature in features:
        is_mixed = feature.shape.geom_type == "GeometryCollection"
        found += exploded([feature]) if is_mixed else [feature]
    return [each for each in found if shapely.get_dimensions(each.shape) == dimension]


def closed_and_open(lines: Sequence[Feature]) -> tuple[list[Feature], list[Feature]]:
    """Return the polygons of lines that close, alone or end to end, and the other lines."""
    closed, loose = list[Feature](), dict[str, list[Feature]]()
    for line in exploded([each for each in lines if each.is_finite]):
        (closed if _is_ring(line.shape) else loose.setdefault(line.layer, [])).append(line)
    remaining: list[Feature] = []
    for layer in loose.values():
        merged = shapely.line_merge(shapely.GeometryCollection([each.shape for each in layer]))
        for part in single_parts(merged):
            (closed if _is_ring(part) else remaining).append(layer[0]._replace(shape=part))
    return [each.as_polygon() for each in closed], remaining


def require_finite(path: Path, feature: Feature) -> None:
    if not feature.is_finite:
        raise InputError(
            f"{path}, shape {feature.number} is too far from the terrain. Correct it, or remove it."
        )


def require_valid(path: Path, features: Sequence[Feature]) -> None:
    for each in features:
        require_finite(path, each)
        if not each.shape.is_valid:
            raise InputError(
                f"{path}, shape {each.number}: {shapely.is_valid_reason(each.shape)}. Repair it, or reorder its corners."
            )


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
