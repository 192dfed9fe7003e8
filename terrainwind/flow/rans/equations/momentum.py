"""The momentum equations: a velocity that balances the present pressure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.discrete.fields import LID, CellValues, Derivatives, Field
from terrainwind.flow.rans.discrete.metrics import HALF, REAL, Faces, Metrics
from terrainwind.flow.rans.discrete.operators import (
    deferred_fluxes,
    face_conductance,
    gradient,
    outflow,
)
from terrainwind.flow.rans.equations.workspace import BoundaryLinks, Workspace

# Vertical lines are solved exactly, so their diffusion needs only part of the usual relaxation.
VERTICAL_INERTIA = REAL(0.3)
SIDES = [0, -1]


class Velocity(NamedTuple):
    """In m/s: along the inflow, to its left, and up."""

    u: Field
    v: Field
    w: Field


class Momentum:
    """`inlet` and `lid` hold the fixed velocities, and `start` the first guess, by component."""

    def __init__(
        self, space: Workspace, start: Array, inlet: Array, lid: Array, typical_speed: float
    ) -> None:
        self._space, self._typical_speed = space, typical_speed
        walls: list[dict[str, float]] = [{}, {"left": 0.0, "right": 0.0}, {}]
        self.velocity = Velocity(
            *(
                Field(
                    space.grid,
                    name,
                    start[n],
                    REAL,
                    inlet=inlet[n],
                    lid=lid[n],
                    floor=0.0,
                    **walls[n],
                )
                for n, name in enumerate(Velocity._fields)
            )
        )
        self.step = space.cell_array()
        """SIMPLEC's velocity change per unit of pressure gradient."""
        self.damping = space.cell_array()
        """The same for one cell alone and without relaxation, which Rhie-Chow fluxes use."""
        self._forces = (space.cell_array(), space.cell_array(), space.cell_array())
        self.differentiate()

    def differentiate(self) -> None:
        for component in self.velocity:
            component.differentiate(self._space.metrics, self._space.metrics.log_z)

    def solve(
        self,
        pressure: Field,
        viscosity: Field,
        wall_drag: Array,
        courant: float,
        second_order: float,
    ) -> float:
        """Advance all three components, and return their largest scaled residual."""
        equations = self.equations(pressure, viscosity, wall_drag, courant, second_order)
        return max(0.0, *map(self._space.solve, equations, self.velocity))

    def equations(
        self,
        pressure: Field,
        viscosity: Field,
        wall_drag: Array,
        courant: float,
        second_order: float,
    ) -> Iterator[Term]:
        """`u . grad(u) - div(nu_t grad(u)) = -grad(p) + grad(u)^T grad(nu_t)`, for u, v and w.

        Pressure is kinematic, in m2/s2, and viscosity in m2/s. `wall_drag` is the ground's shear
        stress per unit of velocity in the lowest cells, in m/s. The three share one matrix, and
        each holds until the next is asked for.
        """
        space, terms, m = self._space, self._space.terms, self._space.metrics
        flux, conductance = space.flux.faces, space.conductance.faces
        face_conductance(viscosity.cells, m, conductance)
        links = space.boundary_links(viscosity.cells[0], viscosity.nodes[LID])
        walls = viscosity.cells[..., SIDES] * m.area.y[..., SIDES] / m.y.gap[SIDES]
        drag = self._drag_and_inertia(wall_drag, links, walls, courant)
        u, v, w = (component.derivatives for component in self.velocity)
        _cell_forces(u, v, w, pressure.derivatives, viscosity.derivatives, m, *self._forces)

        for component, force in zip(self.velocity, self._forces, strict=True):
            deferred_fluxes(
                component.derivatives, flux, conductance, REAL(second_order), m, space.deferred
            )
            forces = self._explicit_forces(component, force, links, walls, courant)
            yield (
                terms.convection(space.flux) - terms.diffusion(space.conductance) + terms.sink(drag)
                == terms.source(forces)
            )

    def _drag_and_inertia(
        self, wall_drag: Array, links: BoundaryLinks, walls: Array, courant: float
    ) -> CellValues:
        """What holds a velocity back, in m3/s: the ground, the boundaries and the time step."""
        space, sink = self._space, self._space.sink.cells
        sink[...] = 0
        sink[:, 0] = wall_drag * space.wall_area
        space.add_boundary_sink(links)
        sink[..., SIDES] += walls
        _add_inertia(
            space.flux.faces,
            space.conductance.faces,
            REAL(1 / courant),
            REAL(self._typical_speed),
            space.metrics,
            space.inertia,
            sink,
            self.step,
            self.damping,
        )
        return space.sink

    def _explicit_forces(
        self, component: Field, force: Array, links: BoundaryLinks, walls: Array, courant: float
    ) -> CellValues:
        """`force` in m4/s2, with the deferred fluxes, the boundaries and the last velocity."""
        space, source = self._space, self._space.source.cells
        _source(component.cells, force, space.deferred, space.inertia, REAL(1 / courant), source)
        space.add_boundary_source(links, component)
        if "left" not in component.fixed:
            # The matrix is shared with v, which the sides stop. The others slip along them.
            source[..., SIDES] += walls * component.cells[..., SIDES]
        return space.source


