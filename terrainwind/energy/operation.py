"""What is known of a farm among its wakes, from a wake model or from actuator discs."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.sweep import LocalWind
from terrainwind.flow.field import Wind

MIN_SPEED_RATIO = 0.1
"""A share of the free speed. Over still air an intensity would have no bound."""


class WakeEffect(NamedTuple):
    """The wakes at points. Both arrays are `[direction, point, speed]`."""

    speed_ratio: Array
    """Waked over free speed."""
    added_turbulence: Array
    """The streamwise deviation that adds in squares to the ambient one, over the free speed."""


class WakedWind(Wind):
    """The wind as a mast among the wakes would read it, in speed and turbulence intensity.

    It unpacks into the same four arrays as the free wind does.
    """

    added_turbulence_intensity: Array
    """As `WakeEffect` has it."""

    @classmethod
    def of(cls, free: Wind, effect: WakeEffect) -> WakedWind:
        speed_ratio, added = (part.reshape(free.speed.shape) for part in effect)
        intensity = np.hypot(free.turbulence_intensity, added) / np.maximum(
            speed_ratio, MIN_SPEED_RATIO
        )
        wind = cls(
            free.speed * np.maximum(speed_ratio, 0), free.direction, free.inflow_angle, intensity
        )
        wind.added_turbulence_intensity = added
        return wind

    def _replace(self, **changes: Array) -> WakedWind:
        wind = WakedWind(*Wind(*self)._replace(**changes))
        vars(wind).update(vars(self))
        return wind


class Operation(NamedTuple):
    """The state of a farm's rotors. Both arrays are `[direction, turbine, speed]`."""

    speed_ratio: Array
    thrust: Array
    """The coefficient."""


class WakedFarm(Protocol):
    @property
    def local_wind(self) -> LocalWind: ...

    @property
    def power(self) -> Array:
        """`[direction, turbine]`: net kW, weighted by probability."""

    def power_in_wind_times(self, factor: float) -> Array:
        """Each turbine's net kW, if all the climate's speeds were so many times higher."""

    def operation(self) -> Operation: ...

    def added_turbulence(self) -> Array:
        """`[direction, turbine, speed]`: as in `WakeEffect`, over each rotor."""

    def wakes_at(self, x: Array, y: Array, height: Array) -> WakeEffect:
        """Heights are in metres above the ground."""
