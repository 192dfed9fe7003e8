"""One wind on a farm of actuator discs, and the flow that is solved for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.mesh import downwind
from terrainwind.flow.solution import MeshFlow
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.laws import MAX_THRUST
from terrainwind.wind.stability import StabilityClass

MIN_SPEED_SHARE = 0.25
"""In an eddy, a change counts against this share of the hubs' mean speed, and not the local one."""
_ROTOR_POINTS = 40

WAKE_VARIANCE_PER_K = 2 / 3 / 0.8**2
"""`sigma_u^2 / k` in a wake, which has none of the large eddies that the ambient k lacks."""


class DiscWind(NamedTuple):
    """One wind on a farm, whose `direction`, `speed` and `air` are the climate's.

    `kind`, `free_speed` and `density` are per turbine, as `power_and_thrust` takes them.
    """

    direction: float
    speed: float
    air: StabilityClass
    heading: float
    """The inflow's direction against grid north."""
    rotors: Rotors
    curves: CurveTable
    kind: Array
    free_speed: Array
    density: Array

    def thrust(self, speed_ratio: Array) -> Array:
        """Return each turbine's thrust coefficient, at that share of its free speed."""
        each = zip(self.kind, speed_ratio * self.free_speed, self.density, strict=True)
        return np.minimum([power_and_thrust(self.curves, *own)[1] for own in each], MAX_THRUST)


@dataclass(frozen=True, eq=False)
class DiscFlow:
    """The flow without and with the rotors, on one mesh."""

    rotors: Rotors
    free: MeshFlow
    waked: MeshFlow
    speed_ratio: Array
    """Per turbine: the speed in which it would work like this alone, over its free speed."""
    thrust: Array  # per turbine: the coefficient

    def at(self, x: Array, y: Array, height: Array) -> tuple[Array, Array]:
        """Return waked over free speed and the added turbulence intensity, above the ground."""
        free, waked = (flow.sample(x, y, height) for flow in (self.free, self.waked))
        at_hubs = horizontal_speed(self.free.sample(*self.rotors[:3])).mean()
        speed = horizontal_speed(free)
        scale = np.maximum(speed, MIN_SPEED_SHARE * at_hubs) / self.free.covers(x, y, height).clip(
            1e-30
        )
        added = WAKE_VARIANCE_PER_K * np.maximum(waked[..., 3] - free[..., 3], 0)
        return 1 + (horizontal_speed(waked) - speed) / scale, np.sqrt(added) / scale

    def added_turbulence_on_rotors(self) -> Array:
        """Return its RMS over each disc, a diameter upwind, where the disc adds hardly any."""
        x, y, height, diameter = (part[:, None] for part in self.rotors)
        east, north = downwind(self.free.direction)
        turns = np.arange(_ROTOR_POINTS)
        spiral = np.sqrt((turns + 0.5) / _ROTOR_POINTS) * np.exp(1j * np.pi * (3 - 5**0.5) * turns)
        place = x + 1j * y + diameter / 2 * (east + 1j * north) * (1j * spiral.real - 2)
        heights = np.maximum(height + diameter / 2 * spiral.imag, 0)
        _, added = self.at(place.real.ravel(), place.imag.ravel(), heights.ravel())
        return np.sqrt(np.mean(added.reshape(heights.shape) ** 2, axis=1))
