"""The flow over flat, evenly rough ground, which is the inflow itself."""

from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import Column
from terrainwind.flow.field import DirectionalFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.settings import Closure
from terrainwind.terrain.forest import Canopy
from terrainwind.terrain.surface import Terrain


class UniformFlow:
    """A flow that is the same at every place and from every direction."""

    direction = 0.0
    resolution = np.inf

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return np.ones(np.shape(x), bool)


@dataclass(frozen=True)
class FlatFlow(UniformFlow):
    """The neutral surface layer, as a log law or a power law."""

    inflow: Inflow
    roughness: float
    c_mu: float = 0.09

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        out = np.zeros((len(x), 4))
        out[:, 0] = self.inflow.speed(height, self.roughness)
        out[:, 3] = self.inflow.kinetic_energy(self.roughness, self.c_mu)
        return out


@dataclass(frozen=True)
class ColumnFlow(UniformFlow):
    """A boundary layer of finite depth."""

    column: Column

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        wind, out = self.column.wind_at(height), np.zeros((len(x), 4))
        out[:, 0], out[:, 1], out[:, 3] = wind.real, wind.imag, self.column.tke_at(height)
        return out


@dataclass(frozen=True, eq=False)
class TabulatedFlow(UniformFlow):
    """A vertical profile as the record of a run stores it."""

    rows: Array
    """`[level, 5]`: the height in metres, and the flow as `sample` gives it."""

    @classmethod
    def of(cls, flow: DirectionalFlow) -> "TabulatedFlow":
        heights = np.geomspace(0.1, 2000, 200)
        return cls(np.column_stack([heights, flow.sample(0 * heights, 0 * heights, heights)]))

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        heights, *parts = self.rows.T
        level = np.log(np.maximum(height, heights[0]))
        return np.column_stack([np.interp(level, np.log(heights), part) for part in parts])


def flat_flow(terrain: Terrain, inflow: Inflow, closure: Closure) -> FlatFlow | ColumnFlow:
    roughness, anywhere = float(terrain.roughness(0, 0)), np.zeros((3, 1))
    if inflow.layer is None:
        return FlatFlow(inflow, roughness, closure.c_mu)
    drag = Canopy.of(terrain.forest, *anywhere)[0].drag if terrain.forest else None
    return ColumnFlow(inflow.column(roughness, closure, drag=drag))
