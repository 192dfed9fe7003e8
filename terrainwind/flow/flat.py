"""The flow over flat, evenly rough ground, in closed form."""

from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.inflow import Inflow


@dataclass(frozen=True)
class FlatFlow:
    """The inflow itself, which is the same from every direction."""

    inflow: Inflow
    roughness: float
    c_mu: float = 0.09
    direction: float = 0.0
    resolution: float = np.inf

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return np.ones(np.shape(x), bool)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        """The inflow's speed and k, at heights in metres above the ground."""
        out = np.zeros((len(x), 4))
        out[:, 0] = self.inflow.speed(height, self.roughness)
        out[:, 3] = self.inflow.kinetic_energy(self.roughness, self.c_mu)
        return out
