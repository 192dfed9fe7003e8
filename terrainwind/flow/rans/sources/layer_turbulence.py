"""A boundary layer's turbulence: limited in length, fed by the ground's heat, and faint aloft."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere.column import Column, ambient_turbulence
from terrainwind.flow.closures import Closure
from terrainwind.flow.rans.discrete.metrics import HALF, REAL, real
from terrainwind.flow.rans.equations.source import LEEWAY, Eddies, SourceTerms, Velocity
from terrainwind.flow.rans.equations.workspace import AddedTerms, Workspace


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
