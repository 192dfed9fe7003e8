"""Generalized climates (.lib, .gwc): sectors over flat ground, by roughness and by height."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.records import Records, parse_numbers
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, require_sectors
from terrainwind.formats.xml_file import XmlPart
from terrainwind.terrain.surface import WATER_ROUGHNESS
from terrainwind.wind.generalized import USUAL_LATITUDE, GeneralizedClimate
from terrainwind.wind.weibull import Weibull

LARGEST_ATLAS = 5_000_000
"""Bytes."""
USUAL_HEIGHT = 100.0


def read_lib(path: Path, request: WindRequest) -> WindFile:
    records = Records(path, titled=True, largest=LARGEST_ATLAS)
    counts = records.leading("the numbers of roughnesses, heights and sectors", 3)
    if any(count % 1 or not 1 <= count <= 360 for count in counts):
        raise records.error("expected the numbers of roughnesses, heights and sectors")
    classes, levels, sectors = map(int, counts)
    roughness = np.array(records.wrapped("the roughness lengths", classes))
    heights = np.array(records.wrapped("the heights", levels))
    roses: list[Array] = []
    for _ in roughness:
        frequency = records.wrapped("each sector's frequency", sectors)
        for _ in heights:
            scale, shape = (records.wrapped(f"each sector's {name}", sectors) for name in "Ak")
            roses.append(np.array([np.divide(frequency, 100), scale, shape]))
    if records:
        records.text("its end")
        raise records.error("there are more rows than its second line counts")
    table, directions = (
        np.reshape(roses, (classes, levels, 3, sectors)),
        np.arange(sectors) * 360 / sectors,
    )
    wind = _at_site(path, ".lib", roughness, heights, table, directions, request)
    stated = re.search(r"<coordinates>(.*?)</", records.title)
    place = (parse_numbers(stated[1]) if stated else None) or []
    return replace(wind, degrees=(place[0], place[1]) if len(place) > 1 else None)


def read_gwc(path: Path, request: WindRequest) -> WindFile:
    names, roses = ("SectorFrequency", "WeibullA", "WeibullK", "CentreAngleDegrees"), {}
    parts = list(XmlPart.of(path).all("WindAtlasWeibullWindRose"))
    for rose in parts:
        sectors = [[each.number(name) for name in names] for each in rose.all("WeibullWind")]
        roses[rose.number("RoughnessLength"), rose.number("ReferenceHeight")] = np.transpose(
            sectors
        )
    roughness, heights = (np.unique([key[axis] for key in roses]) for axis in (0, 1))
    shapes = {rose.shape for rose in roses.values()}
    if (
        not len(parts) == len(roses) == len(roughness) * len(heights)
        or len(shapes - {(0,)}) != 1
        or (0,) in shapes
    ):
        raise InputError(
            f"{path} must hold one rose of the same sectors for each roughness and height. Export it again."
        )
    table = np.array([[roses[length, height] for height in heights] for length in roughness])
    return _at_site(
        path, ".gwc", roughness, heights, table[:, :, :3], table[0, 0, 3] % 360, request
    )


def _at_site(
    path: Path,
    kind: str,
    roughness: Array,
    heights: Array,
    table: Array,
    directions: Array,
    request: WindRequest,
) -> WindFile:
    """`table[roughness, height]` has frequency, A and k, each linear in ln z."""
    lengths = np.maximum(roughness, WATER_ROUGHNESS)
    if heights[0] <= 0 or any(np.any(np.diff(axis) <= 0) for axis in (lengths, heights)):
        raise InputError(
            f"{path}: its roughness lengths and its heights must rise. Export it again."
        )
    require_sectors(path, table[:, :, 0], Weibull(table[:, :, 1], table[:, :, 2]))
    latitude = request.degrees[1] if request.degrees else USUAL_LATITUDE
    climate = GeneralizedClimate(directions, lengths, heights, table, latitude)
    height = request.height or float(climate.within(USUAL_HEIGHT))
    if height != climate.within(height):
        raise InputError(
            f"{path} has the wind from {heights[0]:g} to {heights[-1]:g} m. Remove height under [wind]."
        )
    reading = Reading(KINDS[kind].name)
    reading.facts["Tables"] = (
        f"for roughness lengths of {listed(roughness.tolist())} m and heights of {listed(heights.tolist())} m"
    )
    frequency, weibull = climate.over(request.roughness, height)
    return WindFile(
        directions,
        frequency,
        None,
        weibull,
        height,
        reading=reading,
        generalized=climate,
        model="atlas",
    )
