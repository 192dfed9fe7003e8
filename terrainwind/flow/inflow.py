"""The undisturbed wind, per unit of speed at the reference height."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

KAPPA = 0.4


@dataclass(frozen=True)
class Inflow:
    """A logarithmic profile, or a power law if `exponent` is given.

    Turbulence is that of the neutral surface layer in both cases. Heights are in metres above the
    ground, and the speed at `height` is 1 m/s.
    """

    height: float
    exponent: float | None = None

    def friction_velocity(self, roughness: ArrayLike) -> Array:
        """`u* = kappa / ln(h_ref / z0)` in m/s, for a roughness length z0 in metres."""
        return np.asarray(KAPPA / np.log(self.height / np.asarray(roughness)))

    def speed(self, height: ArrayLike, roughness: ArrayLike) -> Array:
        """`ln(h / z0) / ln(h_ref / z0)` or `(h / h_ref)^exponent` in m/s, at `h` above ground."""
        if self.exponent is not None:
            return np.asarray((np.asarray(height) / self.height) ** self.exponent)
        logarithm = np.log(np.maximum(np.divide(height, roughness), 1))
        return np.asarray(self.friction_velocity(roughness) / KAPPA * logarithm)

    def kinetic_energy(self, roughness: ArrayLike, c_mu: float) -> Array:
        """`k = u*^2 / sqrt(C_mu)` in m2/s2, at every height."""
        return np.asarray(self.friction_velocity(roughness) ** 2 / np.sqrt(c_mu))

    def dissipation(self, height: ArrayLike, roughness: ArrayLike) -> Array:
        """`epsilon = u*^3 / (kappa h)` in m2/s3, at `height` above ground."""
        return np.asarray(self.friction_velocity(roughness) ** 3 / (KAPPA * np.asarray(height)))