@kernel
def _add_inertia(
    flux: Faces,
    conductance: Faces,
    relaxation: float,
    typical_speed: float,
    m: Metrics,
    inertia: Array,
    sink: Array,
    step: Array,
    damping: Array,
) -> None:
    """Adds `V / dt` in m3/s to the sink, for a local step of `1 / relaxation` passage times."""
    ni, nk, nj = sink.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                through = abs(flux.x[i, k, j]) + abs(flux.x[i + 1, k, j])
                through += abs(flux.y[i, k, j]) + abs(flux.y[i, k, j + 1])
                through += abs(flux.z[i, k, j]) + abs(flux.z[i, k + 1, j])
                horizontal = conductance.x[i, k, j] + conductance.x[i + 1, k, j]
                horizontal += conductance.y[i, k, j] + conductance.y[i, k, j + 1]
                vertical = conductance.z[i, k, j] + conductance.z[i, k + 1, j]
                diagonal = HALF * through + horizontal + vertical + sink[i, k, j]
                damping[i, k, j] = m.volume[i, k, j] / diagonal
                # Slow air would otherwise take steps so long that eddies never come to rest.
                carried = max(HALF * through, typical_speed * m.area.x[i, k, j])
                inertia[i, k, j] = carried + horizontal + VERTICAL_INERTIA * vertical
                sink[i, k, j] += relaxation * inertia[i, k, j]
                step[i, k, j] = m.volume[i, k, j] / (relaxation * inertia[i, k, j])


@kernel
def _cell_forces(
    u: Derivatives,
    v: Derivatives,
    w: Derivatives,
    pressure: Derivatives,
    viscosity: Derivatives,
    m: Metrics,
    force_x: Array,
    force_y: Array,
    force_z: Array,
) -> None:
    """`V (grad(u)^T grad(nu_t) - grad(p))` in m4/s2.

    The first part is the divergence of the transposed stress, where `div(u)` is zero.
    """
    ni, nk, nj = m.volume.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                ux, uy, uz = gradient(u, m, i, k, j)
                vx, vy, vz = gradient(v, m, i, k, j)
                wx, wy, wz = gradient(w, m, i, k, j)
                px, py, pz = gradient(pressure, m, i, k, j)
                nx, ny, nz = gradient(viscosity, m, i, k, j)
                volume = m.volume[i, k, j]
                force_x[i, k, j] = volume * (nx * ux + ny * vx + nz * wx - px)
                force_y[i, k, j] = volume * (nx * uy + ny * vy + nz * wy - py)
                force_z[i, k, j] = volume * (nx * uz + ny * vz + nz * wz - pz)


@kernel
def _source(
    old: Array, force: Array, deferred: Faces, inertia: Array, relaxation: float, out: Array
) -> None:
    """`force - div(deferred) + u_old V / dt`, in m4/s2."""
    ni, nk, nj = old.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                kept = relaxation * inertia[i, k, j] * old[i, k, j]
                out[i, k, j] = force[i, k, j] - outflow(deferred, i, k, j) + kept
