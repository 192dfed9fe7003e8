"""The source terms of the atmosphere and the forest, and the inflow that they keep in balance."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere import KAPPA, Column, ambient_turbulence
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.fields import Field
from terrainwind.flow.rans.metrics import HALF, REAL, Metrics, real, solver_order
from terrainwind.flow.rans.workspace import (
    LEEWAY,
    AddedTerms,
    Eddies,
    SourceTerms,
    Velocity,
    Workspace,
    slowed,
)
from terrainwind.flow.settings import Closure
from terrainwind.flow.solution import EPSILON, K, U, V
from terrainwind.terrain.forest import Canopy


class CanopyDrag(SourceTerms):
    """Momentum gains `-c_d a |U| u`, and epsilon `c_canopy c_d a |U| eps`."""

    def __init__(self, space: Workspace, closure: Closure, canopy: Canopy) -> None:
        self._terms, self._growth = space.terms, closure.c_canopy
        drag = solver_order(canopy.drag(space.mesh.depth[..., None] * space.mesh.sigma))
        self._leafy = np.s_[:, : np.count_nonzero(drag.any(axis=(0, 2)))]
        self._area = real((drag * space.metrics.volume)[self._leafy])
        self._volume = space.metrics.volume[self._leafy]
        self._rate, self._gain, self._held = (space.totals("canopy", 0.0) for _ in range(3))

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        self._rate.cells[self._leafy] = self._swept(velocity)
        return dict.fromkeys("uvw", self._terms.sink(self._rate))

    def slow_response(self, step: Array, damping: Array) -> None:
        rate = self._rate.value.reshape(step.shape)[self._leafy]
        for response in (step, damping):
            slowed(response[self._leafy], rate, self._volume)

    def turbulence_terms(self, velocity: Velocity, eddies: Eddies) -> AddedTerms:
        # Half as much again on both sides keeps a step shorter than the time in which it acts.
        growth = self._growth * self._swept(velocity)
        self._held.cells[self._leafy] = growth / 2
        self._gain.cells[self._leafy] = 1.5 * growth * eddies.dissipation[self._leafy]
        return {"epsilon": self._terms.sink(self._held) - self._terms.source(self._gain)}

    def _swept(self, velocity: Velocity) -> Array:
        """`c_d a |U| V` in m3/s."""
        return self._area * np.sqrt(sum(part.cells[self._leafy] ** 2 for part in velocity))


CELLS_ACROSS = 2.5
"""The cells that the inflow may cross in one step."""


class PressureDriving(SourceTerms):
    """`c (G - u)`: a layer of finite depth, in which the wind keeps its direction."""

    def __init__(self, space: Workspace, column: Column) -> None:
        self._terms, rate = space.terms, column.forcing.real
        self._rate = space.totals("driving rate", rate)
        self._push = space.totals("driving force", rate * column.geostrophic.real)

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        # w takes it too, so that the three keep one matrix. It would need hours to slow w.
        sink = self._terms.sink(self._rate)
        return {"u": sink - self._terms.source(self._push), "v": sink, "w": sink}


class CoriolisDriving(SourceTerms):
    """`f (v - v_G)` along the wind and `-f (u - u_G)` across it.

    The linear solver sweeps downwind, and carries a change only a few cells across. So the step is
    shortened where the veered wind crosses narrow cells, by a rate that is on both sides.
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        self._terms, self._geostrophic = space.terms, column.geostrophic
        self._volume = space.metrics.volume
        self._rate = space.totals("Coriolis rate", column.forcing.imag).cells
        crossing = np.abs(column.wind_at(space.above_ground).imag) / np.diff(space.mesh.across)
        self._held = space.totals("crosswind step", crossing / CELLS_ACROSS)
        self._held_rate = self._held.cells
        self._forces = [space.totals("Coriolis force", 0.0) for _ in Velocity._fields]

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        for force, component in zip(self._forces, velocity, strict=True):
            np.multiply(self._held_rate, component.cells, out=force.cells)
        along, across, _ = (force.cells for force in self._forces)
        along += self._rate * (velocity.v.cells - self._geostrophic.imag)
        across -= self._rate * (velocity.u.cells - self._geostrophic.real)
        return {
            name: self._terms.sink(self._held) - self._terms.source(force)
            for name, force in zip(Velocity._fields, self._forces, strict=True)
        }

    def slow_response(self, step: Array, damping: Array) -> None:
        slowed(step, self._held_rate, self._volume)


