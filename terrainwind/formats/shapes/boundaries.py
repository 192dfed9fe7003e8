"""A site's boundary, and the exclusions that its file holds too."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.shapes import windio
from terrainwind.formats.shapes.features import VECTOR_KINDS, Feature, select_layers, selectors_of
from terrainwind.formats.shapes.geometries import (
    AREAS,
    LINES,
    POINTS,
    SITE_NAMES,
    closed_and_open,
    kind_of_shapes,
    of_dimension,
    read_outlines,
    require_valid,
)

EXCLUSION_NAMES = re.compile(
    r"exclu|constraint|no.?go|keep.?out|set.?back|buffer|reserve|wetland|protect|restrict|prohibit|forbid|avoid|sssi|natura ?2000|declin|reject|non.?partic|ausschlu|tabu",
    re.IGNORECASE,
)
_STATUS_FIELDS = re.compile(
    r"status|^(type|class|category|kind|signed|leased?|particip[a-z]*|consent(ed)?)$", re.IGNORECASE
)
_PERSON_FIELDS = re.compile("owner|tenant|holder|propriet|eigent|address", re.IGNORECASE)
MAX_OVERLAP = 0.05
"""A share of the smaller of two parcels, as sloppy drawing gives."""


class Boundary(NamedTuple):
    shape: BaseGeometry
    exclusions: Sequence[BaseGeometry] = ()


def read_boundary(named: Path, crs: str | None) -> tuple[Boundary, Reading]:
    """Read a file's polygons, or in a drawing or a file without any, its closed lines."""
    path, kind = split_selector(named)[0], kind_of_shapes(named, "a boundary")
    features, reading = read_outlines(named, kind, crs, "boundaries")
    if kind not in (*VECTOR_KINDS, ".yaml"):
        if any(shapely.get_num_coordinates(each.shape) < 3 for each in features):
            raise InputError(f"{named} needs at least three corners.")
        features = [each.as_polygon() for each in features]
    asked = selectors_of(named)
    excluded, rest = list[Feature](), list[Feature]()
    for each in features:
        is_excluded = any(map(EXCLUSION_NAMES.search, _own_labels(each) - {*asked, path.stem}))
        (excluded if is_excluded else rest).append(each)
    if not _outlines(rest, kind)[0]:
        excluded, rest = [], features
    candidates, unused = _outlines(rest, kind)
    areas = select_layers(named, candidates, SITE_NAMES, reading)
    if not areas:
        raise InputError(f"{path} holds no polygon. Close its lines into one.")
    require_valid(path, areas)
    _require_alike(path, areas, asked)
    site = shapely.union_all([each.shape for each in areas])
    reading.facts["Shapes"] = (
        f"{counted(len(areas), 'outline')}, of {site.area / 1e6:.3g} km2 in all"
    )
    layers = {each.layer for each in areas}
    rings, lines = closed_and_open(of_dimension(excluded, LINES))
    holes = [each for each in (*of_dimension(excluded, AREAS), *rings) if _is_on(each, site)]
    others = [*(each for each in candidates if each.layer not in layers), *unused]
    ambiguous = [
        *(each for each in others if _cuts(each, site)),
        *(each for each in (*lines, *of_dimension(excluded, POINTS)) if _is_on(each, site)),
        *(each for each in holes if _covers_nearly_all(each, site)),
        *_nested(areas),
        *(() if asked else _outliers(path, areas, of_dimension(excluded, AREAS))),
    ]
    if ambiguous:
        odd = ambiguous[0]
        rest = [each for each in areas if each is not odd] or areas
        main = max(rest, key=lambda each: each.shape.area)
        raise _ambiguous_shape_error(path, *((odd, main) if _is_on(odd, site) else (main, odd)))
    require_valid(path, holes)
    if holes:
        reading.facts["Excluded"] = listed(map(_name, holes))
    reading.note_unused(f"{_name(one)}, off the site" for one in excluded if not _is_on(one, site))
    if kind == ".yaml" and (own := windio.read_site(path, crs, "exclusions")[0]):
        require_valid(path, own)
        site = site.difference(shapely.union_all([each.shape for each in own]))
        reading.facts["Shapes"] += f", less {counted(len(own), 'exclusion')}"
    return Boundary(site, [each.shape for each in holes]), reading


