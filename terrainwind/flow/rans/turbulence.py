"""The k and epsilon equations, with a rough-wall function."""

from collections.abc import Sequence

import numpy as np
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.rans.fields import (
    CellValues,
    FaceValues,
    Field,
    Planes,
    differentiate,
)
from terrainwind.flow.rans.metrics import (
    HALF,
    ONE,
    REAL,
    TWO,
    ZERO,
    Faces,
    Metrics,
    nodes,
    real,
)
from terrainwind.flow.rans.operators import gradient, outflow, plane_faces, skew_fluxes
from terrainwind.flow.rans.workspace import Eddies, SourceTerms, Velocity, Workspace, with_terms
from terrainwind.flow.settings import WAKE_ROTTA, Closure

# A sink this many times a cell's other terms pins it to a value.
PINNING = 1e8
# Neither k nor epsilon may fall to less than this share of itself in one iteration.
LARGEST_FALL = REAL(0.1)


class Turbulence:
    def __init__(
        self,
        space: Workspace,
        closure: Closure,
        energy: Field,
        dissipation: Field,
        velocity: Velocity,
        sources: Sequence[SourceTerms] = (),
    ) -> None:
        self._space, self._closure, self._sources = space, closure, sources
        self.energy, self.dissipation = energy, dissipation
        lid = closure.c_mu * energy.fixed["lid"] ** 2 / dissipation.fixed["lid"]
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
        self._undisturbed_limit: Array | None = None
        self.update_viscosity(velocity)

    def note_undisturbed(self, velocity: Velocity) -> None:
        """From now on the viscosity takes f_P, over the f_P of the present flow.

        So the present flow stays a solution, and only what turbines do to it is limited.
        """
        self._update_production(velocity)
        for source in self._sources:
            source.note_undisturbed(velocity, self._eddies)
        limit = real(np.ones(self._space.shape))
        self._limit(WAKE_ROTTA, limit)
        self._undisturbed_limit = limit
        self.update_viscosity(velocity)

    @property
    def wall_drag(self) -> Array:
        """Shear stress per m/s in the lowest cells: `u* kappa / ln(1 + z / z0)`, in m/s.

        `z` is their distance from the mesh's floor, which lies `z0` above the ground.
        """
        return np.asarray(self._friction_velocity / self._wall_log)

    @property
    def _eddies(self) -> Eddies:
        return Eddies(self.energy.cells, self.dissipation.cells, self._production)

    @property
    def _friction_velocity(self) -> Array:
        """`u* = C_mu^(1/4) sqrt(k)` in the lowest cells, in m/s."""
        return np.asarray(self._closure.c_mu**0.25 * np.sqrt(self.energy.cells[:, 0]))

    def solve(self, velocity: Velocity, courant: float) -> tuple[float, float]:
        """Advance epsilon and then k. Returns the scaled residuals of k and epsilon."""
        self._update_production(velocity)
        added = [source.turbulence_terms(velocity, self._eddies) for source in self._sources]
        equation = with_terms(self._epsilon_equation(courant), "epsilon", added)
        epsilon = self._advance(equation, self.dissipation)
        energy = self._advance(with_terms(self._k_equation(courant), "k", added), self.energy)
        self.update_viscosity(velocity)
        return energy, epsilon

    def _epsilon_equation(self, courant: float) -> Term:
        """`u . grad(eps) - div(nu_t / sigma_eps grad(eps)) = (C_1 P - C_2 eps) eps / k`, in m2/s4.

        In the lowest cells it is held at the wall function's value.
        """
        space, terms, closure = self._space, self._space.terms, self._closure
        faces, cells = self._epsilon_faces, self._epsilon_cells
        mixing = self._rescaled_conductance(1 / closure.sigma_epsilon, faces)
        gain, loss = self._gain_and_loss(
            self.dissipation, closure.c_1 * cells, closure.c_2 * cells, courant
        )
        self._add_boundaries(self.dissipation, closure.sigma_epsilon, faces[-1])
        loss.cells[:, 0] = PINNING * space.inertia[:, 0]
        gain.cells[:, 0] = loss.cells[:, 0] * self.dissipation.cells[:, 0]
        return terms.convection(space.flux) - terms.diffusion(mixing) == terms.source(
            gain
        ) - terms.sink(loss)

    def _k_equation(self, courant: float) -> Term:
        """`u . grad(k) - div(nu_t / sigma_k grad(k)) = P - eps`, in m2/s3."""
        space, terms, closure = self._space, self._space.terms, self._closure
        ones = np.ones_like(self._epsilon_cells)
        mixing = self._rescaled_conductance(
            closure.sigma_epsilon / closure.sigma_k, 1 / self._epsilon_faces
        )
        gain, loss = self._gain_and_loss(self.energy, ones, ones, courant)
        self._add_boundaries(self.energy, closure.sigma_k, 1.0)
        return terms.convection(space.flux) - terms.diffusion(mixing) == terms.source(
            gain
        ) - terms.sink(loss)

    def _update_production(self, velocity: Velocity) -> None:
        """`P = 2 nu_t S_ij S_ij` in m2/s3. In the lowest cells, the log law gives P and epsilon."""
        planes = tuple(component.planes for component in velocity)
        _strain_and_production(
            planes, self.viscosity.cells, self._space.metrics, self._strain, self._production
        )
        friction = self._friction_velocity
        wall_speed = np.sqrt(sum(component.cells[:, 0] ** 2 for component in velocity))
        self._production[:, 0] = self.wall_drag * wall_speed * friction / self._wall_length
        self.dissipation.cells[:, 0] = friction**3 / self._wall_length

    def update_viscosity(self, velocity: Velocity) -> None:
        """`nu_t = C_mu f_P k^2 / epsilon`, in m2/s. Without the limiter, f_P is one."""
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
            self._limit(closure.rotta, viscosity)
        if self._undisturbed_limit is not None:
            self._limit(WAKE_ROTTA, viscosity)
            viscosity /= self._undisturbed_limit
        for source in self._sources:
            source.adjust_viscosity(velocity, viscosity)

    def _limit(self, rotta: float, values: Array) -> None:
        eddies = self.energy.cells, self.dissipation.cells, self._strain
        _limit_viscosity(*eddies, REAL(self._closure.c_mu), REAL(rotta), values)

    def _rescaled_conductance(self, factor: float, by_layer: Array) -> FaceValues:
        """In place, from those of the equation before: momentum's, and then epsilon's."""
        x, y, z = self._space.conductance.faces
        x *= factor
        y *= factor
        z *= factor * by_layer[:, None]
        return self._space.conductance

    def _gain_and_loss(
        self, field: Field, of_production: Array, of_dissipation: Array, courant: float
    ) -> tuple[CellValues, CellValues]:
        """The source and the sink of `(a P - b eps) x / k`, for weights `a` and `b` by layer.

        They also take the non-orthogonal diffusion and the pseudo-time step.
        """
        space, m = self._space, self._space.metrics
        _sources(
            field.planes,
            self.energy.cells,
            self.dissipation.cells,
            self._production,
            of_production,
            of_dissipation,
            space.conductance.faces,
            space.inertia,
            REAL(1 / courant),
            m,
            space.sink.cells,
            space.source.cells,
            self._least,
        )
        return space.source, space.sink

    def _add_boundaries(self, field: Field, prandtl: float, lid_scale: float) -> None:
        links = self._space.boundary_links(
            self.viscosity.cells[0] / prandtl, self.viscosity.fixed["lid"] * lid_scale / prandtl
        )
        self._space.add_boundary_sink(links)
        links.add_source(field, self._space.source.cells)

    def _advance(self, equation: Term, field: Field) -> float:
        residual = self._space.solve(equation, field, relative=True)
        np.maximum(field.cells, self._least, out=field.cells)
        return residual


