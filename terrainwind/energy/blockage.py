"""The farm's blockage: its rotors slow the wind before it reaches the first of them.

Wake models are fitted to each turbine's power over that of its row's first, and take that one to
stand in the free wind. So what the unwaked turbines lose, the whole farm loses.
"""

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.operation import Operation
from terrainwind.energy.sweep import LocalWind
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes.laws import MAX_THRUST

UNWAKED = 0.02
"""The deficit at which a turbine has ceased to count as one of the first."""


def induction(sources: Rotors, points: tuple[Array, ...], east: float, north: float) -> Array:
    """Return the change of the wind speed that rotors induce outside their wakes.

    A rotor of area `A` and induction `a` acts as a point source with an image in the ground::

        u = Q x / (4 pi r^3),    Q = 2 a U A

    `x` is the distance downwind. `r` is softened, so that `u` is finite at the rotor.

    Args:
        sources: The rotors.
        points: x, y and the height above the ground, each `[point]` in metres.
        east: The eastward part of the unit vector along the wind.
        north: Its northward part.

    Returns:
        `[point, source]`: the m/s gained along the wind, per m/s of a source's `2 a U`.
    """
    x, y, height = (part[:, None] for part in points)
    x, y = x - sources.x, y - sources.y
    level = x**2 + y**2 + sources.diameter**2 / 8
    squares = (level + (height + side * sources.hub_height) ** 2 for side in (-1, 1))
    spread = sum(1 / (each * np.sqrt(each)) for each in squares)
    return sources.diameter**2 / 16 * (x * east + y * north) * spread


def induced_speeds(
    model: EnergyModel, layout: Layout, local_wind: LocalWind, operation: Operation
) -> Array:
    """`[direction, turbine, speed]`: what the rotors add, per m/s of the climate's speed."""
    wakes, rotors = model.wakes, model.wakes.rotors(layout)
    # The induction is linear in the wind's unit vector.
    of_east, of_north = (induction(rotors, layout.hubs, *unit) for unit in np.eye(2))
    induced = np.empty(operation.speed_ratio.shape)
    for d, (speed_ratio, thrust) in enumerate(
        zip(operation.speed_ratio, operation.thrust, strict=True)
    ):
        expanded = 1 - np.sqrt(1 - np.minimum(thrust, MAX_THRUST))
        strength = expanded * speed_ratio * local_wind.speed_up[d, :, None]
        induced[d] = (wakes.east[d] * of_east + wakes.north[d] * of_north) @ strength
    return induced


def front_slowing(
    model: EnergyModel, layout: Layout, local_wind: LocalWind, operation: Operation
) -> Array:
    """`[direction, speed]`: the share of their speed that the unwaked turbines lose."""
    weight = np.maximum(1 - (1 - operation.speed_ratio) / UNWAKED, 0)
    lost = -np.einsum("dts,dts->ds", weight, induced_speeds(model, layout, local_wind, operation))
    return lost / np.maximum(np.einsum("dts,dt->ds", weight, local_wind.speed_up), 1e-300)


def blocked_power(
    model: EnergyModel, layout: Layout, local_wind: LocalWind, operation: Operation
) -> Array:
    """The mean kW that blockage takes from each turbine's net power."""
    slowed = operation.speed_ratio * (
        1 - front_slowing(model, layout, local_wind, operation)[:, None]
    )
    net, blocked = (
        model.waked_power(local_wind, each).sum(axis=(0, 2))
        for each in (operation.speed_ratio, slowed)
    )
    return np.asarray(net - blocked)
