"""What all equations on one mesh share: geometry, FiPy grid, face fluxes and scratch arrays."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.fields import Field, unit_grid
from terrainwind.flow.rans.metrics import measure, real, zero_faces, zeros
from terrainwind.flow.rans.terms import ASSEMBLIES


class Workspace:
    def __init__(self, mesh: Mesh, assembly: str) -> None:
        self.mesh = mesh
        self.metrics = m = measure(mesh)
        self.shape = m.volume.shape
        self.grid = unit_grid(self.shape)
        self.assembly = ASSEMBLIES[assembly](self.grid, self.shape)
        self.flux = zero_faces(self.shape)
        self.conductance = zero_faces(self.shape)
        self.deferred = zero_faces(self.shape)
        self.inertia = self.cell_array()
        """Volume over the local pseudo-time step, at a Courant number of one."""
        self.sink, self.source = self.cell_array(), self.cell_array()

        stretch = np.sqrt(1 + m.tilt_x[:, 0] ** 2 + m.tilt_y[:, 0] ** 2)
        self.wall_area = real(m.area.z[:, 0] * stretch)
        self.wall_distance = real(mesh.depth * mesh.sigma[1] / 2 / stretch)
        self.lid_factor = real(m.area.z[:, 0] / (mesh.depth * m.log_z.gap[-1]))
        self.inlet_factor = real(m.area.x[0] / m.x.gap[0])

    def cell_array(self) -> Array:
        return zeros(self.shape)

    def boundary_links(
        self, inlet_diffusivity: Array, lid_diffusivity: Array
    ) -> tuple[Array, Array]:
        """How strongly the cells at the inlet and under the lid are tied to their fixed values."""
        inlet = self.flux.x[0] + inlet_diffusivity * self.inlet_factor
        return inlet, lid_diffusivity * self.lid_factor

    def add_boundary_sink(self, links: tuple[Array, Array]) -> None:
        self.sink[0] += links[0]
        self.sink[:, -1] += links[1]

    def add_boundary_source(self, links: tuple[Array, Array], field: Field) -> None:
        self.source[0] += links[0] * field.fixed["inlet"]
        self.source[:, -1] += links[1] * field.fixed["lid"]
