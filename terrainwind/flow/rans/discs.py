"""Rotors as actuator discs: a force against the wind, spread over the cells that each covers."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh, midpoints
from terrainwind.flow.rans.metrics import solver_order
from terrainwind.flow.rans.workspace import AddedTerms, SourceTerms, Velocity, Workspace, add_sink

THICKNESS, RIM = 0.9, 0.6
"""In cells: the Gaussians that smooth a disc along its axis and across it. With 0.7 and 0.5, a
disc's power depends by 1% on where the cells lie."""
REACH = 4.0  # standard deviations of those Gaussians


class Footprint(NamedTuple):
    """The cells that one disc's force is spread over, in the solver's order."""

    cells: tuple[slice, ...]
    weights: Array  # they add up to one
    axis: tuple[float, float]  # downwind, along the inflow and to its left

    def speed(self, u: Array, v: Array) -> float:
        """Return the disc-averaged speed along the axis, `U_d`."""
        through = self.axis[0] * u[self.cells] + self.axis[1] * v[self.cells]
        return float((self.weights * through).sum())


class Discs(NamedTuple):
    footprints: Sequence[Footprint]
    control: Callable[[Array], Array]
    """From each disc's speed `U_d` to its `C_T* A / 2` in m2. It is called once an iteration."""


def footprint(mesh: Mesh, hub: Array, radius: float, yaw: float) -> Footprint:
    """Spread a disc over the cells. `hub` is along, across and elevation in m.

    `yaw` is in radians to the inflow's left.
    """
    cell = mesh.finest_cell
    along, across = midpoints(mesh.along) - hub[0], midpoints(mesh.across) - hub[1]
    i, j = (_span(np.abs(each) < radius + REACH * THICKNESS * cell) for each in (along, across))
    depth, floor = mesh.depth[i, j, None], midpoints(midpoints(mesh.floor), 1)[i, j, None]
    up = floor + depth * midpoints(mesh.sigma) - hub[2]
    x, y, axis = along[i, None, None], across[j, None], (math.cos(yaw), math.sin(yaw))
    behind, beside = x * axis[0] + y * axis[1], y * axis[0] - x * axis[1]
    # Smoothing widens a disc, so it starts smaller and ends with the rotor's second moment.
    rim = RIM * cell
    inner = max(radius**2 - 4 * rim**2, radius**2 / 4)
    weights = special.chndtr(inner / rim**2, 2, (beside**2 + up**2) / rim**2)
    weights *= np.exp(-0.5 * (behind / (THICKNESS * cell)) ** 2)
    weights *= np.outer(np.diff(mesh.along)[i], np.diff(mesh.across)[j])[..., None]
    weights *= depth * np.diff(mesh.sigma)
    k = _span((np.abs(up) < radius + REACH * rim).any(axis=(0, 1)))
    return Footprint((i, k, j), solver_order(weights[..., k] / weights[..., k].sum()), axis)


def _span(chosen: Array) -> slice:
    numbers = np.flatnonzero(chosen)
    return slice(numbers[0], numbers[-1] + 1)


class DiscThrust(SourceTerms):
    """The thrust of uniformly loaded actuator discs, as a sink of momentum along their axes.

    Per unit of density, each takes::

        T = C_T* A U_d^2 / 2

    where `U_d` is the mean speed through the disc in m/s, A its area in m2, and `C_T*` the thrust
    coefficient that refers to `U_d`.

    Args:
        space: The mesh's shared arrays.
        discs: Each disc's cells, and the control that gives its `C_T* A / 2`.
    """

    def __init__(self, space: Workspace, discs: Discs) -> None:
        self._terms, self._volume, self._discs = space.terms, space.metrics.volume, discs
        self._implicit = space.totals("disc step", 0.0)
        self._forces = [space.totals("thrust", 0.0) for _ in Velocity._fields]

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        footprints, implicit = self._discs.footprints, self._implicit.cells
        speeds = np.array([each.speed(velocity.u.cells, velocity.v.cells) for each in footprints])
        rates = self._discs.control(speeds) * np.abs(speeds)
        for each in footprints:
            for values in (self._implicit, *self._forces):
                values.cells[each.cells] = 0
        for (cells, weights, axis), speed, rate in zip(footprints, speeds, rates, strict=True):
            # The thrust's own change with the speed is on both sides, or it would overshoot.
            implicit[cells] += rate * weights
            for force, component, share in zip(self._forces, velocity, (*axis, 0), strict=True):
                force.cells[cells] += rate * weights * (component.cells[cells] - share * speed)
        return {
            name: self._terms.sink(self._implicit) - self._terms.source(force)
            for name, force in zip(Velocity._fields, self._forces, strict=True)
        }

    def adjust_response(self, step: Array, damping: Array) -> None:
        add_sink(step, self._implicit.cells, self._volume)
