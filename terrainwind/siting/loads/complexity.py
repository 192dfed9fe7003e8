"""The complexity of the terrain around a turbine, from planes fitted to the ground."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from terrainwind.wind.series import SECTORS

RADII = (5.0, 10.0, 20.0)
"""Hub heights."""
SLOPE_STEPS, VARIATION_STEPS = (10.0, 15.0, 20.0), (0.02, 0.04, 0.06)
"""Above which the complexity is low, medium and high."""
RINGS, SPOKES = 8, 4
"""The points of each sector."""
POSITIONS_AT_ONCE = 2000


class Complexity(NamedTuple):
    """The worst of the four indices of each kind."""

    slope_index: Array
    """TSI, in degrees."""
    variation_index: Array
    """TVI."""

    @property
    def rank(self) -> Array:
        """The place in `COMPLEXITIES`."""
        return np.maximum(
            np.searchsorted(SLOPE_STEPS, self.slope_index),
            np.searchsorted(VARIATION_STEPS, self.variation_index),
        )


def complexity(terrain: Terrain, positions: Layout, energy: Array, north: float) -> Complexity:
    """`energy` is `[position, sector]`: the share of each 30 degrees, clockwise from `north`."""
    found = np.zeros((2, positions.size))
    if not terrain.elevation.is_uniform:
        for first in range(0, positions.size, POSITIONS_AT_ONCE):
            part = slice(first, first + POSITIONS_AT_ONCE)
            found[:, part] = _indices(terrain, positions.take(part), energy[part], north)
    return Complexity(*found)


def _indices(
    terrain: Terrain, positions: Layout, energy: Array, north: float
) -> tuple[Array, Array]:
    # Each point stands for an equal area.
    distance = np.sqrt((np.arange(RINGS) + 0.5) / RINGS)[:, None]
    aside = 2 * np.pi / SECTORS * ((np.arange(SPOKES) + 0.5) / SPOKES - 0.5)
    sector = (distance * np.exp(1j * aside)).ravel()
    bearings = np.radians(north) + 2 * np.pi * np.arange(SECTORS) / SECTORS
    disc = np.exp(1j * bearings)[:, None] * sector
    slopes, variations = [], []
    for radius in RADII:
        reach, x, y = (
            each[:, None, None] for each in (radius * positions.hub_height, *positions.xy.T)
        )
        ground = terrain.ground(x + reach * disc.imag, y + reach * disc.real) / reach
        gradient, scatter = _plane(sector, ground)
        slopes.append((energy * np.degrees(np.arctan(np.abs(gradient[..., 0])))).sum(axis=1))
        variations.append((energy * scatter).sum(axis=1))
        if radius == RADII[0]:
            gradient, scatter = _plane(disc.ravel(), ground.reshape(positions.size, -1))
            slopes.append(5 / 3 * np.degrees(np.arctan(np.hypot(*gradient.T))))
            variations.append(scatter / 3)
    return np.max(slopes, axis=0), np.max(variations, axis=0)


def _plane(points: Array, ground: Array) -> tuple[Array, Array]:
    """The least-squares gradient over complex `points`, and the ground's deviation from it."""
    terms = np.column_stack([points.real, points.imag, np.ones(len(points))])
    fit = ground @ np.linalg.pinv(terms).T
    return fit[..., :2], (ground - fit @ terms.T).std(axis=-1)
