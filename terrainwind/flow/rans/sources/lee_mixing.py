"""The mixing by the eddies that mountains shed, which are larger than a boundary layer's own."""

from __future__ import annotations

import math

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.atmosphere.layer import KAPPA
from terrainwind.flow.closures import Closure
from terrainwind.flow.rans.discrete.metrics import REAL, real
from terrainwind.flow.rans.equations.source import Source
from terrainwind.flow.rans.equations.workspace import Workspace

STRENGTH = 4.0
"""Chosen so that cases/cumberland and Big Southern Butte settle, and not on a measurement."""


class LeeMixing(Source):
    """`nu_t >= 4 C_mu^(1/4) (kappa z - l) (sqrt(k) - sqrt(k_0))`.

    `kappa z - l` is what the limit takes from the length scale, and `k_0` the inflow's largest k.
    So it acts only well above the ground, in air that the terrain has stirred. Without it such
    wakes shed vortices, and there is no steady flow.
    """

    def __init__(self, space: Workspace, closure: Closure, column: Column) -> None:
        unlimited = KAPPA * space.above_ground
        lost = unlimited**2 / (unlimited + column.layer.max_length)
        self._length = real(STRENGTH * closure.c_mu**0.25 * lost)
        self._threshold = REAL(math.sqrt(column.energy.max()))

    def adjust_viscosity(self, energy: Array, viscosity: Array) -> None:
        _raise(energy, self._length, self._threshold, viscosity)


@kernel
def _raise(energy: Array, length: Array, threshold: float, viscosity: Array) -> None:
    ni, nk, nj = viscosity.shape
    for i in range(ni):
        for k in range(nk):
            for j in range(nj):
                least = length[i, k, j] * (np.sqrt(energy[i, k, j]) - threshold)
                viscosity[i, k, j] = max(viscosity[i, k, j], least)
