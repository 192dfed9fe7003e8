"""Candidate positions on a grid over the site."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.turbine.types import Layout, TurbineType

USUAL_POSITIONS = 1600


def usual_grid(region: BaseGeometry, diameter: float) -> tuple[int, int]:
    """About `USUAL_POSITIONS` inside the region, from half a rotor to two rotors apart."""
    step = min(max(math.sqrt(region.area / USUAL_POSITIONS), diameter / 2), 2 * diameter)
    west, south, east, north = region.bounds
    return max(1, round((east - west) / step)), max(1, round((north - south) / step))


def grid_positions(
    bounds: Sequence[float], region: BaseGeometry, grid: tuple[int, int]
) -> tuple[Array, Array]:
    """The centres of a grid's cells in the region, in reading order from the north-west."""
    west, south, east, north = bounds
    columns, rows = grid
    x, y = np.meshgrid(
        west + (np.arange(columns) + 0.5) * (east - west) / columns,
        north - (np.arange(rows) + 0.5) * (north - south) / rows,
    )
    inside = shapely.intersects_xy(region, x, y)
    return x[inside], y[inside]


def options(types: Sequence[TurbineType]) -> tuple[Array, Array]:
    """Every pairing of a hub height with a type."""
    pairs = [(height, kind) for kind, each in enumerate(types) for height in each.hub_heights]
    return np.array([height for height, _ in pairs], float), np.array([kind for _, kind in pairs])


def option_count(types: Sequence[TurbineType]) -> int:
    return sum(len(kind.hub_heights) for kind in types)


def with_options(x: Array, y: Array, types: Sequence[TurbineType]) -> Layout:
    """Each position with each option in turn."""
    heights, kinds = options(types)
    return Layout.of(
        np.repeat(x, len(kinds)),
        np.repeat(y, len(kinds)),
        np.tile(heights, len(x)),
        np.tile(kinds, len(x)),
    )


def candidate_estimate(rules: Constraints, grid: tuple[int, int]) -> float:
    """How many positions times options there are, from areas alone."""
    inside = rules.region.area / rules.boundary.envelope.area
    return math.prod(grid) * inside * option_count(rules.types)


def positions_with_room(rules: Constraints, grid: tuple[int, int]) -> Layout:
    """The grid's positions with every option, within the region and clear of built turbines."""
    positions = with_options(*grid_positions(rules.bounds, rules.region, grid), rules.types)
    return positions.take(np.flatnonzero(rules.has_room_for(positions)))
