"""The large-scale pressure gradient that drives a boundary layer, with what balances it aloft."""

from __future__ import annotations

import numpy as np

from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.rans.equations.source import Source, Velocity
from terrainwind.flow.rans.equations.workspace import AddedTerms, Workspace


class PressureDriving(Source):
    """`c (G - u)`: a layer of finite depth, in which the wind keeps its direction."""

    def __init__(self, space: Workspace, column: Column) -> None:
        self._terms, rate = space.terms, column.forcing.real
        self._rate = space.totals("driving rate", rate)
        self._push = space.totals("driving force", rate * column.geostrophic.real)

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        # w takes it too, so that the three keep one matrix. It would need hours to slow w.
        sink = self._terms.sink(self._rate)
        return {"u": sink - self._terms.source(self._push), "v": sink, "w": sink}


class CoriolisDriving(Source):
    """`f (v - v_G)` along the wind and `-f (u - u_G)` across it."""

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
