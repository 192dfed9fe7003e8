"""Fatigue as a search checks it: one turbine at a time, as a share of what its class bears."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.loads.effective import Exposure, WakeLoads, wake_damage
from terrainwind.siting.loads.suitability import LoadModel
from terrainwind.turbine.design_class import normal_turbulence


def relative_loads(model: LoadModel) -> WakeLoads:
    """Return the wakes' loads for deviations that are shares of each class's sigma_1."""
    loads, intensity = model.wake_loads, model.classes[2]
    return loads._replace(speed=loads.speed / normal_turbulence(intensity[:, None], loads.speed))


class FatigueMargin(NamedTuple):
    """The wind on rotors, and the damage that it leaves for wakes. That of their class is one."""

    bearing: Array
    rose: Array
    variance: Array
    """As in `Exposure`, with `(sigma_c / sigma_1)^2`."""
    spare: Array
    """`[position, speed]`: the damage that wakes may still do."""

    @classmethod
    def of(cls, exposure: Exposure, half_exponent: float) -> FatigueMargin:
        variance = np.ascontiguousarray((exposure.sigma / exposure.limit[:, None]) ** 2, np.float32)
        rose = np.ascontiguousarray(exposure.rose, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            damage = (rose * variance**half_exponent).sum(axis=1, dtype=float)
        return cls(np.ascontiguousarray(exposure.bearing, np.float32), rose, variance, 1 - damage)


def overload(loads: WakeLoads, own: FatigueMargin, target: int, turbines: Array) -> float:
    """Return by how much wakes exceed the margin of one of some rows of x, y and type."""
    damage = wake_damage(loads, own.bearing, own.rose, own.variance, target, turbines)
    return float((damage - own.spare).max())
