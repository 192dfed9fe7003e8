"""What all equations on one mesh share, and how a source term enters them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import fipy
import numpy as np
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.fields import CellValues, FaceValues, Field, TerrainGrid
from terrainwind.flow.rans.metrics import compute_metrics, real, solver_order, zeros
from terrainwind.flow.rans.terms import ASSEMBLIES

AddedTerms = Mapping[str, Term | fipy.CellVariable]
"""By the name of a variable: what is added to the left of its equation, per unit of volume."""

MAX_WAKE_FACTOR = 2.0
"""How far turbines may raise a term that is meant for the boundary layer, and not for their wakes.
Such a term must still answer the flow: with 1.25, cases/cumberland sheds vortices."""


class BoundaryLinks(NamedTuple):
    """In m3/s: how strongly the cells beside a boundary are tied to its fixed value."""

    inlet: Array
    lid: Array

    def add_source(self, field: Field, source: Array) -> None:
        source[0] += self.inlet * field.fixed["inlet"]
        source[:, -1] += self.lid * field.fixed["lid"]


class Workspace:
    """The geometry, face fluxes and coefficient arrays that all equations on one mesh share."""

    def __init__(self, mesh: Mesh, assembly: str) -> None:
        self.mesh = mesh
        self.metrics = m = compute_metrics(mesh)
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
        """Make a coefficient for `terms`, which is a total per cell, from its value per m3."""
        values = CellValues(self.grid, name)
        values.cells[...] = per_volume * self.metrics.volume
        return values

    @property
    def above_ground(self) -> Array:
        """The cells' heights in metres."""
        return solver_order(self.mesh.heights + self.mesh.roughness[..., None])

    def transport(self) -> Term:
        """Return convection less diffusion, by the present fluxes and conductances."""
        return self.terms.convection(self.flux) - self.terms.diffusion(self.conductance)

    def with_terms(self, equation: Term, name: str, of_sources: Iterable[AddedTerms] = ()) -> Term:
        """Add the sources' terms for the variable `name` to its equation, and then `added`."""
        return sum((each[name] for each in (*of_sources, self.added) if name in each), equation)

    def boundary_links(self, inlet_diffusivity: Array, lid_diffusivity: Array) -> BoundaryLinks:
        """Return the links for diffusivities in m2/s. The inlet's link includes the inflow."""
        inlet = self.flux.faces.x[0] + inlet_diffusivity * self.inlet_factor
        return BoundaryLinks(inlet, lid_diffusivity * self.lid_factor)

    def add_boundary_sink(self, links: BoundaryLinks) -> None:
        self.sink.cells[0] += links.inlet
        self.sink.cells[:, -1] += links.lid


class Velocity(NamedTuple):
    """In m/s: along the inflow, to its left, and up."""

    u: Field
    v: Field
    w: Field


class TurbulenceState(NamedTuple):
    """k, epsilon and the production of k by shear, in the cells."""

    tke: Array
    dissipation: Array
    production: Array


class SourceTerms:
    """The interface of further physics, such as canopy drag, buoyancy or actuator discs.

    A subclass overrides the hooks that it needs. Its terms go on the left of the equations that
    they are named for, so a positive one is a sink. Arrays are `[i, k, j]`, for a reference speed
    of 1 m/s.
    """

    fields: tuple[Field, ...] = ()
    """The unknowns that the source adds."""

    def set_base_flow(self, velocity: Velocity, turbulence: TurbulenceState) -> None:
        """Take note of the steady flow that turbines are about to be put into."""

    def advance(self, velocity: Velocity, courant: float) -> None:
        """Solve for its `fields`, while the workspace has momentum's conductances and step."""

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        return {}

    def turbulence_terms(self, velocity: Velocity, turbulence: TurbulenceState) -> AddedTerms:
        return {}

    def adjust_response(self, step: Array, damping: Array) -> None:
        """Allow for a strong implicit sink in `Momentum.step` and `Momentum.damping`, in place."""

    def adjust_viscosity(self, velocity: Velocity, viscosity: Array) -> None:
        """Change the closure's eddy viscosity in place."""


def add_sink(response: Array, rate: Array, volume: Array) -> None:
    """Add a sink of `rate` m3/s to the diagonal `a` of a `response` `V / a` in s, in place."""
    response /= 1 + response * rate / volume
