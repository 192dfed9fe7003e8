"""The undisturbed wind, per unit of speed at the reference height."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import KAPPA, BoundaryLayer, Column, Drag, solve_column
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.settings import Closure
from terrainwind.wind.stability import StabilityClass


@dataclass(frozen=True)
class Inflow:
    """A boundary `layer`, or without one the neutral surface layer, which has a closed form.

    That is a logarithmic profile, or a power law if `exponent` is given. Heights are in metres
    above the ground, and the speed at `height` is 1 m/s.
    """

    height: float
    exponent: float | None = None
    layer: BoundaryLayer | None = None

    def in_air(self, air: StabilityClass) -> Inflow:
        """The surface layer is always neutral."""
        return replace(self, layer=self.layer and replace(self.layer, stability=air.inverse_length))

    def column(
        self,
        roughness: float,
        closure: Closure,
        edges: Array | None = None,
        drag: Drag | None = None,
    ) -> Column:
        """The boundary layer over level ground."""
        assert self.layer
        return solve_column(self.layer, closure, roughness, self.height, edges, drag)

    def column_before(self, mesh: Mesh, closure: Closure) -> Column | None:
        """The boundary layer on the layers of a mesh's inlet, in balance with its mean ground."""
        if self.layer is None:
            return None
        edges = mesh.sigma * mesh.depth[0].mean()
        drag = mesh.inlet_drag if mesh.canopy else None
        return self.column(mesh.inlet_roughness, closure, edges, drag)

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
