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
    MAX_WAKE_FACTOR,
    AddedTerms,
    SourceTerms,
    TurbulenceState,
    Velocity,
    Workspace,
    add_sink,
)
from terrainwind.flow.settings import Closure
from terrainwind.flow.solution import EPSILON, K, U, V
from terrainwind.terrain.forest import Canopy


class CanopyDrag(SourceTerms):
    """The drag of a forest, and the dissipation that its leaves add (Sogachev and Panferov 2006).

    For the drag coefficient `c_d` and the leaf area density `a` in 1/m::

        S_u   = -c_d a |U| u
        S_eps = 12 sqrt(C_mu) (C_2 - C_1) c_d a |U| eps

    Args:
        space: The mesh's shared arrays.
        closure: The model constants.
        canopy: The trees over the cells `(i, j)`.
    """

    def __init__(self, space: Workspace, closure: Closure, canopy: Canopy) -> None:
        self._terms, self._growth = space.terms, closure.c_canopy
        drag = solver_order(canopy.drag(space.mesh.depth[..., None] * space.mesh.sigma))
        self._layers = np.s_[:, : np.count_nonzero(drag.any(axis=(0, 2)))]
        self._area = real((drag * space.metrics.volume)[self._layers])
        self._volume = space.metrics.volume[self._layers]
        self._rate, self._gain, self._implicit = (space.totals("canopy", 0.0) for _ in range(3))

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        self._rate.cells[self._layers] = self._drag_rate(velocity)
        return dict.fromkeys("uvw", self._terms.sink(self._rate))

    def adjust_response(self, step: Array, damping: Array) -> None:
        rate = self._rate.value.reshape(step.shape)[self._layers]
        for response in (step, damping):
            add_sink(response[self._layers], rate, self._volume)

    def turbulence_terms(self, velocity: Velocity, turbulence: TurbulenceState) -> AddedTerms:
        # Half as much again on both sides keeps a step shorter than the time in which it acts.
        growth = self._growth * self._drag_rate(velocity)
        self._implicit.cells[self._layers] = growth / 2
        self._gain.cells[self._layers] = 1.5 * growth * turbulence.dissipation[self._layers]
        return {"epsilon": self._terms.sink(self._implicit) - self._terms.source(self._gain)}

    def _drag_rate(self, velocity: Velocity) -> Array:
        """Return `c_d a |U| V` in m3/s."""
        return self._area * np.sqrt(sum(part.cells[self._layers] ** 2 for part in velocity))


class PressureDriving(SourceTerms):
    """The force that drives a boundary layer whose wind keeps its direction with height.

    It gives the layer Ekman's depth, for the geostrophic wind G and the Coriolis parameter f::

        S_u = |f| (G - u) / 2
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        self._terms, rate = space.terms, column.forcing.real
        self._rate = space.totals("driving rate", rate)
        self._push = space.totals("driving force", rate * column.geostrophic.real)

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        # w takes it too, so that the three keep one matrix. It would need hours to slow w.
        sink = self._terms.sink(self._rate)
        return {"u": sink - self._terms.source(self._push), "v": sink, "w": sink}


class CoriolisDriving(SourceTerms):
    """The Coriolis force and the geostrophic pressure gradient, which veer the wind with height.

    Along and across the inflow::

        S_u =  f (v - v_G)
        S_v = -f (u - u_G)
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        self._terms, self._geostrophic = space.terms, column.geostrophic
        self._rate = space.totals("Coriolis rate", column.forcing.imag).cells
        self._along, self._across = (space.totals("Coriolis force", 0.0) for _ in "uv")

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        along, across = self._along.cells, self._across.cells
        np.subtract(velocity.v.cells, self._geostrophic.imag, out=along)
        np.subtract(self._geostrophic.real, velocity.u.cells, out=across)
        along *= self._rate
        across *= self._rate
        return {"u": -self._terms.source(self._along), "v": -self._terms.source(self._across)}


