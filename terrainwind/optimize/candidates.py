"""Candidate positions on a grid over the site."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.turbine.types import Layout, TurbineType

DEFAULT_POSITIONS = 1600


def usual_grid(region: BaseGeometry, diameter: float) -> tuple[int, int]:
    """Choose columns and rows for about `DEFAULT_POSITIONS`, half a rotor to two rotors apart."""
    step = min(max(math.sqrt(region.area / DEFAULT_POSITIONS), diameter / 2), 2 * diameter)
    west, south, east, north = region.bounds
    return max(1, round((east - west) / step)), max(1, round((north - south) / step))


def options(types: Sequence[TurbineType]) -> tuple[Array, Array]:
    """Return every pairing of a hub height with a type that is on offer, as two arrays."""
    pairs = [
        (height, kind)
        for kind, each in enumerate(types)
        if each.is_on_offer
        for height in each.hub_heights
    ]
    return np.array([height for height, _ in pairs], float), np.array([kind for _, kind in pairs])


def candidate_estimate(rules: Constraints, grid: tuple[int, int]) -> float:
    """Estimate the number of positions times options, from areas alone."""
    inside = rules.region.area / rules.boundary.envelope.area
    return math.prod(grid) * inside * len(options(rules.types)[0])


def candidate_positions(rules: Constraints, grid: tuple[int, int]) -> Layout:
    """Return the grid's cell centres that are in the region and clear of built turbines.

    They are in reading order from the north-west, each with every option in turn.
    """
    (west, south, east, north), (columns, rows) = rules.bounds, grid
    x, y = np.meshgrid(
        west + (np.arange(columns) + 0.5) * (east - west) / columns,
        north - (np.arange(rows) + 0.5) * (north - south) / rows,
    )
    inside = shapely.intersects_xy(rules.region, x, y)
    every = np.broadcast_arrays(x[inside, None], y[inside, None], *options(rules.types))
    positions = Layout.of(*map(np.ravel, every))
    return positions.take(np.flatnonzero(rules.has_room_for(positions)))