def _outlines(features: Sequence[Feature], kind: str) -> tuple[list[Feature], list[Feature]]:
    """Return the shapes that may be the site, and the closed lines that are not needed for it."""
    areas, rings = of_dimension(features, AREAS), closed_and_open(of_dimension(features, LINES))[0]
    return ([*areas, *rings], []) if kind == ".dxf" or not areas else (areas, rings)


def _is_on(feature: Feature, site: BaseGeometry) -> bool:
    return feature.is_finite and feature.shape.intersects(site)


def _covers_nearly_all(feature: Feature, site: BaseGeometry) -> bool:
    return feature.shape.is_valid and site.difference(feature.shape).area < 0.05 * site.area


def _cuts(feature: Feature, site: BaseGeometry) -> bool:
    """Tell whether a shape covers a part of the site, and is not beside it or all around it."""
    shared = _is_on(feature, site) and shapely.make_valid(feature.shape).intersection(site).area
    return 0.001 < shared / site.area < 0.99


def _nested(areas: Sequence[Feature]) -> list[Feature]:
    """Return the outlines that lie within a larger one."""
    shapes = np.array([each.shape for each in areas])
    outer, inner = shapely.STRtree(shapes).query(shapes, "covers")
    sizes = shapely.area(shapes)
    return [areas[n] for n in inner[sizes[inner] < 0.99 * sizes[outer]]]


def _own_labels(feature: Feature) -> set[str]:
    """Return a feature's labels without people's names, which say nothing of their land."""
    people = (value for key, value in feature.attributes.items() if _PERSON_FIELDS.search(key))
    return set(feature.labels) - set(map(str, people))


def _outliers(path: Path, areas: Sequence[Feature], excluded: Sequence[Feature]) -> list[Feature]:
    """Return the outlines that their names or an overlap set apart from the others."""
    shared = {path.stem, *set.intersection(*map(_own_labels, areas))}

    def is_site(labels: set[str]) -> bool:
        return any(re.match(rf"({SITE_NAMES})\b", each, re.IGNORECASE) for each in labels)

    unnamed = [each for each in areas if not is_site(_own_labels(each) - shared)]
    if len(unnamed) < len(areas):
        return unnamed
    shapes = np.array([each.shape for each in areas])
    one, other = shapely.STRtree(shapes).query(shapes, "overlaps")
    sizes = shapely.area(shapes)
    shares = shapely.area(shapely.intersection(shapes[one], shapes[other])) / sizes[one]
    overlapping = [
        areas[one[n]]
        for n in np.argsort(-shares, kind="stable")
        if shares[n] > MAX_OVERLAP and areas[one[n]].labels != areas[other[n]].labels
    ]
    # A site may be named after what was taken out of it, as in "Area after setbacks".
    larger = (each for each in excluded if each.shape.area > 10 * sizes.sum())
    return [*overlapping, *(() if is_site(shared) else larger)]


def _name(feature: Feature) -> str:
    names = (value for key, value in feature.attributes.items() if key.lower() == "name")
    name = next((each for each in names if each in feature.labels), "")
    return str(name or feature.layer or f"outline {feature.number}")


def _ambiguous_shape_error(path: Path, feature: Feature, site: Feature) -> InputError:
    hint = "Remove it from this file."
    distinct = set(site.labels) - set(feature.labels)
    if own := [label for label in (_name(site), *site.labels) if label in distinct]:
        hint = f'Name the site alone, as in "{path.name}#{own[0]}", with commas between its parts.'
    return InputError(
        f"{path}, shape {feature.number} ({_name(feature)}) may be a part of the site, or land to keep out of. {hint} If it is such land, name it under exclusions."
    )


def _require_alike(path: Path, areas: Sequence[Feature], asked: Sequence[str]) -> None:
    """Refuse parcels that differ in their status or type. Their names may differ."""
    for name in filter(_STATUS_FIELDS.search, {name for each in areas for name in each.attributes}):
        values = list(dict.fromkeys(str(each.attributes.get(name)) for each in areas))
        if len(set(map(str.casefold, values))) > 1 and not set(values) <= set(asked):
            is_text = all(one.layer and isinstance(one.attributes.get(name), str) for one in areas)
            hint = f'Name those of the site, as in "{path.name}#{values[0]}", with commas between several.'
            hint = hint if is_text else f"Keep those of the site, and remove {name}."
            raise InputError(f"{path}: its outlines differ in {name} ({listed(values)}). {hint}")
