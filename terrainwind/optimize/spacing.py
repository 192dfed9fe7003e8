"""How close two turbines may stand."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.types import Layout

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
