"""Starting layouts of a skewed lattice, with or without a ring along the edge.

Where wakes decide, as on flat ground, such layouts are far better than any found from disorder,
since a lattice can keep all its rows out of the wind directions at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import map_coordinates
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.optimize.methods.anneal.cooling import Annealer, Scored
from terrainwind.optimize.methods.anneal.signed_distance import SignedDistance, edge_distance
from terrainwind.optimize.proxy.region import Outline, on_edge, pulled_inside
from terrainwind.optimize.proxy.tables import DirectionIndex
from terrainwind.optimize.repair import feasible_part
from terrainwind.turbine.types import Layout

GAPS, OVERHANGS, RING_DENSITIES = (0.3, 0.85), (0.0, 0.45), (0.9, 2.2)
"""In mean distances between turbines: from a ring to the lattice, how far a lattice without one
reaches over the edge, and the turbines on each such length of a ring."""
FOLDS = 2, 3, 4, 6  # the rotations that a lattice can have
MAX_ASYMMETRY = 0.01
"""The share of a region's area that may miss its own turned image."""

TRIES_PER_TURBINE = 10


class LatticeSite(NamedTuple):
    outline: Outline
    edge: SignedDistance
    centre: Array

    @classmethod
    def of(cls, region: BaseGeometry, outline: Outline) -> LatticeSite:
        return cls(outline, edge_distance(outline), shapely.get_coordinates(region.centroid)[0])

    def area_within(self, metres: float) -> float:
        """Return the area of the points that are at least so far inside."""
        return max(int((self.edge.metres < -metres).sum()), 1) / self.edge.per_metre**2


def symmetries(region: BaseGeometry, bearings: DirectionIndex) -> list[int]:
    """List the folds of rotation that map both the region and the wind directions to themselves."""
    directions = bearings.east + 1j * bearings.north

    def holds(folds: int) -> bool:
        turned = directions * np.exp(2j * np.pi / folds)
        missed = region.difference(rotate(region, 360 / folds, "centroid")).area
        is_even = np.abs(turned[:, None] - directions).min(axis=1).max() < 1e-3
        return bool(is_even and missed < MAX_ASYMMETRY * region.area)

    return list(filter(holds, FOLDS))


def random_lattice(
    site: LatticeSite, random: np.random.Generator, count: int, folds: int = 1
) -> Array:
    """Return the points `[turbine, 2]` of a random lattice. Some may lie just outside.

    Each `folds` in turn are images of one point, turned about the centre. The rest are near that.
    """
    mean_distance = math.sqrt(site.area_within(0) / count)
    ring, gap = 0, -random.uniform(*OVERHANGS) * mean_distance
    if random.random() < 0.5:
        ring = int(random.uniform(*RING_DENSITIES) * site.outline.lengths[-1] / mean_distance)
        ring, gap = min(ring, count) // folds * folds, random.uniform(*GAPS) * mean_distance
    shares = (np.arange(ring) + random.random()) / max(ring, 1)
    points = np.array([complex(*on_edge(site.outline, share)) for share in shares], complex)
    centre = complex(*site.centre)
    if inner := count - ring:
        scale = max(math.sqrt(site.area_within(gap) / inner), mean_distance / 2)
        points = np.append(points, _innermost(site, scale * _basis(random, folds), inner))
    if folds > 1:
        nearest = np.argsort(np.abs(points - centre), kind="stable")
        rest, outer = np.split(points[nearest] - centre, [count % folds])
        sector = np.argsort(np.angle(outer * _turn(random.random())))[: count // folds]
        points = centre + np.append(np.outer(outer[sector], _turn(np.arange(folds) / folds)), rest)
    return np.column_stack([points.real, points.imag])


def _turn(turns: Array | float) -> Array:
    return np.asarray(np.exp(2j * np.pi * turns))


def _basis(random: np.random.Generator, folds: int) -> Array:
    """Draw two steps that span a cell of unit area, and an offset from the centre, all complex."""
    aspect, skew = random.uniform(1, 3), random.uniform(-0.5, 0.5)
    shift = random.random(2) if folds == 1 else random.integers(2, size=2) / 2
    if folds == 4:
        aspect, skew, shift = 1.0, 0.0, np.full(2, shift[0])
    elif folds > 2:
        aspect, skew, shift = math.sqrt(0.75), 0.5, np.full(2, shift[0] * 2 / 3 * (folds == 3))
    steps = np.array([1, skew + 1j * aspect]) / math.sqrt(aspect) * _turn(random.random())
    return np.append(steps, steps @ shift)


def _innermost(site: LatticeSite, basis: Array, count: int) -> Array:
    """Return the `count` points of a lattice that lie furthest inside."""
    edge, (first, second, offset) = site.edge, basis
    width = math.hypot(*edge.metres.shape[1:]) / edge.per_metre
    height = abs((first * second.conjugate()).imag) / max(abs(first), abs(second))
    reach = max(math.ceil(0.6 * width / height), math.isqrt(count))
    steps = np.arange(-reach, reach + 1)
    points = (complex(*site.centre) + offset + steps[:, None] * first + steps * second).ravel()
    places = (points - complex(edge.x0, edge.y0)) * edge.per_metre
    outside = map_coordinates(edge.metres[0], [places.real, places.imag], order=1, cval=width)
    return points[np.argsort(outside, kind="stable")[:count]]


def all_alike(layout: Layout) -> Layout:
    """Give all turbines the layout's commonest hub height and type."""
    options = np.column_stack([layout.hub_height, layout.kind])
    pairs, uses = np.unique(options, axis=0, return_counts=True)
    return Layout.of(layout.x, layout.y, *pairs[uses.argmax()])


class LatticeTrials:
    """Random tries with as many turbines as `like`, all of its commonest option."""

    def __init__(self, annealer: Annealer, like: Layout) -> None:
        self._annealer, rules = annealer, annealer.search.rules
        self._count, alike = max(like.size, rules.fewest), all_alike(like)
        self._option = alike.hub_height[0], alike.kind[0]
        self._site = LatticeSite.of(rules.region, annealer.proxy.problem.outline)

    def best(self, keep: int, until: float) -> list[Layout]:
        """Try random lattices until the share `until` of the budget is spent, and keep the best."""
        annealer, search, site = self._annealer, self._annealer.search, self._site
        found: list[Scored] = []
        for _ in range(TRIES_PER_TURBINE * self._count):
            if not search.has_budget() or search.spent >= until:
                break
            search.evaluations += self._count
            points = random_lattice(site, search.random, self._count)
            x, y = np.transpose([pulled_inside(site.outline, *point) for point in points])
            farm, fitness = annealer.proxy.farm(Layout.of(x, y, *self._option), trusted=False)
            if farm.used[0] >= annealer.proxy.problem.rules.fewest:
                found.append(Scored(fitness, annealer.proxy.layout(farm.rows)))
        best = [each.layout for each in sorted(found, key=lambda each: -each.fitness)[:keep]]
        return (
            [feasible_part(search.problem, each) for each in best]
            if search.problem.compliance
            else best
        )
