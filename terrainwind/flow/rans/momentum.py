"""The momentum equations: a velocity that balances the present pressure."""

from collections.abc import Sequence

from terrainwind._arrays import Array
from terrainwind._jit import kernel, plane_kernel
from terrainwind.flow.rans.fields import CellValues, Field, Planes, differentiate
from terrainwind.flow.rans.metrics import HALF, REAL, Faces, Metrics
from terrainwind.flow.rans.operators import (
    add_second_order,
    face_conductance,
    gradient,
    outflow,
    plane_faces,
    skew_fluxes,
)
from terrainwind.flow.rans.workspace import SourceTerms, Velocity, Workspace

SIDES = [0, -1]


class Momentum:
    """The steady momentum equations, advanced by local pseudo-time steps.

    With the kinematic pressure p in m2/s2 and the eddy viscosity nu_t in m2/s::

        u . grad(u) - div(nu_t grad(u)) = -grad(p) + grad(u)^T grad(nu_t)

    The three components share one matrix. Second-order upwind convection and non-orthogonal
    diffusion are deferred corrections.

    Args:
        space: The mesh's shared arrays.
        start: The first guess in m/s, shape `[component, i, k, j]`.
        inlet, lid: The fixed velocities in m/s, shapes `[component, k, j]` and `[component, i, j]`.
        typical_speed: In m/s. It bounds the time step in slow air.
        sources: Further forces.
        crossflow: The m3/s that enter each cell of the right side and leave on the left, as a
            veering wind needs. Without it the sides are closed.
    """

    def __init__(
        self,
        space: Workspace,
        start: Array,
        inlet: Array,
        lid: Array,
        typical_speed: float,
        sources: Sequence[SourceTerms] = (),
        crossflow: Array | float = 0.0,
    ) -> None:
        self._space, self._typical_speed, self._sources = space, typical_speed, sources
        space.flux.faces.y[..., 0] = space.flux.faces.y[..., -1] = crossflow
        self._crosswind = space.flux.faces.y[..., SIDES] / space.metrics.area.y[..., SIDES]
        fixed: list[dict[str, Array | float]] = [
            {"inlet": inlet[n], "lid": lid[n], "floor": 0.0} for n in range(3)
        ]
        fixed[1].update(right=self._crosswind[..., 0], left=self._crosswind[..., 1])
        self.velocity = Velocity._make(
            Field(space.grid, name, start[n], REAL, **fixed[n]) for n, name in enumerate("uvw")
        )
        self.step = space.cell_array()
        """SIMPLEC's velocity change per unit of pressure gradient."""
        self.damping = space.cell_array()
        """The same for one cell alone and without relaxation, which Rhie-Chow fluxes use."""
        self._forces = space.source, *(CellValues(space.grid, "force") for _ in "vw")

    def solve(
        self,
        pressure: Field,
        viscosity: Field,
        wall_drag: Array,
        courant: float,
        second_order: bool,
    ) -> float:
        """Advance all three components, and return their largest scaled residual.

        `wall_drag` is the ground's shear stress per unit of velocity in the lowest cells, in m/s.
        """
        space, terms, m = self._space, self._space.terms, self._space.metrics
        flux, conductance, sink = space.flux.faces, space.conductance.faces, space.sink.cells
        relaxation, speed = REAL(1 / courant), REAL(self._typical_speed)
        face_conductance(viscosity.cells, m, conductance)
        links = space.boundary_links(viscosity.cells[0], viscosity.fixed["lid"])
        walls = viscosity.cells[..., SIDES] * m.area.y[..., SIDES] / m.y.gap[SIDES]

        # The implicit part, in m3/s: the ground, the boundaries and the time step.
        sink[...] = 0
        sink[:, 0] = wall_drag * space.wall_area
        space.add_boundary_sink(links)
        sink[..., SIDES] += walls
        _add_inertia(
            flux, conductance, relaxation, speed, m, space.inertia, sink, self.step, self.damping
        )

        # The explicit part, in m4/s2: forces, deferred fluxes, boundaries and the last velocity.
        _sources(
            tuple(component.planes for component in self.velocity),
            pressure.planes,
            viscosity.planes,
            flux,
            conductance,
            space.inertia,
            relaxation,
            second_order,
            m,
            tuple(force.cells for force in self._forces),
        )
        for component, force in zip(self.velocity, self._forces, strict=True):
            links.add_source(component, force.cells)
            # The matrix is shared with v, which the sides fix. The others slip along them.
            beyond = self._crosswind if "left" in component.fixed else component.cells[..., SIDES]
            force.cells[..., SIDES] += walls * beyond

        added = [source.momentum_terms(self.velocity) for source in self._sources]
        for source in self._sources:
            source.adjust_response(self.step, self.damping)
        equations = []
        for name, force in zip("uvw", self._forces, strict=True):
            equation = space.transport() + terms.sink(space.sink) == terms.source(force)
            equations.append(space.with_terms(equation, name, added))
        return terms.transport_together(equations, self.velocity)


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
    """Add `V / dt` in m3/s to the sink, for a local Courant number of `1 / relaxation`."""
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
                inertia[i, k, j] = carried + vertical
                sink[i, k, j] += relaxation * inertia[i, k, j]
                step[i, k, j] = m.volume[i, k, j] / (relaxation * inertia[i, k, j])


