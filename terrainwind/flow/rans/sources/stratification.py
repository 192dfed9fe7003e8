"""Buoyancy on the mean flow: stable air is heavy near the ground, and resists being lifted."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.rans.discrete.fields import Field
from terrainwind.flow.rans.discrete.metrics import REAL, Metrics, real
from terrainwind.flow.rans.equations.source import SourceTerms, Velocity
from terrainwind.flow.rans.equations.workspace import AddedTerms, Workspace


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