class LayerTurbulence(SourceTerms):
    """k gains `B + eps_a`, where `a` marks the ambient values.

    Epsilon gains `((C_2 - C_1) P l / l_max + C_3 B) eps / k + C_2 eps_a^2 / k_a`, where
    `l = C_mu^(3/4) k^(3/2) / eps` is the length scale.
    """

    def __init__(self, space: Workspace, closure: Closure, column: Column) -> None:
        self._space, layer = space, column.layer
        energy, dissipation = ambient_turbulence(layer, closure, abs(column.geostrophic))
        self._buoyancy = space.cell_array()
        self._buoyancy[...] = layer.buoyancy(space.above_ground, column.friction_velocity)
        self._energy_gain = space.totals("buoyancy", self._buoyancy + dissipation)
        self._gain, self._held = (space.totals("length limit", 0.0) for _ in range(2))
        per_length = closure.c_mu**0.75 / layer.max_length
        self._constants = (
            REAL((closure.c_2 - closure.c_1) * per_length),
            REAL(closure.c_3[0]),
            REAL(closure.c_3[1] * per_length),
            REAL(closure.c_2 * dissipation**2 / energy),
        )
        self._most_production: Array | None = None

    def note_undisturbed(self, velocity: Velocity, eddies: Eddies) -> None:
        """f_P limits the eddies of a turbine's wake, and this limit would do so a second time."""
        self._most_production = real(LEEWAY * eddies.production)

    def turbulence_terms(self, velocity: Velocity, eddies: Eddies) -> AddedTerms:
        if self._most_production is not None:
            eddies = eddies._replace(
                production=np.minimum(eddies.production, self._most_production)
            )
        terms, volume = self._space.terms, self._space.metrics.volume
        gain, held = self._gain, self._held
        _dissipation_gain(eddies, self._buoyancy, volume, *self._constants, gain.cells, held.cells)
        return {
            "k": -terms.source(self._energy_gain),
            "epsilon": terms.sink(held) - terms.source(gain),
        }


@kernel
def _dissipation_gain(
    eddies: Eddies,
    buoyancy: Array,
    volume: Array,
    of_shear: float,
    of_heat: float,
    of_long_heat: float,
    ambient: float,
    gain: Array,
    held: Array,
) -> None:
    """`held` is on both sides. It keeps a step shorter than the time in which the gain acts."""
    ni, nk, nj = gain.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                energy, dissipation = eddies.energy[i, k, j], eddies.dissipation[i, k, j]
                heat = buoyancy[i, k, j]
                limited = of_shear * eddies.production[i, k, j] + of_long_heat * heat
                total = limited * np.sqrt(energy) + of_heat * heat * dissipation / energy + ambient
                total *= volume[i, k, j]
                held[i, k, j] = HALF * total / dissipation
                gain[i, k, j] = total + HALF * total


STRENGTH = 0.3
"""The lesser of two that both settle cases/cumberland. It also matches the butte better."""


