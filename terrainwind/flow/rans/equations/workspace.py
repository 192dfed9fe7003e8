"""What all equations on one mesh share: geometry, FiPy grid, face fluxes and coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import fipy
import numpy as np
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.discrete.fields import CellValues, FaceValues, Field
from terrainwind.flow.rans.discrete.grid import TerrainGrid
from terrainwind.flow.rans.discrete.metrics import measure, real, solver_order, zeros
from terrainwind.flow.rans.terms.assembly import ASSEMBLIES

AddedTerms = Mapping[str, Term | fipy.CellVariable]
"""By the name of a variable: what is added to the left of its equation, per unit of volume."""


class BoundaryLinks(NamedTuple):
    """In m3/s: how strongly the cells beside a boundary are tied to its fixed value."""

    inlet: Array
    lid: Array

    def add_source(self, field: Field, source: Array) -> None:
        source[0] += self.inlet * field.fixed["inlet"]
        source[:, -1] += self.lid * field.fixed["lid"]


class Workspace:
    def __init__(self, mesh: Mesh, assembly: str) -> None:
        self.mesh = mesh
        self.metrics = m = measure(mesh)
        self.shape = m.volume.shape
        self.grid = TerrainGrid(m.volume)
        self.terms = ASSEMBLIES[assembly](mesh)
        self.added: AddedTerms = {}
        self.flux = FaceValues(self.grid, "flux")
        # Each equation fills these in its turn, which keeps them in the cache.
        self.conductance = FaceValues(self.grid, "conductance")
        self.sink, self.source = CellValues(self.grid, "sink"), CellValues(self.grid, "source")
        self.inertia = self.cell_array()
        """Volume over the local pseudo-time step, at a Courant number of one."""

        stretch = np.sqrt(1 + m.tilt_x[:, 0] ** 2 + m.tilt_y[:, 0] ** 2)
        self.wall_area = real(m.area.z[:, 0] * stretch)
        self.wall_distance = real(mesh.depth * mesh.sigma[1] / 2 / stretch)
        self.lid_factor = real(m.area.z[:, 0] / (mesh.depth * m.log_z.gap[-1]))
        self.inlet_factor = real(m.area.x[0] / m.x.gap[0])

    def cell_array(self) -> Array:
        return zeros(self.shape)

    def totals(self, name: str, per_volume: Array | float) -> CellValues:
        """A coefficient for `terms`, from its value per unit of volume."""
        values = CellValues(self.grid, name)
        values.cells[...] = per_volume * self.metrics.volume
        return values

    @property
    def above_ground(self) -> Array:
        """The cells' heights in metres."""
        return solver_order(self.mesh.heights + self.mesh.roughness[..., None])

    def solve(self, equation: Term, field: Field, relative: bool = False) -> float:
        """With the terms that were added for this field. Returns its scaled residual before."""
        return self.terms.transport(equation + self.added.get(field.name, 0), field, relative)

    def solve_together(self, equations: Sequence[Term], fields: Sequence[Field]) -> float:
        """As `solve`, for equations that may share their matrix. Returns the largest residual."""
        added = (self.added.get(field.name, 0) for field in fields)
        whole = [each + more for each, more in zip(equations, added, strict=True)]
        return self.terms.transport_together(whole, fields)

    def boundary_links(self, inlet_diffusivity: Array, lid_diffusivity: Array) -> BoundaryLinks:
        """For diffusivities in m2/s. The inlet's link includes the inflow."""
        inlet = self.flux.faces.x[0] + inlet_diffusivity * self.inlet_factor
        return BoundaryLinks(inlet, lid_diffusivity * self.lid_factor)

    def add_boundary_sink(self, links: BoundaryLinks) -> None:
        self.sink.cells[0] += links.inlet
        self.sink.cells[:, -1] += links.lid