class LengthScaleLimit(SourceTerms):
    """Apsley and Castro's limit on the length scale, with buoyant production and ambient sources.

    With the length scale `l = C_mu^(3/4) k^(3/2) / eps`, and C_3 of Sogachev et al. 2012::

        S_k   = B + eps_a
        S_eps = ((C_2 - C_1) P l / l_max + C_3 B) eps / k + C_2 eps_a^2 / k_a

    B is the buoyant production of unstable air in m2/s3. `k_a` and `eps_a` are the ambient values
    above the boundary layer.
    """

    def __init__(self, space: Workspace, closure: Closure, column: Column) -> None:
        self._space, layer = space, column.layer
        tke, dissipation = ambient_turbulence(layer, closure, abs(column.geostrophic))
        self._buoyancy = space.cell_array()
        self._buoyancy[...] = layer.buoyancy(space.above_ground, column.friction_velocity)
        self._tke_gain = space.totals("buoyancy", self._buoyancy + dissipation)
        self._gain, self._implicit = (space.totals("length limit", 0.0) for _ in range(2))
        per_length = closure.c_mu**0.75 / layer.max_length
        self._constants = (
            REAL((closure.c_2 - closure.c_1) * per_length),
            REAL(closure.c_3[0]),
            REAL(closure.c_3[1] * per_length),
            REAL(closure.c_2 * dissipation**2 / tke),
        )
        self._max_production: Array | None = None

    def set_base_flow(self, velocity: Velocity, turbulence: TurbulenceState) -> None:
        """Cap P, since f_P limits the eddies of a turbine's wake, and this would do so again."""
        self._max_production = real(MAX_WAKE_FACTOR * turbulence.production)

    def turbulence_terms(self, velocity: Velocity, turbulence: TurbulenceState) -> AddedTerms:
        if (cap := self._max_production) is not None:
            turbulence = turbulence._replace(production=np.minimum(turbulence.production, cap))
        terms, volume = self._space.terms, self._space.metrics.volume
        gain, implicit = self._gain, self._implicit
        _dissipation_gain(
            turbulence, self._buoyancy, volume, *self._constants, gain.cells, implicit.cells
        )
        return {
            "k": -terms.source(self._tke_gain),
            "epsilon": terms.sink(implicit) - terms.source(gain),
        }


@kernel
def _dissipation_gain(
    turbulence: TurbulenceState,
    buoyancy: Array,
    volume: Array,
    of_shear: float,
    of_heat: float,
    of_long_heat: float,
    ambient: float,
    gain: Array,
    implicit: Array,
) -> None:
    """Write epsilon's source, and an `implicit` rate on both sides that keeps the step stable."""
    ni, nk, nj = gain.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                tke, dissipation = turbulence.tke[i, k, j], turbulence.dissipation[i, k, j]
                heat = buoyancy[i, k, j]
                limited = of_shear * turbulence.production[i, k, j] + of_long_heat * heat
                total = limited * np.sqrt(tke) + of_heat * heat * dissipation / tke + ambient
                total *= volume[i, k, j]
                implicit[i, k, j] = HALF * total / dissipation
                gain[i, k, j] = total + HALF * total


class LeeViscosityFloor(SourceTerms):
    """A floor on the eddy viscosity in the lee of hills, from Prandtl's model of a free wake.

    For the inflow's speed `U_0` at the same height z above the ground::

        nu_t >= c (kappa z - l_0) (U_0 - u),  1 / l_0 = 1 / (kappa z) + 1 / l_max

    c is `BoundaryLayer.lee_mixing`. `kappa z - l_0` is what the length-scale limit takes away, so
    the floor acts only in wakes, well above the ground. Without it they shed vortices, and there is
    no steady flow. It is this package's own term. A turbine's wake has no such eddies, and may at
    most double the floor.
    """

    def __init__(self, space: Workspace, column: Column) -> None:
        unlimited, wind = KAPPA * space.above_ground, column.wind_at(space.above_ground)
        length = column.layer.lee_mixing * unlimited**2 / (unlimited + column.layer.max_length)
        along = length * wind / np.abs(wind)
        self._weights = real(length * np.abs(wind)), real(along.real), real(along.imag)
        self._ceiling: Array | None = None

    def set_base_flow(self, velocity: Velocity, turbulence: TurbulenceState) -> None:
        self._ceiling = MAX_WAKE_FACTOR * self._floor(velocity.u.cells, velocity.v.cells)

    def adjust_viscosity(self, velocity: Velocity, viscosity: Array) -> None:
        u, v = velocity.u.cells, velocity.v.cells
        if self._ceiling is None:
            _apply_floor(u, v, *self._weights, viscosity)
        else:
            np.maximum(viscosity, np.minimum(self._floor(u, v), self._ceiling), out=viscosity)

    def _floor(self, u: Array, v: Array) -> Array:
        floor = real(np.zeros_like(u))
        _apply_floor(u, v, *self._weights, floor)
        return floor


