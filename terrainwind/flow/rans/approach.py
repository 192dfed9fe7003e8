"""The wind that approaches one mesh: its values on the boundaries, and the sources that keep it."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere.column import Column
from terrainwind.flow.closures import Closure
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.equations.source import SourceTerms
from terrainwind.flow.rans.equations.workspace import Workspace
from terrainwind.flow.rans.sources.canopy import CanopyDrag
from terrainwind.flow.rans.sources.driving import CoriolisDriving, PressureDriving
from terrainwind.flow.rans.sources.layer_turbulence import LayerTurbulence
from terrainwind.flow.rans.sources.lee_mixing import LeeMixing
from terrainwind.flow.rans.sources.stratification import Stratification
from terrainwind.flow.solution import EPSILON, K, U, V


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
