"""One outer iteration of the coupled equations, on one mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.closures import Closure
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh, midpoints
from terrainwind.flow.rans.continuity import Continuity
from terrainwind.flow.rans.fields import Field
from terrainwind.flow.rans.metrics import real, solver_order
from terrainwind.flow.rans.momentum import Momentum
from terrainwind.flow.rans.turbulence import Turbulence
from terrainwind.flow.rans.workspace import Workspace

TYPICAL_HEIGHT = 100.0


@dataclass(frozen=True)
class Relaxation:
    """How boldly to iterate. Only `second_order` changes the converged flow."""

    courant: float
    turbulence_courant: float
    pressure: float = 1.0
    second_order: float = 1.0


def undisturbed_state(heights: Array, roughness: float, inflow: Inflow, closure: Closure) -> Array:
    """u, v, w, pressure, k and epsilon of the inflow, at heights above the mesh's floor."""
    state = np.zeros((6, *heights.shape), np.float32)
    state[0] = inflow.speed(heights + roughness, roughness)
    state[4] = inflow.kinetic_energy(roughness, closure.c_mu)
    state[5] = inflow.dissipation(heights + roughness, roughness)
    return state


class Iteration:
    """`start` is a state as `state()` gives it; without one the inflow fills the domain."""

    def __init__(
        self,
        mesh: Mesh,
        inflow: Inflow,
        closure: Closure,
        assembly: str,
        start: Array | None = None,
    ) -> None:
        self.space = space = Workspace(mesh, assembly)
        heights, roughness = solver_order(mesh.heights), mesh.inlet_roughness
        self.typical_speed = float(inflow.speed(TYPICAL_HEIGHT, roughness))
        if start is None:
            start = undisturbed_state(heights, roughness, inflow, closure)
            start[2] = start[0] * space.metrics.slope_x
        inlet = undisturbed_state(heights[0], roughness, inflow, closure)
        lid = undisturbed_state(mesh.depth, roughness, inflow, closure)
        lid[2] = lid[0] * space.metrics.tilt_x[:, -1]
        self.momentum = Momentum(space, start[:3], inlet[:3], lid[:3], self.typical_speed)
        self.continuity = Continuity(space, self.momentum, start[3])
        self.continuity.project()
        energy = Field(space.grid, "k", start[4], inlet=inlet[4], lid=lid[4])
        dissipation = Field(space.grid, "epsilon", start[5], inlet=inlet[5], lid=lid[5])
        self.turbulence = Turbulence(space, closure, energy, dissipation)
        self.fields = [*self.momentum.velocity, self.continuity.pressure, energy, dissipation]

    def advance(self, relaxation: Relaxation) -> tuple[float, float, float, float]:
        """Returns the scaled residuals, of momentum, mass, k and epsilon."""
        turbulence = self.turbulence
        momentum = self.momentum.solve(
            self.continuity.pressure,
            turbulence.viscosity,
            turbulence.wall_drag,
            relaxation.courant,
            relaxation.second_order,
        )
        mass = self.continuity.solve(relaxation.pressure)
        self.momentum.differentiate()
        energy, dissipation = turbulence.solve(
            self.momentum.velocity, relaxation.turbulence_courant
        )
        return momentum, mass, energy, dissipation

    def state(self) -> Array:
        """A copy of u, v, w, pressure, k and epsilon."""
        return np.stack([real(field.cells) for field in self.fields])

    def velocity(self) -> Array:
        return np.stack([component.cells for component in self.momentum.velocity])

    def pack(self) -> Array:
        """Everything that the next iteration depends on, as one vector that can be mixed.

        Velocity comes first. Taking logarithms keeps any mix of k and epsilon positive.
        """
        parts = [field.cells for field in self.fields[:4]]
        parts += [np.log(field.cells) for field in self.fields[4:]]
        return np.concatenate(
            [part.ravel() for part in (*parts, *self.space.flux)], dtype=np.float32
        )

    def unpack(self, packed: Array) -> None:
        start = 0
        for part in (*(field.cells for field in self.fields), *self.space.flux):
            part[...] = packed[start : start + part.size].reshape(part.shape)
            start += part.size
        for field in self.fields[4:]:
            np.exp(field.cells, out=field.cells)
        self.momentum.differentiate()
        self.continuity.pressure.differentiate(self.space.metrics, self.space.metrics.z)
        self.turbulence.update_viscosity()


def refine(state: Array, coarse: Mesh, fine: Mesh) -> Array:
    """Interpolate a state onto a finer mesh with the same layers."""
    for axis, old, new in ((1, coarse.along, fine.along), (3, coarse.across, fine.across)):
        position = np.interp(midpoints(new), midpoints(old), np.arange(len(old) - 1))
        low = np.minimum(position.astype(int), len(old) - 3)
        share = real(position - low).reshape((-1, 1, 1) if axis == 1 else -1)
        state = state.take(low, axis) * (1 - share) + state.take(low + 1, axis) * share
    return state
