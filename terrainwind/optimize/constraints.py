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
from terrainwind.turbine.types import Layout, TurbineType, on_offer

ROUNDING = 1e-12

_ARC_SEGMENTS = 16
PAIRS_AT_ONCE = 1_000_000
ZONES = {
    "exclusions": "an exclusion zone or its setback",
    "setback": "the setback from the boundary",
    "mast_setback": "the setback from a mast",
    "receptor_setback": "the setback from a receptor",
}
"""The kinds of land that turbines keep out of, by the names of their constraints."""


class Spacing(NamedTuple):
    """The least distance between two turbines: an ellipse, and Chen's safe distance.

    For turbines that are `a` metres apart along the ellipse's axis and `c` across it, with the
    larger diameter D and the tip heights `t_1` and `t_2`, both must hold::

        (a / along)^2 + (c / across)^2 >= D^2
        sqrt(a^2 + c^2) >= safe_distance (t_1 + t_2)

    Attributes:
        along: The ellipse's semi-axis along its direction, in rotor diameters.
        across: Its other semi-axis.
        east: The eastward part of the unit vector of its direction.
        north: The northward part.
        vertical: Whether the difference in hub height counts, as a distance across does.
        safe_distance: A multiple of the sum of the two tip heights.
    """

    along: float
    across: float
    east: float = 1.0
    north: float = 0.0
    vertical: bool = False
    safe_distance: float = 0.0

    @classmethod
    def ellipse(cls, along: float, across: float, grid_direction: float) -> Spacing:
        angle = math.radians(grid_direction)
        return cls(along, across, math.sin(angle), math.cos(angle))


# What follows is plain arithmetic, which serves arrays here and compiles for pairs in kernels.
Length = Any


class Gap(NamedTuple):
    """The offset between two turbines, scaled so that the spacing's ellipse is a ball."""

    along: Length
    across: Length
    up: Length
    radius: Length  # the radius of that ball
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
    """Return the factor on the distance between two turbines that keeps the spacing exactly."""
    along, across, up, radius, level_squared, safe = between
    crowding = (radius**2 - up**2) / (along**2 + across**2 + ROUNDING)
    return math.sqrt(max(crowding, safe**2 / (level_squared + ROUNDING)))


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
    def is_slope_only(self) -> bool:
        """Whether only the slope is limited, so that no flow need be sampled."""
        return not replace(self, slope=np.inf).any


@dataclass(frozen=True, eq=False)
class Exclusion:
    shape: BaseGeometry
    setback: float = 0.0
    name: str = "exclusions"
    """One of `ZONES`."""
    is_crossable: bool = False
    """Whether roads and cables may cross it."""


def allowed_region(boundary: BaseGeometry, exclusions: Sequence[Exclusion]) -> BaseGeometry:
    """Return the boundary less the exclusions and their setbacks."""
    # A buffer's chords cut inside its arcs, so it is widened until they touch them.
    widened = 1 / np.cos(1.5 * np.pi / (4 * _ARC_SEGMENTS))
    zones = [zone.shape.buffer(zone.setback * widened, _ARC_SEGMENTS) for zone in exclusions]
    region = boundary.difference(shapely.union_all(zones)) if zones else boundary
    shapely.prepare(region)
    return region


@dataclass(frozen=True, eq=False)
class Constraints:
    """Where turbines may stand, how close together, and how many.

    `fewest` and `most` count new turbines. The capacity, in kW, includes the built ones.
    """

    types: Sequence[TurbineType]
    boundary: BaseGeometry
    spacing: Spacing
    fewest: int
    most: int
    exclusions: Sequence[Exclusion] = ()
    built: Layout = field(default_factory=lambda: Layout.of([], [], []))
    capacity: float = np.inf
    limits: Limits = field(default_factory=Limits)
    max_tip_height: float = np.inf
    may_mix: bool = True
    """A search keeps both by what `types` offers."""

    @property
    def bounds(self) -> Bounds:
        return Bounds(*self.boundary.bounds)

    @property
    def extent(self) -> Array:
        """The width and the height of `bounds`, in m."""
        west, south, east, north = self.bounds
        return np.array([east - west, north - south])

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

    @cached_property
    def offered(self) -> Array:
        """Whether new turbines may be of each type."""
        return np.array([kind.is_on_offer for kind in self.types])

    @cached_property
    def least_rating(self) -> float:
        return float(self.ratings[self.offered].min())

    @property
    def spare_capacity(self) -> float:
        return float(self.capacity * (1 + 1e-9) - self.ratings[self.built.kind].sum())

    def clashes(self, first: Layout, second: Layout) -> Array:
        """Tell whether two turbines are too close, as `[first, second]`."""
        x, y = first.x[:, None] - second.x, first.y[:, None] - second.y
        hubs = first.hub_height[:, None], second.hub_height
        own, other = self.diameters[first.kind][:, None], self.diameters[second.kind]
        return too_close(gap(self.spacing, x, y, *hubs, own, other))

    @cached_property
    def least_distance(self) -> float:
        """The smallest distance in m that the spacing allows between two new turbines."""
        ellipse, safe = min(self.spacing.along, self.spacing.across), self.spacing.safe_distance
        return min(
            max(ellipse * kind.diameter, safe * (2 * min(kind.hub_heights) + kind.diameter))
            for kind in on_offer(self.types)
        )

    @cached_property
    def room(self) -> float:
        """A bound on the count: discs of half the spacing cannot overlap, or jut out further."""
        gap = self.least_distance
        return float(self.region.buffer(gap / 2).area / (math.sqrt(3) / 2 * gap**2))

    @property
    def most_with_room(self) -> int:
        """`most`, or fewer if the site or the capacity is full before."""
        room = min(self.room, self.spare_capacity / self.least_rating)
        return min(self.most, max(math.ceil(room), self.fewest))

    def clear_of(self, positions: Layout, others: Layout) -> Array:
        """Tell whether each position keeps its distance from all the others."""
        clear, step = np.ones(positions.size, bool), max(PAIRS_AT_ONCE // max(positions.size, 1), 1)
        for first in range(0, others.size, step):
            clear &= ~self.clashes(positions, others.take(slice(first, first + step))).any(axis=1)
        return clear

    def has_room_for(self, positions: Layout) -> Array:
        """Tell whether each position is in the region and clear of the built turbines."""
        inside = shapely.intersects_xy(self.region, positions.x, positions.y)
        return inside & self.clear_of(positions, self.built)

    def affordable(self, chosen: Layout) -> Array:
        """Tell for each type whether one more leaves capacity for the turbines still to come."""
        following = max(self.fewest - chosen.size - 1, 0) * self.least_rating
        return self.ratings + following + self.ratings[chosen.kind].sum() <= self.spare_capacity

    def first_fit(
        self, positions: Layout, most: int, try_add: Callable[[Layout], bool] | None = None
    ) -> Array:
        """Take each position in turn if it fits and `try_add` agrees, and return their indices."""
        free, chosen = np.ones(positions.size, bool), list[int]()
        while len(chosen) < most:
            free &= self.affordable(positions.take(chosen))[positions.kind]
            while try_add and free.any() and not try_add(positions.take([free.argmax()])):
                free[free.argmax()] = False
            if not free.any():
                break
            chosen.append(int(free.argmax()))
            free &= ~self.clashes(positions, positions.take(chosen[-1:]))[:, 0]
        return np.array(chosen, int)
