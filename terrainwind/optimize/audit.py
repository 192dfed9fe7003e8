"""Checks a finished layout against every constraint, sharing no geometry with the search."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from itertools import combinations

import numpy as np
from shapely import Point

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import ZONES, Constraints
from terrainwind.siting.loads.suitability import all_pass
from terrainwind.siting.plan import FLICKER, NOISE, ROADS, SUITABILITY
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.types import Layout

TOLERANCE = 0.001  # m
ROUNDING = 1e-6


def violations(new: Layout, rules: Constraints, conditions: Sequence[Array]) -> list[str]:
    """List the constraints that new turbines break in these site `conditions`, except the count."""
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


def siting_violations(
    farm: SitedFarm, names: Collection[str], spares_built: bool = False
) -> list[str]:
    """List the siting constraints that a farm breaks, by the full calculations.

    `spares_built` leaves out what the built turbines break by themselves.
    """
    before = SitedFarm(farm.siting, farm.new.take([]), farm.built)
    exempt = before if spares_built and farm.built.size else None
    finders = {
        SUITABILITY: _unsuitable,
        NOISE: _too_loud,
        FLICKER: _too_shaded,
        ROADS: _unreachable,
    }
    return [each for name in names for each in finders[name](farm, exempt)]


def _unsuitable(farm: SitedFarm, exempt: SitedFarm | None) -> Iterator[str]:
    counts = np.ones(farm.layout.size, bool)
    if exempt:
        counts[farm.new.size :] = all_pass(exempt.checks)
    for name, check in farm.checks.items():
        for n in np.flatnonzero(check.fails & counts):
            yield f"turbine {n + 1} fails its class in {name.replace('_', ' ')}, with {check.value[n]:.3g} against {check.limit[n]:.3g}"


def _too_loud(farm: SitedFarm, exempt: SitedFarm | None) -> Iterator[str]:
    if (at := farm.plan.receptors) and farm.noise is not None:
        before = exempt.noise if exempt else None
        yield from _over(at.name, farm.noise, at.max_noise, before, "dB(A)")


def _too_shaded(farm: SitedFarm, exempt: SitedFarm | None) -> Iterator[str]:
    if (at := farm.plan.receptors) and (found := farm.flicker):
        hours, minutes, _ = (exempt and exempt.flicker) or (None, None, None)
        unit = "hours of flicker a year"
        yield from _over(at.name, found.hours, at.max_flicker_hours, hours, unit)
        unit = "minutes of flicker in a day"
        yield from _over(at.name, found.worst_minutes, at.max_flicker_minutes, minutes, unit)


def _over(
    names: Array, values: Array, limits: Array, before: Array | None, unit: str
) -> Iterator[str]:
    allowed = limits if before is None else np.maximum(limits, before)
    for n in np.flatnonzero(values > allowed + ROUNDING):
        yield f"the receptor {str(names[n])!r} has {values[n]:.4g} {unit}, over its limit of {limits[n]:g}"


def _unreachable(farm: SitedFarm, _: SitedFarm | None) -> Iterator[str]:
    yield from (f"no road reaches turbine {n + 1}" for n in farm.unreached)
    for road in farm.roads:
        if farm.plan.roads and road.steepest_grade > farm.plan.roads.rules.max_grade + ROUNDING:
            yield f"the road to turbine {road.turbine + 1} has a grade of {road.steepest_grade:.1%}"


def _misplaced(new: Layout, rules: Constraints) -> Iterator[str]:
    for number, (x, y) in enumerate(zip(new.x, new.y, strict=True), 1):
        point = Point(x, y)
        if (outside := rules.boundary.distance(point)) > TOLERANCE:
            yield f"turbine {number} is {outside:.4g} m outside the site"
        for zone in rules.exclusions:
            deep_inside = zone.shape.contains(point.buffer(TOLERANCE))
            if deep_inside or zone.shape.distance(point) < zone.setback - TOLERANCE:
                yield f"turbine {number} is in {ZONES[zone.name]}"


def _crowded(new: Layout, rules: Constraints) -> Iterator[str]:
    rule = rules.spacing
    axis = math.atan2(rule.north, rule.east)
    pairs = combinations(enumerate(zip(*new.joined(rules.built), strict=True), 1), 2)
    for (first, (x1, y1, hub1, kind1)), (second, (x2, y2, hub2, kind2)) in pairs:
        if first > new.size:
            return
        one, other = rules.types[kind1].diameter, rules.types[kind2].diameter
        level, angle = math.hypot(x2 - x1, y2 - y1), math.atan2(y2 - y1, x2 - x1) - axis
        per_diameter = math.hypot(math.cos(angle) / rule.along, math.sin(angle) / rule.across)
        radius = max(one, other) / per_diameter
        distance = math.hypot(level, hub2 - hub1) if rule.vertical else level
        safe = rule.safe_distance * (hub1 + one / 2 + hub2 + other / 2)
        if distance < radius - TOLERANCE or level < safe - TOLERANCE:
            gap = f"{level:.1f} m apart, and need {max(radius, safe):.1f} m"
            yield f"turbines {first} and {second} are {gap}"
