"""One outer iteration of the coupled equations, on one mesh."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import fipy
import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh, midpoints
from terrainwind.flow.rans.continuity import Continuity
from terrainwind.flow.rans.discs import Discs, DiscThrust
from terrainwind.flow.rans.fields import Field
from terrainwind.flow.rans.metrics import real, solver_order
from terrainwind.flow.rans.momentum import SIDES, Momentum
from terrainwind.flow.rans.sources import InletProfile
from terrainwind.flow.rans.turbulence import Turbulence
from terrainwind.flow.rans.workspace import AddedTerms, Workspace
from terrainwind.flow.settings import Closure
from terrainwind.flow.solution import EPSILON, PRESSURE, VARIABLES, VELOCITY, K, U, V, W

TYPICAL_HEIGHT = 100.0
MAX_MIXED_HEIGHT = 1000.0
"""Metres. The faint turbulence above hardly moves the wind, whose changes set a mixing's weights.
So its own errors would grow unseen, until the flow diverged."""


@dataclass(frozen=True)
class Relaxation:
    """The pseudo-time steps and under-relaxation. Only `second_order` changes the steady flow."""

    courant: float
    turbulence_courant: float
    pressure: float = 1.0
    second_order: bool = True


class FlowVariables(NamedTuple):
    """FiPy variables on one grid, for a reference speed of 1 m/s and in the wind's frame."""

    u: Field
    v: Field
    w: Field
    pressure: Field
    k: Field
    epsilon: Field


Physics = Callable[[FlowVariables, fipy.CellVariable], AddedTerms]
"""Makes further terms for one mesh, from its variables and its cells' heights above the ground."""


class Residuals(NamedTuple):
    """The scaled residuals, each the mean change that would balance a cell by itself."""

    momentum: float
    mass: float
    k: float
    epsilon: float


class Iteration:
    """The coupled equations on one mesh, and their present state.

    `start` is a `state()` or a `whole_state()`. Without one the inflow fills the domain.
    With `discs`, `start` must be the steady flow without them.
    """

    def __init__(
        self,
        mesh: Mesh,
        inflow: Inflow,
        closure: Closure,
        assembly: str,
        start: Array | None = None,
        physics: Physics | None = None,
        discs: Discs | None = None,
    ) -> None:
        self.space = space = Workspace(mesh, assembly)
        heights, profile = solver_order(mesh.heights), InletProfile(mesh, inflow, closure)
        self.typical_speed = profile.speed(TYPICAL_HEIGHT)
        self._mixed_layers = mesh.layers_below(MAX_MIXED_HEIGHT)
        self._sources = sources = profile.sources(space)
        if discs:
            sources.append(DiscThrust(space, discs))
        self._source_fields = [field for source in sources for field in source.fields]
        if start is None:
            start = profile.state(heights)
            start[W] = start[U] * space.metrics.slope_x
        for field, values in zip(self._source_fields, start[EPSILON + 1 :], strict=False):
            field.cells[...] = values
        inlet, lid = profile.state(heights[0]), profile.state(mesh.depth)
        lid[W] = lid[U] * space.metrics.tilt_x[:, -1]
        # As much leaves as enters, though the two sides differ in depth.
        sides = profile.state(heights[..., SIDES])[V] * space.metrics.area.y[..., SIDES]
        crossflow, speed = sides.mean(axis=-1), self.typical_speed
        self.momentum = Momentum(
            space, start[VELOCITY], inlet[VELOCITY], lid[VELOCITY], speed, sources, crossflow
        )
        velocity = self.momentum.velocity
        self.continuity = Continuity(space, self.momentum, start[PRESSURE])
        self.continuity.project()
        tke, dissipation = (
            Field(space.grid, VARIABLES[n], start[n], inlet=inlet[n], lid=lid[n])
            for n in (K, EPSILON)
        )
        self.turbulence = Turbulence(space, closure, tke, dissipation, velocity, sources)
        if discs:
            self.turbulence.set_base_flow(velocity)
        self.fields = FlowVariables(*velocity, self.continuity.pressure, tke, dissipation)
        if physics:
            space.added = self._added_terms(physics)

    def _added_terms(self, physics: Physics) -> AddedTerms:
        heights = fipy.CellVariable(self.space.grid, "height", self.space.above_ground.ravel())
        added = physics(self.fields, heights)
        if unknown := set(added) - {"u", "v", "w", "k", "epsilon"}:
            raise ValueError(
                f"No equation takes terms for {min(unknown)!r}. Use u, v, w, k or epsilon."
            )
        for field in self.fields:
            if field.constraints or getattr(field, "faceConstraints", None):
                raise ValueError(
                    f"The kernels would not see a constraint on {field.name}. Hold it by a large implicit source."
                )
        return added

    def advance(self, relaxation: Relaxation) -> Residuals:
        """Solve for momentum, the pressure correction, the sources' fields and the turbulence."""
        turbulence, velocity = self.turbulence, self.momentum.velocity
        momentum = self.momentum.solve(
            self.continuity.pressure,
            turbulence.viscosity,
            turbulence.wall_drag,
            relaxation.courant,
            relaxation.second_order,
        )
        mass = self.continuity.solve(relaxation.pressure)
        for source in self._sources:
            source.advance(velocity, relaxation.courant)
        return Residuals(momentum, mass, *turbulence.solve(velocity, relaxation.turbulence_courant))

    def state(self) -> Array:
        """Return a copy of u, v, w, pressure, k and epsilon."""
        return np.stack([real(field.cells) for field in self.fields])

    def whole_state(self) -> Array:
        """Return `state` and then the sources' fields, so that a finer mesh starts in balance."""
        return np.stack([real(field.cells) for field in (*self.fields, *self._source_fields)])

    def velocity(self, cells: tuple[slice, ...] = ()) -> Array:
        """Return a copy of u, v and w, by default in all cells."""
        return np.stack([component.cells[cells] for component in self.momentum.velocity])

    @contextmanager
    def unknowns(self) -> Iterator[list[Array]]:
        """Yield all that the next iteration depends on, to be changed in place.

        k and epsilon come as logarithms, which keeps any mix of them positive.
        """
        cells = [each.cells for each in (*self.fields, *self._source_fields)]
        mixed = {n: cells[n][:, : self._mixed_layers] for n in (K, EPSILON)}
        for n, part in mixed.items():
            cells[n] = np.log(part)
        yield [*cells, *self.space.flux.faces]
        for n, part in mixed.items():
            np.exp(cells[n], out=part)
        self.turbulence.update_viscosity(self.momentum.velocity)


def refine(state: Array, coarse: Mesh, fine: Mesh) -> Array:
    """Interpolate a state onto a finer mesh with the same layers."""
    for axis, old, new in ((1, coarse.along, fine.along), (3, coarse.across, fine.across)):
        position = np.interp(midpoints(new), midpoints(old), np.arange(len(old) - 1))
        low = np.minimum(position.astype(int), len(old) - 3)
        share = real(position - low).reshape((-1, 1, 1) if axis == 1 else -1)
        state = state.take(low, axis) * (1 - share) + state.take(low + 1, axis) * share
    return state
