"""The k and epsilon equations, with a rough-wall function."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.closures import Closure
from terrainwind.flow.inflow import KAPPA
from terrainwind.flow.rans.fields import LID, Derivatives, Field
from terrainwind.flow.rans.metrics import HALF, ONE, REAL, TWO, ZERO, Faces, Metrics, nodes, real
from terrainwind.flow.rans.solvers import LineSolver
from terrainwind.flow.rans.transport import deferred_fluxes, gradient, outflow
from terrainwind.flow.rans.workspace import Workspace

# A sink this many times a cell's other terms pins it to a value.
PINNING = 1e8
# Neither k nor epsilon may fall to less than this share of itself in one iteration.
LARGEST_FALL = REAL(0.1)


class Turbulence:
    def __init__(
        self, space: Workspace, closure: Closure, energy: Field, dissipation: Field
    ) -> None:
        self._space, self._closure = space, closure
        self.energy, self.dissipation = energy, dissipation
        lid = closure.c_mu * energy.fixed["lid"] ** 2 / dissipation.fixed["lid"]
        self.viscosity = Field(space.grid, "viscosity", space.cell_array(), lid=lid)
        self._strain, self._production = space.cell_array(), space.cell_array()
        self._solver = LineSolver(space.shape, sweeps=2, relative=True)
        roughness = space.mesh.roughness
        self._wall_length = real(KAPPA * (space.wall_distance + roughness))
        self._wall_log = real(np.log1p(space.wall_distance / roughness) / KAPPA)

        # Epsilon falls as 1/z near the ground. These make its fluxes and sources exact for that.
        edges = space.mesh.sigma + space.mesh.sigma_offset
        centres = nodes(edges)
        exact_gap = -(edges**2) * np.diff(1 / centres)
        self._epsilon_faces = real(space.metrics.log_z.gap / exact_gap)
        self._epsilon_cells = real(centres[1:-1] ** 2 / (edges[:-1] * edges[1:]))
        self.update_viscosity()

    @property
    def wall_drag(self) -> Array:
        """Shear stress per unit of velocity in the lowest cells."""
        return np.asarray(self._friction_velocity / self._wall_log)

    @property
    def _friction_velocity(self) -> Array:
        return np.asarray(self._closure.c_mu**0.25 * np.sqrt(self.energy.cells[:, 0]))

    def solve(self, velocity: list[Field], courant: float) -> tuple[float, float]:
        """Advance epsilon and then k. Returns the scaled residuals of k and epsilon."""
        space, closure = self._space, self._closure
        u, v, w = (component.derivatives for component in velocity)
        _strain_and_production(
            u, v, w, self.viscosity.cells, space.metrics, self._strain, self._production
        )
        friction = self._friction_velocity
        wall_speed = np.sqrt(sum(component.cells[:, 0] ** 2 for component in velocity))
        self._production[:, 0] = self.wall_drag * wall_speed * friction / self._wall_length
        self.dissipation.cells[:, 0] = friction**3 / self._wall_length

        # The momentum equations left the viscosity's conductances here; rescale them in place.
        faces = self._epsilon_faces
        self._rescale_conductance(1 / closure.sigma_epsilon, faces)
        weights = closure.c_1 * self._epsilon_cells, closure.c_2 * self._epsilon_cells
        epsilon = self._advance(
            self.dissipation, *weights, closure.sigma_epsilon, faces[-1], courant
        )
        self._rescale_conductance(closure.sigma_epsilon / closure.sigma_k, 1 / faces)
        ones = np.ones_like(self._epsilon_cells)
        energy = self._advance(self.energy, ones, ones, closure.sigma_k, 1.0, courant)
        self.update_viscosity()
        return energy, epsilon

    def update_viscosity(self) -> None:
        closure = self._closure
        energy, dissipation, viscosity = (
            self.energy.cells,
            self.dissipation.cells,
            self.viscosity.cells,
        )
        np.divide(energy, dissipation, out=viscosity)
        viscosity *= energy
        viscosity *= closure.c_mu
        if closure.rotta and self._strain.any():
            constants = REAL(closure.c_mu), REAL(closure.rotta)
            _limit_viscosity(energy, dissipation, self._strain, *constants, viscosity)
        self.viscosity.differentiate(self._space.metrics, self._space.metrics.z)

    def _rescale_conductance(self, factor: float, by_layer: Array) -> None:
        x, y, z = self._space.conductance
        x *= factor
        y *= factor
        z *= factor * by_layer[:, None]

    def _advance(
        self,
        field: Field,
        gain: Array,
        loss: Array,
        prandtl: float,
        lid_scale: float,
        courant: float,
    ) -> float:
        space, m = self._space, self._space.metrics
        field.differentiate(m, m.z)
        deferred_fluxes(field.derivatives, space.flux, space.conductance, ZERO, m, space.deferred)
        _sources(
            field.nodes,
            self.energy.cells,
            self.dissipation.cells,
            self._production,
            gain,
            loss,
            space.deferred,
            space.inertia,
            REAL(1 / courant),
            m.volume,
            space.sink,
            space.source,
        )
        links = space.boundary_links(
            self.viscosity.cells[0] / prandtl, self.viscosity.nodes[LID] * lid_scale / prandtl
        )
        space.add_boundary_sink(links)
        space.add_boundary_source(links, field)
        if field is self.dissipation:
            space.sink[:, 0] = PINNING * space.inertia[:, 0]
            space.source[:, 0] = space.sink[:, 0] * field.cells[:, 0]
        space.assembly.set_coefficients(space.flux, space.conductance, space.sink)
        space.assembly.equation(space.source).solve(field.variable, self._solver)
        _limit_fall(field.nodes, field.cells)
        return self._solver.residual


@kernel
def _strain_and_production(
    u: Derivatives,
    v: Derivatives,
    w: Derivatives,
    viscosity: Array,
    m: Metrics,
    strain: Array,
    production: Array,
) -> None:
    """`strain` is `2 S_ij S_ij`."""
    ni, nk, nj = strain.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                ux, uy, uz = gradient(u, m, i, k, j)
                vx, vy, vz = gradient(v, m, i, k, j)
                wx, wy, wz = gradient(w, m, i, k, j)
                xy, xz, yz = uy + vx, uz + wx, vz + wy
                squared = TWO * (ux * ux + vy * vy + wz * wz) + xy * xy + xz * xz + yz * yz
                strain[i, k, j] = squared
                production[i, k, j] = viscosity[i, k, j] * squared


@kernel
def _sources(
    old: Array,
    energy: Array,
    dissipation: Array,
    production: Array,
    gain: Array,
    loss: Array,
    deferred: Faces,
    inertia: Array,
    relaxation: float,
    volume: Array,
    sink: Array,
    source: Array,
) -> None:
    """`(gain P - loss epsilon) x / k`, with every loss implicit so that `x` stays positive."""
    ni, nk, nj = sink.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                value = old[i + 1, k + 1, j + 1]
                per_energy = volume[i, k, j] / energy[i, k, j]
                skew = outflow(deferred, i, k, j)
                growth = gain[k] * production[i, k, j] * per_energy
                decay = loss[k] * dissipation[i, k, j] * per_energy
                # Steps longer than the turbulence's own time scale oscillate in stagnant air.
                held = relaxation * inertia[i, k, j] + HALF * growth + decay
                sink[i, k, j] = held + decay + max(skew, ZERO) / value
                source[i, k, j] = (held + growth) * value - min(skew, ZERO)


@kernel
def _limit_fall(old: Array, new: Array) -> None:
    ni, nk, nj = new.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                new[i, k, j] = max(new[i, k, j], LARGEST_FALL * old[i + 1, k + 1, j + 1])


@kernel
def _limit_viscosity(
    energy: Array, dissipation: Array, strain: Array, c_mu: float, rotta: float, viscosity: Array
) -> None:
    """The factor f_P, which is one where production equals dissipation and less at more strain."""
    ni, nk, nj = viscosity.shape
    largest = rotta / (rotta - ONE)
    for i in range(ni):
        for k in range(1, nk):
            for j in range(nj):
                time = energy[i, k, j] / dissipation[i, k, j]
                ratio = c_mu * time * time * strain[i, k, j]
                root = np.sqrt(ONE + TWO * TWO * largest * (largest - ONE) * ratio)
                viscosity[i, k, j] *= TWO * largest / (ONE + root)
