"""Polygons that state a roughness length or a class of land cover."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.shapes.attributes import column_table
from terrainwind.formats.shapes.features import in_one_layer, read_features
from terrainwind.formats.shapes.stands import as_area
from terrainwind.formats.tables.headings import plain
from terrainwind.formats.units import LENGTH

_LAYERS = r"roughness|z0|land[ _-]?(cover|use)"
_LENGTH = re.compile(r"(z0|rough(ness)?(l|len|length)?|rauigkeit|rugosite)m?")
_CLASS = re.compile(r"(clc)?code\d*|clc\d*|(land)?(cover|use)|(lc)?class|gridcode|dn")


def read_land_use(
    named: Path, crs: str | None, around: BaseGeometry, field: str | None, are_classes: bool
) -> tuple[list[tuple[BaseGeometry, float]], Reading]:
    """Read the polygons within `around` with their values, from the largest, so that a clearing
    comes last.
    """
    features, reading = read_features(named, crs)
    areas = in_one_layer(
        named, [area for each in features if (area := as_area(each))], _LAYERS, reading
    )
    areas = [
        each
        for each in areas
        if np.isfinite(each.shape.bounds).all() and each.shape.envelope.intersects(around)
    ]
    if not areas:
        raise InputError(
            f"{named} holds no polygon near the site. Give the land's outlines as polygons, or its lines of change as a WAsP .map."
        )
    names = list(dict.fromkeys(name for each in areas for name in each.attributes))
    lengths, classes = (
        [name for name in names if each.fullmatch(plain(name))] for each in (_LENGTH, _CLASS)
    )
    found = (
        [name for name in names if plain(name) == plain(field)]
        if field
        else classes
        if are_classes
        else lengths or classes
    )
    if len(found) != 1:
        raise InputError(
            f"{named} has no one attribute for the roughness length or the class. Set roughness_field under [terrain] to one of {listed(found or names) or 'its attributes, once it has one'}."
        )
    given = np.array([each.attributes.get(found[0]) for each in areas], object)
    table = column_table(named, {found[0]: given})
    values = table.measured(0, LENGTH)
    is_length = field or are_classes or re.search("z0|len", plain(found[0]))
    if not is_length and np.any(values % 1) and not np.any(values % 0.5):
        raise InputError(
            f'{named}: its {found[0]} may be a roughness class, such as 1.5, and no length. Give the lengths in an attribute z0, or if these are metres, set roughness_field = "{found[0]}" under [terrain].'
        )
    reading.facts["Shapes"] = f"{len(areas):,} near the site, with their {found[0]}"
    pairs = zip((each.shape for each in areas), values.tolist(), strict=True)
    return sorted(pairs, key=lambda each: -each[0].area), reading
