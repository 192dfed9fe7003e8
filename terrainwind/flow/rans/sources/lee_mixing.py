"""The mixing by the eddies that mountains shed, which are larger than a boundary layer's own."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.atmosphere.layer import KAPPA
from terrainwind.flow.rans.discrete.metrics import real
from terrainwind.flow.rans.equations.source import LEEWAY, Eddies, SourceTerms, Velocity
from terrainwind.flow.rans.equations.workspace import Workspace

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
