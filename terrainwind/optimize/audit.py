"""Checks a finished layout against every constraint, sharing no geometry with the search."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import combinations

from shapely import Point

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.turbine.types import Layout

TOLERANCE = 0.001
"""Metres."""


def violations(new: Layout, rules: Constraints, conditions: Sequence[Array]) -> list[str]:
    """What is wrong with the new turbines, whose site `conditions` are given. Counts aside."""
    found = [*_misplaced(new, rules), *_crowded(new, rules)]
    for (name, limit), values in zip(asdict(rules.limits).items(), conditions, strict=True):
        found += [
            f"turbine {number} has a {name.replace('_', ' ')} of {value:.3g}, over the limit of {limit:g}"
            for number, value in enumerate(values, 1)
            if value > limit + 1e-9
        ]
    capacity = sum(rules.types[kind].curve.rated_power for kind in (*new.kind, *rules.built.kind))
    if capacity > rules.capacity * (1 + 1e-9):
        found.append(f"the capacity of {capacity:g} kW is over the cap of {rules.capacity:g} kW")
    return found


def _misplaced(new: Layout, rules: Constraints) -> Iterator[str]:
    for number, (x, y) in enumerate(zip(new.x, new.y, strict=True), 1):
        point = Point(x, y)
        if (outside := rules.boundary.distance(point)) > TOLERANCE:
            yield f"turbine {number} is {outside:.4g} m outside the site"
        for zone in rules.exclusions:
            deep_inside = zone.shape.contains(point.buffer(TOLERANCE))
            if deep_inside or zone.shape.distance(point) < zone.setback - TOLERANCE:
                yield f"turbine {number} is in an exclusion zone or its setback"


def _crowded(new: Layout, rules: Constraints) -> Iterator[str]:
    rule = rules.spacing
    axis = math.atan2(rule.north, rule.east)
    turbines = enumerate(zip(*new.joined(rules.built), strict=True), 1)
    for (first, (x1, y1, hub1, kind1)), (second, (x2, y2, hub2, kind2)) in combinations(
        turbines, 2
    ):
        if first > new.size:
            return
        one, other = rules.types[kind1].diameter, rules.types[kind2].diameter
        level, angle = math.hypot(x2 - x1, y2 - y1), math.atan2(y2 - y1, x2 - x1) - axis
        radius = max(one, other) / math.hypot(
            math.cos(angle) / rule.along, math.sin(angle) / rule.across
        )
        distance = math.hypot(level, hub2 - hub1) if rule.vertical else level
        safe = rule.safe_distance * (hub1 + one / 2 + hub2 + other / 2)
        if distance < radius - TOLERANCE or level < safe - TOLERANCE:
            gap = f"{level:.1f} m apart, and need {max(radius, safe):.1f} m"
            yield f"turbines {first} and {second} are {gap}"
