"""Boundaries, exclusions and roads, in the case's CRS. Every shape is used or accounted for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.headings import plain
from terrainwind.formats.kinds import kind_or_suffix, refuse_other_kind, split_part
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.shapes import windio
from terrainwind.formats.shapes.features import (
    VECTOR_KINDS,
    Feature,
    in_one_layer,
    read_features,
    single_parts,
)
from terrainwind.formats.shapes.positions import read_positions
from terrainwind.formats.table import Table

_POINTS, _LINES, _AREAS = 0, 1, 2
_SITE_LAYERS = r"((site|project|farm)[ _-]?)?(boundary|boundaries|outline|area)|site"
_ROAD_LAYERS = r"(existing[ _-]?)?(roads?|tracks?|access)"
WIDEST_ROAD = 200.0
_SETBACKS = re.compile("setback|buffer|clearance|abstand")
_STANDINGS = re.compile(r"status|^(type|class|category|kind|use|signed|leased)$", re.IGNORECASE)
_NOT_THE_SITE = re.compile(
    r"exclu|constraint|no.?go|setback|buffer|reserve|wetland|declin|reject|non.?partic",
    re.IGNORECASE,
)
_RINGS = {"ring": ("polygon", "polygon_id", "part", "zone", "shape", "shape_id", "parcel")}
_CORNER_LABELS = re.compile(
    r"(name|id|no|nr|n|label|point|corner|vertex|index|order|z|elev\w*|alt\w*|height|lon\w*|lat\w*|column\d+)?"
)


def kind_of_shapes(named: Path, wanted: str) -> str:
    path, part = split_part(named)
    kind = kind_or_suffix(path)
    refuse_other_kind(path, kind, wanted, (*VECTOR_KINDS, ".yaml"))
    if part and kind not in (*VECTOR_KINDS, ".yaml"):
        raise InputError(f"{path} has no layers. Remove #{part} from its name.")
    return kind


def read_boundary(named: Path, crs: str | None) -> tuple[BaseGeometry, Reading]:
    """Its polygons, or in a drawing or a file without any, its closed lines."""
    path, kind = split_part(named)[0], kind_of_shapes(named, "a boundary")
    features, reading = _read(named, kind, crs, "boundaries")
    areas = _of_dimension(features, _AREAS)
    rings, _ = _closed_and_open(_of_dimension(features, _LINES))
    uses_rings = kind == ".dxf" or not areas
    areas = in_one_layer(named, [*areas, *rings] if uses_rings else areas, _SITE_LAYERS, reading)
    if not areas:
        raise InputError(f"{path} holds no polygon. Close its lines into one.")
    _require_valid(path, areas)
    site = shapely.union_all([each.shape for each in areas])
    reading.facts["Shapes"] = (
        f"{counted(len(areas), 'outline')}, of {site.area / 1e6:.3g} km2 in all"
    )
    _warn_of_unlike_outlines(areas, reading)
    layers = {each.layer for each in areas}
    own = [each for each in features if each.layer in layers]
    closed, lines = _closed_and_open(_of_dimension(own, _LINES))
    unused = {
        "line": len(lines) + len(closed) * (not uses_rings),
        "point": len(_of_dimension(own, _POINTS)),
    }
    if any(unused.values()):
        names = " and ".join(counted(count, name) for name, count in unused.items() if count)
        reading.warn(f"only its outlines make the site, and not its {names}.")
    if (overlap := sum(each.shape.area for each in areas) / site.area - 1) > 0.001:
        reading.warn(
            f"its outlines overlap on {overlap:.0%} of the site, and are joined. One that lies within another is no hole: name it as an exclusion."
        )
    if kind == ".yaml" and (holes := windio.read_site(path, crs, "exclusions")[0]):
        _require_valid(path, holes)
        site = site.difference(shapely.union_all([each.shape for each in holes]))
        reading.facts["Shapes"] += f", less {counted(len(holes), 'exclusion')}"
    return site, reading


def read_exclusion(
    named: Path, crs: str | None, site: BaseGeometry, setback: float
) -> tuple[BaseGeometry, Reading]:
    """Without a setback, closed lines count as areas, and open ones cannot be meant."""
    path, kind = split_part(named)[0], kind_of_shapes(named, "an exclusion")
    features, reading = _read(named, kind, crs, "exclusions")
    features = in_one_layer(named, features, None, reading)
    if not features:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")

    def near(some: Sequence[Feature]) -> list[Feature]:
        placed = (each for each in some if np.isfinite(each.shape.bounds).all())
        return [each for each in placed if each.shape.envelope.distance(site) <= setback]

    reading.facts["Shapes"] = (
        f"{len(features):,}, of which {len(near(features)):,} are near the site"
    )
    _warn_of_own_setbacks(features, reading)
    points, lines, areas = (_of_dimension(features, each) for each in (_POINTS, _LINES, _AREAS))
    rings, open_lines = _closed_and_open(lines)
    if setback == 0:
        crossing = [each for each in near(open_lines) if each.shape.intersects(site)]
        if crossing or not (areas or rings):
            raise InputError(
                f"{path} has lines or points, which have no extent by themselves. Give it a setback above 0, or close its outlines."
            )
        if near(rings) and kind != ".dxf":
            reading.warn(
                f"the land within its {counted(len(near(rings)), 'closed line')} is excluded."
            )
        features = [*areas, *rings, *points]
    elif kind == ".dxf":
        features = [*features, *rings]
    elif near(rings):
        reading.warn(
            f"the setback is kept from its {counted(len(near(rings)), 'closed line')}, but the land within stays open. To exclude that, save them as polygons."
        )
    _require_valid(path, near(features))
    return shapely.union_all([each.shape for each in features if each.shape.is_valid]), reading


def read_roads(named: Path, crs: str | None) -> tuple[BaseGeometry, Reading]:
    """Lines, the outlines of roadways, or points of entry. A table lists points on a road."""
    path, kind = split_part(named)[0], kind_of_shapes(named, "roads")
    if kind == ".yaml":
        raise InputError(f"{path} holds no roads. Give a file of lines, or a table of x and y.")
    if kind not in VECTOR_KINDS:
        table, x, y, reading = read_positions(named, crs, {})
        _warn_of_other_columns(table, reading)
        reading.facts["Shapes"] = f"{counted(len(x), 'point')} of entry, which are not joined"
        features = [
            Feature(shapely.Point(each), {}, "", n)
            for n, each in enumerate(zip(x, y, strict=True), 1)
        ]
    else:
        features, reading = read_features(named, crs)
        features = in_one_layer(named, features, _ROAD_LAYERS, reading)
        kinds = {"line": _LINES, "outline": _AREAS, "point": _POINTS}
        counts = {name: len(_of_dimension(features, each)) for name, each in kinds.items()}
        reading.facts["Shapes"] = ", ".join(counted(n, name) for name, n in counts.items() if n)
    if not features:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")
    _require_valid(path, features)
    for shape, _, _, number in _of_dimension(features, _AREAS):
        if not shape.buffer(-WIDEST_ROAD / 2).is_empty:
            raise InputError(
                f"{path}, shape {number} is an area over {WIDEST_ROAD:g} m wide, and so no road. Remove it, or save the roads as lines."
            )
    return shapely.union_all([each.shape for each in features]), reading


def _warn_of_other_columns(table: Table, reading: Reading) -> None:
    others = (each.text for each in table.others())
    unknown = (text for text in others if not _CORNER_LABELS.fullmatch(plain(text)))
    reading.warn_of_unused("columns", unknown)


def _read(named: Path, kind: str, crs: str | None, use: str) -> tuple[list[Feature], Reading]:
    if kind in VECTOR_KINDS:
        return read_features(named, crs)
    if kind == ".yaml":
        return windio.read_site(named, crs, use)
    table, x, y, reading = read_positions(named, crs, _RINGS)
    _warn_of_other_columns(table, reading)
    shapes: list[BaseGeometry] = []
    for corners in _outlines(table, np.column_stack([x, y])):
        if use == "exclusions" and (len(corners) < 4 or np.any(corners[0] != corners[-1])):
            shapes.append(shapely.MultiPoint(corners))
        elif len(corners) < 3:
            raise InputError(f"{named} needs at least three corners.")
        else:
            shapes.append(shapely.Polygon(corners))
    return [Feature(shape, {}, named.stem, n) for n, shape in enumerate(shapes, 1)], reading


def _outlines(table: Table, corners: np.ndarray) -> list[np.ndarray]:
    """A column may say which outline each corner is of. One that returns to its start ends too."""
    names = np.array(table.texts("ring") if "ring" in table else [""] * len(corners))
    if len(set(names)) > len(names) / 3:
        names = np.full(len(names), "")
    outlines = []
    for name in dict.fromkeys(names):
        rest = corners[names == name]
        while len(ends := np.flatnonzero((rest[3:-4] == rest[0]).all(axis=1))):
            first, later = rest[: ends[0] + 4], rest[ends[0] + 4 :]
            if not (later[3:] == later[0]).all(axis=1).any():
                break
            outlines.append(first)
            rest = later
        outlines.append(rest)
    return outlines


def _of_dimension(features: Sequence[Feature], dimension: int) -> list[Feature]:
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


def _closed_and_open(lines: Sequence[Feature]) -> tuple[list[Feature], list[Feature]]:
    """The areas within lines that close, alone or end to end in a layer; and the other lines."""
    closed, loose = [], dict[str, list[Feature]]()
    for line in (each for each in lines if np.isfinite(each.shape.bounds).all()):
        for part in single_parts(line.shape):
            if part.is_closed and shapely.get_num_points(part) > 3:
                closed.append(line._replace(shape=part))
            else:
                loose.setdefault(line.layer, []).append(line._replace(shape=part))
    remaining: list[Feature] = []
    for layer in loose.values():
        merged = shapely.line_merge(shapely.GeometryCollection([each.shape for each in layer]))
        for part in single_parts(merged):
            is_ring = part.is_closed and shapely.get_num_points(part) > 3
            (closed if is_ring else remaining).append(layer[0]._replace(shape=part))
    return [each._replace(shape=shapely.Polygon(each.shape.coords)) for each in closed], remaining


def _require_valid(path: Path, features: Sequence[Feature]) -> None:
    for shape, _, _, number in features:
        if not np.isfinite(shape.bounds).all():
            raise InputError(
                f"{path}, shape {number} is too far from the terrain. Correct it, or remove it."
            )
        if not shape.is_valid:
            raise InputError(
                f"{path}, shape {number}: {shapely.is_valid_reason(shape)}. Repair it, or reorder its corners."
            )


def _warn_of_unlike_outlines(areas: Sequence[Feature], reading: Reading) -> None:
    """Parcels may differ in their names, but not in what they are."""
    for name in dict.fromkeys(name for each in areas for name in each.attributes):
        values = list(dict.fromkeys(str(each.attributes.get(name)) for each in areas))
        is_telling = _STANDINGS.search(name) or any(map(_NOT_THE_SITE.search, values))
        if len(values) > 1 and is_telling:
            reading.warn(
                f"its outlines differ in {name} ({listed(values)}), and all are joined into the site. Remove any that are not part of it."
            )


def _warn_of_own_setbacks(features: Sequence[Feature], reading: Reading) -> None:
    """All other attributes only describe a shape."""
    names = {
        name for each in features for name in each.attributes if _SETBACKS.search(name.lower())
    }
    if names:
        reading.warn(
            f"its attribute {listed(sorted(names))} is not used. The case's setback holds for every shape of the file."
        )
