"""The wind on a plain map grid: the form in which it comes from and goes to other tools."""

from dataclasses import dataclass

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Bounds


@dataclass(frozen=True, eq=False)
class WindGrid:
    """Values on `[x, y, height, direction]`, with directions against grid north."""

    x: Array
    y: Array
    heights: Array
    directions: Array
    speed_up: Array
    """Horizontal speed over the climate's."""
    turning: Array
    inflow_angle: Array
    """Degrees, clockwise and upwards."""
    turbulence_intensity: Array
    elevation: Array

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.x[0], self.y[0], self.x[-1], self.y[-1])
