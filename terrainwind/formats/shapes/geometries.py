"""Points, lines and outlines from any file of shapes, in the case's CRS."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.kinds import kind_or_suffix, refuse_other_kind, split_part
from terrainwind.formats.reading import Reading
from terrainwind.formats.shapes import windio
from terrainwind.formats.shapes.features import (
    VECTOR_KINDS,
    Feature,
    read_features,
    single_parts,
)
from terrainwind.formats.shapes.positions import read_positions
from terrainwind.formats.tables.table import Table

POINTS, LINES, AREAS = 0, 1, 2
SITE_NAMES = r"((site|project|farm|red ?line)[ _-]?)?(boundary|boundaries|outline|area)|site"
NEARLY_CLOSED = 0.02
"""The gap between a line's ends over its length, as where a hand has missed its start."""
_GROUPS = "name|id|road|line|track|route"
_RINGS = {"ring": ("polygon", "polygon_id", "part", "zone", "shape", "shape_id", "parcel")}


def kind_of_shapes(named: Path, wanted: str) -> str:
    path = split_part(named)[0]
    kind = kind_or_suffix(path)
    refuse_other_kind(path, kind, wanted, (*VECTOR_KINDS, ".yaml"))
    return kind


def read_outlines(
    named: Path, kind: str, crs: str | None, use: str
) -> tuple[list[Feature], Reading]:
    """Each outline of a table is a line through its rows, or a point, with their other columns."""
    if kind in VECTOR_KINDS:
        return read_features(named, crs)
    if kind == ".yaml":
        return windio.read_site(named, crs, use)
    table, x, y, reading = read_positions(named, crs, _RINGS)
    places, features = np.column_stack([x, y]), []
    columns = {
        table.headings[n].text: table.texts(n)
        for n in range(len(table.headings))
        if n in table.others() or n == table.positions.get("ring")
    }
    for number, rows in enumerate(_outlines(table, places), 1):
        shape = (
            shapely.LineString(places[rows]) if len(rows) > 1 else shapely.Point(places[rows[0]])
        )
        own = {name: [texts[row] for row in rows] for name, texts in columns.items()}
        attributes = {name: each[0] if len(set(each)) == 1 else each for name, each in own.items()}
        features.append(Feature(shape, dict(attributes), "", number))
    return features, reading


def _outlines(table: Table, places: np.ndarray) -> list[np.ndarray]:
    """The rows of each. A column may say which each is of. One that returns to its start ends."""
    columns = [table.texts(n) for n, each in table.others().items() if each.has(_GROUPS)]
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
    ends = shapely.get_point(line, [0, -1])
    return bool(
        shapely.get_num_points(line) > 3
        and ends[0].distance(ends[1]) <= NEARLY_CLOSED * line.length
    )


def of_dimension(features: Sequence[Feature], dimension: int) -> list[Feature]:
    found = []
    for feature in features:
        is_mixed = feature.shape.geom_type == "GeometryCollection"
        parts = single_parts(feature.shape) if is_mixed else [feature.shape]
        found += [
            feature._replace(shape=each)
            for each in parts
            if shapely.get_dimensions(each) == dimension
        ]
    return found


def closed_and_open(lines: Sequence[Feature]) -> tuple[list[Feature], list[Feature]]:
    """The areas within lines that close, alone or end to end in a layer; and the other lines."""
    closed, loose = [], dict[str, list[Feature]]()
    for line in (each for each in lines if np.isfinite(each.shape.bounds).all()):
        for part in single_parts(line.shape):
            if _is_ring(part):
                closed.append(line._replace(shape=part))
            else:
                loose.setdefault(line.layer, []).append(line._replace(shape=part))
    remaining: list[Feature] = []
    for layer in loose.values():
        merged = shapely.line_merge(shapely.GeometryCollection([each.shape for each in layer]))
        for part in single_parts(merged):
            (closed if _is_ring(part) else remaining).append(layer[0]._replace(shape=part))
    return [each._replace(shape=shapely.Polygon(each.shape.coords)) for each in closed], remaining


def require_valid(path: Path, features: Sequence[Feature]) -> None:
    for shape, _, _, number in features:
        if not np.isfinite(shape.bounds).all():
            raise InputError(
                f"{path}, shape {number} is too far from the terrain. Correct it, or remove it."
            )
        if not shape.is_valid:
            raise InputError(
                f"{path}, shape {number}: {shapely.is_valid_reason(shape)}. Repair it, or reorder its corners."
            )
