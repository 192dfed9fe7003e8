"""The large-scale pressure gradient that drives a boundary layer, with what balances it aloft."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.rans.equations.source import SourceTerms, Velocity, slowed
from terrainwind.flow.rans.equations.workspace import AddedTerms, Workspace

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
