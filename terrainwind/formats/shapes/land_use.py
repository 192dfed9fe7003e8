"""Polygons that state a forest's height, a roughness length or a class of land cover."""

import math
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
from terrainwind.formats.shapes.features import (
    Feature,
    attribute_names,
    read_features,
    select_layers,
)
from terrainwind.formats.shapes.positions import column_table
from terrainwind.formats.tables.headings import parse_heading, slug
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.forest import MAX_TREE_HEIGHT

_FOREST_LAYERS = r"forests?|wood(s|lands?)?|trees?|stands?"
_HEIGHT = re.compile(r"(tree|canopy|forest|stand|top|mean|baum)?(height|hgt|ht|h|h(ö|oe)he)(m|ft)?")


class Stand(NamedTuple):
    shape: BaseGeometry
    height: float
    """Metres."""


def read_stands(
    named: Path, crs: str | None, around: BaseGeometry, field: str | None, usual: float | None
) -> tuple[list[Stand], Reading]:
    """Read the stands of trees within `around`.

    Heights are the attribute `field`, or else the `usual` one.
    """
    path = split_selector(named)[0]
    features, reading = read_features(named, crs)
    areas = select_layers(named, _areas(features), _FOREST_LAYERS, reading)
    layers = {each.layer for each in areas}
    if not areas:
        raise InputError(f"{path} holds no polygon. Give the forest's outlines as polygons.")
    if others := sum(each.layer in layers for each in features) - len(areas):
        reading.warn(f"only its polygons are forest, and not its {counted(others, 'other shape')}.")
    field = _height_field(path, areas, field, usual)
    near = _near(areas, around)
    reading.facts["Shapes"] = f"{len(areas):,}, of which {len(near):,} are within the flow's reach"
    heights = [_height(path, each, field) if field else None for each in near]
    lacking = [each for each, height in zip(near, heights, strict=True) if height is None]
    if lacking and usual is None:
        raise InputError(
            f"{path}, shape {lacking[0].number} has no {field}. Give it one, or set height under [forest] for such stands."
        )
    sources = [f"the attribute {field}"] * bool(field)
    sources += [f"the case's, for {counted(len(lacking), 'polygon')}"] * bool(lacking)
    if sources:
        reading.facts["Heights"] = ", and ".join(sources)
    return [
        Stand(each.shape, float(usual or 0) if height is None else height)
        for each, height in zip(near, heights, strict=True)
    ], reading


def _areas(features: Sequence[Feature]) -> list[Feature]:
    """Return the polygons, and the closed lines that drawings have in their place."""

    def is_ring(shape: BaseGeometry) -> bool:
        return isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3

    closed = (each.as_polygon() if is_ring(each.shape) else each for each in features)
    return [each for each in closed if shapely.get_dimensions(each.shape) == 2]


def _near(areas: Sequence[Feature], around: BaseGeometry) -> list[Feature]:
    return [each for each in areas if each.is_finite and each.shape.envelope.intersects(around)]


def _height_field(
    path: Path, areas: Sequence[Feature], asked: str | None, usual: float | None
) -> str | None:
    names = attribute_names(areas)
    if asked:
        found = [name for name in names if slug(name) == slug(asked)]
    else:
        found = [name for name in names if _HEIGHT.fullmatch(slug(name))]
    if len(found) == 1 or (not found and not asked and usual):
        return next(iter(found), None)
    choice = f", or height_field to one of {listed(found or names)}" if names else ""
    problem = f"no attribute {asked!r}" if asked else "no one attribute for the trees' height"
    raise InputError(f"{path} has {problem}. Under [forest], set height{choice}.")


def _height(path: Path, feature: Feature, field: str) -> float | None:
    given = feature.attributes.get(field)
    if given is None or str(given).strip().lower() in ("", "nan"):
        return None
    try:
        factor = LENGTH.factor(parse_heading(field).unit(LENGTH)) or 1.0
        height = float(str(given).replace(",", ".")) * factor
    except ValueError:
        height = math.nan
    if not 0 <= height <= MAX_TREE_HEIGHT:
        raise InputError(
            f"{path}, shape {feature.number} has the {field} {str(given)[:40]!r}. Give a number of metres from 0 to {MAX_TREE_HEIGHT:g}."
        )
    return height


_LAYERS = r"roughness|z0|land[ _-]?(cover|use)"
_LENGTH = re.compile(r"(z0|rough(ness)?(l|len|length)?|rauigkeit|rugosite)m?")
_CLASS = re.compile(r"(clc)?code\d*|clc\d*|(land)?(cover|use)|(lc)?class|gridcode|dn")


def read_land_use(
    named: Path, crs: str | None, around: BaseGeometry, field: str | None, are_classes: bool
) -> tuple[list[tuple[BaseGeometry, float]], Reading]:
    """Read the polygons within `around` with their roughness length or class.

    The largest comes first, so that a clearing is drawn over its forest.
    """
    features, reading = read_features(named, crs)
    areas = _near(select_layers(named, _areas(features), _LAYERS, reading), around)
    if not areas:
        raise InputError(
            f"{named} holds no polygon near the site. Give the land's outlines as polygons, or its lines of change as a WAsP .map."
        )
    names = attribute_names(areas)
    found = [name for name in names if _CLASS.fullmatch(slug(name))]
    if field:
        found = [name for name in names if slug(name) == slug(field)]
    elif not are_classes:
        found = [name for name in names if _LENGTH.fullmatch(slug(name))] or found
    if len(found) != 1:
        raise InputError(
            f"{named} has no one attribute for the roughness length or the class. Set roughness_field under [terrain] to one of {listed(found or names) or 'its attributes, once it has one'}."
        )
    given = np.array([each.attributes.get(found[0]) for each in areas], object)
    values = column_table(named, {found[0]: given}).in_base_unit(0, LENGTH)
    is_length = field or are_classes or re.search("z0|len", slug(found[0]))
    if not is_length and np.any(values % 1) and not np.any(values % 0.5):
        raise InputError(
            f'{named}: its {found[0]} may be a roughness class, such as 1.5, and no length. Give the lengths in an attribute z0, or if these are metres, set roughness_field = "{found[0]}" under [terrain].'
        )
    reading.facts["Shapes"] = f"{len(areas):,} near the site, with their {found[0]}"
    pairs = zip((each.shape for each in areas), values.tolist(), strict=True)
    return sorted(pairs, key=lambda each: -each[0].area), reading
