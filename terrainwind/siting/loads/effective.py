"""Frandsen's effective turbulence: what the wakes of neighbours add to a rotor's fatigue.

docs/suitability.md gives the model. The report and every search use these same kernels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel
from terrainwind.flow.mesh import downwind
from terrainwind.siting.plan import Criteria
from terrainwind.turbine.types import Layout, TurbineType

WAKE_WINDOW = 21.6
"""The degrees of wind direction in which a neighbour's wake counts."""

DEEP_ROWS, ROW_WIDTH = 5, 2.0
"""A farm is large if a turbine has more than 5 others upwind, within 2 diameters of its line."""
RIM = 3.5
"""Diameters of land that a turbine on the farm's edge has outside it."""


class FatigueWind(NamedTuple):
    """The free wind on rotors, at the speeds of the fatigue check."""

    speed: Array
    limit: Array
    """Both `[position, speed]` in m/s: V, and the class's sigma_1."""
    bearing: Array
    """`[position, direction]`, against grid north."""
    rose: Array
    sigma: Array
    """Both `[position, direction, speed]`: `p(direction | V)`, and sigma_c in m/s."""


class WakeTurbulence(NamedTuple):
    """The tables and settings from which the turbulence of any turbine's wake follows."""

    diameter: Array
    root_thrust: Array
    """`[source type, target type, speed]`: sqrt(CT)."""
    speed: Array
    """`[type, speed]`: V, in the unit of the deviations that it is used with."""
    half_exponent: float
    """Half of Wöhler's m, as it raises variances."""
    reach: float
    """In diameters."""
    width: float
    """The width of a direction, in degrees."""

    @classmethod
    def of(
        cls, types: Sequence[TurbineType], speed: Array, criteria: Criteria, width: float
    ) -> WakeTurbulence:
        """Tabulate the types at their own hub speeds, which are `[type, speed]` in m/s."""
        return cls(
            np.array([kind.diameter for kind in types], float),
            np.sqrt([kind.curve.thrust(speed) for kind in types]),
            speed,
            criteria.woehler_exponent / 2,
            float(criteria.wake_reach),
            float(width),
        )


def effective_sigma(
    loads: WakeTurbulence, exposure: FatigueWind, farm: Layout | None = None
) -> Array:
    """Return the effective standard deviation of the wind speed, by Frandsen's model.

    At each hub speed `V`, with the Wöhler exponent `m`::

        sigma_eff = (sum over the directions of p(direction | V) sigma^m)^(1 / m)
        sigma^2 = sigma_c^2 + V^2 / (1.5 + 0.8 d / sqrt(CT))^2

    The second term is the wake of the nearest turbine in that direction, `d` diameters away. It
    counts within `loads.reach` and a window of 21.6 degrees. After IEC 61400-1, edition 4.

    Args:
        loads: The turbine types and the criteria.
        exposure: The wind rose and the ambient `sigma_c` at each position.
        farm: The same positions as a farm. Without it, each stands alone.

    Returns:
        `sigma_eff` in m/s, `[position, speed]`.
    """
    exponent = 2 * loads.half_exponent
    damage = (exposure.rose * exposure.sigma**exponent).sum(axis=1)
    if farm is not None:
        turbines = np.column_stack([farm.xy, farm.kind])
        # In single precision, as a search has them, so that the kernel is compiled once.
        bearing, rose, variance = (
            np.ascontiguousarray(each, np.float32)
            for each in (exposure.bearing, exposure.rose, exposure.sigma**2)
        )
        for n in range(farm.size):
            damage[n] += wake_damage(loads, bearing[n], rose[n], variance[n], n, turbines)
    return damage ** (1 / exponent)


@inline
def wake_variance(
    loads: WakeTurbulence, source: int, target: int, speed: int, distance: float
) -> float:
    """Return the variance that one wake adds, `(V / (1.5 + 0.8 d / sqrt(CT)))^2`.

    `source` and `target` number the two types, and `speed` the hub speed V. The `distance` d is in
    diameters of the source.
    """
    root = loads.root_thrust[source, target, speed]
    return (loads.speed[target, speed] * root / (1.5 * root + 0.8 * distance + 1e-9)) ** 2


@inline
def covered(bearing: float, width: float, centre: float, window: float) -> float:
    """Return the share of `width` degrees about a bearing that is in a window about the centre."""
    apart = abs(bearing - centre) % 360
    inside = min((width + window) / 2 - min(apart, 360 - apart), window)
    return min(max(inside / max(width, 1e-9), 0.0), 1.0)


@kernel
def wake_damage(
    loads: WakeTurbulence,
    bearing: Array,
    rose: Array,
    variance: Array,
    target: int,
    turbines: Array,
) -> Array:
    """Return what wakes add to `sum p sigma^m` of one turbine, by speed.

    `turbines` has rows of x and y in metres and of the type. `bearing`, `rose` and the ambient
    `variance` are those of the row `target`, as in `FatigueWind`. In a direction only the nearest
    wake counts.
    """
    x, y, kind = turbines[target, 0], turbines[target, 1], int(turbines[target, 2])
    distance = np.empty(len(turbines))
    for n in range(len(turbines)):
        size = loads.diameter[int(turbines[n, 2])]
        distance[n] = math.hypot(turbines[n, 0] - x, turbines[n, 1] - y) / size
    distance[target] = math.inf
    free, added = np.ones(len(bearing)), np.zeros(rose.shape[1])
    while distance.min() < loads.reach:
        n = int(distance.argmin())
        towards = math.degrees(math.atan2(turbines[n, 0] - x, turbines[n, 1] - y))
        for d in range(len(free)):
            waked = min(covered(bearing[d], loads.width, towards, WAKE_WINDOW), free[d])
            for s in range(len(added) if waked > 0 else 0):
                alone = variance[d, s]
                total = alone + wake_variance(loads, int(turbines[n, 2]), kind, s, distance[n])
                damage = total**loads.half_exponent - alone**loads.half_exponent
                added[s] += waked * rose[d, s] * damage
            free[d] -= waked
        distance[n] = math.inf
    return added


def large_farm_spacing(layout: Layout, diameter: float, direction: float) -> float | None:
    """Return the spacing in diameters of a square grid that is as dense as a large farm.

    It is None unless the farm is large in a wind from `direction`, in degrees against grid north.
    """
    east, north = downwind(direction)
    along, across = layout.x * east + layout.y * north, layout.y * east - layout.x * north
    upwind = (along < along[:, None]) & (np.abs(across - across[:, None]) < ROW_WIDTH * diameter)
    if upwind.sum(axis=1).max(initial=0) <= DEEP_ROWS:
        return None
    land = shapely.MultiPoint(layout.xy).convex_hull.buffer(RIM * diameter)
    return round(math.sqrt(land.area / layout.size) / diameter, 1)
