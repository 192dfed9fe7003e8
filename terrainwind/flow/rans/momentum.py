"""The momentum equations: a velocity that balances the present pressure."""

from __future__ import annotations

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.fields import LID, Derivatives, Field
from terrainwind.flow.rans.metrics import HALF, REAL, Faces, Metrics
from terrainwind.flow.rans.solvers import LineSolver
from terrainwind.flow.rans.transport import deferred_fluxes, face_conductance, gradient, outflow
from terrainwind.flow.rans.workspace import Workspace

# Vertical lines are solved exactly, so their diffusion needs only part of the usual relaxation.
VERTICAL_INERTIA = REAL(0.3)
SIDES = [0, -1]


class Momentum:
    """`inlet` and `lid` hold the fixed velocities, and `start` the first guess, by component."""

    def __init__(
        self, space: Workspace, start: Array, inlet: Array, lid: Array, typical_speed: float
    ) -> None:
        self._space, self._typical_speed = space, typical_speed
        walls: list[dict[str, float]] = [{}, {"left": 0.0, "right": 0.0}, {}]
        self.velocity = [
            Field(space.grid, name, start[n], inlet=inlet[n], lid=lid[n], floor=0.0, **walls[n])
            for n, name in enumerate("uvw")
        ]
        self.step = space.cell_array()
        """SIMPLEC's velocity change per unit of pressure gradient."""
        self.damping = space.cell_array()
        """The same for one cell alone and without relaxation, which Rhie-Chow fluxes use."""
        self.body_force: Array | None = None
        self._forces = (space.cell_array(), space.cell_array(), space.cell_array())
        self._solver = LineSolver(space.shape, sweeps=2)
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
        """Advance all three components, and return their largest scaled residual.

        `wall_drag` is the wall's shear stress per unit of velocity in the lowest cells.
        """
        space, m = self._space, self._space.metrics
        face_conductance(viscosity.cells, m, space.conductance)
        links = space.boundary_links(viscosity.cells[0], viscosity.nodes[LID])
        space.sink[...] = 0
        space.sink[:, 0] = wall_drag * space.wall_area
        space.add_boundary_sink(links)
        walls = viscosity.cells[..., SIDES] * m.area.y[..., SIDES] / m.y.gap[SIDES]
        space.sink[..., SIDES] += walls
        relaxation = REAL(1 / courant)
        _add_inertia(
            space.flux,
            space.conductance,
            relaxation,
            REAL(self._typical_speed),
            m,
            space.inertia,
            space.sink,
            self.step,
            self.damping,
        )
        space.assembly.set_coefficients(space.flux, space.conductance, space.sink)

        u, v, w = (component.derivatives for component in self.velocity)
        _cell_forces(u, v, w, pressure.derivatives, viscosity.derivatives, m, *self._forces)
        residual = 0.0
        for number, (component, force) in enumerate(zip(self.velocity, self._forces, strict=True)):
            if self.body_force is not None:
                force += self.body_force[number] * m.volume
            deferred_fluxes(
                component.derivatives,
                space.flux,
                space.conductance,
                REAL(second_order),
                m,
                space.deferred,
            )
            _source(component.cells, force, space.deferred, space.inertia, relaxation, space.source)
            space.add_boundary_source(links, component)
            if "left" not in component.fixed:
                # The matrix is shared with v, which the sides stop. The others slip along them.
                space.source[..., SIDES] += walls * component.cells[..., SIDES]
            space.assembly.equation(space.source).solve(component.variable, self._solver)
            residual = max(self._solver.residual, residual)
        return residual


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
    """Pressure, and the transposed stress, which is `grad(u) . grad(nu)` if `div(u)` is zero."""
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
    ni, nk, nj = old.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                kept = relaxation * inertia[i, k, j] * old[i, k, j]
                out[i, k, j] = force[i, k, j] - outflow(deferred, i, k, j) + kept
