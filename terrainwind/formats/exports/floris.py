"""The arguments of FLORIS's HeterogeneousMap."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.gridded import WindGrid


def map_arguments(grid: WindGrid) -> dict[str, Array]:
    """Flat lists of points, and one row of multipliers per direction. They include the shear."""
    x, y, z = (part.ravel() for part in np.meshgrid(grid.x, grid.y, grid.heights, indexing="ij"))
    multipliers = grid.speed_up.reshape(len(x), -1).T.astype(float)
    return {
        "x": x,
        "y": y,
        "z": z,
        "speed_multipliers": multipliers,
        "wind_directions": grid.directions,
    }
