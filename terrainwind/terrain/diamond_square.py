"""Random fractal terrain by the diamond-square algorithm (Fournier, Fussell and Carpenter)."""

import numpy as np

from terrainwind.terrain.raster import Raster


def diamond_square(
    size: float, relief: float, seed: int, persistence: float = 0.45, levels: int = 8
) -> Raster:
    """A square from (0, 0) to (size, size) whose elevation spans 0 to `relief` metres.

    Each halving of the scale multiplies the random displacement by `persistence`: at 0.5 slopes
    are alike at all scales, and above it the ground gets more rugged the closer one looks.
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
