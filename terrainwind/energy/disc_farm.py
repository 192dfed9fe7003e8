"""A farm whose wakes are no model's: the flow is solved with its rotors in it, wind by wind."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.operation import Operation, WakeEffect
from terrainwind.errors import InputError
from terrainwind.turbine.types import Layout
from terrainwind.wakes.disc.flow import DiscFlow, DiscWind
from terrainwind.wind.stability import StabilityClass

DiscSolver = Callable[[Sequence[DiscWind]], Iterator[DiscFlow]]
"""Gives the flow of each wind in turn, as all together may not fit in memory."""


class DiscFarm:
    """A farm whose speed ratios come from actuator discs, and its free speeds from `model`."""

    def __init__(
        self,
        model: EnergyModel,
        layout: Layout,
        classes: Sequence[StabilityClass],
        disc_solver: DiscSolver,
    ) -> None:
        local_wind, bins, rotors = model.local_wind(layout), model.bins, model.wakes.rotors(layout)
        speeds = model.free_speeds(local_wind)
        stability = np.broadcast_to(bins.stability, len(bins.speeds))
        self._model, self.local_wind = model, local_wind
        self._disc_solver, self._shape = disc_solver, speeds.shape
        self._places = np.argwhere(bins.probability * bins.speeds > 0)
        self._winds = [
            DiscWind(
                float(bins.directions[d]),
                float(bins.speeds[d, s]),
                classes[stability[d]],
                float(model.wakes.blend.heading[d]),
                rotors,
                model.conditions.curves,
                layout.kind,
                speeds[d, :, s],
                local_wind.speed_factor,
            )
            for d, s in self._places
        ]

    @property
    def power(self) -> Array:
        return self._model.waked_power(self.local_wind, self.operation().speed_ratio).sum(axis=2)

    def power_in_wind_times(self, factor: float) -> Array:
        """With the wakes as they are, which would take further solves."""
        power = self._model.waked_power(self.local_wind, factor * self.operation().speed_ratio)
        return power.sum(axis=(0, 2))

    def operation(self) -> Operation:
        return Operation(*self._at_rotors[:2])

    def added_turbulence(self) -> Array:
        return self._at_rotors[2]

    def wakes_at(self, x: Array, y: Array, height: Array) -> WakeEffect:
        """For a farm in one wind."""
        return WakeEffect(*(part[None, :, None] for part in self._only.at(x, y, height)))

    def require_before_outlet(self, x: Array, y: Array) -> None:
        """Upwind of the mesh and beside it the wind is free, but behind it the wakes go on."""
        mesh = self._only.free.mesh
        along, across = mesh.frame.from_map(x, y)
        beyond = (along > mesh.along[-1]) & (across > mesh.across[0]) & (across < mesh.across[-1])
        if beyond.any():
            first = beyond.argmax()
            raise InputError(
                f'The point x = {x[first]:.10g}, y = {y[first]:.10g} is {along[first] - mesh.along[-1]:,.0f} m downwind of where the flow with actuator discs ends. Leave it out, or use model = "particle" under [wake].'
            )

    @cached_property
    def _at_rotors(self) -> Array:
        """`[3, direction, turbine, speed]`. A wind that never blows is left at zero."""
        out = np.zeros((3, *self._shape))
        flows = [self._only] if len(self._winds) == 1 else self._disc_solver(self._winds)
        for (d, s), flow in zip(self._places, flows, strict=True):
            out[:, d, :, s] = flow.speed_ratio, flow.thrust, flow.added_turbulence_on_rotors()
        return out

    @cached_property
    def _only(self) -> DiscFlow:
        [flow] = self._disc_solver(self._winds)
        return flow
