"""The arguments of FLORIS's HeterogeneousMap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # which loads each of its parts when it is first used

from terrainwind._arrays import Array
from terrainwind.wind.grid import WindGrid

BYTES_PER_VALUE = 1200
"""Measured with FLORIS 4.7, which copies the points' whole triangulation for each wind."""
MEMORY_BUDGET = 1e9
"""Bytes, for one wind in each direction."""
NOTABLE_ERROR = 0.01
_ADDED_SHARE = 0.15
"""The share by which the chosen columns grow in each round."""


def map_arguments(grid: WindGrid, columns: Array) -> dict[str, Array]:
    """Return flat lists of points, and a row of speed-ups for each direction, shear included."""
    axes = np.meshgrid(grid.x, grid.y, grid.heights, indexing="ij")
    x, y, z = (part[columns].ravel() for part in axes)
    return {
        "x": x,
        "y": y,
        "z": z,
        "speed_multipliers": grid.speed_up[columns].reshape(len(x), -1).T.astype(float),
        "wind_directions": grid.directions,
    }


def thin_levels(grid: WindGrid, hubs: Sequence[float]) -> WindGrid:
    """Thin a grid that is over budget to the tips, the hubs and FLORIS's lowest rotor points."""
    if grid.speed_up.size * BYTES_PER_VALUE <= MEMORY_BUDGET:
        return grid
    bottom, top = grid.heights[[0, -1]]
    wanted = np.array([bottom, (bottom + min(hubs)) / 2, *hubs, top])
    kept = np.unique(np.abs(grid.heights - wanted[:, None]).argmin(axis=1))
    fields = "speed_up", "turning", "inflow_angle", "turbulence_intensity"
    levels = {name: getattr(grid, name)[:, :, kept] for name in fields}
    return replace(grid, heights=grid.heights[kept], **levels)


def select_columns(grid: WindGrid, matters: Array, hubs: Sequence[float]) -> tuple[Array, float]:
    """Choose as many columns `[x, y]` as fit the budget, where any direction is worst interpolated.

    Also returns the largest error that is left where it `matters`, as a share of a level's mean
    speed. That is the RMS over the directions, at the worst hub height.
    """
    chosen = np.zeros(matters.shape, bool)
    most = max(int(MEMORY_BUDGET / BYTES_PER_VALUE / grid.speed_up[0, 0].size), 100)
    if chosen.size <= most:
        return ~chosen, 0.0
    columns, rows = np.linspace(0, np.subtract(chosen.shape, 1), 6).astype(int).T
    chosen[np.ix_(columns, rows)] = True
    speed = grid.speed_up[:, :, np.isin(grid.heights, hubs)]
    speed = speed / speed[matters].mean(axis=(0, 2))[:, None]
    targets, truth = np.argwhere(matters), speed[matters]
    while True:
        triangles = scipy.spatial.Delaunay(np.argwhere(chosen))
        between = scipy.interpolate.LinearNDInterpolator(triangles, speed[chosen])(targets)
        misses = np.nan_to_num(np.abs(between - truth))
        error = misses.max(axis=(1, 2))
        room = min(most - chosen.sum(), int(_ADDED_SHARE * chosen.sum()))
        if room <= 0 or error.max() < 1e-4:
            return chosen, float(np.sqrt(np.mean(misses**2, axis=-1)).max())
        # One for each triangle, as a new column also mends the error around it.
        worst_first = np.argsort(-error, kind="stable")[: np.count_nonzero(error >= 1e-4)]
        _, firsts = np.unique(triangles.find_simplex(targets[worst_first]), return_index=True)
        chosen[tuple(targets[worst_first[np.sort(firsts)[:room]]].T)] = True
