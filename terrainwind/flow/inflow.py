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
    """The wind profile upstream of the terrain, scaled to 1 m/s at a reference height.

    Without a `layer` it is the neutral surface layer, in balance with the k-epsilon model::

        u   = (u* / kappa) ln(z / z0),  or (z / z_ref)^exponent
        k   = u*^2 / sqrt(C_mu)
        eps = u*^3 / (kappa z)
        u*  = kappa / ln(z_ref / z0)

    Its methods take heights z above the ground and roughness lengths z0 in m, which broadcast.

    Attributes:
        height: The reference height z_ref, in m.
        exponent: The shear exponent of a power law, in place of the log law.
        layer: A boundary layer of finite depth, whose profiles `column` solves for.
    """

    height: float
    exponent: float | None = None
    layer: BoundaryLayer | None = None

    def in_air(self, air: StabilityClass) -> Inflow:
        """Return the inflow in a stability class. The surface layer is always neutral."""
        return replace(self, layer=self.layer and replace(self.layer, stability=air.inverse_length))

    def column(
        self,
        roughness: float,
        closure: Closure,
        edges: Array | None = None,
        drag: Drag | None = None,
    ) -> Column:
        """Solve the boundary layer over level ground."""
        assert self.layer
        return solve_column(self.layer, closure, roughness, self.height, edges, drag)

    def inlet_column(self, mesh: Mesh, closure: Closure) -> Column | None:
        """Solve the boundary layer on the layers of a mesh's inlet, over its mean ground."""
        if self.layer is None:
            return None
        edges = mesh.sigma * mesh.depth[0].mean()
        drag = mesh.inlet_drag if mesh.canopy else None
        return self.column(mesh.inlet_roughness, closure, edges, drag)

    def friction_velocity(self, roughness: ArrayLike) -> Array:
        """Return the surface layer's u* in m/s."""
        return np.asarray(KAPPA / np.log(self.height / np.asarray(roughness)))

    def speed(self, height: ArrayLike, roughness: ArrayLike) -> Array:
        """Return the surface layer's wind speed in m/s."""
        if self.exponent is not None:
            return np.asarray((np.asarray(height) / self.height) ** self.exponent)
        logarithm = np.log(np.maximum(np.divide(height, roughness), 1))
        return np.asarray(self.friction_velocity(roughness) / KAPPA * logarithm)

    def kinetic_energy(self, roughness: ArrayLike, c_mu: float) -> Array:
        """Return the surface layer's k in m2/s2, which is the same at every height."""
        return np.asarray(self.friction_velocity(roughness) ** 2 / np.sqrt(c_mu))

    def dissipation(self, height: ArrayLike, roughness: ArrayLike) -> Array:
        """Return the surface layer's epsilon in m2/s3."""
        return np.asarray(self.friction_velocity(roughness) ** 3 / (KAPPA * np.asarray(height)))
