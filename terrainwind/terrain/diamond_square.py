"""Random fractal terrain by the diamond-square algorithm (Fournier, Fussell and Carpenter)."""

import numpy as np

from terrainwind.terrain.raster import Raster


def diamond_square(
    size: float, relief: float, seed: int, persistence: float = 0.45, levels: int = 8
) -> Raster:
    """Generate random fractal terrain by the diamond-square algorithm.

    Each level halves the cells. A new node, first in the middle of a cell and then on its edges,
    gets the mean of its neighbours and a random displacement (Fournier, Fussell and Carpenter)::

        z = mean(neighbours) + persistence^level uniform(-1, 1)

    Args:
        size: The side of the square in m. Its corners are (0, 0) and (size, size).
        relief: The elevations are scaled to span 0 to so many metres.
        seed: The seed of the random numbers.
        persistence: At 0.5 slopes are alike at all scales. Above it, small scales are steeper.
        levels: The number of halvings.

    Returns:
        Elevations in m, on `2^levels + 1` nodes along each side.
    """
    random = np.random.default_rng(seed)
    heights = random.uniform(-1, 1, (2, 2))
    for level in range(levels):
        count = 2 * len(heights) - 1
        noise = persistence**level * random.uniform(-1, 1, (count, count))
        finer = np.full((count, count), np.nan)
        finer[::2, ::2] = heights
        corners = heights[:-1, :-1] + heights[1:, :-1] + heights[:-1, 1:] + heights[1:, 1:]
        finer[1::2, 1::2] = corners / 4 + noise[1::2, 1::2]
        padded = np.pad(finer, 1, constant_values=np.nan)
        neighbours = np.stack(
            [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        )
        edges = np.isnan(finer)
        finer[edges] = np.nanmean(neighbours[:, edges], axis=0) + noise[edges]
        heights = finer
    cell = size / (len(heights) - 1)
    return Raster(relief * (heights - heights.min()) / np.ptp(heights), 0.0, 0.0, cell, cell)
