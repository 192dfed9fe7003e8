"""Checks a finished layout against every constraint, sharing no geometry with the search."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from itertools import combinations

import numpy as np
from shapely import Point

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.optimize.constraints import ZONES, Constraints
from terrainwind.siting.loads.suitability import all_pass
from terrainwind.siting.plan import ROADS
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.names import labels, turbine_names
from terrainwind.turbine.types import Layout

TOLERANCE = 0.001  # m
ROUNDING = 1e-6


def violations(new: Layout, rules: Constraints, conditions: Sequence[Array]) -> list[str]:
    """List the constraints that new turbines break in these site `conditions`, except the count."""
    names = labels(turbine_names(new, rules.built))
    found = [*_misplaced(new, rules, names), *_crowded(new, rules, names)]
    for (name, limit), values in zip(asdict(rules.limits).items(), conditions, strict=True):
        found += [
            f"turbine {names[n]} has a {name.replace('_', ' ')} of {value:.3g}, over the limit of {limit:g}"
            for n, value in enumerate(values)
            if value > limit + 1e-9
        ]
    for name, tip in zip(names, new.hub_height + rules.diameters[new.kind] / 2, strict=False):
        if tip > rules.max_tip_height + TOLERANCE:
            found.append(
                f"turbine {name} has a tip height of {tip:g} m, over the limit of {rules.max_tip_height:g} m"
            )
    if not rules.may_mix and len(set(zip(new.kind, new.hub_height, strict=True))) > 1:
        found.append("the new turbines are not all of one type at one height")
    capacity = sum(rules.types[kind].curve.rated_power for kind in (*new.kind, *rules.built.kind))
    if capacity > rules.capacity * (1 + 1e-9):
        found.append(f"the capacity of {capacity:g} kW is over the cap of {rules.capacity:g} kW")
    return found


def siting_violations(farm: SitedFarm, names: Collection[str]) -> list[str]:
    """List the siting constraints that a project breaks, by the full calculations.

    What the existing turbines break by themselves is left out.
    """
    finders = {
        SUITABILITY: _unsuitable,
        NOISE: _too_loud,
        FLICKER: _too_shaded,
        ROADS: _unreachable,
    }
    return [each for name in names for each in finders[name](farm)]


def _unsuitable(farm: SitedFarm) -> Iterator[str]:
    counts = np.ones(farm.layout.size, bool)
    if farm.existing:
        counts[farm.new.size :] = all_pass(farm.existing.uncurtailed.checks)
    for name, check in farm.checks.items():
        for n in np.flatnonzero(check.fails & counts):
            yield f"turbine {farm.labels[n]} fails its class in {name.replace('_', ' ')}, with {check.value[n]:.3g} against {check.limit[n]:.3g}"


def _too_loud(farm: SitedFarm) -> Iterator[str]:
    if (at := farm.plan.receptors) and farm.noise:
        _, periods, speeds = index = farm.noise.critical()
        noise, when = farm.noise.at(index), farm.noise.in_words(periods, speeds)
        units = np.array([f"dB(A){each}" for each in when], object)
        yield from _over(at.name, noise.is_over & ~noise.was_over, noise.total, noise.limit, units)
        units += " from the new turbines alone"
        yield from _over(
            at.name, noise.is_over & noise.was_over, noise.project, noise.allowed, units
        )


def _too_shaded(farm: SitedFarm) -> Iterator[str]:
    if (at := farm.plan.receptors) and (found := farm.flicker):
        by_year, by_day = farm.flicker_excess
        units = np.full(at.size, "hours of flicker a year")
        yield from _over(at.name, by_year, found.hours, at.max_flicker_hours, units)
        units = np.full(at.size, "minutes of flicker in a day")
        yield from _over(
            at.name, by_day.sum(axis=1), found.worst_minutes, at.max_flicker_minutes, units
        )


def _over(
    names: Array, is_over: Array, values: Array, limits: Array, units: Array
) -> Iterator[str]:
    for n in np.flatnonzero(is_over):
        yield f"the receptor {str(names[n])!r} has {values[n]:.4g} {units[n]}, over its limit of {limits[n]:g}"


def _unreachable(farm: SitedFarm) -> Iterator[str]:
    yield from (f"no road reaches turbine {farm.labels[n]}" for n in farm.unreached)
    for road in farm.roads:
        if farm.plan.roads and road.steepest_grade > farm.plan.roads.rules.max_grade + ROUNDING:
            yield f"the road to turbine {farm.labels[road.turbine]} has a grade of {road.steepest_grade:.1%}"


def _misplaced(new: Layout, rules: Constraints, names: Sequence[str]) -> Iterator[str]:
    for name, x, y in zip(names, new.x, new.y, strict=False):
        point = Point(x, y)
        if (outside := rules.boundary.distance(point)) > TOLERANCE:
            yield f"turbine {name} is {outside:.4g} m outside the site"
        for zone in rules.exclusions:
            deep_inside = zone.shape.contains(point.buffer(TOLERANCE))
            if deep_inside or zone.shape.distance(point) < zone.setback - TOLERANCE:
                yield f"turbine {name} is in {ZONES[zone.name]}"


def _crowded(new: Layout, rules: Constraints, names: Sequence[str]) -> Iterator[str]:
    rule = rules.spacing
    axis = math.atan2(rule.north, rule.east)
    pairs = combinations(enumerate(zip(*new.joined(rules.built), strict=True)), 2)
    for (first, (x1, y1, hub1, kind1)), (second, (x2, y2, hub2, kind2)) in pairs:
        if first >= new.size:
            return
        one, other = rules.types[kind1].diameter, rules.types[kind2].diameter
        level, angle = math.hypot(x2 - x1, y2 - y1), math.atan2(y2 - y1, x2 - x1) - axis
        per_diameter = math.hypot(math.cos(angle) / rule.along, math.sin(angle) / rule.across)
        radius = max(one, other) / per_diameter
        distance = math.hypot(level, hub2 - hub1) if rule.vertical else level
        safe = rule.safe_distance * (hub1 + one / 2 + hub2 + other / 2)
        if distance < radius - TOLERANCE or level < safe - TOLERANCE:
            gap = f"{level:.1f} m apart, and need {max(radius, safe):.1f} m"
            yield f"turbines {names[first]} and {names[second]} are {gap}"
