"""The k and epsilon equations, with a rough-wall function."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.rans.fields import Field, Planes, differentiate
from terrainwind.flow.rans.metrics import HALF, ONE, REAL, TWO, ZERO, Faces, Metrics, nodes, real
from terrainwind.flow.rans.operators import gradient, outflow, plane_faces, skew_fluxes
from terrainwind.flow.rans.workspace import (
    AddedTerms,
    SourceTerms,
    TurbulenceState,
    Velocity,
    Workspace,
)
from terrainwind.flow.settings import WAKE_ROTTA, Closure

# A sink this many times a cell's other terms pins it to a value.
PINNING = 1e8
# Neither k nor epsilon may fall to less than this share of itself in one iteration.
MAX_FALL = REAL(0.1)


class Turbulence:
    """The k-epsilon equations, with a rough-wall function at the ground.

    With the production by shear `P = 2 nu_t S_ij S_ij`::

        u . grad(k)   - div(nu_t / sigma_k grad(k))     = P - eps
        u . grad(eps) - div(nu_t / sigma_eps grad(eps)) = (C_1 P - C_2 eps) eps / k
        nu_t = C_mu f_P k^2 / eps

    f_P is the limiter of van der Laan et al. 2015, or one without it. In the lowest cells, at a
    distance z from the mesh's floor, the log law gives the kinematic wall stress, P and eps::

        u*  = C_mu^(1/4) sqrt(k)
        tau = u* kappa |u| / ln(1 + z / z0)
        P   = tau u* / (kappa (z + z0))
        eps = u*^3 / (kappa (z + z0))

    Args:
        space: The mesh's shared arrays.
        closure: The model constants.
        tke: k in m2/s2, with its values at the inlet and the lid.
        dissipation: Epsilon in m2/s3, likewise.
        velocity: The first velocity, in m/s.
        sources: Further sources of k and epsilon.
    """

    def __init__(
        self,
        space: Workspace,
        closure: Closure,
        tke: Field,
        dissipation: Field,
        velocity: Velocity,
        sources: Sequence[SourceTerms] = (),
    ) -> None:
        self._space, self._closure, self._sources = space, closure, sources
        self.tke, self.dissipation = tke, dissipation
        lid = closure.c_mu * tke.fixed["lid"] ** 2 / dissipation.fixed["lid"]
        self.viscosity = Field(space.grid, "viscosity", 0.0, lid=lid)
        self._strain, self._production, self._least = (space.cell_array() for _ in range(3))
        roughness = space.mesh.roughness
        self._wall_length = real(KAPPA * (space.wall_distance + roughness))
        self._wall_log = real(np.log1p(space.wall_distance / roughness) / KAPPA)

        # Epsilon falls as 1/z near the ground. These make its fluxes and sources exact for that.
        edges = space.mesh.sigma + space.mesh.sigma_offset
        centres = nodes(edges)
        exact_gap = -(edges**2) * np.diff(1 / centres)
        self._epsilon_faces = real(space.metrics.log_z.gap / exact_gap)
        self._epsilon_cells = real(centres[1:-1] ** 2 / (edges[:-1] * edges[1:]))
        self._base_limiter: Array | None = None
        self.update_viscosity(velocity)

    def set_base_flow(self, velocity: Velocity) -> None:
        """From now on multiply the viscosity by f_P, over the f_P of the present flow.

        So the present flow stays a solution, and only what turbines do to it is limited.
        """
        self._update_production(velocity)
        for source in self._sources:
            source.set_base_flow(velocity, self._state)
        limit = real(np.ones(self._space.shape))
        self._limit(WAKE_ROTTA, limit)
        self._base_limiter = limit
        self.update_viscosity(velocity)

    @property
    def wall_drag(self) -> Array:
        """The wall stress per unit of velocity in the lowest cells, `tau / |u|`, in m/s."""
        return self._friction_velocity / self._wall_log

    @property
    def _state(self) -> TurbulenceState:
        return TurbulenceState(self.tke.cells, self.dissipation.cells, self._production)

    @property
    def _friction_velocity(self) -> Array:
        return self._closure.c_mu**0.25 * np.sqrt(self.tke.cells[:, 0])

    def solve(self, velocity: Velocity, courant: float) -> tuple[float, float]:
        """Advance epsilon and then k, and return the scaled residuals of k and epsilon."""
        space, closure = self._space, self._closure
        faces, cells = self._epsilon_faces, self._epsilon_cells
        self._update_production(velocity)
        added = [source.turbulence_terms(velocity, self._state) for source in self._sources]

        self._rescale_conductance(1 / closure.sigma_epsilon, faces)
        self._set_sources(self.dissipation, closure.c_1 * cells, closure.c_2 * cells, courant)
        self._add_boundaries(self.dissipation, closure.sigma_epsilon, faces[-1])
        # The lowest cells are held at the wall function's value.
        space.sink.cells[:, 0] = PINNING * space.inertia[:, 0]
        space.source.cells[:, 0] = space.sink.cells[:, 0] * self.dissipation.cells[:, 0]
        epsilon_residual = self._advance(self.dissipation, added)

        self._rescale_conductance(closure.sigma_epsilon / closure.sigma_k, 1 / faces)
        self._set_sources(self.tke, np.ones_like(cells), np.ones_like(cells), courant)
        self._add_boundaries(self.tke, closure.sigma_k, 1.0)
        k_residual = self._advance(self.tke, added)

        self.update_viscosity(velocity)
        return k_residual, epsilon_residual

    def _update_production(self, velocity: Velocity) -> None:
        """Update P in m2/s3, and the wall function's epsilon."""
        planes = tuple(component.planes for component in velocity)
        _strain_and_production(
            planes, self.viscosity.cells, self._space.metrics, self._strain, self._production
        )
        friction = self._friction_velocity
        wall_speed = np.sqrt(sum(component.cells[:, 0] ** 2 for component in velocity))
        self._production[:, 0] = self.wall_drag * wall_speed * friction / self._wall_length
        self.dissipation.cells[:, 0] = friction**3 / self._wall_length

    def update_viscosity(self, velocity: Velocity) -> None:
        """Update nu_t, in m2/s."""
        closure, tke, viscosity = self._closure, self.tke.cells, self.viscosity.cells
        np.divide(tke, self.dissipation.cells, out=viscosity)
        viscosity *= tke
        viscosity *= closure.c_mu
        if closure.rotta and self._strain.any():
            self._limit(closure.rotta, viscosity)
        if self._base_limiter is not None:
            self._limit(WAKE_ROTTA, viscosity)
            viscosity /= self._base_limiter
        for source in self._sources:
            source.adjust_viscosity(velocity, viscosity)

    def _limit(self, rotta: float, values: Array) -> None:
        tke, dissipation, c_mu = self.tke.cells, self.dissipation.cells, REAL(self._closure.c_mu)
        _limit_viscosity(tke, dissipation, self._strain, c_mu, REAL(rotta), values)

    def _rescale_conductance(self, factor: float, by_layer: Array) -> None:
        """Rescale in place those of the equation before: momentum's, and then epsilon's."""
        x, y, z = self._space.conductance.faces
        x *= factor
        y *= factor
        z *= factor * by_layer[:, None]

    def _set_sources(self, field: Field, gain: Array, loss: Array, courant: float) -> None:
        """Set the source and the sink of `(gain P - loss eps) x / k`, for weights by layer.

        They also take the non-orthogonal diffusion and the pseudo-time step.
        """
        space = self._space
        _sources(
            field.planes,
            self.tke.cells,
            self.dissipation.cells,
            self._production,
            gain,
            loss,
            space.conductance.faces,
            space.inertia,
            REAL(1 / courant),
            space.metrics,
            space.sink.cells,
            space.source.cells,
            self._least,
        )

    def _add_boundaries(self, field: Field, prandtl: float, lid_scale: float) -> None:
        links = self._space.boundary_links(
            self.viscosity.cells[0] / prandtl, self.viscosity.fixed["lid"] * lid_scale / prandtl
        )
        self._space.add_boundary_sink(links)
        links.add_source(field, self._space.source.cells)

    def _advance(self, field: Field, added: Sequence[AddedTerms]) -> float:
        space, terms = self._space, self._space.terms
        equation = space.transport() == terms.source(space.source) - terms.sink(space.sink)
        equation = space.with_terms(equation, field.name, added)
        residual = terms.transport(equation, field, relative=True)
        np.maximum(field.cells, self._least, out=field.cells)
        return residual


