"""The search's own check of the effective turbulence, one turbine at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel
from terrainwind.siting.loads.effective import WAKE_WINDOW, Exposure
from terrainwind.siting.loads.suitability import LoadModel
from terrainwind.turbine.design_class import normal_turbulence
from terrainwind.turbine.types import TurbineType


class WakeLoads(NamedTuple):
    """What all pairs of turbines have in common."""

    diameter: Array
    root_thrust: Array
    """`[source type, target type, speed]`: sqrt(CT)."""
    relative_speed: Array
    """`[type, speed]`: V over the class's sigma_1."""
    half_exponent: float
    reach: float
    width: float
    """Of a direction, in degrees."""

    @classmethod
    def of(cls, model: LoadModel, types: Sequence[TurbineType]) -> WakeLoads:
        criteria, (_, average, intensity) = model.criteria, model.classes
        speed = model.fatigue_speeds(average)
        return cls(
            np.array([kind.diameter for kind in types], float),
            np.sqrt([kind.curve.thrust(speed) for kind in types]),
            speed / normal_turbulence(intensity[:, None], speed),
            criteria.woehler_exponent / 2,
            float(criteria.wake_reach),
            float(model.rows.width),
        )


class FatigueMargin(NamedTuple):
    """Of rotors, in terms of their class's damage, which is one."""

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


@inline
def wake_variance(loads: WakeLoads, source: int, target: int, speed: int, distance: float) -> float:
    root = loads.root_thrust[source, target, speed]
    return (loads.relative_speed[target, speed] * root / (1.5 * root + 0.8 * distance + 1e-9)) ** 2


@inline
def covered(bearing: float, width: float, centre: float, window: float) -> float:
    apart = abs(bearing - centre) % 360
    inside = min((width + window) / 2 - min(apart, 360 - apart), window)
    return min(max(inside / max(width, 1e-9), 0.0), 1.0)


@kernel
def overload(loads: WakeLoads, own: FatigueMargin, target: int, turbines: Array) -> float:
    """By how much wakes exceed what one of some rows of x, y and type can bear."""
    x, y, kind = turbines[target, 0], turbines[target, 1], int(turbines[target, 2])
    distance = np.empty(len(turbines))
    for n in range(len(turbines)):
        size = loads.diameter[int(turbines[n, 2])]
        distance[n] = math.hypot(turbines[n, 0] - x, turbines[n, 1] - y) / size
    distance[target] = math.inf
    free, excess = np.ones(len(own.bearing)), -own.spare
    while distance.min() < loads.reach:
        n = int(distance.argmin())
        towards = math.degrees(math.atan2(turbines[n, 0] - x, turbines[n, 1] - y))
        for d in range(len(free)):
            waked = min(covered(own.bearing[d], loads.width, towards, WAKE_WINDOW), free[d])
            for s in range(len(excess) if waked > 0 else 0):
                alone = own.variance[d, s]
                total = alone + wake_variance(loads, int(turbines[n, 2]), kind, s, distance[n])
                damage = total**loads.half_exponent - alone**loads.half_exponent
                excess[s] += waked * own.rose[d, s] * damage
            free[d] -= waked
        distance[n] = math.inf
    return excess.max()
