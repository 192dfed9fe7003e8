"""The site conditions that decide whether a turbine may stand at a place."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, Blend, horizontal_speed, streamwise_deviation
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from terrainwind.wind.climate import Climate

FOUNDATION_RADIUS = 15.0
"""Metres from the tower to either side, over which the ground's slope is taken."""
EDDY_HEIGHT = 10.0
"""Metres above the ground or the trees, at which reversed wind shows an eddy under the rotor."""
NEAR_TREES = 100.0
"""Metres. The flow's cells do not see a smaller clearing."""
NOTABLE_SEPARATION = 0.1
"""From which a turbine is marked."""


class SiteConditions(NamedTuple):
    """The conditions at turbines without wakes. Those of the wind are weighted by energy."""

    slope: Array
    inflow_angle: Array
    """Both in degrees. The inflow angle is without its sign."""
    shear: Array
    """The power-law exponent between the lowest and the highest blade tip."""
    turbulence_intensity: Array
    separation: Array
    """The share of the climate's energy in which the wind at or under the rotor is reversed."""


def sector_blend(
    field: BackgroundField, climate: Climate, groups: Array, step: float
) -> tuple[Blend, Array]:
    """Blend flows across the sectors of `groups`, `step` degrees apart, and give each's group."""
    offsets = climate.offsets_in_sector(step)
    stability, sectors = np.divmod(groups, len(climate.directions))
    directions = (climate.directions[sectors, None] + offsets).ravel() % 360
    blend = field.blend(directions, np.repeat(stability, len(offsets)))
    return blend, np.repeat(groups, len(offsets))


def site_conditions(
    field: BackgroundField, climate: Climate, layout: Layout, diameter: Array, step: float = 360.0
) -> SiteConditions:
    """Return the slope, inflow angle, shear, turbulence and separation at each turbine.

    The shear exponent is taken between the lowest and the highest blade tip::

        alpha = ln(u_top / u_bottom) / ln(h_top / h_bottom)

    Args:
        field: The flow without turbines.
        climate: The wind's frequencies and speeds, whose energy weights the directions.
        layout: The turbines, with their hub heights in metres above the ground.
        diameter: `[turbine]` in metres.
        step: The degrees between the directions that each sector is divided into.
    """
    weight = climate.sum_by_group(climate.mean_speeds**3)
    blend, groups = sector_blend(field, climate, np.flatnonzero(weight > 0), step)
    weights = np.broadcast_to(weight[:, None], (len(weight), layout.size))
    if climate.local or climate.masts:
        weights = climate.moments_at(*layout.hubs).cube
    means = [
        _wind_means(field, blend, weights[groups, part], layout.take(part), diameter[part])
        for part in blend.chunks(layout.size)
    ]
    return SiteConditions(slope(field.terrain, layout), *np.hstack(means))


def slope(terrain: Terrain, layout: Layout) -> Array:
    """`atan(|grad(ground)|)` in degrees."""
    x, y, ground = layout.x, layout.y, terrain.ground
    rise = np.hypot(
        ground(x + FOUNDATION_RADIUS, y) - ground(x - FOUNDATION_RADIUS, y),
        ground(x, y + FOUNDATION_RADIUS) - ground(x, y - FOUNDATION_RADIUS),
    )
    return np.degrees(np.arctan(rise / (2 * FOUNDATION_RADIUS)))


def _wind_means(
    field: BackgroundField, blend: Blend, weight: Array, layout: Layout, diameter: Array
) -> Array:
    """Inflow angle, shear and turbulence, weighted by `weight` times speed cubed. Separation."""
    x, y, hub = layout.hubs
    low, high = hub - diameter / 2, hub + diameter / 2
    forest = field.terrain.forest
    trees = forest.averaged(x, y, np.full(len(x), NEAR_TREES))[1] if forest else 0.0
    flow, *others = (
        field.sample(x, y, height, blend)
        for height in (hub, low, high, np.minimum(low, trees + EDDY_HEIGHT))
    )
    speed, below, above = (np.maximum(horizontal_speed(each), 1e-9) for each in (flow, *others[:2]))
    is_reversed = np.any([each[..., 0] < 0 for each in (flow, *others)], axis=0)
    energy = weight * speed**3
    by_direction = (
        np.degrees(np.abs(np.arctan2(flow[..., 2], speed))),
        np.log(above / below) / np.log(high / low),
        streamwise_deviation(flow) / speed,
    )
    means = [(part * energy).sum(axis=0) / energy.sum(axis=0) for part in by_direction]
    return np.array([*means, np.average(is_reversed, 0, weight)])