class LeeMixing(SourceTerms):
    """Prandtl's viscosity of a free wake as a floor: `nu_t >= 0.3 (kappa z - l) (U_0 - u)`.

    `kappa z - l` is what the limit takes from the length scale, and `U_0 - u` what the wind lacks
    of the inflow at its height. So it acts only in wakes, well above the ground. Without it they
    shed vortices, and there is no steady flow. A turbine's wake has no such eddies.
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        unlimited, wind = KAPPA * space.above_ground, column.wind_at(space.above_ground)
        length = STRENGTH * unlimited**2 / (unlimited + column.layer.max_length)
        along = length * wind / np.abs(wind)
        self._weights = real(length * np.abs(wind)), real(along.real), real(along.imag)
        self._ceiling: Array | None = None

    def note_undisturbed(self, velocity: Velocity, eddies: Eddies) -> None:
        self._ceiling = LEEWAY * self._floor(velocity.u.cells, velocity.v.cells)

    def adjust_viscosity(self, velocity: Velocity, viscosity: Array) -> None:
        u, v = velocity.u.cells, velocity.v.cells
        if self._ceiling is None:
            _raise(u, v, *self._weights, viscosity)
        else:
            np.maximum(viscosity, np.minimum(self._floor(u, v), self._ceiling), out=viscosity)

    def _floor(self, u: Array, v: Array) -> Array:
        floor = real(np.zeros_like(u))
        _raise(u, v, *self._weights, floor)
        return floor


@kernel
def _raise(u: Array, v: Array, still: Array, per_u: Array, per_v: Array, viscosity: Array) -> None:
    ni, nk, nj = viscosity.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                least = still[i, k, j] - per_u[i, k, j] * u[i, k, j] - per_v[i, k, j] * v[i, k, j]
                viscosity[i, k, j] = max(viscosity[i, k, j], least)


class Stratification(SourceTerms):
    """The buoyancy is the inflow's `b_0` at each height above the ground `h`, and a departure `b`.

    The weight of `b_0` pushes the air down each slope, by `b_0 grad(h)`. The departure lifts it,
    and follows `u . grad(b) - div(nu_t grad(b)) = -N^2 (w - u . grad(h))`, with `N^2 = db_0/dz`.
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        self._space, m, heights = space, space.metrics, space.above_ground
        profile = column.buoyancy
        weight = np.interp(np.log(heights), np.log(column.heights), profile)
        self._downslope = [
            space.totals("slope force", weight * tilt[:, :1]) for tilt in (m.tilt_x, m.tilt_y)
        ]
        gradient = np.gradient(profile, column.heights)
        self._frequency = real(np.interp(heights, column.heights, gradient) * m.volume)
        self._lift = space.totals("lift", 0.0)
        self.fields = (Field(space.grid, "buoyancy", 0.0),)

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        np.multiply(self.fields[0].cells, self._space.metrics.volume, out=self._lift.cells)
        forces = zip("uvw", (*self._downslope, self._lift), strict=True)
        return {name: -self._space.terms.source(force) for name, force in forces}

    def advance(self, velocity: Velocity, courant: float) -> None:
        space, terms, (departure,) = self._space, self._space.terms, self.fields
        sink, source = space.sink, space.source
        _displacement(
            tuple(component.cells for component in velocity),
            departure.cells,
            self._frequency,
            space.inertia,
            REAL(1 / courant),
            space.metrics,
            sink.cells,
            source.cells,
        )
        sink.cells[0] += space.flux.faces.x[0]
        transport = terms.convection(space.flux) - terms.diffusion(space.conductance)
        space.solve(transport + terms.sink(sink) == terms.source(source), departure)


@kernel
def _displacement(
    velocity: tuple[Array, ...],
    old: Array,
    frequency: Array,
    inertia: Array,
    relaxation: float,
    m: Metrics,
    sink: Array,
    source: Array,
) -> None:
    """`frequency` is `N^2 V`. The pseudo-time step is on both sides."""
    u, v, w = velocity
    ni, nk, nj = sink.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                ground = u[i, k, j] * m.tilt_x[i, 0, j] + v[i, k, j] * m.tilt_y[i, 0, j]
                held = relaxation * inertia[i, k, j]
                # With the momentum's, a step longer than 1 / N would drive the air's oscillation.
                held += frequency[i, k, j] * m.volume[i, k, j] / held
                sink[i, k, j] = held
                source[i, k, j] = held * old[i, k, j] - frequency[i, k, j] * (w[i, k, j] - ground)


class Approach:
    def __init__(self, mesh: Mesh, inflow: Inflow, closure: Closure) -> None:
        self._inflow, self._closure, self._roughness = inflow, closure, mesh.inlet_roughness
        self.column: Column | None = inflow.column_before(mesh, closure)

    def state(self, heights: Array) -> Array:
        """u, v, w, pressure, k and epsilon, at heights above the mesh's floor."""
        state, roughness = np.zeros((6, *heights.shape), np.float32), self._roughness
        heights, inflow = heights + roughness, self._inflow
        if column := self.column:
            wind = column.wind_at(heights)
            state[U], state[V] = wind.real, wind.imag
            state[K], state[EPSILON] = column.energy_at(heights), column.dissipation_at(heights)
        else:
            state[U] = inflow.speed(heights, roughness)
            state[K] = inflow.kinetic_energy(roughness, self._closure.c_mu)
            state[EPSILON] = inflow.dissipation(heights, roughness)
        return state

    def speed(self, height: float) -> float:
        """At a height above the ground."""
        if self.column:
            return float(abs(self.column.wind_at(height)))
        return float(self._inflow.speed(height, self._roughness))

    def sources(self, space: Workspace) -> list[SourceTerms]:
        found: list[SourceTerms] = []
        if column := self.column:
            driving = CoriolisDriving if column.layer.veers else PressureDriving
            found += [driving(space, column), LayerTurbulence(space, self._closure, column)]
            found.append(LeeMixing(space, column))
            if column.layer.stability > 0:
                found.append(Stratification(space, column))
        if space.mesh.canopy:
            found.append(CanopyDrag(space, self._closure, space.mesh.canopy))
        return found
