"""Trees: their drag on the wind, and the short eddies of their leaves."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.closures import Closure
from terrainwind.flow.rans.discrete.metrics import real, solver_order
from terrainwind.flow.rans.equations.source import Eddies, SourceTerms, Velocity, slowed
from terrainwind.flow.rans.equations.workspace import AddedTerms, Workspace
from terrainwind.terrain.canopy import Canopy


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
