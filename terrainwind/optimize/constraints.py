"""Where turbines may stand, how close, and how many."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Bounds
from terrainwind.turbine.types import Layout, TurbineType

ROUNDING = 1e-12


class Spacing(NamedTuple):
    """An ellipse in diameters of the larger rotor, and Chen's safe distance. Both must hold."""

    along: float
    across: float
    east: float = 1.0
    north: float = 0.0
    """The unit vector of the ellipse's `along` axis."""
    vertical: bool = False
    """Whether the difference in hub height counts towards the distance."""
    safe_distance: float = 0.0
    """Times the sum of the two tip heights."""

    @classmethod
    def ellipse(cls, along: float, across: float, grid_direction: float) -> Spacing:
        angle = math.radians(grid_direction)
        return cls(along, across, math.sin(angle), math.cos(angle))

    def least_distance(self, diameter: float, hub_height: float) -> float:
        """Between two equal turbines, in the direction in which it is smallest."""
        return max(
            min(self.along, self.across) * diameter,
            self.safe_distance * (2 * hub_height + diameter),
        )

    def clashes(self, first: Layout, second: Layout, diameters: Array) -> Array:
        """`[first, second]`: whether the two are too close."""
        x, y = first.x[:, None] - second.x, first.y[:, None] - second.y
        own, other = diameters[first.kind][:, None], diameters[second.kind]
        between = gap(self, x, y, first.hub_height[:, None], second.hub_height, own, other)
        return np.asarray(too_close(between))


# What follows is plain arithmetic, which serves arrays here and compiles for pairs in kernels.
Length = Any


class Gap(NamedTuple):
    """Between two turbines. The first three are scaled, so that the ellipse is a ball."""

    along: Length
    across: Length
    up: Length
    radius: Length
    """The radius of that ball."""
    level_squared: Length
    safe: Length
    """The horizontal distance in m2, and the metres that it must be at least."""


def gap(
    rule: Spacing,
    x: Length,
    y: Length,
    hub: Length,
    other_hub: Length,
    diameter: Length,
    other_diameter: Length,
) -> Gap:
    return Gap(
        (x * rule.east + y * rule.north) / rule.along,
        (y * rule.east - x * rule.north) / rule.across,
        rule.vertical * (hub - other_hub) / rule.across,
        np.maximum(diameter, other_diameter),
        x**2 + y**2,
        rule.safe_distance * (hub + other_hub + (diameter + other_diameter) / 2),
    )


def too_close(between: Gap) -> Length:
    along, across, up, radius, level_squared, safe = between
    crowded = along**2 + across**2 + up**2 < (1 - ROUNDING) * radius**2
    return crowded | (level_squared < (1 - ROUNDING) * safe**2)


def stretch(between: Gap) -> float:
    """What the way between two turbines must be multiplied by to keep the spacing exactly."""
    along, across, up, radius, level_squared, safe = between
    crowding = (radius**2 - up**2) / (along**2 + across**2 + ROUNDING)
    return math.sqrt(max(crowding, safe**2 / (level_squared + ROUNDING)))


_ARC_SEGMENTS = 16
PAIRS_AT_ONCE = 1_000_000
ZONES = {
    "exclusions": "an exclusion zone or its setback",
    "setback": "the setback from the boundary",
    "mast_setback": "the setback from a mast",
    "receptor_setback": "the setback from a receptor",
}
"""The kinds of land that turbines keep out of, by the names of their constraints."""


@dataclass(frozen=True)
class Limits:
    """Upper limits, in the order and the units of `SiteConditions`."""

    slope: float = np.inf
    inflow_angle: float = np.inf
    shear: float = np.inf
    turbulence_intensity: float = np.inf
    separation: float = np.inf

    @property
    def any(self) -> bool:
        return bool(np.isfinite(astuple(self)).any())

    @property
    def are_of_ground(self) -> bool:
        """Whether the wind has no part in them."""
        return not replace(self, slope=np.inf).any

    def are_met(self, conditions: Sequence[Array]) -> Array:
        return np.asarray(np.all(np.transpose(conditions) <= astuple(self), axis=1))


@dataclass(frozen=True, eq=False)
class Exclusion:
    shape: BaseGeometry
    setback: float = 0.0
    name: str = "exclusions"
    """One of `ZONES`."""
    is_crossable: bool = False
    """By roads and cables."""


