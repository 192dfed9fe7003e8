"""How far the cells and the directions may have moved the energy, from solves already made."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.farm import EnergyModel
from terrainwind.flow.directions import gap_errors, is_between
from terrainwind.flow.field import BackgroundField
from terrainwind.turbine.types import ALL, Layout

SIGMAS_IN_90_PERCENT = 1.645
"""Standard deviations of a normal error."""
CELLS_FACTOR = 1.0
"""On the change from cells twice the size. It is the grid convergence index of two meshes, for a
scheme of second order and a factor of safety of 3."""
RING_RADIUS = 4.0
"""In cells: two of the coarser ones."""
_CHANGE = 0.05
_RING_POINTS = 6


class ErrorParts(NamedTuple):
    """Bounds in kW of gross mean power, for each turbine and then for the farm."""

    cells: Array
    directions: Array

    @property
    def total(self) -> Array:
        return np.hypot(self.cells, self.directions)

    @property
    def total_mwh(self) -> Array:
        return annual_energy(self.total).round(1)


def numerical_error(
    model: EnergyModel, layout: Layout, coarser: BackgroundField, own: slice = ALL
) -> ErrorParts:
    """Estimate the error of the gross power that comes from the mesh and the directions.

    Each change of a hub's speed counts by the power that it would move, `dP/du`. For the cells
    the change is that from a mesh of twice the spacing, as in the grid convergence index. For the
    directions it is the error of interpolating between the solved ones.

    Args:
        model: The flow, the climate's bins and the power curves.
        layout: The turbines.
        coarser: The model's flows as they were on cells twice the size.
        own: The turbines that the farm's error is of.
    """
    field, blend = model.field, model.wakes.blend
    slopes = _power_slopes(model, layout)
    errors = np.concatenate(
        [gap_errors(each, each.solved_speeds(*layout.hubs)) for each in field.classes]
    )
    within = np.zeros(errors.shape)
    np.add.at(within, blend.low, slopes * is_between(blend)[:, None])
    by_gap = np.abs(within) * errors
    directions = SIGMAS_IN_90_PERCENT * np.sqrt(np.sum(by_gap**2, axis=0))
    # Turbines that share a lee err together, so the farm's lies between the two ways to add them.
    of_farm = np.sqrt(directions[own].sum() * np.linalg.norm(directions[own]))
    cells = _of_cells(field, coarser, layout, blend.matrix(len(errors)).T @ slopes, own)
    return ErrorParts(cells, np.append(directions, of_farm))


def _of_cells(
    field: BackgroundField, coarser: BackgroundField, layout: Layout, slopes: Array, own: slice
) -> Array:
    """`slopes` are by `[flow, turbine]`.

    A change may be small by chance, so that on a ring around the hub counts as much, and the
    scatter over the directions as much as their sum.
    """

    def changes(east: float, north: float) -> Array:
        hubs = layout.x + east, layout.y + north, layout.hub_height
        return slopes * (field.solved_speeds(*hubs) - coarser.solved_speeds(*hubs))

    def squares(by_flow: Array) -> Array:
        return (by_flow.sum(axis=0) ** 2 + np.sum(by_flow**2, axis=0)) / 2

    at_hubs, radius = changes(0, 0), RING_RADIUS * field.flows[0].resolution
    ring = radius * np.exp(2j * np.pi * np.arange(_RING_POINTS) / _RING_POINTS)
    around = np.mean([squares(changes(point.real, point.imag)) for point in ring], axis=0)
    turbines = (squares(at_hubs) + around) / 2
    farm = max(squares(at_hubs[:, own].sum(axis=1)), turbines[own].sum())
    return CELLS_FACTOR * np.sqrt(np.append(turbines, farm))


def _power_slopes(model: EnergyModel, layout: Layout) -> Array:
    """`[direction, turbine]`: kW per unit of speed-up, weighted by probability."""
    local_wind = model.local_wind(layout)
    step = _CHANGE * np.maximum(local_wind.speed_up, _CHANGE)
    faster, slower = (
        model.free_power(local_wind._replace(speed_up=np.maximum(local_wind.speed_up + change, 0)))
        for change in (step, -step)
    )
    return (faster - slower) / (2 * step)