@kernel
def _sources(
    velocity: tuple[Planes, ...],
    pressure: Planes,
    viscosity: Planes,
    flux: Faces,
    conductance: Faces,
    inertia: Array,
    relaxation: float,
    second_order: bool,
    m: Metrics,
    out: tuple[Array, ...],
) -> None:
    """Write the explicit sources plane by plane, so that shared data is read from memory once."""
    deferred = (plane_faces(m), plane_faces(m), plane_faces(m))
    u, v, w = velocity
    for i in range(-1, len(inertia)):
        for n in range(3 if i + 1 < len(inertia) else 0):
            differentiate(velocity[n], m.x, m.y, m.log_z, m.depth, i + 1)
        if i < 0:
            continue
        differentiate(pressure, m.x, m.y, m.z, m.depth, i)
        differentiate(viscosity, m.x, m.y, m.z, m.depth, i)
        _cell_forces(u, v, w, pressure, viscosity, m, i, out[0][i], out[1][i], out[2][i])
        for n in range(3):
            skew_fluxes(velocity[n], conductance, m, i, deferred[n])
            if second_order:
                add_second_order(velocity[n], flux, m, i, deferred[n])
            _add_transport(velocity[n].cells[i], deferred[n], inertia[i], relaxation, out[n][i])


@plane_kernel
def _cell_forces(
    u: Planes,
    v: Planes,
    w: Planes,
    pressure: Planes,
    viscosity: Planes,
    m: Metrics,
    i: int,
    force_x: Array,
    force_y: Array,
    force_z: Array,
) -> None:
    """Write `V (grad(u)^T grad(nu_t) - grad(p))` in m4/s2, in plane `i`.

    The first part is the divergence of the transposed stress, where `div(u)` is zero.
    """
    nk, nj = force_x.shape
    for k in range(nk):
        for j in range(nj):
            ux, uy, uz = gradient(u, m, i, k, j)
            vx, vy, vz = gradient(v, m, i, k, j)
            wx, wy, wz = gradient(w, m, i, k, j)
            px, py, pz = gradient(pressure, m, i, k, j)
            nx, ny, nz = gradient(viscosity, m, i, k, j)
            volume = m.volume[i, k, j]
            force_x[k, j] = volume * (nx * ux + ny * vx + nz * wx - px)
            force_y[k, j] = volume * (nx * uy + ny * vy + nz * wy - py)
            force_z[k, j] = volume * (nx * uz + ny * vz + nz * wz - pz)


@plane_kernel
def _add_transport(
    old: Array, deferred: Faces, inertia: Array, relaxation: float, force: Array
) -> None:
    """Add `u_old V / dt - div(deferred)` to a plane, in m4/s2."""
    nk, nj = old.shape
    for k in range(nk):
        for j in range(nj):
            force[k, j] += relaxation * inertia[k, j] * old[k, j] - outflow(deferred, 0, k, j)