def allowed_region(boundary: BaseGeometry, exclusions: Sequence[Exclusion]) -> BaseGeometry:
    """The boundary less the exclusions and their setbacks."""
    # A buffer's chords cut inside its arcs, so it is widened until they touch them.
    widened = 1 / np.cos(1.5 * np.pi / (4 * _ARC_SEGMENTS))
    zones = [zone.shape.buffer(zone.setback * widened, _ARC_SEGMENTS) for zone in exclusions]
    region = boundary.difference(shapely.union_all(zones)) if zones else boundary
    shapely.prepare(region)
    return region


@dataclass(frozen=True, eq=False)
class Constraints:
    """`fewest` and `most` count new turbines. The capacity, in kW, includes the built ones."""

    types: Sequence[TurbineType]
    boundary: BaseGeometry
    spacing: Spacing
    fewest: int
    most: int
    exclusions: Sequence[Exclusion] = ()
    built: Layout = field(default_factory=lambda: Layout.of([], [], []))
    capacity: float = np.inf
    limits: Limits = field(default_factory=Limits)

    @property
    def bounds(self) -> Bounds:
        return Bounds(*self.boundary.bounds)

    @property
    def names(self) -> list[str]:
        """The names of the limits and zones that a search can do without."""
        limits = [name for name, limit in asdict(self.limits).items() if np.isfinite(limit)]
        return [*limits, *dict.fromkeys(zone.name for zone in self.exclusions)]

    def without(self, names: Collection[str]) -> Constraints:
        kept = {name: limit for name, limit in asdict(self.limits).items() if name not in names}
        zones = [zone for zone in self.exclusions if zone.name not in names]
        return replace(self, limits=Limits(**kept), exclusions=zones)

    @cached_property
    def region(self) -> BaseGeometry:
        return allowed_region(self.boundary, self.exclusions)

    @cached_property
    def diameters(self) -> Array:
        return np.array([kind.diameter for kind in self.types], float)

    @cached_property
    def ratings(self) -> Array:
        return np.array([kind.curve.rated_power for kind in self.types])

    @property
    def spare_capacity(self) -> float:
        return float(self.capacity * (1 + 1e-9) - self.ratings[self.built.kind].sum())

    def clashes(self, first: Layout, second: Layout) -> Array:
        return self.spacing.clashes(first, second, self.diameters)

    @cached_property
    def least_distance(self) -> float:
        return min(
            self.spacing.least_distance(kind.diameter, min(kind.hub_heights)) for kind in self.types
        )

    @cached_property
    def room(self) -> float:
        """A bound on the count: discs of half the spacing cannot overlap, or jut out further."""
        gap = self.least_distance
        return float(self.region.buffer(gap / 2).area / (math.sqrt(3) / 2 * gap**2))

    @property
    def most_with_room(self) -> int:
        """`most`, or fewer if the site or the capacity is full before."""
        room = min(self.room, self.spare_capacity / self.ratings.min())
        return min(self.most, max(math.ceil(room), self.fewest))

    def clear_of(self, positions: Layout, others: Layout) -> Array:
        """Whether each position keeps its distance from all the others."""
        clear, step = np.ones(positions.size, bool), max(PAIRS_AT_ONCE // max(positions.size, 1), 1)
        for first in range(0, others.size, step):
            clear &= ~self.clashes(positions, others.take(slice(first, first + step))).any(axis=1)
        return clear

    def has_room_for(self, positions: Layout) -> Array:
        """Whether each position is in the region and clear of the built turbines."""
        inside = shapely.intersects_xy(self.region, positions.x, positions.y)
        return np.asarray(inside & self.clear_of(positions, self.built))

    def affordable(self, chosen: Layout) -> Array:
        """Per type: whether one more leaves capacity for the turbines that must still follow."""
        following = max(self.fewest - chosen.size - 1, 0) * self.ratings.min()
        return np.asarray(
            self.ratings + following + self.ratings[chosen.kind].sum() <= self.spare_capacity
        )

    def first_fit(
        self, positions: Layout, most: int, takes: Callable[[Layout], bool] | None = None
    ) -> Array:
        """The positions that are kept when each is taken in turn if it fits, and `takes` agrees."""
        free, chosen = np.ones(positions.size, bool), list[int]()
        while len(chosen) < most:
            free &= self.affordable(positions.take(chosen))[positions.kind]
            while takes and free.any() and not takes(positions.take([free.argmax()])):
                free[free.argmax()] = False
            if not free.any():
                break
            chosen.append(int(free.argmax()))
            free &= ~self.clashes(positions, positions.take(chosen[-1:]))[:, 0]
        return np.array(chosen, int)
