"""The complexity of the terrain around a turbine, from planes fitted to the ground."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from terrainwind.wind.series import SECTORS

RADII = (5.0, 10.0, 20.0)
"""The radii of the sectors, in hub heights."""
SLOPE_LIMITS, VARIATION_LIMITS = (10.0, 15.0, 20.0), (0.02, 0.04, 0.06)
"""The TSI and TVI above which the complexity is low, medium and high."""
RINGS, SPOKES = 8, 4
"""The ground of a sector is sampled where these cross."""
POSITIONS_AT_ONCE = 2000


class Complexity(NamedTuple):
    """The terrain slope and variation indices of positions, each the worst of four."""

    slope_index: Array
    """TSI, in degrees."""
    variation_index: Array
    """TVI."""

    @property
    def rank(self) -> Array:
        """The index in `COMPLEXITIES`, from 0 for none to 3 for high."""
        return np.maximum(
            np.searchsorted(SLOPE_LIMITS, self.slope_index),
            np.searchsorted(VARIATION_LIMITS, self.variation_index),
        )


def complexity(terrain: Terrain, positions: Layout, energy: Array, north: float) -> Complexity:
    """Return the terrain complexity of positions, after IEC 61400-1, edition 4.

    Planes are fitted to twelve sectors with a radius `R` of 5, 10 and 20 hub heights, and to the
    whole disc of 5. With `slope` a plane's, and `D` the ground's standard deviation from it::

        sectors:  TSI = sum(energy * |slope|)    TVI = sum(energy * D / R)
        disc:     TSI = 5/3 slope                TVI = D / (3 R)

    Args:
        terrain: The ground.
        positions: The places and hub heights, in metres.
        energy: The share of the wind's energy in each 30 degrees, `[position, sector]`.
        north: The grid bearing of the first sector in degrees. The others follow clockwise.

    Returns:
        The largest TSI and TVI of each position.
    """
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
    angle = 2 * np.pi / SECTORS * ((np.arange(SPOKES) + 0.5) / SPOKES - 0.5)
    sector = (distance * np.exp(1j * angle)).ravel()
    bearings = np.radians(north) + 2 * np.pi * np.arange(SECTORS) / SECTORS
    disc = np.exp(1j * bearings)[:, None] * sector
    x, y, height = (each[:, None, None] for each in positions.hubs)
    slopes, variations = [], []
    for radius in RADII:
        reach = radius * height
        ground = terrain.ground(x + reach * disc.imag, y + reach * disc.real) / reach
        gradient, scatter = _fit_plane(sector, ground)
        slopes.append((energy * np.degrees(np.arctan(np.abs(gradient[..., 0])))).sum(axis=1))
        variations.append((energy * scatter).sum(axis=1))
        if radius == RADII[0]:
            gradient, scatter = _fit_plane(disc.ravel(), ground.reshape(positions.size, -1))
            slopes.append(5 / 3 * np.degrees(np.arctan(np.hypot(*gradient.T))))
            variations.append(scatter / 3)
    return np.max(slopes, axis=0), np.max(variations, axis=0)


def _fit_plane(points: Array, ground: Array) -> tuple[Array, Array]:
    """Return the least-squares gradient over complex `points`, and the deviation from it."""
    terms = np.column_stack([points.real, points.imag, np.ones(len(points))])
    fit = ground @ np.linalg.pinv(terms).T
    return fit[..., :2], (ground - fit @ terms.T).std(axis=-1)