@kernel
def _apply_floor(
    u: Array, v: Array, still: Array, per_u: Array, per_v: Array, viscosity: Array
) -> None:
    ni, nk, nj = viscosity.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                least = still[i, k, j] - per_u[i, k, j] * u[i, k, j] - per_v[i, k, j] * v[i, k, j]
                viscosity[i, k, j] = max(viscosity[i, k, j], least)


class Stratification(SourceTerms):
    """The buoyancy force of stable air, in m/s2.

    Buoyancy is the inflow's `b_0` at each height above the ground, and a departure b. The weight of
    `b_0` pushes the air down the slopes of the ground's elevation h, and b lifts it::

        S_(u, v) = b_0 grad(h)
        S_w      = b
        u . grad(b) - div(nu_t grad(b)) = -N^2 (w - u . grad(h)),  N^2 = db_0/dz

    Args:
        space: The mesh's shared arrays.
        column: The inflow, which gives `b_0 = u* (U - G) / (kappa L)`.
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
        _buoyancy_sources(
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
        terms.transport(space.transport() + terms.sink(sink) == terms.source(source), departure)


@kernel
def _buoyancy_sources(
    velocity: tuple[Array, ...],
    old: Array,
    frequency: Array,
    inertia: Array,
    relaxation: float,
    m: Metrics,
    sink: Array,
    source: Array,
) -> None:
    """Write the sources of b. `frequency` is `N^2 V`, and the time step is on both sides."""
    u, v, w = velocity
    ni, nk, nj = sink.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                ground = u[i, k, j] * m.tilt_x[i, 0, j] + v[i, k, j] * m.tilt_y[i, 0, j]
                implicit = relaxation * inertia[i, k, j]
                # With the momentum's, a step longer than 1 / N would drive the air's oscillation.
                implicit += frequency[i, k, j] * m.volume[i, k, j] / implicit
                sink[i, k, j] = implicit
                source[i, k, j] = implicit * old[i, k, j] - frequency[i, k, j] * (
                    w[i, k, j] - ground
                )


class InletProfile:
    """The undisturbed profiles at a mesh's inlet, and the source terms that keep them steady."""

    def __init__(self, mesh: Mesh, inflow: Inflow, closure: Closure) -> None:
        self._inflow, self._closure, self._roughness = inflow, closure, mesh.inlet_roughness
        self.column: Column | None = inflow.inlet_column(mesh, closure)

    def state(self, heights: Array) -> Array:
        """Return u, v, w, pressure, k and epsilon, at heights in m above the mesh's floor."""
        state, roughness = np.zeros((6, *heights.shape), np.float32), self._roughness
        heights, inflow = heights + roughness, self._inflow
        if column := self.column:
            wind = column.wind_at(heights)
            state[U], state[V] = wind.real, wind.imag
            state[K], state[EPSILON] = column.tke_at(heights), column.dissipation_at(heights)
        else:
            state[U] = inflow.speed(heights, roughness)
            state[K] = inflow.kinetic_energy(roughness, self._closure.c_mu)
            state[EPSILON] = inflow.dissipation(heights, roughness)
        return state

    def speed(self, height: float) -> float:
        """Return the wind speed at a height in m above the ground."""
        if self.column:
            return float(abs(self.column.wind_at(height)))
        return float(self._inflow.speed(height, self._roughness))

    def sources(self, space: Workspace) -> list[SourceTerms]:
        found: list[SourceTerms] = []
        if column := self.column:
            driving = CoriolisDriving if column.layer.veers else PressureDriving
            found += [driving(space, column), LengthScaleLimit(space, self._closure, column)]
            found.append(LeeViscosityFloor(space, column))
            if column.layer.stability > 0:
                found.append(Stratification(space, column))
        if space.mesh.canopy:
            found.append(CanopyDrag(space, self._closure, space.mesh.canopy))
        return found
