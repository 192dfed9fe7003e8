"""The receptors, contours, roads and cables of a farm, as features of a map."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from terrainwind.formats.exports.features import MapFeature
from terrainwind.formats.stored.siting_json import ReceptorFigures, SitingFigures
from terrainwind.siting.sited_farm import SitedFarm


def receptor_features(receptors: Sequence[ReceptorFigures]) -> list[MapFeature]:
    return [
        MapFeature("receptor", each["name"], shapely.Point(each["x"], each["y"]), each)
        for each in receptors
    ]


def surroundings(farm: SitedFarm, figures: SitingFigures) -> list[MapFeature]:
    found = receptor_features(figures["receptors"])
    if plan := farm.plan.cables:
        found.append(MapFeature("substation", "Substation", shapely.Point(plan.substation), {}))
    for kind, name, lines, rows in (
        ("road", "Road to", [each.line for each in farm.roads], figures["roads"]),
        ("cable", "Cable from", [each.line for each in farm.cables], figures["cables"]),
    ):
        found += [
            MapFeature(kind, f"{name} T{row['turbine']}", shapely.LineString(line[:, :2]), row)
            for line, row in zip(lines, rows, strict=True)
            if len(line) > 1
        ]
    for kind, unit, contours in (
        ("noise", "dB(A)", farm.noise_contours),
        ("flicker", "hours of flicker a year", farm.flicker_contours),
    ):
        found += [
            MapFeature(kind, f"{level:g} {unit}", shapely.MultiLineString(lines), {"level": level})
            for level, lines in contours
        ]
    return found
