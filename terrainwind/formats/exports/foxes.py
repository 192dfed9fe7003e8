"""States for FOXES's FieldData: one field of speed, direction and turbulence each."""

import numpy as np
import xarray as xr

from terrainwind.formats.netcdf import georeferenced
from terrainwind.wind.climate import Bins
from terrainwind.wind.grid import WindGrid

AXES = ("state", "h", "y", "x")
SLOWEST = 0.1
"""m/s."""


def states(grid: WindGrid, bins: Bins, crs: str | None) -> xr.Dataset:
    """Return a state for each bin that occurs. `grid` must have the directions of `bins`."""
    direction, speed = np.nonzero(bins.probability > 0)
    speed_up, turning, intensity = (
        part.T[direction] for part in (grid.speed_up, grid.turning, grid.turbulence_intensity)
    )

    def by_state(values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)[:, None, None, None]

    # Wake models divide by the speed, and a histogram has calms.
    speeds = np.maximum(bins.speeds[direction, speed], SLOWEST)
    # FOXES fails on weights that are not on all four axes.
    weight = np.broadcast_to(by_state(bins.probability[direction, speed]), speed_up.shape)
    data = xr.Dataset(
        {
            "ws": (AXES, speed_up * by_state(speeds)),
            "wd": (AXES, (turning + by_state(grid.directions[direction])) % 360),
            "ti": (AXES, intensity),
            "weight": (AXES, weight),
            "reference_direction": ("state", grid.directions[direction]),
            "reference_speed": ("state", speeds),
        },
        coords={"state": np.arange(len(direction)), "h": grid.heights, "y": grid.y, "x": grid.x},
        attrs={"crs": crs or ""},
    )
    return georeferenced(data, crs)