@kernel
def _strain_and_production(
    velocity: tuple[Planes, ...],
    viscosity: Array,
    m: Metrics,
    strain: Array,
    production: Array,
) -> None:
    """`strain` is `2 S_ij S_ij` in 1/s2, and `production` is nu_t times that, in m2/s3."""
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
    energy: Array,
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
    """`(gain P - loss epsilon) x / k`, with every loss implicit so that `x` stays positive."""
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
                least[i, k, j] = LARGEST_FALL * value
                per_energy = m.volume[i, k, j] / energy[i, k, j]
                skew = outflow(deferred, 0, k, j)
                growth = gain[k] * production[i, k, j] * per_energy
                decay = loss[k] * dissipation[i, k, j] * per_energy
                # Steps longer than the turbulence's own time scale oscillate in stagnant air.
                held = relaxation * inertia[i, k, j] + HALF * growth + decay
                sink[i, k, j] = held + decay + max(skew, ZERO) / value
                source[i, k, j] = (held + growth) * value - min(skew, ZERO)


@kernel
def _limit_viscosity(
    energy: Array, dissipation: Array, strain: Array, c_mu: float, rotta: float, viscosity: Array
) -> None:
    """The factor f_P of van der Laan et al. 2015: one in equilibrium, and less at more strain.

    `f_P = 2 f_0 / (1 + sqrt(1 + 4 f_0 (f_0 - 1) C_mu (S k / eps)^2))`, with `f_0 = C_R / (C_R -
    1)`.
    """
    ni, nk, nj = viscosity.shape
    largest = rotta / (rotta - ONE)
    for i in range(ni):
        for k in range(1, nk):
            for j in range(nj):
                time = energy[i, k, j] / dissipation[i, k, j]
                ratio = c_mu * time * time * strain[i, k, j]
                root = np.sqrt(ONE + TWO * TWO * largest * (largest - ONE) * ratio)
                viscosity[i, k, j] *= TWO * largest / (ONE + root)