@kernel
def _strain_and_production(
    velocity: tuple[Planes, ...], viscosity: Array, m: Metrics, strain: Array, production: Array
) -> None:
    """Write `strain = 2 S_ij S_ij` in 1/s2, and `production = nu_t strain` in m2/s3."""
    (u, v, w), (ni, nk, nj) = velocity, strain.shape
    for i in range(ni):
        for n in range(3):
            differentiate(velocity[n], m.x, m.y, m.log_z, m.depth, i)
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
    old: Planes,
    tke: Array,
    dissipation: Array,
    production: Array,
    gain: Array,
    loss: Array,
    conductance: Faces,
    inertia: Array,
    relaxation: float,
    m: Metrics,
    sink: Array,
    source: Array,
    least: Array,
) -> None:
    """Write `(gain P - loss eps) x / k`, with every loss implicit so that `x` stays positive."""
    ni, nk, nj = sink.shape
    deferred = plane_faces(m)
    for i in range(-1, ni):
        if i + 1 < ni:
            differentiate(old, m.x, m.y, m.z, m.depth, i + 1)
        if i < 0:
            continue
        skew_fluxes(old, conductance, m, i, deferred)
        for k in range(nk):
            for j in range(nj):
                value = old.cells[i, k, j]
                least[i, k, j] = MAX_FALL * value
                per_energy = m.volume[i, k, j] / tke[i, k, j]
                skew = outflow(deferred, 0, k, j)
                growth = gain[k] * production[i, k, j] * per_energy
                decay = loss[k] * dissipation[i, k, j] * per_energy
                # Steps longer than the turbulence's own time scale oscillate in stagnant air.
                implicit = relaxation * inertia[i, k, j] + HALF * growth + decay
                sink[i, k, j] = implicit + decay + max(skew, ZERO) / value
                source[i, k, j] = (implicit + growth) * value - min(skew, ZERO)


@kernel
def _limit_viscosity(
    tke: Array, dissipation: Array, strain: Array, c_mu: float, rotta: float, viscosity: Array
) -> None:
    """Multiply by f_P (van der Laan et al. 2015): one in equilibrium, and less at more strain.

    `f_P = 2 f_0 / (1 + sqrt(1 + 4 f_0 (f_0 - 1) C_mu (S k / eps)^2))`, `f_0 = C_R / (C_R - 1)`.
    """
    ni, nk, nj = viscosity.shape
    largest = rotta / (rotta - ONE)
    for i in range(ni):
        for k in range(1, nk):
            for j in range(nj):
                time = tke[i, k, j] / dissipation[i, k, j]
                ratio = c_mu * time * time * strain[i, k, j]
                root = np.sqrt(ONE + TWO * TWO * largest * (largest - ONE) * ratio)
                viscosity[i, k, j] *= TWO * largest / (ONE + root)
